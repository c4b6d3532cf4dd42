"""Where a sweep's jobs run. Every place gives a standard `Future` for a job, so one loop serves them all."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from itertools import islice
from queue import LifoQueue
from typing import NamedTuple, cast

from backtester.sweeps.checkpoint import Checkpoint
from backtester.sweeps.tasks import KILLED, Outcome, pickled
from backtester.sweeps.work import Bundle, Evaluator, Job
from backtester.sweeps.worker import Worker, WorkerLostError

_WAKE_SECONDS = 1.0
"""A cluster's room changes while its jobs run, and on Windows a wait with no end ignores Ctrl-C."""
_ATTEMPTS = 2
"""A process may be killed for reasons that are not its point's, so a point is blamed only the second time."""


class Runner(NamedTuple):
    """This process, some local workers, or a cluster."""

    submit: Callable[[Job], Future[Outcome]]
    room: Callable[[], int]
    """How many jobs it should hold at once."""
    outcome_of: Callable[[Future[Outcome]], Outcome] = Future.result

    def run(self, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Gives each job as it finishes. It takes one only when there is room, so data is read as needed."""
        running: dict[Future[Outcome], Job] = {}
        while True:
            running |= {self.submit(job): job for job in islice(jobs, max(self.room() - len(running), 0))}
            if not running:
                return
            for future in wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), self.outcome_of(future)


def in_this_process(evaluator: Evaluator, checkpoint: Checkpoint) -> Runner:
    """Needs no second copy of the libraries in memory. Each point is noted first, in case it is the last."""

    def submit(job: Job) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        with checkpoint.in_hand(job.task):
            future.set_result(evaluator.evaluate(job))
        return future

    return Runner(submit, room=lambda: 1)


@contextmanager
def in_workers(bundle: Bundle, count: int, time_limit_seconds: float | None) -> Iterator[Runner]:
    """Up to `count` processes, each with a thread here that waits on it."""
    with ThreadPoolExecutor(count) as threads, closing(Workers(bundle, count, time_limit_seconds)) as workers:
        yield Runner(lambda job: threads.submit(workers.evaluate, job), room=lambda: 2 * count)


class Workers:
    """Runs each job in a child process, so that one which crashes or hangs costs only itself."""

    def __init__(self, bundle: Bundle, count: int, time_limit_seconds: float | None) -> None:
        self._count, self._limit, self._stop = count, time_limit_seconds, threading.Event()
        self._idle: LifoQueue[Worker] = LifoQueue()
        evaluator = pickled(Evaluator(bundle))
        for _ in range(count):
            self._idle.put(Worker(evaluator, self._stop))

    def evaluate(self, job: Job) -> Outcome:
        """Any thread may call this."""
        sent, worker = pickled(job), self._idle.get()
        try:
            for _ in range(_ATTEMPTS):
                with suppress(WorkerLostError):
                    worker.call("prepare", sent)  # outside the time limit
                    return cast(Outcome, worker.call("evaluate", sent, self._limit))
            return Outcome({}, KILLED)
        except TimeoutError:
            return Outcome({}, f"this point ran past sweep.time_limit_seconds, which is {self._limit:g}")
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        """Any job in hand, or yet to come, then fails at once."""
        self._stop.set()
        for worker in [self._idle.get() for _ in range(self._count)]:
            worker.close()
            self._idle.put(worker)
