"""A walk-forward's windows: one on which to choose, and the next in which to trade."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import count
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from backtester.assembly.contexts import run_context
from backtester.assembly.dataset import Dataset
from backtester.config.document import Document
from backtester.config.model import WalkForward
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.sweeps.grid import Grid
from backtester.sweeps.tasks import GRID_PLACE

_KEY = ("sweep", "walk_forward")


class Fold(NamedTuple):
    """Two windows, each with both of its ends included."""

    train_start: date
    train_end: date
    test_start: date
    test_end: date


def plan_folds(plan: WalkForward, grid: Grid, first: Document, dataset: Dataset) -> list[Fold]:
    """The folds over the period of `first`, a valid point, where all its markets have data.

    Raises `BacktesterError` if the grid cannot be walked fairly.
    """
    _check_grid(grid, first)
    with first.naming_places():
        context = run_context(first.config, dataset, list(dataset.markets))
    clock = context.valuation.data.clock
    priced_days = (
        each.quotes(context.valuation.price_field).day for each in context.valuation.data.futures.values()
    )
    last_day = min([context.last_signal_day, *(int(days.max()) for days in priced_days if len(days))])
    start, end = to_date(context.first_day), to_date(last_day)
    last_open = to_date(clock[clock <= last_day][-1])
    if not (folds := [fold for fold in _folds(plan, start, end) if fold.test_start <= last_open]):
        raise first.fault(
            _KEY, f"{plan.train_months} months from {start} leave nothing to trade before {end}"
        )
    return folds


def _folds(plan: WalkForward, first: date, last: date) -> Iterator[Fold]:
    for step in count():
        start, split, end = (
            first + relativedelta(months=step * plan.test_months + months)
            for months in (0, plan.train_months, plan.train_months + plan.test_months)
        )
        if split > last:
            return
        day = timedelta(1)
        yield Fold(start if plan.window == "rolling" else first, split - day, split, min(end - day, last))


def _check_grid(grid: Grid, first: Document) -> None:
    configs = [first.config]
    for dotted, values in grid.axes.items():
        for value in values if dotted.partition(".")[0] in ("market", "markets", "data", "period") else ():
            with suppress(BacktesterError):  # such a point fails, and is never chosen
                configs.append(first.with_values({dotted: value}, GRID_PLACE).config)
    if any(each.data.suspect != "keep" for config in configs for each in config.by_market.values()):
        raise first.fault(_KEY, "needs `data.suspect: keep`, since the audit looks at days after each choice")
    if any(config.period != first.config.period for config in configs):
        raise first.fault(_KEY, "sets each run's period, so the grid cannot")
    if len(currencies := sorted({config.currency for config in configs})) > 1:
        raise first.fault(_KEY, f"cannot choose between results in {' and '.join(currencies)}")
