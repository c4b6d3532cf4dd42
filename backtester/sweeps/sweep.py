"""A sweep, from its config to its folder."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from backtester.analysis.csv_files import write_csv
from backtester.analysis.result import FIGURES, FORMAT
from backtester.config.document import Document
from backtester.config.model import WalkForward
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.engine import plugins
from backtester.folders import Output
from backtester.inputs import Loaded, plain
from backtester.lineup import load_plugins
from backtester.report.pages import sweep_report
from backtester.sweeps.checkpoint import Checkpoint
from backtester.sweeps.local import Runner, local_runner
from backtester.sweeps.walk_forward import Fold, folds, walk_forward
from backtester.sweeps.work import GRID_PLACE, Bundle, Outcome, Shipped, Task, data_key, digest

MAX_POINTS = 100_000
Tracker: TypeAlias = Callable[[Iterator[tuple[int, Outcome]], str, int, int], Iterable[tuple[int, Outcome]]]
"""Shows progress through some outcomes, given a label, the total and how many were already done."""


@dataclass(frozen=True)
class SweepResult:
    table: pd.DataFrame
    folds: pd.DataFrame | None
    failures: list[str]
    """Each failed point's full message."""
    is_simulated: bool


def sweep(
    document: Document, output: Output, jobs: int, scheduler: str | None, track: Tracker
) -> SweepResult:
    if (plan := document.config.sweep) is None:
        raise document.fault(
            ("sweep",), "is missing; add one, such as `sweep: {grid: {costs.spread_bp: [3, 6]}}`"
        )
    if (size := math.prod(map(len, plan.grid.values()))) > MAX_POINTS:
        raise document.fault(("sweep", "grid"), f"has {size:,} points, past the limit of {MAX_POINTS:,}")
    points = [dict(zip(plan.grid, values, strict=True)) for values in product(*plan.grid.values())]
    bundle, described, documents = _bundle(document, points)
    first = next(each for each in documents if each)
    loaded, names = bundle.data[data_key(first.config)], [entry.label for entry in first.config.strategies]
    windows = _windows(plan.walk_forward, first, loaded, documents) if plan.walk_forward else []
    checkpoint = Checkpoint(
        output.beside("progress"), digest(bundle.document.values, described, _own_source())
    )
    with _runner(bundle, jobs, scheduler) as runner:

        def evaluate(tasks: list[Task], label: str) -> list[Outcome]:
            done = {number: known for number, task in enumerate(tasks) if (known := checkpoint.get(task))}
            left = {number: task for number, task in enumerate(tasks) if number not in done}
            for number, outcome in track(runner(left), label, len(tasks), len(done)):
                checkpoint.add(tasks[number], outcome)
                done[number] = outcome
            return [done[number] for number in range(len(tasks))]

        outcomes = evaluate([Task(point) for point in points], "Grid")
        if all(outcome.error for outcome in outcomes):
            raise BacktesterError(f"every point failed. The first: {outcomes[0].error}")
        walked = (
            _spelled(walk_forward(plan.walk_forward, windows, points, names, evaluate), plan.grid)
            if plan.walk_forward
            else None
        )
    table = _spelled(_table(points, outcomes, names), plan.grid)
    simulated = any(each.is_simulated for each in bundle.data.values())
    manifest = {"format": FORMAT, "simulated": simulated, **loaded.manifest(document.config), **described}
    with output.staging(manifest) as folder:
        write_csv(table, folder / "sweep.csv")
        if walked is not None:
            write_csv(walked, folder / "walk_forward.csv")
        sweep_report(table, list(plan.grid), walked, first.config.market.currency, simulated).write(folder)
    checkpoint.remove()
    return SweepResult(table, walked, [outcome.error for outcome in outcomes if outcome.error], simulated)


def _bundle(
    document: Document, points: list[dict[str, Any]]
) -> tuple[Bundle, dict[str, Any], list[Document | None]]:
    """What the workers need; the hashes of it; and each point's config, or None where it cannot be loaded."""
    bundle = Bundle(
        replace(document, values={key: value for key, value in document.values.items() if key != "sweep"})
    )
    hashes: dict[str, dict[str, str]] = {}
    documents: list[Document | None] = []
    errors = []
    for point in points:
        try:
            each = document.with_values(point, GRID_PLACE)
            _load_point(each, bundle, hashes)
            documents.append(each)
        except BacktesterError as error:
            errors.append(error)
            documents.append(None)
    if len(errors) == len(points):
        raise errors[0]
    manifests = [loaded.manifest(document.config) for loaded in bundle.data.values()]
    inputs = [row for manifest in manifests for row in manifest["inputs"]]
    return (
        bundle,
        {"inputs": inputs, "versions": manifests[0]["versions"], "source_sha256": hashes},
        documents,
    )


def _load_point(document: Document, bundle: Bundle, hashes: dict[str, dict[str, str]]) -> None:
    config = document.config
    if not config.strategies:
        load_plugins(document)
    for key in (*(entry.use for entry in config.strategies), data_key(config)):
        if key not in bundle.faults and key not in hashes and key not in bundle.data:
            try:
                if key == data_key(config):
                    bundle.data[key] = Loaded.of(document)
                else:
                    plugin = plugins.load(key, document.folder)
                    hashes[key] = plugin.hashes
                    if plugin.root:
                        bundle.files[key] = Shipped(plugin.root, plugin.main, plugin.name, plugin.sources)
            except BacktesterError as error:
                bundle.faults[key] = str(error)
        if key in bundle.faults:
            raise BacktesterError(bundle.faults[key])


def _windows(
    plan: WalkForward, first: Document, loaded: Loaded, documents: list[Document | None]
) -> list[Fold]:
    key, configs = ("sweep", "walk_forward"), [each.config for each in documents if each]
    if any(config.data.suspect != "keep" for config in configs):
        raise first.fault(key, "needs `data.suspect: keep`, since the audit looks at days after each choice")
    if any(config.period != first.config.period for config in configs):
        raise first.fault(key, "sets each run's period, so the grid cannot")
    setup = replace(loaded, _marks={}).setup(first)
    start, end = (
        to_date(setup.first_day),
        to_date(min(setup.last_signal_day, setup.marks.market.quoted_span[1])),
    )
    if not (windows := list(folds(plan, start, end))):
        raise first.fault(key, f"{plan.train_months} months from {start} leave nothing to trade before {end}")
    return windows


def _runner(bundle: Bundle, jobs: int, scheduler: str | None) -> AbstractContextManager[Runner]:
    if scheduler is None:
        return local_runner(bundle, jobs)
    try:
        from backtester.sweeps.cluster import cluster_runner
    except ImportError:
        raise BacktesterError("--scheduler needs Dask: pip install 'stir-backtester[cluster]'") from None
    return cluster_runner(bundle, scheduler)


def _own_source() -> str:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _table(points: list[dict[str, Any]], outcomes: list[Outcome], names: list[str]) -> pd.DataFrame:
    rows = [
        {**point, "strategy": name, **figures, "error": outcome.error}
        for point, outcome in zip(points, outcomes, strict=True)
        for name, figures in (outcome.figures or {name: {} for name in names}).items()
    ]
    table = pd.DataFrame(rows, columns=[*points[0], "strategy", *FIGURES, "sharpe", "error"], dtype=object)
    return table.astype({"trades": "Int64", **dict.fromkeys((*FIGURES[1:], "sharpe"), float)})


def _spelled(table: pd.DataFrame, keys: Iterable[str]) -> pd.DataFrame:
    """A value that is a list or a mapping as JSON, and an error without the traceback's paths."""

    def value(given: Any) -> Any:
        return json.dumps(plain(given)) if isinstance(given, list | dict) else given

    def brief(error: str) -> str:
        return " ".join(line for line in error.splitlines() if not line.startswith((" ", "Traceback")))

    columns = {key: pd.Series(map(value, table[key]), dtype=object) for key in keys}
    return table.assign(**columns, error=table["error"].map(brief))
