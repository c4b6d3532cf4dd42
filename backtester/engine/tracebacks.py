"""An error in a plug-in, shown through the author's own lines."""

import traceback
from pathlib import Path

from backtester.conventions.errors import OUT_OF_MEMORY, BacktesterError

_PACKAGE = Path(__file__).resolve().parents[1]
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
"""The folder with `strategies`, `data` and `configs`: inside an installed package, or the checkout."""
_LONGEST_CAUSE = 5_000
"""In characters: a few screens. A sweep keeps the message of every point that fails."""


def plugin_error(error: BaseException, what: str) -> BacktesterError:
    """The error to raise in place of `error`. The user's own Ctrl-C is raised as it is.

    A `BacktesterError` is a message, which comes after the author's lines that led to it. Any other error is
    a fault in the code, and is shown as Python shows it.
    """
    if isinstance(error, KeyboardInterrupt):
        raise error
    if isinstance(error, MemoryError):
        return BacktesterError(f"{what}: {OUT_OF_MEMORY}")
    told = traceback.TracebackException.from_exception(error)
    frames = [frame for frame in told.stack if not _is_ours(frame.filename)]
    if isinstance(error, BacktesterError):
        frames = [frame for frame in frames if not _is_bundled(frame.filename)]
        heading, cause = "", str(told)
    else:
        heading = "Traceback (most recent call last):\n" if frames else ""
        cause = "".join(told.format_exception_only())
    if len(cause) > _LONGEST_CAUSE:
        cause = f"{cause[:_LONGEST_CAUSE]}... (cut at {_LONGEST_CAUSE:,} characters)"
    lines = "".join(traceback.format_list(frames))
    return _of_the_same_kind(error, f"{what}:\n{heading}{lines}{cause}".rstrip())


def _is_ours(filename: str) -> bool:
    path = Path(filename).resolve()
    in_package = path.is_relative_to(_PACKAGE) and not path.is_relative_to(_PACKAGE / "bundled")
    return in_package or filename.startswith(("<frozen", "<string>")) or path.parent.name == "importlib"


def _is_bundled(filename: str) -> bool:
    return Path(filename).resolve().parent == BUNDLED / "strategies"


def _of_the_same_kind(error: BaseException, message: str) -> BacktesterError:
    """Of the nearest class that would show the message. Its `__init__` may take anything, so is not run."""
    for kind in type(error).__mro__:
        if issubclass(kind, BacktesterError) and kind.__str__ is BaseException.__str__:
            replacement = BaseException.__new__(kind, message)
            vars(replacement).update(vars(error))
            return replacement
    return BacktesterError(message)
