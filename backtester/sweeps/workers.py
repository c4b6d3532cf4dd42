"""Running tasks in child processes, so that one which crashes or hangs costs only itself."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from typing import cast

from backtester.sweeps.child import Child, ChildLostError
from backtester.sweeps.tasks import KILLED, Outcome, Task, pickled
from backtester.sweeps.work import Evaluator

_WAKE_SECONDS = 1.0
"""A cluster's room changes while its tasks run, and on Windows a wait with no end ignores Ctrl-C."""
_ATTEMPTS = 2
"""A process may be killed for reasons that are not its point's, so a point is blamed only the second time."""


def as_they_finish(
    tasks: Iterator[tuple[int, Task]], submit: Callable[[Task], Future[Outcome]], room: Callable[[], int]
) -> Iterator[tuple[int, Future[Outcome]]]:
    """Each task's number and finished future. `room` says how many may be submitted and not yet finished."""
    running: dict[Future[Outcome], int] = {}
    while True:
        running |= {submit(task): number for number, task in islice(tasks, max(room() - len(running), 0))}
        if not running:
            return
        for future in wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done:
            yield running.pop(future), future


class Workers:
    """Up to `count` processes, each with a thread here that waits on it."""

    def __init__(self, evaluator: Evaluator, count: int, time_limit_seconds: float | None) -> None:
        self._count, self._limit, self._stop = count, time_limit_seconds, threading.Event()
        self._threads, sent = ThreadPoolExecutor(count), pickled(evaluator)
        self._by_thread: dict[int, Child] = defaultdict(lambda: Child(sent, self._stop))

    def __call__(self, tasks: Iterator[tuple[int, Task]]) -> Iterator[tuple[int, Outcome]]:
        for number, future in as_they_finish(tasks, self.submit, room=lambda: 2 * self._count):
            yield number, future.result()

    def submit(self, task: Task) -> Future[Outcome]:
        return self._threads.submit(self._evaluate, pickled(task))

    def close(self) -> None:
        """Any task in hand, or yet to come, then fails at once."""
        self._stop.set()
        self._threads.shutdown()
        for child in self._by_thread.values():
            child.close()

    def _evaluate(self, task: bytes) -> Outcome:
        child = self._by_thread[threading.get_ident()]
        try:
            for _ in range(_ATTEMPTS):
                with suppress(ChildLostError):
                    child.call("prepare", task)  # outside the time limit
                    return cast(Outcome, child.call("evaluate", task, self._limit))
        except TimeoutError:
            return Outcome({}, f"this point ran past sweep.time_limit_seconds, which is {self._limit:g}")
        return Outcome({}, KILLED)
