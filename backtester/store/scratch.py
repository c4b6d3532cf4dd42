"""Work in the system's temporary folder, which is named when it fails."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from backtester.conventions.errors import BacktesterError


@contextmanager
def blaming_the_temporary_folder() -> Iterator[None]:
    """For a block that writes nowhere else, so that its failure is not taken for the output folder's."""
    try:
        yield
    except OSError as error:
        raise BacktesterError(
            f"cannot write in the temporary folder {tempfile.tempdir or ''}: {error.strerror or error}. "
            "Make room there, or name another in the environment variable TMPDIR"
        ) from None


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty folder that goes when the block ends."""
    with blaming_the_temporary_folder():
        folder = tempfile.TemporaryDirectory(prefix="backtester-")
    with folder:
        yield Path(folder.name).resolve()
