"""Single files that appear whole or not at all."""

import os
import re
import secrets
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from backtester.conventions.errors import BacktesterError

_DRAFT = re.compile(r"\.stir-backtester-[0-9a-f]{16}\.draft")


@contextmanager
def writing(path: Path, consequence: str = "") -> Iterator[None]:
    """Turns the system's error in the block into one that names `path`, and ends with the `consequence`."""
    try:
        yield
    except OSError as error:
        place = f" ({error.filename})" if error.filename not in (None, str(path)) else ""
        raise BacktesterError(f"cannot write {path}: {error.strerror or error}{place}{consequence}") from None


def check_replaceable(path: Path, noun: str, is_ours: Callable[[], bool]) -> None:
    """Refuses a path that holds anything but an empty file, or a writable `noun` that `is_ours`."""
    with writing(path), suppress(FileNotFoundError):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode) or (status.st_size and not is_ours()):
            raise BacktesterError(
                f"{path} is not a {noun} that the backtester wrote, or has changed since, so it is left "
                "alone. Move it, or write elsewhere"
            )
        if not is_writable(path):
            raise BacktesterError(f"{path} is read-only; make it writable, or write elsewhere")


def replace_file(path: Path, content: bytes) -> None:
    """Writes a file, or the file that a link leads to. The caller has made sure that it may be replaced."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".stir-backtester-{secrets.token_hex(8)}.draft")
    with writing(path):
        make_folders(target.parent)
        try:
            with draft.open("xb") as file:
                copy_mode(target, draft)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def is_draft(path: Path) -> bool:
    """Whether `replace_file` left this behind when it was killed."""
    return _DRAFT.fullmatch(path.name) is not None and path.is_file()


def make_folders(folder: Path) -> None:
    """Makes a folder and its parents. If a file or a link is in the way, the error says just that."""
    with suppress(FileNotFoundError):
        folder.stat()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise NotADirectoryError(f"{error.filename} is not a folder") from None


def copy_mode(old: Path, new: Path) -> None:
    """Gives `new` the permissions of `old`. What one group was allowed is not passed to another."""
    with suppress(OSError):  # there may be no `old`, and some file systems have no modes to set
        mode, is_same_group = stat.S_IMODE(old.stat().st_mode), old.stat().st_gid == new.stat().st_gid
        new.chmod(mode if is_same_group else mode & ~stat.S_IRWXG)


def is_writable(path: Path) -> bool:
    """Whether this user may write here. A path that nobody may write counts as read-only for root too."""
    return os.access(path, os.W_OK) and "w" in stat.filemode(path.stat().st_mode)
