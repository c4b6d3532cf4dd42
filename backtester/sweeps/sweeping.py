"""A sweep from start to end: its first point, where it runs, its grid and then any walk-forward."""

import hashlib
import math
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path

from backtester.analysis.ranking import RANKED_BY, SweepTables
from backtester.analysis.run_record import FORMAT
from backtester.assembly.dataset import Dataset
from backtester.assembly.recipe import recipe_with
from backtester.config.document import Document
from backtester.config.inherited import uses_in
from backtester.config.model import Sweep
from backtester.conventions.errors import BacktesterError
from backtester.report.progress import Progress
from backtester.store.plugin_code import PluginCode
from backtester.store.recipes import RECIPES, listing_of
from backtester.store.scratch import scratch_folder
from backtester.sweeps.checkpoint import checkpoint_at
from backtester.sweeps.evaluation import Evaluation
from backtester.sweeps.grid import Grid
from backtester.sweeps.inputs import Inputs
from backtester.sweeps.results import Swept, grid_warnings, labelled_rows
from backtester.sweeps.tasks import Runner, Task, digest
from backtester.sweeps.walk_forward import plan_folds, walk_forward
from backtester.sweeps.work import Evaluator
from backtester.sweeps.workers import Workers

MAX_POINTS = 100_000


@contextmanager
def sweeping(
    document: Document,
    progress_file: Path | None,
    jobs: int,
    scheduler: str | None,
    progress: Progress,
    saved: dict[str, PluginCode] | None = None,
) -> Iterator[Swept]:
    """Runs the sweep. Its finished points stay in `progress_file` until the block has succeeded.

    With `saved` code, by `use`, no plug-in is sought.
    """
    plan = _plan(document)
    grid, evaluator = Grid(plan.grid), Evaluator(document, saved)
    with scratch_folder() as scratch, checkpoint_at(progress_file or scratch / "progress") as checkpoint:
        inputs = Inputs(evaluator.document, scratch)
        tasks = [
            inputs.task(grid.settings(point)) for point in progress.track(grid.points, "Reading the data")
        ]
        first, dataset = _first_point(tasks, evaluator)
        folds = plan_folds(plan.walk_forward, grid, first, dataset) if plan.walk_forward else []
        about = dataset.manifest(document.config)
        del dataset  # the evaluator decides how long it is kept
        fingerprint = _fingerprint(document, evaluator, about["versions"])
        with _runner(plan, evaluator, checkpoint.was_killed, jobs, scheduler, progress.tell) as runner:
            evaluation = Evaluation(inputs, checkpoint, fingerprint, runner, progress)
            outcomes = evaluation.outcomes(tasks, "Grid")
            failures = [
                f"{grid.name(point)}: {each.error}" for point, each in enumerate(outcomes) if each.error
            ]
            if len(failures) == len(outcomes):
                raise BacktesterError(f"every point failed. The first: {failures[0]}")
            walks, warnings = walk_forward(
                first.config, plan.walk_forward, folds, grid, tasks, outcomes, evaluation
            )
        evaluator.forget()
        entrants, labelled = labelled_rows(grid, outcomes, first)
        tables = SweepTables(labelled, list(grid.axes), RANKED_BY[plan.objective], walks)
        daily_pnl = evaluation.daily_pnl(entrants)
        late = {"imported as they ran": evaluation.late_hashes} if evaluation.late_hashes else {}
        manifest = {"format": FORMAT, "simulated": inputs.is_simulated, **about}
        manifest |= {"inputs": inputs.data_files, "source_sha256": evaluator.hashes | late}
        manifest["warnings"] = [*grid_warnings(document, grid, outcomes), *warnings]
        manifest[RECIPES] = listing_of(recipe := recipe_with(document.values, evaluator.code))
        winners, varied = (
            tables.winners(daily_pnl),
            [document.key_of(each, "sweep.grid") for each in grid.axes],
        )
        yield Swept(grid, entrants, tables, daily_pnl, winners, failures, manifest, recipe, varied)


def _plan(document: Document) -> Sweep:
    if (plan := document.config.sweep) is None:
        raise document.fault(
            ("sweep",), "is missing; add one, such as `sweep: {grid: {costs.spread_bp: [3, 6]}}`"
        )
    if (size := math.prod(map(len, plan.grid.values()))) > MAX_POINTS:
        raise document.fault(("sweep", "grid"), f"has {size:,} points, past the limit of {MAX_POINTS:,}")
    return plan


def _first_point(tasks: list[Task], evaluator: Evaluator) -> tuple[Document, Dataset]:
    """The first point whose config, plug-ins and data all load. If none does, the first fault is raised."""
    first_fault = ""
    for task in tasks:
        try:
            return evaluator.load(task)
        except BacktesterError as error:
            first_fault = first_fault or str(error)
    raise BacktesterError(first_fault)


def _fingerprint(document: Document, evaluator: Evaluator, versions: dict[str, str]) -> str:
    """A hash of what every point's result depends on, beside its own settings and data."""
    if not all(isinstance(use, str) for use in uses_in(document.values)):
        return uuid.uuid4().hex  # nothing shows that a class in memory is the one that an earlier attempt ran
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    own_source = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    return digest(evaluator.document.values, evaluator.hashes, versions, own_source)


def _runner(
    plan: Sweep,
    evaluator: Evaluator,
    was_killed: bool,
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
        return on_cluster(evaluator, scheduler, plan.time_limit_seconds, tell)
    if jobs == 1 and plan.time_limit_seconds is None:
        if not was_killed:  # this process needs no second copy of the libraries in memory
            return nullcontext(lambda tasks: ((number, evaluator.evaluate(task)) for number, task in tasks))
        tell(
            "An earlier attempt died. The rest of the points run in a worker process, so one that kills it "
            "is named, and recorded as failed."
        )
    return closing(Workers(evaluator, jobs, plan.time_limit_seconds))
