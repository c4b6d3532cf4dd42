"""Standard output and error that can fail, on a full disk or a closed pipe, without stopping a command."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO


class Guarded:
    """Stands in for a stream. It keeps the first error from writing, and drops all the text after it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        if self.failure is None:
            try:
                self._stream.write(text)
            except OSError as error:
                self.failure = error
        return len(text)

    def flush(self) -> None:
        if self.failure is None:
            try:
                self._stream.flush()
            except OSError as error:
                self.failure = error

    @property
    def reader_left(self) -> bool:
        """Whether the failure is only that the reader had seen enough, as `head` does."""
        return self.failure is not None and self.failure.errno == errno.EPIPE

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def guarded_streams() -> Iterator[tuple[Guarded, Guarded]]:
    """Guards standard output and standard error for the length of the block."""
    originals = sys.stdout, sys.stderr
    with open(os.devnull, "w", encoding="utf-8", errors="replace") as nowhere:
        # A stream is None when the command was started with it closed.
        output, errors = (Guarded(stream or nowhere) for stream in originals)
        sys.stdout, sys.stderr = output, errors
        try:
            yield output, errors
        finally:
            sys.stdout, sys.stderr = originals


def discard_unwritten() -> None:
    """Drops text that a stream cannot take, or Python would try again as it exits and change the status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
