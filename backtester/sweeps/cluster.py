"""Running jobs on a Dask cluster, whose workers need share no disk with the client."""

import pickle
import threading
import time
import uuid
import warnings
from asyncio import CancelledError
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from backtester.conventions.errors import BacktesterError
from backtester.store.scratch import scratch_folder
from backtester.sweeps.runners import Runner, Workers
from backtester.sweeps.tasks import KILLED, Outcome, pickled
from backtester.sweeps.work import Bundle, Job

CONNECT_SECONDS = 10
WORKER_SECONDS = 120
"""How long to wait for a worker to join a cluster that has none."""
_JOBS_A_THREAD = 3


class _Holder(WorkerPlugin):
    """The scheduler gives it to every worker, including one that joins or restarts later."""

    def __init__(self, bundle: Bundle, time_limit_seconds: float | None) -> None:
        self._bundle, self._limit = pickled(bundle), time_limit_seconds

    def setup(self, worker: Any) -> None:
        self._held, self._writing = ExitStack(), threading.Lock()
        self._scratch = self._held.enter_context(scratch_folder())
        bundle = pickle.loads(self._bundle).copied_to(self._scratch)
        self._workers = self._held.enter_context(closing(Workers(bundle, worker.state.nthreads, self._limit)))

    def teardown(self, worker: Any) -> None:
        self._held.close()

    def evaluate(self, job: Job, data: bytes | None) -> Outcome:
        if data is not None:
            with self._writing:
                if not (copy := self._scratch / job.data.key).exists():
                    copy.write_bytes(data)
            job = job._replace(data=job.data._replace(copy=copy))
        return self._workers.evaluate(job)


def _evaluate(name: str, job: bytes, data: bytes | None) -> Outcome:
    worker: Any = get_worker()
    holder: _Holder = worker.plugins[name]
    return holder.evaluate(pickle.loads(job), data)


@contextmanager
def on_cluster(
    bundle: Bundle, address: str, time_limit_seconds: float | None, tell: Callable[[str], None]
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

    @_blaming(address)
    def submit(job: Job) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return executor.submit(_evaluate, name, pickled(job), sent(job.data.copy))

    @_blaming(address)
    def outcome_of(future: Future[Outcome]) -> Outcome:
        is_killed = isinstance(future.exception(), KilledWorker)
        return Outcome({}, KILLED) if is_killed else future.result()

    with client:
        _threads(client, address, tell)
        try:
            client.register_plugin(_Holder(bundle, time_limit_seconds), name=name)
        except Exception as error:
            raise BacktesterError(
                f"the cluster at {address} needs workers with this release installed: {error}"
            ) from None
        try:
            yield Runner(submit, lambda: _JOBS_A_THREAD * _threads(client, address, tell), outcome_of)
        finally:
            with suppress(Exception):  # the scheduler may be what failed
                executor.shutdown(wait=False)
                client.unregister_worker_plugin(name)


def _threads(client: Any, address: str, tell: Callable[[str], None]) -> int:
    """How many the workers have. Where there is no worker, this says so and waits for one."""
    for waited_seconds in range(WORKER_SECONDS):
        with _blaming(address):
            if threads := int(sum(client.nthreads().values())):
                return threads
        if not waited_seconds:
            tell(
                f"The cluster at {address} has no worker. Waiting up to {WORKER_SECONDS} seconds for one; "
                f"start it with: dask worker {address} --nthreads 1"
            )
        time.sleep(1)
    raise BacktesterError(f"the cluster at {address} has no worker. Start one, and the same command resumes")


@contextmanager
def _blaming(address: str) -> Iterator[None]:
    try:
        yield
    except (Exception, CancelledError) as error:
        raise BacktesterError(
            f"the cluster at {address} failed: {error!r}. The same command resumes"
        ) from None
