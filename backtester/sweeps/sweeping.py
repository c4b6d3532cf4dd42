"""A sweep from start to end: its first point, where it runs, its grid and then any walk-forward."""

import hashlib
import math
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from backtester.analysis.ranking import RANKED_BY, SweepTables
from backtester.analysis.run_record import FORMAT
from backtester.assembly.dataset import Dataset
from backtester.assembly.lineup import require_strategies
from backtester.config.document import Document
from backtester.config.inherited import uses_in
from backtester.config.model import Sweep
from backtester.conventions.errors import BacktesterError
from backtester.report.progress import Progress
from backtester.store.scratch import scratch_folder
from backtester.sweeps.checkpoint import Checkpoint, checkpoint_at
from backtester.sweeps.evaluation import Evaluation
from backtester.sweeps.grid import Grid
from backtester.sweeps.inputs import Inputs
from backtester.sweeps.results import Swept, grid_warnings, labelled_rows
from backtester.sweeps.runners import Runner, in_this_process, in_workers
from backtester.sweeps.tasks import GRID_PLACE, digest
from backtester.sweeps.walk_forward import plan_folds, walk_forward
from backtester.sweeps.work import Bundle, Evaluator, Job

MAX_POINTS = 100_000


@contextmanager
def sweeping(
    document: Document, progress_file: Path | None, jobs: int, scheduler: str | None, progress: Progress
) -> Iterator[Swept]:
    """Runs the sweep. Its finished points stay in `progress_file` until the block has succeeded."""
    plan = _plan(document)
    grid, bundle = Grid(plan.grid), Bundle.of(document)
    with scratch_folder() as scratch, checkpoint_at(progress_file or scratch / "progress") as checkpoint:
        inputs, evaluator = Inputs(bundle.document, scratch), Evaluator(bundle)
        first, dataset = _first_point(grid, bundle, inputs, evaluator)
        folds = plan_folds(plan.walk_forward, grid, first, dataset) if plan.walk_forward else []
        about = dataset.manifest(document.config)
        del dataset  # the evaluator decides how long it is kept
        fingerprint = _fingerprint(document, bundle, about["versions"])
        with _runner(plan, evaluator, checkpoint, jobs, scheduler, progress.tell) as runner:
            evaluation = Evaluation(inputs, checkpoint, fingerprint, runner, progress)
            outcomes = evaluation.outcomes([grid.task(point) for point in grid.points], "Grid")
            failures = [
                f"{grid.name(point)}: {each.error}" for point, each in enumerate(outcomes) if each.error
            ]
            if len(failures) == len(outcomes):
                raise BacktesterError(f"every point failed. The first: {failures[0]}")
            walks, warnings = walk_forward(first.config, plan.walk_forward, folds, grid, outcomes, evaluation)
        evaluator.forget()
        entrants, labelled = labelled_rows(grid, outcomes, first)
        tables = SweepTables(labelled, list(grid.axes), RANKED_BY[plan.objective], walks)
        daily_pnl = evaluation.daily_pnl(entrants)
        late = {"imported as they ran": inputs.late_hashes} if inputs.late_hashes else {}
        manifest = {"format": FORMAT, "simulated": inputs.is_simulated, **about}
        manifest |= {"inputs": inputs.data_files, "source_sha256": bundle.hashes | late}
        manifest["warnings"] = [*grid_warnings(document, grid, outcomes), *warnings]
        yield Swept(grid, entrants, tables, daily_pnl, tables.winners(daily_pnl), failures, manifest)


def _plan(document: Document) -> Sweep:
    if (plan := document.config.sweep) is None:
        raise document.fault(
            ("sweep",), "is missing; add one, such as `sweep: {grid: {costs.spread_bp: [3, 6]}}`"
        )
    if (size := math.prod(map(len, plan.grid.values()))) > MAX_POINTS:
        raise document.fault(("sweep", "grid"), f"has {size:,} points, past the limit of {MAX_POINTS:,}")
    return plan


def _first_point(
    grid: Grid, bundle: Bundle, inputs: Inputs, evaluator: Evaluator
) -> tuple[Document, Dataset]:
    """The first point whose config, plug-ins and data all load. If none does, the first fault is raised."""
    first_fault = ""
    for task in map(grid.task, grid.points):
        data = inputs.data_for(task)
        try:
            document = bundle.document.with_values(task.settings, GRID_PLACE)
            with document.naming_places():
                require_strategies(document.config)
            for entry in document.config.strategies:
                if isinstance(entry.use, str) and entry.use in bundle.faults:
                    raise BacktesterError(bundle.faults[entry.use])
            if isinstance(data, str):
                raise BacktesterError(data)
            return evaluator.load(Job(0, task, data))
        except BacktesterError as error:
            first_fault = first_fault or str(error)
    raise BacktesterError(first_fault)


def _fingerprint(document: Document, bundle: Bundle, versions: dict[str, str]) -> str:
    """A hash of what every point's result depends on, beside its own settings and data."""
    if not all(isinstance(use, str) for use in uses_in(document.values)):
        return uuid.uuid4().hex  # nothing shows that a class in memory is the one that an earlier attempt ran
    files = sorted(Path(__file__).parents[2].rglob("*.py"))
    own_source = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    return digest(bundle.document.values, bundle.hashes, versions, own_source)


def _runner(
    plan: Sweep,
    evaluator: Evaluator,
    checkpoint: Checkpoint,
    jobs: int,
    scheduler: str | None,
    tell: Callable[[str], None],
) -> AbstractContextManager[Runner]:
    """Where the points run: on a cluster, in this process, or in workers that can be stopped."""
    if scheduler is not None:
        try:
            from backtester.sweeps.cluster import on_cluster
        except ImportError:
            raise BacktesterError("--scheduler needs Dask: pip install 'stir-backtester[cluster]'") from None
        return on_cluster(evaluator.bundle, scheduler, plan.time_limit_seconds, tell)
    if checkpoint.fatal_point is not None:
        tell(
            f"An earlier attempt died during the point {checkpoint.fatal_point}. The rest run in a worker "
            "process, so a point that kills it is recorded as failed."
        )
    elif jobs == 1 and plan.time_limit_seconds is None:
        return nullcontext(in_this_process(evaluator, checkpoint))
    return in_workers(evaluator.bundle, jobs, plan.time_limit_seconds)
