"""Single files that appear whole or not at all, with the permissions of those that they replace."""

import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from backtester.conventions.errors import BacktesterError

_DRAFT = re.compile(r"\.stir-backtester-[0-9a-f]{16}\.draft")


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
                copy_access(target, draft)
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


def copy_access(old: Path, new: Path) -> None:
    """Gives `new` the mode of `old`, if that exists, and its owner and access lists as far as is allowed."""
    try:
        status = old.stat()
    except FileNotFoundError:
        return
    if sys.platform != "win32":
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):  # some file systems have no modes to set
        shutil.copystat(old, new)
        os.utime(new)


def is_writable(path: Path) -> bool:
    """Whether this user may write here. A path that nobody may write counts as read-only for root too."""
    return bool(path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)) and os.access(
        path, os.W_OK
    )


def cause(error: OSError, folder: Path) -> str:
    """Why writing in `folder` failed, naming the folder that is at fault where one is."""
    if isinstance(error, PermissionError):
        nearest = next(each for each in (folder, *folder.parents) if os.path.exists(each))
        if not os.access(nearest, os.W_OK | os.X_OK):
            return f"the folder {nearest} is not writable"
    return error.strerror or str(error)
