"""Work in the system's temporary folder, which is named when it fails and cleared when the work ends."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from backtester.conventions.errors import BacktesterError

_PREFIX, _MARK, _LOCK = "backtester-", "stir-backtester-scratch", "lock"


class TemporaryFolderError(BacktesterError):
    """It is full or cannot be written. This stops a sweep, and not just one point."""


@contextmanager
def blaming_the_temporary_folder() -> Iterator[None]:
    """For a block that writes nowhere else, so that its failure is not taken for the output folder's."""
    try:
        yield
    except OSError as error:
        raise TemporaryFolderError(
            f"cannot write in the temporary folder {tempfile.tempdir or ''}: {error.strerror or error}. "
            "Make room there, or name another in the environment variable TMPDIR"
        ) from None


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty folder that goes when the block ends or, after a kill, when the next one is made."""
    with ExitStack() as stack:
        with blaming_the_temporary_folder():
            _clear_abandoned()
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=_PREFIX))).resolve()
            stack.enter_context(FileLock(folder / _LOCK))
            (folder / _MARK).touch()  # only now, so a marked folder whose lock is free has lost its process
            (work := folder / "work").mkdir()
        yield work


def _clear_abandoned() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):  # it is in use, or another user's
            if not folder.is_symlink() and (folder / _MARK).exists() and not (folder / _LOCK).is_symlink():
                with FileLock(folder / _LOCK, timeout=0):
                    (folder / _MARK).unlink()
                shutil.rmtree(folder)
