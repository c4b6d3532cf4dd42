"""A sweep, from its config to its folder."""

import hashlib
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from backtester.analysis.result import FORMAT
from backtester.config.document import Document
from backtester.config.inherited import uses_in
from backtester.config.model import Sweep
from backtester.conventions.errors import BacktesterError
from backtester.jobs.dataset import Dataset
from backtester.jobs.lineup import require_strategies
from backtester.jobs.sweeps import results
from backtester.jobs.sweeps.checkpoint import Checkpoint
from backtester.jobs.sweeps.choices import choose
from backtester.jobs.sweeps.datasets import DataChangedError, DatasetRegister
from backtester.jobs.sweeps.folds import plan_folds
from backtester.jobs.sweeps.grid import Grid
from backtester.jobs.sweeps.late_files import LateFiles
from backtester.jobs.sweeps.local import in_this_process, in_workers
from backtester.jobs.sweeps.results import SweepResult
from backtester.jobs.sweeps.tasks import GRID_PLACE, Outcome, Task, digest
from backtester.jobs.sweeps.walk_forward import trade_choices
from backtester.jobs.sweeps.work import Bundle, Evaluator, ReadyTask, Runner
from backtester.report.sweep_page import sweep_report
from backtester.store.csv_files import write_csv
from backtester.store.folders import Output

MAX_POINTS = 100_000


class Display(Protocol):
    """How a sweep keeps its user informed."""

    def tell(self, message: str) -> None: ...

    def track(self, finished: Iterator[int], label: str, total: int, done: int) -> Iterable[int]:
        """Passes on the tasks' numbers as they finish. `done` were finished by an earlier attempt."""


def sweep(
    document: Document, output: Output, jobs: int, scheduler: str | None, display: Display
) -> SweepResult:
    """Runs the grid and any walk-forward, and writes the folder."""
    plan, grid = _plan(document)
    bundle = Bundle.of(document)
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="backtester-"))
        datasets, evaluator = DatasetRegister(bundle.document, Path(scratch)), Evaluator(bundle)
        first, dataset = _first_point(grid, bundle, datasets, evaluator)
        folds = plan_folds(plan.walk_forward, grid, first, dataset) if plan.walk_forward else []
        about = dataset.manifest(document.config)
        del dataset  # the evaluator decides how long it is kept
        fingerprint = _fingerprint(document, bundle, about["versions"])
        checkpoint = Checkpoint(output.beside("progress"), fingerprint)
        runner = stack.enter_context(_runner(plan, bundle, evaluator, checkpoint, jobs, scheduler, display))
        evaluate = _Evaluation(datasets, checkpoint, runner, display, LateFiles())
        outcomes = evaluate(grid, "Grid")
        if all(outcome.error for outcome in outcomes):
            if checkpoint.is_empty:
                checkpoint.remove()
            raise BacktesterError(f"every point failed. The first: {grid.name(0)}: {outcomes[0].error}")
        walked = None
        if plan.walk_forward:
            choices = choose(plan.walk_forward, folds, grid, outcomes, evaluate)
            walked = trade_choices(choices, folds, grid, first.config.period.on_end, evaluate)
        late = {"imported as they ran": evaluate.late_files.hashes} if evaluate.late_files.hashes else {}
        about |= {"inputs": datasets.inputs, "source_sha256": bundle.hashes | late}
        is_simulated = datasets.is_simulated
    del evaluator, runner, evaluate  # their data sets need not be held while the charts are drawn
    table, labelled = results.tables(grid, outcomes, first)
    warnings = results.warnings(grid, outcomes) + (walked.warnings if walked else [])
    manifest = {"format": FORMAT, "simulated": is_simulated, **about, "warnings": warnings}
    with output.staging(manifest) as folder:
        write_csv(table, folder / "sweep.csv")
        if walked is not None:
            write_csv(walked.folds, folder / "walk_forward.csv")
            write_csv(walked.equity, folder / "walk_forward_equity.csv")
        walk = (walked.folds, walked.equity) if walked else None
        sweep_report(labelled, list(grid.axes), walk, warnings, is_simulated).write(folder)
    checkpoint.remove()
    failures = results.failures(grid, outcomes)
    return SweepResult(table, labelled, list(grid.axes), walked, failures, warnings, is_simulated)


def _plan(document: Document) -> tuple[Sweep, Grid]:
    if (plan := document.config.sweep) is None:
        raise document.fault(
            ("sweep",), "is missing; add one, such as `sweep: {grid: {costs.spread_bp: [3, 6]}}`"
        )
    if (grid := Grid(plan.grid)).size > MAX_POINTS:
        raise document.fault(("sweep", "grid"), f"has {grid.size:,} points, past the limit of {MAX_POINTS:,}")
    return plan, grid


@dataclass(frozen=True)
class _Evaluation:
    """The sweep's `Evaluate`. It runs those of the tasks that no earlier attempt finished."""

    datasets: DatasetRegister
    checkpoint: Checkpoint
    runner: Runner
    display: Display
    late_files: LateFiles

    def __call__(self, tasks: Sequence[Task], label: str) -> list[Outcome]:
        done = {} if self.checkpoint.is_empty else dict(self._finished_earlier(tasks))
        for _ in self.display.track(self._run(tasks, done), label, len(tasks), len(done)):
            pass
        return [done[number] for number in range(len(tasks))]

    def _finished_earlier(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Outcome]]:
        for number, task in enumerate(tasks):
            if known := self.checkpoint.outcomes(task):
                job = self._job(number, task)
                outcome = known.get(job.data.key) if isinstance(job, ReadyTask) else None
                if outcome and self.late_files.are_unchanged(outcome):
                    self.late_files.note(outcome)
                    yield number, outcome

    def _run(self, tasks: Sequence[Task], done: dict[int, Outcome]) -> Iterator[int]:
        """Fills in `done`, and gives each task's number as it finishes."""
        refused: list[int] = []

        def jobs() -> Iterator[ReadyTask]:
            for number in tasks.by_data_set() if isinstance(tasks, Grid) else range(len(tasks)):
                if number not in done:
                    if isinstance(job := self._job(number, tasks[number]), ReadyTask):
                        yield job
                    else:
                        done[number] = job
                        refused.append(number)

        for job, outcome in self.runner(jobs()):
            self.late_files.note(outcome)
            self.checkpoint.add(job.task, job.data, outcome)
            done[job.number] = replace(outcome, warnings=tuple(map(sys.intern, outcome.warnings)))
            yield job.number
        yield from refused

    def _job(self, number: int, task: Task) -> ReadyTask | Outcome:
        """The failed outcome, if the task's config or data is at fault."""
        try:
            return ReadyTask(number, task, self.datasets.of(task))
        except DataChangedError:
            raise
        except BacktesterError as error:
            return Outcome({}, str(error))


def _first_point(
    grid: Grid, bundle: Bundle, datasets: DatasetRegister, evaluator: Evaluator
) -> tuple[Document, Dataset]:
    """The first point whose config, plug-ins and data all load. If none does, the first fault is raised."""
    first_fault = None
    for task in grid:
        try:
            document = bundle.document.with_values(task.settings, GRID_PLACE)
            require_strategies(document)
            for entry in document.config.strategies:
                if entry.use in bundle.faults:
                    raise BacktesterError(bundle.faults[entry.use])
            return document, evaluator.dataset(datasets.of(task), document)
        except DataChangedError:
            raise
        except BacktesterError as error:
            first_fault = first_fault or error
    assert first_fault is not None
    raise first_fault


def _fingerprint(document: Document, bundle: Bundle, versions: dict[str, str]) -> str:
    """A hash of what every point's result depends on, beside its own settings and data."""
    if not all(isinstance(use, str) for use in uses_in(document.values)):
        return uuid.uuid4().hex  # nothing shows that a class in memory is the one that an earlier attempt ran
    files = sorted(Path(__file__).parents[2].rglob("*.py"))
    own_source = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    return digest(bundle.document.values, bundle.hashes, versions, own_source)


def _runner(
    plan: Sweep,
    bundle: Bundle,
    evaluator: Evaluator,
    checkpoint: Checkpoint,
    jobs: int,
    scheduler: str | None,
    display: Display,
) -> AbstractContextManager[Runner]:
    if scheduler is not None:
        try:
            from backtester.jobs.sweeps.cluster import on_cluster
        except ImportError:
            raise BacktesterError("--scheduler needs Dask: pip install 'stir-backtester[cluster]'") from None
        return on_cluster(bundle, scheduler, plan.time_limit_seconds, display.tell)
    if checkpoint.fatal_point is not None:
        display.tell(
            f"An earlier attempt died during the point {checkpoint.fatal_point}. The rest run in a worker "
            "process, so a point that kills it is recorded as failed."
        )
    elif jobs == 1 and plan.time_limit_seconds is None:
        return nullcontext(in_this_process(evaluator, checkpoint))
    return in_workers(bundle, jobs, plan.time_limit_seconds)
