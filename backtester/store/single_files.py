"""Single files that appear whole or not at all, and the receipts that show them to be unchanged."""

import os
import re
import secrets
import stat
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import GENERATOR, unix_lines

_DRAFT = re.compile(r"\.stir-backtester-[0-9a-f]{16}\.draft")


class Receipt:
    """A hidden file beside `path`, with the digests of what a command `did` there, such as "fetched"."""

    def __init__(self, path: Path, did: str) -> None:
        self.path = path.with_name(f".{path.name}.{did}")
        self._heading = f"{GENERATOR} {did} a file with this SHA-256\n"

    def read(self) -> list[str]:
        """There are none if it is missing, or is some other file."""
        text = unix_lines(self.path.read_bytes()).decode(errors="replace") if self.path.is_file() else ""
        return text.removeprefix(self._heading).split() if text.startswith(self._heading) else []

    def write(self, digests: Iterable[str]) -> None:
        replace_file(self.path, (self._heading + "".join(f"{each}\n" for each in digests)).encode())


def check_replaceable(path: Path, noun: str, is_ours: Callable[[], bool], instead: str) -> None:
    """Refuses a path that holds anything but an empty file, or a writable one that `is_ours`.

    The message calls our kind of file a `noun`, and ends by advising the user to choose `instead`.
    """
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise BacktesterError(f"{path} is not an ordinary file; choose {instead}")
        if status.st_size and not is_ours():
            raise BacktesterError(
                f"{path} is not a {noun} that the backtester wrote, or has changed since, so it is left "
                f"alone. Move it, or choose {instead}"
            )
        if not is_writable(path):
            raise BacktesterError(f"{path} is read-only; make it writable, or choose {instead}")
    except FileNotFoundError:
        return
    except OSError as error:
        raise BacktesterError(f"cannot write {path}: {error.strerror}") from None


def replace_file(path: Path, content: bytes) -> None:
    """Writes a file, or the file that a link leads to. The caller has made sure that it may be replaced."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".stir-backtester-{secrets.token_hex(8)}.draft")
    try:
        make_folders(target.parent)
        try:
            with draft.open("xb") as file:
                copy_mode(target, draft)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        raise BacktesterError(f"cannot write {path}: {cause(error, target.parent)}") from None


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


def cause(error: OSError, folder: Path) -> str:
    """Why writing in `folder` failed, naming the folder that is at fault where one is."""
    if isinstance(error, PermissionError):
        nearest = next(each for each in (folder, *folder.parents) if os.path.exists(each))
        if not os.access(nearest, os.W_OK | os.X_OK):
            return f"the folder {nearest} is not writable"
    return error.strerror or str(error)
