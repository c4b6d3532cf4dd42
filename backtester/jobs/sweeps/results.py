"""A finished sweep's table, failures and warnings."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd

from backtester.analysis.result import FIGURES
from backtester.config.document import Document
from backtester.conventions.errors import BacktesterError
from backtester.jobs.sweeps.grid import Grid
from backtester.jobs.sweeps.tasks import GRID_PLACE, Outcome
from backtester.jobs.sweeps.work import MOST_WARNINGS

_COLUMNS = ["strategy", *FIGURES[:-1], "sharpe", "error", "trading_pnl", "currency"]
"""Of `sweep.csv`, after the grid's keys. A new one goes last, for those who read them by position."""


@dataclass(frozen=True)
class Walked:
    """What a walk-forward found."""

    folds: pd.DataFrame
    """`walk_forward.csv`."""
    equity: pd.DataFrame
    """`walk_forward_equity.csv`."""
    warnings: list[str]


@dataclass(frozen=True)
class SweepResult:
    """What a sweep found."""

    table: pd.DataFrame
    """`sweep.csv`."""
    labelled: pd.DataFrame
    """The same rows with the grid's values as text, in which null, 5 and "5" all differ."""
    keys: list[str]
    """The grid's."""
    walked: Walked | None
    failures: list[str]
    """Each failed point's settings and full message."""
    warnings: list[str]
    is_simulated: bool


def tables(grid: Grid, outcomes: list[Outcome], first: Document) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`SweepResult.table` and `.labelled`. `first` is the config of a point that is valid."""
    numbers, rows = [], []
    for number, outcome in enumerate(outcomes):
        figures, currency = (
            _blank(grid, number, first) if outcome.error else (outcome.figures, outcome.currency)
        )
        for name, own in figures.items():
            numbers.append(number)
            rows.append({"strategy": name, **own, "error": brief(outcome.error), "currency": currency})
    found = pd.DataFrame(rows, columns=_COLUMNS, dtype=object)
    found = found.astype({"trades": "Int64", **dict.fromkeys((*FIGURES[1:], "sharpe"), float)})
    table, labelled = (
        pd.concat([pd.DataFrame(list(map(spell, numbers)), dtype=object), found], axis=1)
        for spell in (grid.cells, grid.labels)
    )
    return table, labelled


def _blank(grid: Grid, number: int, first: Document) -> tuple[dict[str, dict[str, Any]], str]:
    """A failed point's strategies, with no figures, and its currency."""
    try:
        config = first.with_values(grid[number].settings, GRID_PLACE).config
        currency = config.market.currency
    except BacktesterError:
        config, market_varies = first.config, any(key.partition(".")[0] == "market" for key in grid.axes)
        currency = "" if market_varies else config.market.currency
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
