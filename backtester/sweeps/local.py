"""Running points on this machine."""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from queue import LifoQueue

from backtester.sweeps.checkpoint import Checkpoint
from backtester.sweeps.work import Bundle, Evaluator, Finished, ReadyTask, Runner
from backtester.sweeps.worker import Worker

_WAKE_SECONDS = 0.5
"""On Windows, a wait with no end cannot be interrupted by Ctrl-C."""


def in_this_process(evaluator: Evaluator, checkpoint: Checkpoint) -> Runner:
    """Needs no second copy of the libraries in memory. Each point is noted first, in case it is the last."""

    def run(jobs: Iterator[ReadyTask]) -> Iterator[Finished]:
        for job in jobs:
            with checkpoint.in_hand(job.task):
                outcome = evaluator.evaluate(job)
            yield Finished(job, outcome)

    return run


@contextmanager
def in_workers(bundle: Bundle, count: int, time_limit_seconds: float | None) -> Iterator[Runner]:
    """Up to `count` processes, each with a thread here that waits on it."""
    workers = [Worker(bundle, time_limit_seconds) for _ in range(count)]
    idle: LifoQueue[Worker] = LifoQueue()
    for worker in workers:
        idle.put(worker)

    def evaluate(job: ReadyTask) -> Finished:
        worker = idle.get()
        try:
            return Finished(job, worker.evaluate(job))
        finally:
            idle.put(worker)

    def run(jobs: Iterator[ReadyTask]) -> Iterator[Finished]:
        running: set[Future[Finished]] = set()
        while True:
            running |= {threads.submit(evaluate, job) for job in islice(jobs, 2 * count - len(running))}
            if not running:
                return
            finished, running = wait(running, _WAKE_SECONDS, FIRST_COMPLETED)
            yield from (future.result() for future in finished)

    with ThreadPoolExecutor(count) as threads:
        try:
            yield run
        finally:
            for worker in workers:
                worker.close()
