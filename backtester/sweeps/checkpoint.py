"""The points finished so far, kept on disk so that a stopped sweep can resume."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from backtester.config.plain import plain
from backtester.conventions.errors import BacktesterError
from backtester.sweeps.datasets import DatasetHandle
from backtester.sweeps.tasks import Outcome, Task, digest

_OPENINGS = (b'{"sweep_point": "' + b"0" * 64 + b'", "', b'["' + b"0" * 64 + b'", {')
"""How each line begins, with zeros for a hash: as it is written now, and as release 1.0.0 wrote it."""


class Checkpoint:
    """A line a point, under a hash of all that its result depends on, so that nothing stale can be served.

    The file is known for a sweep's own by its content. Any other file of its name is left alone.
    """

    def __init__(self, path: Path | None, fingerprint: str) -> None:
        """`fingerprint` is a hash of all that the points have in common. With no path, nothing is kept."""
        self._path, self._fingerprint = path, fingerprint
        self._done: dict[str, dict[str, int]] = {}
        """Where each outcome's line begins in the file, by task and then by data set."""
        self._has_written = False
        in_hand: dict[str, str] = {}
        for offset, line in self._own_lines():
            with suppress(ValueError, TypeError, KeyError):  # a kill can cut a line short
                entry = json.loads(line)
                key = entry["sweep_point"]
                if "outcome" in entry:
                    self._done.setdefault(key, {})[entry["data"]] = offset
                elif entry["in_hand"] is None:
                    del in_hand[key]
                else:
                    in_hand[key] = entry["in_hand"]
        self.fatal_point = next(reversed(in_hand.values()), None)
        """The settings of a point during which an earlier attempt's own process died."""

    @property
    def is_empty(self) -> bool:
        return not self._done

    def has_run(self, task: Task) -> bool:
        """Whether an earlier attempt finished this task, on any data."""
        return self._key(task) in self._done

    def outcome(self, task: Task, data: DatasetHandle) -> Outcome | None:
        """What an earlier attempt found for this task on this data."""
        key = self._key(task)
        if self._path is None or (offset := self._done.get(key, {}).get(data.key)) is None:
            return None
        with suppress(OSError, ValueError, TypeError, KeyError), self._path.open("rb") as file:
            file.seek(offset)
            entry = json.loads(file.readline())
            if (entry["sweep_point"], entry["data"]) == (key, data.key):
                return Outcome(**entry["outcome"])
        return None  # the file has been changed since it was first read

    def add(self, task: Task, data: DatasetHandle, outcome: Outcome) -> None:
        """A failed point is not kept, so it is tried again."""
        if not outcome.error:
            self._write(task, data=data.key, outcome=asdict(outcome))

    @contextmanager
    def in_hand(self, task: Task) -> Iterator[None]:
        """Notes a task while it runs in this process. The note stands only if the process dies."""
        settings = (f"{key}={json.dumps(plain(value))}" for key, value in task.settings.items())
        self._write(task, in_hand=", ".join(settings))
        try:
            yield
        finally:
            self._write(task, in_hand=None)

    def remove(self) -> None:
        if self._path is None:
            return
        with suppress(BacktesterError):  # the user has put a file of their own there meanwhile
            for _ in self._own_lines():
                pass
            self._path.unlink(missing_ok=True)

    def _key(self, task: Task) -> str:
        return digest(self._fingerprint, task)

    def _write(self, task: Task, **fields: Any) -> None:
        if self._path is None:
            return
        if not self._has_written:
            next(self._own_lines(), None)  # a file may have appeared since this one was read
            self._has_written = True
        with self._path.open("ab") as file:
            file.write(b"\n" + json.dumps({"sweep_point": self._key(task), **fields}).encode())

    def _own_lines(self) -> Iterator[tuple[int, bytes]]:
        """Each line after its offset. Raises on meeting anything that a sweep did not write."""
        if self._path is None or not os.path.lexists(self._path):
            return
        if self._path.is_symlink() or not self._path.is_file():
            raise self._refusal()
        with self._path.open("rb") as file:
            if file.readline().strip(b"\r\n"):  # each entry follows a line break, even the first
                raise self._refusal()
            for line in file:
                if not _is_ours(line.strip(b"\r\n\0")):
                    raise self._refusal()
                yield file.tell() - len(line), line

    def _refusal(self) -> BacktesterError:
        return BacktesterError(
            f"{self._path} is where this sweep would keep its progress, but no sweep wrote all of it, so it "
            "is left alone. Move it, or choose another --out"
        )


def _is_ours(line: bytes) -> bool:
    """Whether it begins as an entry does, as far as it goes."""

    def shape(text: bytes) -> bytes:
        return re.sub(rb"[0-9a-f]", b"0", text)

    return any(shape(opening).startswith(shape(line[: len(opening)])) for opening in _OPENINGS)
