"""A finished sweep's table, failures and warnings."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from backtester.analysis.run_record import FIGURES
from backtester.config.document import Document
from backtester.conventions.errors import BacktesterError
from backtester.report.sweep_page import SweepTables
from backtester.sweeps.checkpoint import Checkpoint
from backtester.sweeps.daily import DailyGains
from backtester.sweeps.grid import Grid
from backtester.sweeps.tasks import GRID_PLACE, Entrant, Outcome
from backtester.sweeps.work import MOST_WARNINGS

_COLUMNS = ["strategy", *FIGURES[:-1], "sharpe", "error", "trading_pnl", "currency"]
_COLUMNS += ["clean_pnl", "conclusion", "main_cause", "verdict"]
"""Of `sweep.csv`, after the grid's keys. A new one goes last, for those who read them by position."""


@dataclass(frozen=True)
class Walked:
    """What a walk-forward found."""

    folds: pd.DataFrame
    """`walk_forward.csv`."""
    equity: pd.DataFrame
    """`walk_forward_equity.csv`."""
    warnings: list[str]


class PointRows(NamedTuple):
    """A row for each strategy of each point."""

    table: pd.DataFrame
    """`sweep.csv`."""
    labelled: pd.DataFrame
    """The same rows with the grid's values as text."""
    names: dict[Entrant, str]
    """Each row's heading in `daily_pnl.csv`, in the same order."""


class Swept(NamedTuple):
    """All that a sweep found. Its folder and its `SweepResult` are both made from this."""

    grid: Grid
    rows: PointRows
    tables: SweepTables
    daily: DailyGains
    failures: list[str]
    """Each failed point's settings and full message."""
    summary: dict[str, Any]
    manifest: dict[str, Any]
    checkpoint: Checkpoint


def point_rows(grid: Grid, outcomes: list[Outcome], first: Document) -> PointRows:
    """`first` is the config of a point that is valid."""
    names, rows = {}, []
    for number, outcome in enumerate(outcomes):
        if outcome.error:
            figures, currency = _blank(grid, number, first)
        else:
            figures, currency = outcome.figures, outcome.currency
        for name, own in figures.items():
            names[Entrant(number, name)] = f"{grid.short_name(number)}: {name}"
            rows.append({"strategy": name, **own, "error": brief(outcome.error), "currency": currency})
    found = pd.DataFrame(rows, columns=_COLUMNS, dtype=object)
    found = found.astype({"trades": "Int64", **dict.fromkeys((*FIGURES[1:], "sharpe", "clean_pnl"), float)})
    found = found.fillna(dict.fromkeys(("conclusion", "main_cause", "verdict"), ""))
    cells = pd.DataFrame([grid.cells(entrant.point) for entrant in names], dtype=object)
    labels = pd.DataFrame([grid.labels(entrant.point) for entrant in names], dtype=object)
    return PointRows(pd.concat([cells, found], axis=1), pd.concat([labels, found], axis=1), names)


def _blank(grid: Grid, number: int, first: Document) -> tuple[dict[str, dict[str, Any]], str]:
    """A failed point's strategies, with no figures, and its currency."""
    try:
        config = first.with_values(grid[number].settings, GRID_PLACE).config
        currency = config.currency
    except BacktesterError:
        config, market_varies = (
            first.config,
            any(key.partition(".")[0] in ("market", "markets") for key in grid.axes),
        )
        currency = "" if market_varies else config.currency
    names = [entry.label for entry in config.strategies] or [""]
    return {name: {} for name in names}, currency


def brief(error: str) -> str:
    """An error on one line, without the traceback's paths."""
    return " ".join(line for line in error.splitlines() if not line.startswith((" ", "Traceback")))


def failures(grid: Grid, outcomes: list[Outcome]) -> list[str]:
    return [f"{grid.name(number)}: {each.error}" for number, each in enumerate(outcomes) if each.error]


def warnings(grid: Grid, outcomes: list[Outcome]) -> list[str]:
    """Each warning once, the commonest first. One that some points lack says which have it."""
    counts: Counter[str] = Counter()
    first_at: dict[str, int] = {}
    for number, outcome in enumerate(outcomes):
        counts.update(outcome.warnings)
        for warning in outcome.warnings:
            first_at.setdefault(warning, number)
    finished = [outcome.warnings for outcome in outcomes if not outcome.error]
    shown = [
        warning
        if all(warning in each for each in finished)
        else f"{warning} (At {count:,} of {len(outcomes):,} points, first at {grid.name(first_at[warning])}.)"
        for warning, count in counts.most_common(MOST_WARNINGS)
    ]
    if hidden := len(counts) - len(shown):
        shown.append(f"{hidden:,} rarer warning(s) are not shown; run a point alone to see all of its own.")
    if unfinished := sum(any(own["unrealised"] for own in each.figures.values()) for each in outcomes):
        shown.append(
            f"At {unfinished:,} of {len(outcomes):,} points the data ends with trades open. They are ranked "
            "at their marks, which show a new hedge as a loss of its costs. See the unrealised and promised "
            "columns, or set an earlier period.end."
        )
    return shown
