"""The second half of a walk-forward: trading each fold's choice, and joining the results into one curve."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.conventions.days import to_dates, to_day
from backtester.engine.context import OnEnd
from backtester.sweeps.choices import NOTHING, Choice, Choices
from backtester.sweeps.folds import Fold
from backtester.sweeps.grid import Grid
from backtester.sweeps.measures import window_sharpe
from backtester.sweeps.results import Walked, brief
from backtester.sweeps.tasks import Entrant, Evaluate, Outcome, Task

_CURVES = ["trading_pnl", "locked_in_pnl"]
_NO_CHOICE = "no point could be scored in the training window, so nothing was traded"
_UNTRADED: dict[str, Any] = {"trades": 0, "pnl": 0.0, "to_gain": 0.0}


class _Stretch(NamedTuple):
    """Consecutive folds with one choice. They are traded as one run, which keeps its state and its limits."""

    contest: str
    entrant: Entrant
    numbers: list[int]
    """Of its folds, from 0."""


def trade_choices(
    choices: Choices, folds: list[Fold], grid: Grid, on_end: OnEnd, evaluate: Evaluate
) -> Walked:
    """`on_end` is the config's own."""
    stretches = list(_stretches(choices))
    outcomes = evaluate([_task(stretch, folds, grid, on_end) for stretch in stretches], "Out of sample")
    rows, curves = [], []
    for contest, chosen in choices.by_contest.items():
        own = [pair for pair in zip(stretches, outcomes, strict=True) if pair[0].contest == contest]
        gains = _daily_gains([outcome.figures[s.entrant.strategy] for s, outcome in own if not outcome.error])
        tested = {
            number: _UNTRADED if choice else {"error": _NO_CHOICE} for number, choice in enumerate(chosen)
        }
        tested |= {number: test for pair in own for number, test in _by_fold(*pair, folds, gains)}
        rows += [
            _row(number, fold, grid, choice, tested[number], contest)
            for number, (fold, choice) in enumerate(zip(folds, chosen, strict=True))
        ]
        curve = {"date": to_dates(gains.index), "candidates": contest}
        curves.append(
            pd.DataFrame(curve | {name: gains[name].cumsum().round(2).to_numpy() for name in _CURVES})
        )
    table = pd.DataFrame(rows, dtype=object).sort_values("fold", kind="stable", ignore_index=True)
    types = {
        name: "Int64" if name.endswith("trades") else float
        for name in table.columns
        if "_sample_" in name and name not in grid.axes
    }
    table = table.astype({"fold": int, **dict.fromkeys(Fold._fields, "M8[ns]"), **types})
    equity = pd.concat(curves).sort_values("date", kind="stable", ignore_index=True)
    return Walked(table, equity, list(_warnings(choices, table)))


def _stretches(choices: Choices) -> Iterator[_Stretch]:
    for contest, chosen in choices.by_contest.items():
        entrants = [choice and choice.entrant for choice in chosen]
        for entrant, numbers in groupby(range(len(chosen)), key=entrants.__getitem__):
            if entrant and entrant.strategy != NOTHING:
                yield _Stretch(contest, entrant, list(numbers))


def _task(stretch: _Stretch, folds: list[Fold], grid: Grid, on_end: OnEnd) -> Task:
    """A choice that is replaced still applies its own exits to what it holds, unless the config unwinds."""
    first, last = folds[stretch.numbers[0]], folds[stretch.numbers[-1]]
    period = {
        "period.start": str(first.test_start),
        "period.end": str(last.test_end),
        "period.on_end": on_end if last == folds[-1] or on_end == "unwind" else "manage",
    }
    return Task(grid[stretch.entrant.point].settings | period, "test")


def _daily_gains(runs: list[dict[str, Any]]) -> pd.DataFrame:
    """The stretches' gains added together, by day. One's last trades run on while the next is trading."""
    gains = pd.DataFrame(columns=_CURVES, index=pd.Index([], dtype=np.int64), dtype=float)
    for run in runs:
        own = pd.DataFrame({name: np.diff(run[name], prepend=0) for name in _CURVES}, index=run["days"])
        gains = gains.add(own, fill_value=0)
    return gains


def _by_fold(
    stretch: _Stretch, outcome: Outcome, folds: list[Fold], gains: pd.DataFrame
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each fold's figures out of sample. A trade's result goes to the fold in which it was signalled."""
    if outcome.error:
        yield from ((number, {"error": brief(outcome.error)}) for number in stretch.numbers)
        return
    run = outcome.figures[stretch.entrant.strategy]
    starts = [to_day(folds[number].test_start) for number in stretch.numbers]
    places = np.searchsorted(starts, run["signal_days"], side="right") - 1
    trades = np.bincount(places, minlength=len(starts))
    results = np.bincount(places, run["results"], minlength=len(starts)).astype(float).round(2)
    to_gain = np.bincount(places, run["to_gain"], minlength=len(starts)).astype(float)
    if len(places):  # the summary's `rounding`, a few cents that belong to no one trade
        results[places.max()] += run["trading_pnl"][-1] - results.sum()
    for place, number in enumerate(stretch.numbers):
        window = gains["locked_in_pnl"].loc[starts[place] : to_day(folds[number].test_end)]
        sharpe = window_sharpe(window.index.to_numpy(), window.to_numpy()) if trades[place] else None
        money = {"pnl": round(results[place], 2), "to_gain": to_gain[place]}
        yield number, {"trades": trades[place], **money, "sharpe": sharpe}


def _row(
    number: int, fold: Fold, grid: Grid, choice: Choice | None, test: dict[str, Any], contest: str
) -> dict[str, Any]:
    return {
        "fold": number + 1,
        "strategy": (choice.entrant.strategy or "nothing") if choice else contest,
        **fold._asdict(),
        **(grid.cells(choice.entrant.point) if choice else dict.fromkeys(grid.axes)),
        **_side("in_sample", choice.figures if choice else {}, fold.train_start, fold.train_end),
        **_side("out_of_sample", test, fold.test_start, fold.test_end),
        "error": test.get("error", ""),
        "candidates": contest,
        "out_of_sample_locked_in_pnl": round(test["pnl"] + test["to_gain"], 2) if "pnl" in test else None,
    }


def _side(side: str, figures: dict[str, Any], start: date, end: date) -> dict[str, Any]:
    years = ((end - start).days + 1) / 365.25
    yearly = round(figures["pnl"] / years, 2) if "pnl" in figures else None
    return {f"{side}_{key}": figures.get(key) for key in ("trades", "pnl", "sharpe")} | {
        f"{side}_pnl_per_year": yearly
    }


def _warnings(choices: Choices, table: pd.DataFrame) -> Iterator[str]:
    if choices.failures:
        yield (
            f"{len(choices.failures):,} of the walk-forward's training runs failed, and could not be chosen. "
            f"The first: {brief(choices.failures[0])}"
        )
    for name, own in table.groupby("candidates", sort=False):
        at_marks, locked_in = (own[f"out_of_sample_{key}"].sum() for key in ("pnl", "locked_in_pnl"))
        if abs(locked_in - at_marks) >= 0.5:
            yield (
                f"The data ends with hedged trades of {name} open out of sample. At their marks, which show "
                f"a new hedge as a loss of its costs, the folds sum to {at_marks:,.0f}. At what those trades "
                f"have locked in, as a choice counts them, they sum to {locked_in:,.0f}, and the yearly "
                "figures that are shown use this."
            )
    if len(failed := table[table["error"] != ""]):
        yield (
            f"{len(failed):,} of the walk-forward's folds have no result, so its total and its curve leave "
            f"them out. The first, from {failed['test_start'].iloc[0]:%Y-%m-%d}: {failed['error'].iloc[0]}"
        )
