"""Doing part of a command's work in a copy of its process, while it gets on with the rest.

A fork shares the data without sending it, so it costs a few milliseconds. Where it cannot be used, or if the
copy fails in any way, the same work is done in this process. So the results never depend on it.
"""

import gc
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn, TypeVar

_Result = TypeVar("_Result")
PAINTER = "progress bar"
"""The name of our own other thread, which takes no lock that the work needs."""
_is_allowed = False


def allow_second_core() -> None:
    """Only the command calls this. A program that imports the package is never forked."""
    global _is_allowed
    _is_allowed = True


@contextmanager
def meanwhile(work: Callable[[], _Result]) -> Iterator[Callable[[], _Result] | None]:
    """Starts `work`, and gives a function that waits for its result; or None if there is no core for it.

    The work must change nothing that this process needs, since it may be done in a copy.
    """
    if not _can_fork():
        yield None
        return
    reading, writing = os.pipe()
    child = None
    with suppress(OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of threads, which `_can_fork` has looked at
        child = os.fork()
    if child == 0:
        _serve(work, writing)
    os.close(writing)

    def result() -> _Result:
        try:
            found: _Result = pickle.load(replies)
        except (EOFError, pickle.UnpicklingError):
            return work()
        return found

    try:
        with os.fdopen(reading, "rb") as replies:
            yield result
    finally:
        if child:
            with suppress(OSError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _can_fork() -> bool:
    """A copy has only the thread that made it, so a lock that a plug-in's thread held would stay held."""
    if not _is_allowed or sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        return False
    return all(each is threading.current_thread() or each.name == PAINTER for each in threading.enumerate())


def _serve(work: Callable[[], object], pipe: int) -> NoReturn:
    """The copy's end. It closes the command's other files first, so that it never holds a folder's lock."""
    try:
        gc.disable()
        os.closerange(3, pipe)
        os.closerange(pipe + 1, os.sysconf("SC_OPEN_MAX"))
        with os.fdopen(pipe, "wb") as replies:
            pickle.dump(work(), replies, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)
