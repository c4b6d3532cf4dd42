"""An error in a plug-in, shown through the author's own lines."""

import traceback
from pathlib import Path
from typing import Any

from backtester.authoring.strategy import ParameterError
from backtester.conventions.errors import BacktesterError

_PACKAGE = Path(__file__).resolve().parents[1]


def _is_ours(filename: str) -> bool:
    path = Path(filename).resolve()
    in_package = path.is_relative_to(_PACKAGE) and not path.is_relative_to(_PACKAGE / "bundled")
    return in_package or filename.startswith(("<frozen", "<string>")) or path.parent.name == "importlib"


def plugin_error(error: BaseException, what: str) -> BacktesterError:
    """The error to raise in place of `error`. The user's own Ctrl-C is raised as it is."""
    if isinstance(error, KeyboardInterrupt):
        raise error
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not _is_ours(frame.filename)]
    ours = isinstance(error, BacktesterError)
    cause = f"{error}\n" if ours else "".join(traceback.format_exception_only(error))
    trace = "Traceback (most recent call last):\n" + "".join(traceback.format_list(frames)) if frames else ""
    takes_a_message = isinstance(error, BacktesterError) and not isinstance(error, ParameterError)
    kind: Any = type(error) if takes_a_message else BacktesterError
    replacement: BacktesterError = kind(f"{what}:\n{trace}{cause}".rstrip())
    return replacement
