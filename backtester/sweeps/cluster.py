"""Running tasks on a Dask cluster, whose workers need share no disk with the client."""

import pickle
import threading
import time
import uuid
import warnings
from asyncio import CancelledError
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from backtester.conventions.errors import BacktesterError
from backtester.store.scratch import scratch_folder
from backtester.sweeps.tasks import KILLED, Outcome, Runner, Task, pickled
from backtester.sweeps.work import Evaluator
from backtester.sweeps.workers import Workers, as_they_finish

CONNECT_SECONDS = 10
WORKER_SECONDS = 120
"""How long to wait for a worker to join a cluster that has none."""
_TASKS_A_THREAD = 3


class _Holder(WorkerPlugin):
    """The scheduler gives it to every worker, including one that joins or restarts later."""

    def __init__(self, evaluator: Evaluator, time_limit_seconds: float | None) -> None:
        self._evaluator, self._limit = pickled(evaluator), time_limit_seconds

    def setup(self, worker: Any) -> None:
        self._held, self._writing = ExitStack(), threading.Lock()
        self._scratch = self._held.enter_context(scratch_folder())
        evaluator: Evaluator = pickle.loads(self._evaluator)
        for number, (use, code) in enumerate(evaluator.code.items()):
            if code.paths:
                evaluator.code[use] = code.copied_to(self._scratch / str(number))
        self._workers = Workers(evaluator, worker.state.nthreads, self._limit)

    def teardown(self, worker: Any) -> None:
        self._workers.close()
        self._held.close()

    def evaluate(self, task: Task, data: bytes | None) -> Outcome:
        if data is not None:
            with self._writing:
                if not (copy := self._scratch / task.data.key).exists():
                    copy.write_bytes(data)
            task = task._replace(data=task.data._replace(copy=copy))
        return self._workers.submit(task).result()


def _evaluate(name: str, task: bytes, data: bytes | None) -> Outcome:
    worker: Any = get_worker()
    holder: _Holder = worker.plugins[name]
    return holder.evaluate(pickle.loads(task), data)


@contextmanager
def on_cluster(
    evaluator: Evaluator, address: str, time_limit_seconds: float | None, tell: Callable[[str], None]
) -> Iterator[Runner]:
    """`tell` shows the user a message while the sweep goes on."""
    connect: Any = Client
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BacktesterError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    name, executor = f"backtester-{uuid.uuid4().hex}", client.get_executor(pure=False)

    @lru_cache(maxsize=1)
    def sent(copy: Path | None) -> Any:
        """A data set goes as a task of its own, which the scheduler can make again for any worker."""
        return copy and client.submit(bytes, copy.read_bytes(), pure=False)

    def submit(task: Task) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return executor.submit(_evaluate, name, pickled(task), sent(task.data.copy))

    def room() -> int:
        """Where there is no worker, this says so and waits for one."""
        for waited_seconds in range(WORKER_SECONDS):
            if threads := int(sum(client.nthreads().values())):
                return _TASKS_A_THREAD * threads
            if not waited_seconds:
                tell(
                    f"The cluster at {address} has no worker. Waiting up to {WORKER_SECONDS} seconds for "
                    f"one; start it with: dask worker {address} --nthreads 1"
                )
            time.sleep(1)
        raise TimeoutError("it has no worker")

    def run(tasks: Iterator[tuple[int, Task]]) -> Iterator[tuple[int, Outcome]]:
        try:
            for number, future in as_they_finish(tasks, submit, room):
                is_killed = isinstance(future.exception(), KilledWorker)
                yield number, Outcome({}, KILLED) if is_killed else future.result()
        except (Exception, CancelledError) as error:
            raise BacktesterError(
                f"the cluster at {address} failed: {error!r}. Each worker needs this release installed. The "
                "same command resumes"
            ) from None

    with client:
        try:
            client.register_plugin(_Holder(evaluator, time_limit_seconds), name=name)
        except Exception as error:
            raise BacktesterError(
                f"the cluster at {address} needs workers with this release installed: {error}"
            ) from None
        try:
            yield run
        finally:
            with suppress(Exception):  # the scheduler may be what failed
                executor.shutdown(wait=False)
                client.unregister_worker_plugin(name)
