"""Output folders that appear whole or not at all, and replace only an unchanged result of their own kind.

A command holds a lock beside its folder NAME, and builds the result in a hidden folder there. Two renames
then put the earlier result into that folder, and the new one in its place. If the command is killed between
them, the next one to read or write NAME puts the earlier result back.
"""

import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path

from filelock import FileLock, Timeout

from backtester.conventions.errors import BacktesterError
from backtester.store.keeping import move_aside, say_moved
from backtester.store.manifest import (
    MANIFEST,
    Manifest,
    has_digests,
    is_edited,
    read_manifest,
    write_manifest,
)
from backtester.store.ownership import is_system_file, objection, walk
from backtester.store.single_files import copy_mode, is_writable, make_folders, writing

_MOST_NAMED = 3


class Output:
    """A claim on one folder, made by `claim`. While it is held, no other command can write there."""

    def __init__(self, folder: Path, kind: str) -> None:
        self.folder, self._kind = folder, kind
        self._target = Path(os.path.realpath(folder))
        self._work = self.beside("stir-backtester-work")  # no user's folder has such a name
        self._new, self.earlier = self._work / "new", self._work / "earlier"
        self.kept: Path | None = None
        """Where the earlier result went, if it had no digests to show that it was unchanged."""

    def beside(self, suffix: str) -> Path:
        """A hidden path next to the folder, for work in progress."""
        return self._target.parent / f".{self._target.name}.{suffix}"

    @contextmanager
    def staging(self, manifest: Manifest) -> Iterator[Path]:
        """A folder to write into. If the block succeeds, it takes the target's place."""
        try:
            self._new.mkdir(parents=True)
            copy_mode(self._target, self._new)  # now, so that a private result is never open to others
            yield self._new
            paths = (path for path in walk(self._new) if path.is_file() and not is_system_file(path))
            files = [path.relative_to(self._new).as_posix() for path in paths]
            write_manifest(self._kind, manifest, self._new, files)
            for name in (*files, MANIFEST):  # a full disk may show only when the data is flushed
                with (self._new / name).open("rb+") as file:
                    os.fsync(file.fileno())
            self.check()
            if (earlier := read_manifest(self._target)) and not has_digests(earlier):
                self.kept = move_aside(self._target)
            elif self._target.exists():
                self._carry_over()
                self._target.rename(self.earlier)
            self._new.rename(self._target)
        finally:
            with suppress(OSError):  # the next command tries again, and says what is wrong
                self._clear_work()

    def check(self) -> None:
        """Refuses a folder that cannot be replaced, or whose replacement would lose anything."""
        with suppress(FileNotFoundError):
            self._target.stat()  # which, unlike `exists`, names a link loop
        if self._target.exists() and (reasons := list(islice(self._reasons_to_keep(), _MOST_NAMED + 1))):
            more = "; and there is more" if reasons[_MOST_NAMED:] else ""
            raise BacktesterError(
                f"{self.folder} is left alone: {'; '.join(reasons[:_MOST_NAMED])}{more}. Move what you want "
                "to keep, or choose another --out"
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Holds the lock for the length of the block, having cleared up after any command that was killed."""
        path = self.beside("stir-backtester-lock")
        try:
            lock = FileLock(path).acquire(timeout=0)
        except Timeout:
            raise BacktesterError(
                f"another command is writing to {self.folder}; wait for it, or choose another --out"
            ) from None
        with lock:
            try:
                self._clear_work()
                yield
            finally:
                if self.kept:
                    say_moved(self.folder, self.kept)
                with suppress(OSError):  # on Windows it cannot go until the library removes it
                    path.unlink()

    def _reasons_to_keep(self) -> Iterator[str]:
        folder, manifest = self._target, read_manifest(self._target)
        if not folder.is_dir():
            yield "it is a file, and --out takes a folder"
        elif not is_writable(folder):
            yield f"{self.folder} is read-only"
        elif Path.cwd().is_relative_to(folder):
            yield "it holds the working directory"
        elif os.path.ismount(folder):
            yield f"it is a mount point, so use a folder inside it, such as {self.folder / self._kind}"
        elif manifest and manifest["kind"] != self._kind:
            yield f"its {MANIFEST} shows that it holds a {manifest['kind']}, and this is a {self._kind}"
        elif os.path.lexists(folder / MANIFEST) and (manifest is None or is_edited(manifest)):
            yield f"{MANIFEST} is not one that the backtester wrote, or has changed since"
        elif manifest is None:
            others = (path for path in walk(folder) if not is_system_file(path))
            yield from (f"{path.relative_to(folder)} is not known to be the backtester's" for path in others)
        elif has_digests(manifest):  # without them it is moved aside whole, so nothing in it can be lost
            yield from filter(None, (objection(path, folder, manifest) for path in walk(folder)))

    def _carry_over(self) -> None:
        """Gives the new folder the system's files from the old, and each file its namesake's permissions."""
        pairs = [(old, self._new / old.relative_to(self._target)) for old in walk(self._target)]
        for old, new in pairs:
            if is_system_file(old):
                new.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(old, new)
        for old, new in pairs:
            copy_mode(old, new)

    def _clear_work(self) -> None:
        """While the new result has not left it, an earlier one there is whole, and goes back."""
        if self._new.exists() and self.earlier.exists():
            self.earlier.rename(self._target)
        if self._work.exists():
            for path in walk(self._work):  # parts of it may have been made read-only
                if not path.is_symlink() and not is_writable(path):
                    with suppress(OSError):
                        path.chmod(stat.S_IRWXU)
            shutil.rmtree(self._work)


@contextmanager
def claim(folder: Path, kind: str) -> Iterator[Output]:
    """Refuses at once, before any work, a folder in use or with anything but an unchanged earlier `kind`."""
    output, parent = Output(folder, kind), Path(os.path.realpath(folder)).parent
    with writing(folder, ". Any earlier result is unchanged"):
        output.check()
        make_folders(parent)
        if not is_writable(parent):
            advice = f"a folder inside it, such as {folder / kind}" if folder.is_dir() else "another --out"
            raise BacktesterError(
                f"cannot write {folder}: the folder above it, {parent}, is not writable, and a result is "
                f"built there before it is moved into place. Make that writable, or choose {advice}"
            )
        with output.locked():
            yield output


@contextmanager
def hold(folder: Path) -> Iterator[None]:
    """Keeps other commands from replacing a folder while files are written into it."""
    with ExitStack() as stack:
        # Where no lock can be made, no command of this user's can replace the folder either.
        with suppress(OSError):
            if os.path.isdir(folder):
                stack.enter_context(Output(folder, "run").locked())
        yield


def put_back(folder: Path) -> None:
    """Restores a folder that a command had just taken out of its place when it was killed."""
    output = Output(folder, "run")
    if not os.path.exists(folder) and os.path.exists(output.earlier):
        with output.locked():
            pass
