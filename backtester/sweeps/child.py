"""A child process that holds one object and runs its methods, and that may crash or be stopped at any time.

Each has a loky pool to itself, since a pool that loses one process fails every task that it has. This module
imports nothing slow, so that a new process soon leaves Ctrl-C to its client.
"""

import ctypes
import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from concurrent.futures import BrokenExecutor, wait
from contextlib import suppress
from typing import Any

import psutil
from joblib.externals.loky import ProcessPoolExecutor, process_executor

_POLL_SECONDS = 0.1
_IDLE_SECONDS = 300
"""A process ends after this long with no work, as on a cluster whose client was killed."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PR_SET_PDEATHSIG = 1
"""Linux then signals a process when the thread that started it ends."""

_held: Any = None


class ChildLostError(Exception):
    """The process has died, or was told to stop."""


class Child:
    """The client's end. It starts a process when it has none, with a fresh copy of the object."""

    def __init__(self, pickled_object: bytes, stop: threading.Event) -> None:
        """Once `stop` is set, by any thread, every call gives up."""
        self._object, self._stop = pickled_object, stop
        self._pool: Any = None
        self._process: psutil.Process | None = None
        # A daemon, such as a Dask nanny's worker, may have no children, lest they outlive it. These do not.
        multiprocessing.current_process().daemon = False

    def call(self, method: str, pickled_argument: bytes, limit_seconds: float | None = None) -> Any:
        """Raises `ChildLostError` or `TimeoutError`, having ended the process."""
        if self._stop.is_set():
            raise ChildLostError
        if self._has_lost_its_process():
            self.close()
        self._pool = self._pool or ProcessPoolExecutor(
            1,
            timeout=_IDLE_SECONDS,
            initializer=_start,
            initargs=(sys.path, os.getpid()),
            env=_ONE_THREAD | os.environ,
        )
        deadline = time.monotonic() + (limit_seconds or math.inf)
        with suppress(BrokenExecutor, psutil.NoSuchProcess):
            future = self._pool.submit(
                _call, method, pickled_argument, b"" if self._process else self._object
            )
            while not wait([future], _POLL_SECONDS).done:
                if self._stop.is_set() or self._has_lost_its_process() or time.monotonic() > deadline:
                    break
            if future.done() and not future.exception():
                process_id, reply = future.result()
                self._process = psutil.Process(process_id)
                return reply
        failure = TimeoutError if time.monotonic() > deadline else ChildLostError
        self.close()
        raise failure

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._pool = self._process = None

    def _has_lost_its_process(self) -> bool:
        """The pool would miss the death of a process whose own children live on."""
        return self._process is not None and _has_ended(self._process)


def _start(search_path: list[str], client_id: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(client_id,), daemon=True).start()
    if sys.platform == "linux":  # no thread can run during one long call of compiled code
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    os.dup2(2, 1)  # what a plug-in prints must not mix with the command's own output
    multiprocessing.set_start_method(None, force=True)  # a plug-in's own pool starts as usual
    sys.path[:] = search_path
    # loky would take a large data set for a leak, and restart the process. It has no public setting for this.
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf  # noqa: SLF001


def _call(method: str, pickled_argument: bytes, pickled_object: bytes) -> tuple[int, Any]:
    """The object comes with the first call, since loky hangs if a process dies with its `initargs` unread."""
    global _held
    try:
        _held = pickle.loads(pickled_object) if pickled_object else _held
        return os.getpid(), getattr(_held, method)(pickle.loads(pickled_argument))
    except Exception:
        traceback.print_exc()
        raise
    finally:
        sys.stdout.flush()


def _end_with(client_id: int) -> None:
    """Ends this process when the client has gone, even in the middle of a call."""
    try:
        client = psutil.Process(client_id)
        while not _has_ended(client):
            time.sleep(_POLL_SECONDS)
    finally:
        os._exit(1)


def _has_ended(process: psutil.Process) -> bool:
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
