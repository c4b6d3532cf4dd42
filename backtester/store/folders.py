"""Output folders that appear whole or not at all, and replace only an unchanged result of their own kind.

A command works beside its folder NAME. It holds `.NAME.lock`, and builds the result in `.NAME.partial`,
which it first marks as its own. Those names alone prove nothing, so a user's file there is refused too.
An earlier result that has no digests cannot be shown to be unchanged, so it is moved aside.
"""

import ctypes
import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from backtester.conventions.errors import BacktesterError
from backtester.store.keeping import free_name, say_moved
from backtester.store.manifest import MANIFEST, has_digests, lacks_digests, new_manifest, read_manifest
from backtester.store.ownership import Contents, is_plain_file, is_system_file, walk
from backtester.store.run_folder import write_json
from backtester.store.single_files import cause, copy_access, is_writable, make_folders

_MARK = "stir-backtester-work-in-progress"
_MOST_NAMED = 3
_MOST_STAMPED = 100_000
"""More paths than any result has, so that a home folder given by mistake is refused without a long wait."""
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


class _Stamp(NamedTuple):
    """A path's size and times, of which one moves when it is written to."""

    path: Path
    size: int
    modified_ns: int
    changed_ns: int


class Output:
    """A claim on one folder, made by `claim`. While it is held, no other command can write there."""

    def __init__(self, folder: Path, kind: str) -> None:
        self.folder, self._kind = folder, kind
        self._target = Path(os.path.realpath(folder))
        self._work = self.beside("partial")
        self._staging, self._aside = self._work / "new", self._work / "previous"
        self._approved: list[_Stamp] | None = None
        self.kept: Path | None = None
        """Where the earlier result went, if it was moved aside."""

    def beside(self, suffix: str) -> Path:
        """A hidden path next to the folder, for work in progress."""
        return self._target.parent / f".{self._target.name}.{suffix}"

    @contextmanager
    def staging(self, manifest: dict[str, Any]) -> Iterator[Path]:
        """A folder to write into. If the block succeeds, it takes the target's place in one step."""
        self._work.mkdir()
        try:
            (self._work / _MARK).touch()
            self._staging.mkdir()
            copy_access(self._target, self._staging)  # now, so that a private result is never open to others
            yield self._staging
            files = [
                path.relative_to(self._staging).as_posix()
                for path in walk(self._staging)
                if path.is_file() and not is_system_file(path)
            ]
            write_json(new_manifest(self._kind, manifest, self._staging, files), self._staging / MANIFEST)
            for name in (*files, MANIFEST):  # a full disk may show only when the data is flushed
                with (self._staging / name).open("rb+") as file:
                    os.fsync(file.fileno())
            self.check()
            self._swap()
        finally:
            with suppress(OSError):  # the next command tries again, and says what is wrong
                self._clear_work()

    def check(self) -> None:
        """Refuses a folder that cannot be replaced, or whose replacement would lose anything."""
        target = self._target
        try:
            is_folder = stat.S_ISDIR(target.stat().st_mode)
        except FileNotFoundError:
            return
        if not is_folder:
            raise BacktesterError(f"{self.folder} is a file; --out takes a folder")
        if not is_writable(target):
            raise BacktesterError(f"{self.folder} is read-only; make it writable, or choose another --out")
        if Path.cwd().is_relative_to(target):
            raise BacktesterError(
                f"{self.folder} holds the working directory; choose a folder of its own for --out"
            )
        if os.path.ismount(target):
            raise BacktesterError(
                f"{self.folder} is a mount point, which cannot be replaced; choose a folder inside it for "
                f"--out, such as {self.folder / self._kind}"
            )
        if (stamps := _stamps(target)) == self._approved:
            return  # nothing has been touched since it was read, before the work began
        if reason := self._reason_to_keep(target):
            raise BacktesterError(
                f"{self.folder} is left alone: {reason}. Move what you want to keep out of it and delete the "
                "rest, or choose another --out"
            )
        self._approved = stamps

    def recover(self) -> None:
        """Clears up after a command that was killed, and refuses a user's files under the working names."""
        if os.path.lexists(self._work):
            if not self._is_our_work():
                raise _in_the_way(self._work, self.folder)
            self._clear_work()
        # Release 1.0.0 set the earlier result aside here. A user's own backup looks the same, so it stays.
        previous = self.beside("previous")
        if os.path.lexists(previous):
            if previous.is_symlink() or not previous.is_dir() or self._reason_to_keep(previous):
                raise _in_the_way(previous, self.folder)
            if not self._target.exists():
                self._work.mkdir()
                (self._work / _MARK).touch()
                shutil.copytree(previous, self._staging)
                self._staging.rename(self._target)
                self._clear_work()

    def _reason_to_keep(self, folder: Path) -> str | None:
        manifest = read_manifest(folder)
        if manifest and manifest["kind"] != self._kind:
            return f"its {MANIFEST} shows that it holds a {manifest['kind']}, and this is a {self._kind}"
        if manifest is None and os.path.lexists(folder / MANIFEST):
            return f"{MANIFEST} is not one that the backtester wrote, or has changed since"
        if manifest and not has_digests(manifest):
            return None  # it is moved aside whole, so nothing in it can be lost
        objections = list(islice(Contents(folder, manifest).objections(), _MOST_NAMED + 1))
        if len(objections) > _MOST_NAMED:
            objections[-1] = "and there is more"
        return "; ".join(objections) or None

    def _is_our_work(self) -> bool:
        if self._work.is_symlink() or not self._work.is_dir():
            return False
        names = {path.name for path in self._work.iterdir() if not is_system_file(path)}
        return not names or (_MARK in names and names <= {_MARK, self._staging.name, self._aside.name})

    def _clear_work(self) -> None:
        """Puts back an earlier result that was left aside. The mark goes last, in case of a kill."""
        if self._aside.exists() and not self._target.exists():
            self._aside.rename(self._target)
        for folder in (self._staging, self._aside):
            if folder.exists():
                _remove(folder)
        shutil.rmtree(self._work)

    def _swap(self) -> None:
        if lacks_digests(self._target):
            self.kept = self._target.rename(free_name(self._target))
        if not self._target.exists():
            self._staging.rename(self._target)
            return
        self._carry_over()
        if not _exchange(self._staging, self._target):
            self._target.rename(self._aside)
            self._staging.rename(self._target)

    def _carry_over(self) -> None:
        """Gives the new folder the system's files from the old, and each file its namesake's permissions."""
        pairs = [(old, self._staging / old.relative_to(self._target)) for old in walk(self._target)]
        for old, new in pairs:
            if is_system_file(old):
                new.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(old, new)
        for old, new in pairs:
            if new.exists():
                copy_access(old, new)


@contextmanager
def claim(folder: Path, kind: str) -> Iterator[Output]:
    """Refuses at once, before any work, a folder in use or with anything but an unchanged earlier `kind`."""
    output = Output(folder, kind)
    lock = output.beside("lock")
    try:
        output.check()
        make_folders(lock.parent)
        if not is_writable(lock.parent):
            advice = f"a folder inside it, such as {folder / kind}" if folder.is_dir() else "another --out"
            raise BacktesterError(
                f"cannot write {folder}: the folder above it, {lock.parent}, is not writable, and a result "
                f"is built there before it is moved into place. Make that writable, or choose {advice}"
            )
        with _locked(lock, folder):
            output.recover()
            yield output
    except OSError as error:
        culprit = error.filename and Path(os.fsdecode(error.filename))
        place = f" ({culprit})" if culprit and culprit.name != folder.name else ""
        raise BacktesterError(
            f"cannot write {folder}: {cause(error, lock.parent)}{place}. Any earlier result is unchanged"
        ) from None
    finally:
        if output.kept:
            say_moved(f"the earlier {folder}", output.kept)


@contextmanager
def hold(folder: Path) -> Iterator[None]:
    """Keeps other commands from replacing a folder while files are written into it."""
    lock = Output(folder, "run").beside("lock")
    with ExitStack() as stack:
        # Where no lock can be made, no command of this user's can replace the folder either.
        with suppress(OSError):
            if os.path.isdir(folder):
                stack.enter_context(_locked(lock, folder))
        yield


@contextmanager
def _locked(path: Path, folder: Path) -> Iterator[None]:
    """Holds the lock file for the length of the block, and then removes it."""
    with suppress(FileNotFoundError):
        # A lock is an empty file, and taking it would empty any other.
        if path.lstat().st_size or (not is_plain_file(path) and os.path.lexists(path)):
            raise _in_the_way(path, folder)
    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise BacktesterError(
            f"another command is writing to {folder}; wait for it, or choose another --out"
        ) from None
    try:
        yield
    finally:
        if sys.platform != "win32":  # there the library removes it
            with suppress(OSError):
                path.unlink()
        lock.release()


def _in_the_way(path: Path, folder: Path) -> BacktesterError:
    return BacktesterError(
        f"{path} has a name that is kept for work on {folder}, but is not known to be the backtester's, so "
        "it is left alone. Rename it, delete it if a killed command left it, or choose another --out"
    )


def _stamps(folder: Path) -> list[_Stamp]:
    statuses = ((path, path.lstat()) for path in islice(walk(folder), _MOST_STAMPED))
    return [_Stamp(path, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for path, each in statuses]


def _remove(folder: Path) -> None:
    """Deletes a folder of ours, even if parts of it have been made read-only."""
    for path in walk(folder):
        if not path.is_symlink() and (path.is_dir() or sys.platform == "win32"):
            with suppress(OSError):
                path.chmod(stat.S_IRWXU)
    shutil.rmtree(folder)


def _exchange(first: Path, second: Path) -> bool:
    """Swaps two folders atomically, where the system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return (
        rename is not None
        and rename(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) == 0
    )
