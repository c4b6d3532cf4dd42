"""The second half of a walk-forward: what its choices went on to make, by fold and as one curve."""

import math
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis import statistics
from backtester.analysis.choices import NOTHING, Contest, Entrant, Figures, Fold
from backtester.conventions.days import to_dates, to_day

_CURVES = ["trading_pnl", "locked_in_pnl"]
_DAYS_A_YEAR = 365.25


class Stretch(NamedTuple):
    """Consecutive folds with one choice. They are traded as one run, which keeps its state and its limits."""

    entrant: Entrant | None
    numbers: tuple[int, ...]
    """Of its folds, from 0."""


class Walk(NamedTuple):
    """One contest's results."""

    name: str
    rivals: list[str]
    folds: pd.DataFrame
    equity: pd.DataFrame
    """Its rows of `walk_forward.csv` and `walk_forward_equity.csv`."""


class Totals(NamedTuple):
    """One contest's P&L over the folds that have a result, with an open hedge at what it has locked in."""

    yearly_in_sample: float
    yearly_out_of_sample: float
    """Over the windows' whole length, so that a short last one counts for no more."""
    locked_in: float
    at_marks: float
    """The sum out of sample, and the same with open hedges at their marks."""
    dealable: float
    """The part of the first that could have been dealt; NaN if a fold with a result could not be tested."""
    scored_folds: int
    folds: int


def stretches(contest: Contest) -> Iterator[Stretch]:
    """All but those in which the choice was to trade nothing."""
    entrants = [choice and choice.entrant for choice in contest.choices]
    for entrant, numbers in groupby(range(len(entrants)), key=entrants.__getitem__):
        if entrant is None or entrant.strategy != NOTHING:
            yield Stretch(entrant, tuple(numbers))


def walk(
    name: str,
    contest: Contest,
    folds: list[Fold],
    runs: Mapping[Stretch, Figures | str],
    cells_of: Callable[[int | None], dict[str, Any]],
) -> Walk:
    """`runs` has each stretch's figures, or why it has none. `cells_of` gives a point's values."""
    gains = _daily_gains([run for run in runs.values() if not isinstance(run, str)])
    tests = dict(test for stretch, run in runs.items() for test in _by_fold(stretch, run, folds, gains))
    rows = []
    for number, (fold, choice) in enumerate(zip(folds, contest.choices, strict=True)):
        test = tests.get(number, {"trades": 0, "pnl": 0.0, "locked_in_pnl": 0.0, "dealable_pnl": 0.0})
        rows.append(
            {
                "fold": number + 1,
                "strategy": (choice.entrant.strategy or "nothing") if choice else name,
                **fold._asdict(),
                **cells_of(choice.entrant.point if choice else None),
                **_side("in_sample", choice.figures if choice else {}, fold.train_start, fold.train_end),
                **_side("out_of_sample", test, fold.test_start, fold.test_end),
                "error": test.get("error", ""),
                "candidates": name,
                "out_of_sample_locked_in_pnl": test.get("locked_in_pnl"),
                "in_sample_dealable_pnl": choice and choice.figures.get("dealable_pnl"),
                "out_of_sample_dealable_pnl": test.get("dealable_pnl"),
            }
        )
    measured = (key for key in rows[0] if "_sample_" in key and key not in cells_of(None))
    types = {key: "Int64" if key.endswith("trades") else "float" for key in measured}
    types |= {"fold": "int64"} | dict.fromkeys(Fold._fields, "M8[ns]")
    curves = {key: gains[key].cumsum().round(2).to_numpy() for key in _CURVES}
    equity = pd.DataFrame({"date": to_dates(gains.index), "candidates": name, **curves})
    return Walk(name, contest.rivals, pd.DataFrame(rows, dtype=object).astype(types), equity)


def joined(walks: list[Walk]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`walk_forward.csv` and `walk_forward_equity.csv`. Both are empty without a walk-forward."""
    if not walks:
        return pd.DataFrame(), pd.DataFrame()
    return (
        pd.concat(each.folds for each in walks).sort_values("fold", kind="stable", ignore_index=True),
        pd.concat(each.equity for each in walks).sort_values("date", kind="stable", ignore_index=True),
    )


def totals(folds: pd.DataFrame) -> dict[str, Totals]:
    """By contest, from rows of `walk_forward.csv`. A figure is NaN if no fold has a result."""
    found = {}
    for name, own in folds.groupby("candidates", sort=False) if len(folds) else ():
        inside, outside = (
            pnl.sum() / years[pnl.notna()].sum() if pnl.count() else math.nan
            for pnl, years in _sides(own).values()
        )
        locked_in, at_marks = own["out_of_sample_locked_in_pnl"], own["out_of_sample_pnl"]
        sums = locked_in.sum(min_count=1), at_marks.sum(min_count=1)
        dealable = own["out_of_sample_dealable_pnl"][locked_in.notna()].sum(skipna=False, min_count=1)
        found[str(name)] = Totals(inside, outside, *sums, dealable, locked_in.count(), len(own))
    return found


def yearly_by_fold(folds: pd.DataFrame) -> pd.DataFrame:
    """Each fold's P&L a year, in sample and out of it."""
    return pd.DataFrame({side: pnl / years for side, (pnl, years) in _sides(folds).items()}).round(2)


def _sides(folds: pd.DataFrame) -> dict[str, tuple["pd.Series[float]", "pd.Series[float]"]]:
    """Each fold's P&L, and its window's length in years."""
    train, test = (
        ((folds[f"{window}_end"] - folds[f"{window}_start"]).dt.days + 1) / _DAYS_A_YEAR
        for window in ("train", "test")
    )
    return {
        "In sample": (folds["in_sample_pnl"], train),
        "Out of sample": (folds["out_of_sample_locked_in_pnl"], test),
    }


def _daily_gains(runs: list[Figures]) -> pd.DataFrame:
    """The stretches' gains added together, by day. One's last trades run on while the next is trading."""
    gains = pd.DataFrame(columns=_CURVES, index=pd.Index([], dtype=np.int64), dtype=float)
    for run in runs:
        own = pd.DataFrame({name: np.diff(run[name], prepend=0) for name in _CURVES}, index=run["days"])
        gains = gains.add(own, fill_value=0)
    return gains


def _by_fold(
    stretch: Stretch, run: Figures | str, folds: list[Fold], gains: pd.DataFrame
) -> Iterator[tuple[int, Figures]]:
    """Each fold's figures out of sample. A trade's result goes to the fold in which it was signalled."""
    if isinstance(run, str):
        yield from ((number, {"error": run}) for number in stretch.numbers)
        return
    starts = [to_day(folds[number].test_start) for number in stretch.numbers]
    places = np.searchsorted(starts, np.array(run["signal_days"], int), side="right") - 1
    trades = np.bincount(places, minlength=len(starts))
    results = np.bincount(places, run["results"], minlength=len(starts)).astype(float).round(2)
    to_gain = np.bincount(places, run["to_gain"], minlength=len(starts)).astype(float)
    dealable = np.bincount(places, np.array(run["dealable"], float), minlength=len(starts)).astype(float)
    if len(places):  # the summary's `rounding`, a few cents that belong to no one trade
        results[places.max()] += run["trading_pnl"][-1] - results.sum()
    for place, number in enumerate(stretch.numbers):
        window = gains["locked_in_pnl"].loc[starts[place] : to_day(folds[number].test_end)]
        sharpe = (
            statistics.yearly_sharpe(window.index.to_numpy(), window.to_numpy()) if trades[place] else None
        )
        pnl = round(results[place], 2)
        money = {
            "pnl": pnl,
            "locked_in_pnl": round(pnl + to_gain[place], 2),
            "dealable_pnl": round(dealable[place], 2),
        }
        yield number, {"trades": trades[place], **money, "sharpe": sharpe}


def _side(side: str, figures: Figures, start: date, end: date) -> Figures:
    years = ((end - start).days + 1) / _DAYS_A_YEAR
    figures = figures | {"pnl_per_year": round(figures["pnl"] / years, 2) if "pnl" in figures else None}
    return {f"{side}_{key}": figures.get(key) for key in ("trades", "pnl", "sharpe", "pnl_per_year")}
