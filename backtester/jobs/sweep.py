"""A sweep, from its config to its result and its folder."""

import hashlib
import uuid
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.analysis.run_record import FORMAT
from backtester.assembly.dataset import Dataset
from backtester.assembly.lineup import require_strategies
from backtester.config.document import Document
from backtester.config.inherited import uses_in
from backtester.config.model import Sweep
from backtester.conventions.errors import BacktesterError
from backtester.jobs.arguments import ConfigSource, PathLike, as_count, claim_if_given, open_document
from backtester.jobs.sweep_result import SweepResult
from backtester.report.progress import Progress, showing_progress
from backtester.report.ranking import OBJECTIVES
from backtester.report.sweep_page import SweepTables, sweep_report
from backtester.store.csv_files import write_csv, write_money_by_date
from backtester.store.folders import Output
from backtester.store.manifest import write_json
from backtester.store.scratch import TemporaryFolderError, blaming_the_temporary_folder, scratch_folder
from backtester.sweeps import results
from backtester.sweeps.checkpoint import Checkpoint
from backtester.sweeps.choices import choose
from backtester.sweeps.datasets import DataChangedError, DatasetRegister
from backtester.sweeps.evaluation import Evaluation
from backtester.sweeps.folds import plan_folds
from backtester.sweeps.grid import Grid
from backtester.sweeps.local import in_this_process, in_workers
from backtester.sweeps.results import Swept, Walked
from backtester.sweeps.summary import strategy_summaries
from backtester.sweeps.tasks import GRID_PLACE, digest
from backtester.sweeps.walk_forward import trade_choices
from backtester.sweeps.work import Bundle, Evaluator, Runner

MAX_POINTS = 100_000
MAX_JOBS = 1024


def sweep(
    config: ConfigSource,
    *,
    data_dir: PathLike | None = None,
    out: PathLike | None = None,
    jobs: int = 1,
    set: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> SweepResult:
    """Runs the config's grid of backtests, and any walk-forward, on `jobs` processes or a Dask `scheduler`.

    Nothing is written unless `out` names a folder. With one, the same call resumes after an interruption. A
    point that fails has its message in the `error` column. Raises `BacktesterError` if every point does, or
    for a fault in the sweep itself.
    """
    document, jobs = open_document(config, data_dir, set), as_count(jobs, "jobs", MAX_JOBS)
    with claim_if_given(out, "sweep") as output, showing_progress(progress, at_once=True) as bar:
        bar.begin("Reading the data")
        found = _run_points(document, output, jobs, scheduler, bar)
        if output:
            bar.begin("Drawing the report")
            _save(found, output)
    return SweepResult(found)


def _run_points(
    document: Document, output: Output | None, jobs: int, scheduler: str | None, progress: Progress
) -> Swept:
    """Runs the grid and then any walk-forward. The data sets are let go before anything is drawn."""
    plan, grid = _plan(document)
    bundle = Bundle.of(document)
    with ExitStack() as stack:
        scratch = stack.enter_context(scratch_folder())
        datasets, evaluator = DatasetRegister(bundle.document, scratch), Evaluator(bundle)
        first, dataset = _first_point(grid, bundle, datasets, evaluator)
        folds = plan_folds(plan.walk_forward, grid, first, dataset) if plan.walk_forward else []
        about = dataset.manifest(document.config)
        del dataset  # the evaluator decides how long it is kept
        fingerprint = _fingerprint(document, bundle, about["versions"])
        checkpoint = Checkpoint(output.beside("progress") if output else None, fingerprint)
        runner = stack.enter_context(_runner(plan, bundle, evaluator, checkpoint, jobs, scheduler, progress))
        evaluate = Evaluation(datasets, checkpoint, runner, progress)
        outcomes = evaluate(grid, "Grid")
        if all(outcome.error for outcome in outcomes):
            if checkpoint.is_empty:
                checkpoint.remove()
            raise BacktesterError(f"every point failed. The first: {grid.name(0)}: {outcomes[0].error}")
        walked = Walked(pd.DataFrame(), pd.DataFrame(), [])
        if plan.walk_forward:
            choices = choose(plan.walk_forward, folds, grid, outcomes, evaluate)
            walked = trade_choices(choices, folds, grid, first.config.period.on_end, evaluate)
    late = {"imported as they ran": evaluate.late_files.hashes} if evaluate.late_files.hashes else {}
    manifest = {"format": FORMAT, "simulated": datasets.is_simulated, **about}
    manifest |= {"inputs": datasets.inputs, "source_sha256": bundle.hashes | late}
    manifest |= {
        "warnings": [*_overridden(document, grid), *results.warnings(grid, outcomes), *walked.warnings]
    }
    rows = results.point_rows(grid, outcomes, first)
    ranked_by = OBJECTIVES[plan.objective].column
    summary = {key: manifest[key] for key in ("format", "simulated", "warnings")} | {"ranked_by": ranked_by}
    with blaming_the_temporary_folder():  # reading the daily P&L back writes out the last of it
        summary["strategies"] = strategy_summaries(grid, rows, evaluate.daily, ranked_by)
    tables = SweepTables(
        rows.labelled, list(grid.axes), walked.folds, walked.equity, OBJECTIVES[plan.objective]
    )
    return Swept(
        grid, rows, tables, evaluate.daily, results.failures(grid, outcomes), summary, manifest, checkpoint
    )


def _save(found: Swept, output: Output) -> None:
    tables, manifest = found.tables, found.manifest
    with output.staging(manifest) as folder:
        write_json(found.summary, folder / "summary.json")
        write_csv(found.rows.table, folder / "sweep.csv")
        daily = found.daily.pieces(list(found.rows.names))
        write_money_by_date(list(found.rows.names.values()), daily, folder / "daily_pnl.csv")
        if len(tables.folds):
            write_csv(tables.folds, folder / "walk_forward.csv")
            write_csv(tables.equity, folder / "walk_forward_equity.csv")
        sweep_report(tables, found.summary).write(folder)
    found.checkpoint.remove()


def _plan(document: Document) -> tuple[Sweep, Grid]:
    if (plan := document.config.sweep) is None:
        raise document.fault(
            ("sweep",), "is missing; add one, such as `sweep: {grid: {costs.spread_bp: [3, 6]}}`"
        )
    if (grid := Grid(plan.grid)).size > MAX_POINTS:
        raise document.fault(("sweep", "grid"), f"has {grid.size:,} points, past the limit of {MAX_POINTS:,}")
    return plan, grid


def _overridden(document: Document, grid: Grid) -> Iterator[str]:
    """A warning for each setting of the command or the call that the grid then replaces."""
    for dotted in grid.axes:
        with suppress(BacktesterError):  # a key may name a strategy that only some points have
            place = document.places.get(document.key_of(dotted, GRID_PLACE), "")
            if place.startswith(("--set ", "set[")):
                yield f"{place} has no effect, since sweep.grid gives every point its own {dotted}."


def _first_point(
    grid: Grid, bundle: Bundle, datasets: DatasetRegister, evaluator: Evaluator
) -> tuple[Document, Dataset]:
    """The first point whose config, plug-ins and data all load. If none does, the first fault is raised."""
    first_fault = None
    for task in grid:
        try:
            document = bundle.document.with_values(task.settings, GRID_PLACE)
            with document.naming_places():
                require_strategies(document.config)
            for entry in document.config.strategies:
                if isinstance(entry.use, str) and entry.use in bundle.faults:
                    raise BacktesterError(bundle.faults[entry.use])
            return document, evaluator.dataset(datasets.of(task), document)
        except (DataChangedError, TemporaryFolderError):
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
    progress: Progress,
) -> AbstractContextManager[Runner]:
    """Where the points run: on a cluster, in this process, or in workers that can be stopped."""
    if scheduler is not None:
        try:
            from backtester.sweeps.cluster import on_cluster
        except ImportError:
            raise BacktesterError("--scheduler needs Dask: pip install 'stir-backtester[cluster]'") from None
        return on_cluster(bundle, scheduler, plan.time_limit_seconds, progress.tell)
    if checkpoint.fatal_point is not None:
        progress.tell(
            f"An earlier attempt died during the point {checkpoint.fatal_point}. The rest run in a worker "
            "process, so a point that kills it is recorded as failed."
        )
    elif jobs == 1 and plan.time_limit_seconds is None:
        return nullcontext(in_this_process(evaluator, checkpoint))
    return in_workers(bundle, jobs, plan.time_limit_seconds)
