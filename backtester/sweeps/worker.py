"""A process that runs points one at a time, so that one which crashes or hangs costs only itself.

The client writes jobs to the worker's standard input and reads replies from its standard output. The first
of those pipes is also the worker's lifeline: every system closes it when the client ends, however it ends.
Pools such as joblib's cannot say which task killed a process or stop just one, and a Dask worker may not
start one at all.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from backtester.sweeps.tasks import KILLED, Outcome
from backtester.sweeps.work import Bundle, Evaluator, ReadyTask, pickled

_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from backtester.sweeps.worker import serve; serve()"
)
"""Ctrl-C is the client's to handle."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STARTED = "started"
_ATTEMPTS = 2
"""A process may be killed for reasons that are not its point's, so a point is blamed only the second time."""


class Worker:
    """The client's end. It starts its process when first needed, and again after a crash."""

    def __init__(self, bundle: Bundle, time_limit_seconds: float | None) -> None:
        self._bundle, self._limit = pickled(bundle), time_limit_seconds
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._is_closed = False

    def evaluate(self, job: ReadyTask) -> Outcome:
        for _ in range(_ATTEMPTS):
            if outcome := self._attempt(job):
                return outcome
        return Outcome({}, KILLED)

    def close(self) -> None:
        """Any thread may call this. A job in hand then fails at once."""
        with self._lock:
            self._is_closed = True
        self._stop()

    def _attempt(self, job: ReadyTask) -> Outcome | None:
        """None if the process died."""
        with self._lock:
            if self._is_closed:
                return None
            messages = [pickled(job)] if self._process else [self._bundle, pickled(job)]
            process = self._process = self._process or _start()
        assert process.stdin is not None
        assert process.stdout is not None
        is_late = threading.Event()

        def give_up() -> None:
            is_late.set()
            process.kill()

        timer = threading.Timer(self._limit or 0, give_up)
        outcome = None
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            for message in messages:
                _send(message, process.stdin)
            if (reply := pickle.load(process.stdout)) == _STARTED:
                if self._limit:
                    timer.start()
                reply = pickle.load(process.stdout)
            outcome = reply
        timer.cancel()
        if outcome is None or is_late.is_set():
            self._stop()
        if outcome is None and is_late.is_set():
            return Outcome({}, f"this point ran past sweep.time_limit_seconds, which is {self._limit:g}")
        return outcome

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            process.kill()
            with suppress(OSError), process:  # closes the pipes, and waits for it
                pass


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=_ONE_THREAD | os.environ,
    )


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """The worker's end."""
    requests, replies = _take_the_pipes()
    inbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    evaluator = Evaluator(pickle.loads(inbox.get()))
    while True:
        outcome = evaluator.evaluate(pickle.loads(inbox.get()), lambda: _send(_STARTED, replies))
        sys.stdout.flush()
        _send(outcome, replies)


def _take_the_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Moves them out of the way of a plug-in that prints, reads or forks."""
    requests, replies, nothing = os.dup(0), os.dup(1), os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    if sys.platform != "win32":  # a child that kept this pipe open would hide the worker's death
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, replies))
    return os.fdopen(requests, "rb"), os.fdopen(replies, "wb")


def _listen(requests: IO[bytes], inbox: "SimpleQueue[bytes]") -> None:
    """Ends the process when the client has gone, even in the middle of a point."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(1)
