"""Standard output and error that can fail, on a full disk or a closed pipe, without stopping a command."""

import ctypes
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any, TextIO


class Guarded:
    """Stands in for a stream. It keeps the first error from writing, and drops all the text after it."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # it is None if the command was started with it closed
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *text: str) -> None:
        try:
            action(*text)
        except OSError as error:
            self.failure = self.failure or error
            # Python would otherwise try the unwritten text again as it exits, and change the status.
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def output_to_errors() -> Iterator[None]:
    """Sends standard output to standard error, even what compiled code or a child process writes."""
    with ExitStack() as stack:
        sys.stdout.flush()
        with suppress(OSError):  # either may have been closed
            stack.callback(_restore_output, os.dup(1))
            os.dup2(2, 1)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield


def _restore_output(original: int) -> None:
    with suppress(OSError, ValueError):
        if sys.__stdout__:
            sys.__stdout__.flush()
        if sys.platform != "win32":
            ctypes.CDLL(None).fflush(None)  # the C library has a buffer of its own
    os.dup2(original, 1)
    os.close(original)
