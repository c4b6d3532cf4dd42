"""Running points on a Dask cluster, whose workers need share no disk with the client."""

import pickle
import threading
import time
import uuid
import warnings
from asyncio import CancelledError
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from backtester.conventions.errors import BacktesterError
from backtester.store.scratch import scratch_folder
from backtester.sweeps.tasks import KILLED, Outcome
from backtester.sweeps.work import Bundle, Evaluator, Finished, ReadyTask, Runner, pickled
from backtester.sweeps.worker import Worker

CONNECT_SECONDS = 10
WORKER_SECONDS = 120
"""How long to wait for a worker to join a cluster that has none."""
_POLL_SECONDS = 1.0
_JOBS_A_THREAD = 3
_ONE_AT_A_TIME = threading.Lock()
"""Loading a plug-in changes `sys.modules`, and threads would gain nothing: give each worker one thread."""


class _Holder(WorkerPlugin):
    """The scheduler gives it to every worker, including one that joins or restarts later."""

    def __init__(self, bundle: Bundle, time_limit_seconds: float | None) -> None:
        self._bundle, self._limit = pickled(bundle), time_limit_seconds

    def setup(self, worker: Any) -> None:
        self._held = ExitStack()
        self._scratch = self._held.enter_context(scratch_folder())
        bundle = pickle.loads(self._bundle).copied_to(self._scratch)
        self._evaluator: Evaluator | Worker = (
            self._held.enter_context(closing(Worker(bundle, self._limit)))
            if self._limit
            else Evaluator(bundle)
        )

    def teardown(self, worker: Any) -> None:
        self._held.close()

    def evaluate(self, job: ReadyTask, data: bytes | None) -> Outcome | None:
        """None if this worker has not yet been sent the job's data."""
        with _ONE_AT_A_TIME:
            if job.data.copy is not None:
                if not (copy := self._scratch / job.data.key).exists():
                    if data is None:
                        return None
                    copy.write_bytes(data)
                job = job._replace(data=replace(job.data, copy=copy))
            return self._evaluator.evaluate(job)


def _evaluate(name: str, job: bytes, data: bytes | None) -> Outcome | None:
    worker: Any = get_worker()
    holder: _Holder = worker.plugins[name]
    return holder.evaluate(pickle.loads(job), data)


class _Cluster:
    """The client's end: it keeps each worker a few jobs ahead, and watches that there are workers."""

    def __init__(self, client: Any, address: str, tell: Callable[[str], None]) -> None:
        self._client, self._address, self._tell = client, address, tell
        self.name = f"backtester-{uuid.uuid4().hex}"
        self._running: dict[Any, ReadyTask] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()

    def threads(self) -> int:
        """How many the workers have. Where there is no worker, this says so and waits for one."""
        deadline = time.monotonic() + WORKER_SECONDS
        if not self._count_threads():
            self._tell(
                f"The cluster at {self._address} has no worker. Waiting up to {WORKER_SECONDS} seconds for "
                f"one; start it with: dask worker {self._address} --nthreads 1"
            )
        while not (threads := self._count_threads()):
            if time.monotonic() > deadline:
                raise BacktesterError(
                    f"the cluster at {self._address} has no worker. Start one, and the same command resumes"
                )
            time.sleep(_POLL_SECONDS)
        return threads

    def run(self, jobs: Iterator[ReadyTask]) -> Iterator[Finished]:
        """The cluster's `Runner`. A job is sent again with its data if its worker turns out to lack that."""
        next_count = 0.0
        while True:
            if time.monotonic() >= next_count:
                room, next_count = _JOBS_A_THREAD * self.threads(), time.monotonic() + _POLL_SECONDS
            for job in islice(jobs, max(room - len(self._running), 0)):
                self._submit(job, None)
            if not self._running:
                return
            try:
                future = self._finished.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            job = self._running.pop(future)
            if outcome := self._outcome(future):
                yield Finished(job, outcome)
            else:
                assert job.data.copy is not None
                self._submit(job, job.data.copy.read_bytes())

    def _count_threads(self) -> int:
        with self._failing():
            return sum(self._client.nthreads().values())

    def _submit(self, job: ReadyTask, data: bytes | None) -> None:

        with self._failing(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(_evaluate, self.name, pickled(job), data, pure=False)
        self._running[future] = job
        future.add_done_callback(self._finished.put)

    def _outcome(self, future: Any) -> Outcome | None:
        with self._failing():
            try:
                outcome: Outcome | None = future.result()
            except KilledWorker:
                return Outcome({}, KILLED)
        return outcome

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except (Exception, CancelledError) as error:
            raise BacktesterError(
                f"the cluster at {self._address} failed: {error!r}. The same command resumes"
            ) from None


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
    with client:
        cluster = _Cluster(client, address, tell)
        cluster.threads()
        try:
            client.register_plugin(_Holder(bundle, time_limit_seconds), name=cluster.name)
        except Exception as error:
            raise BacktesterError(
                f"the cluster at {address} needs workers with this release installed: {error}"
            ) from None
        try:
            yield cluster.run
        finally:
            with suppress(Exception):  # the scheduler may be what failed
                client.unregister_worker_plugin(cluster.name)
