"""The points finished so far, kept on disk so that a stopped sweep can resume."""

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from backtester.config.plain import plain
from backtester.conventions.errors import BacktesterError
from backtester.jobs.sweeps.datasets import DatasetHandle
from backtester.jobs.sweeps.tasks import Outcome, Task, digest

_OPENINGS = (b'{"sweep_point": "' + b"0" * 64 + b'", "', b'["' + b"0" * 64 + b'", {')
"""How each line begins, with zeros for a hash: as it is written now, and as release 1.0.0 wrote it."""


class Checkpoint:
    """A line a point, under a hash of all that its result depends on, so that nothing stale can be served.

    The file is known for a sweep's own by its content. Any other file of its name is left alone.
    """

    def __init__(self, path: Path, fingerprint: str) -> None:
        """`fingerprint` is a hash of all that the points have in common."""
        self._path, self._fingerprint = path, fingerprint
        self._done: dict[str, dict[str, Outcome]] = {}
        """By task, and then by data set."""
        self._has_written = False
        in_hand: dict[str, str] = {}
        for line in self._own_lines():
            with suppress(ValueError, TypeError, KeyError):  # a kill can cut a line short
                entry = json.loads(line)
                key = entry["sweep_point"]
                if "outcome" in entry:
                    entry["outcome"]["warnings"] = list(map(sys.intern, entry["outcome"]["warnings"]))
                    self._done.setdefault(key, {})[entry["data"]] = Outcome(**entry["outcome"])
                elif entry["in_hand"] is None:
                    del in_hand[key]
                else:
                    in_hand[key] = entry["in_hand"]
        self.fatal_point = next(reversed(in_hand.values()), None)
        """The settings of a point during which an earlier attempt's own process died."""

    @property
    def is_empty(self) -> bool:
        return not self._done

    def outcomes(self, task: Task) -> dict[str, Outcome]:
        """What an earlier attempt found for this task, by the key of the data set that it ran on."""
        return self._done.get(self._key(task), {})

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
        with suppress(BacktesterError):  # the user has put a file of their own there meanwhile
            for _ in self._own_lines():
                pass
            self._path.unlink(missing_ok=True)

    def _key(self, task: Task) -> str:
        return digest(self._fingerprint, task)

    def _write(self, task: Task, **fields: Any) -> None:
        if not self._has_written:
            next(self._own_lines(), None)  # a file may have appeared since this one was read
            self._has_written = True
        with self._path.open("ab") as file:
            file.write(b"\n" + json.dumps({"sweep_point": self._key(task), **fields}).encode())

    def _own_lines(self) -> Iterator[bytes]:
        """Raises on meeting anything that a sweep did not write."""
        if not os.path.lexists(self._path):
            return
        if self._path.is_symlink() or not self._path.is_file():
            raise self._refusal()
        with self._path.open("rb") as file:
            if file.readline().strip(b"\r\n"):  # each entry follows a line break, even the first
                raise self._refusal()
            for line in file:
                if not _is_ours(line.strip(b"\r\n\0")):
                    raise self._refusal()
                yield line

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
