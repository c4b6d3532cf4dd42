"""Choosing parameters on one window, and trading them in the next."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import count
from typing import Any, NamedTuple

import pandas as pd
from dateutil.relativedelta import relativedelta

from backtester.config.model import WalkForward
from backtester.conventions.days import to_day
from backtester.sweeps.tasks import Outcome, Task

_FIGURES = ("trades", "pnl", "sharpe")


class Fold(NamedTuple):
    train_start: date
    train_end: date
    test_start: date
    test_end: date


def folds(plan: WalkForward, first: date, last: date) -> Iterator[Fold]:
    for step in count():
        start, split, end = (
            first + relativedelta(months=step * plan.test_months + months)
            for months in (0, plan.train_months, plan.train_months + plan.test_months)
        )
        if split > last:
            return
        day = timedelta(1)
        yield Fold(start if plan.window == "rolling" else first, split - day, split, min(end - day, last))


def walk_forward(
    plan: WalkForward,
    windows: list[Fold],
    points: list[dict[str, Any]],
    names: list[str],
    evaluate: Callable[[list[Task], str], list[Outcome]],
) -> pd.DataFrame:
    """A row for each fold and strategy. A tie goes to the earlier point in the grid."""

    def task(point: dict[str, Any], start: date, end: date, stop: bool) -> Task:
        return Task(
            point | {"period.start": str(start), "period.end": str(end)}, to_day(end) if stop else None
        )

    # The clock stops on the window's last day, so nothing later can reach the choice.
    trials = evaluate(
        [task(point, *fold[:2], stop=True) for fold in windows for point in points], "In sample"
    )
    chosen = []
    for number, fold in enumerate(windows):
        outcomes = trials[number * len(points) : (number + 1) * len(points)]
        for name in names:
            scored = [
                (point, each.figures[name])
                for point, each in zip(points, outcomes, strict=True)
                if name in each.figures
            ]
            scored = [pair for pair in scored if pair[1][plan.objective] is not None]
            point, figures = max(scored, key=lambda pair: pair[1][plan.objective], default=({}, {}))
            chosen.append((number + 1, name, fold, point, figures))
    tests = iter(
        evaluate(
            [task(point, *fold[2:], stop=False) for _, _, fold, point, _ in chosen if point], "Out of sample"
        )
    )
    rows = []
    for number, name, fold, point, inside in chosen:
        outside = next(tests) if point else Outcome({}, f"no point has a {plan.objective} in this window")
        row = {
            "fold": number,
            "strategy": name,
            **{key: pd.Timestamp(day) for key, day in fold._asdict().items()},
        }
        row |= {key: point.get(key) for key in points[0]}
        for side, figures, (start, end) in (
            ("in_sample", inside, fold[:2]),
            ("out_of_sample", outside.figures.get(name, {}), fold[2:]),
        ):
            row |= {f"{side}_{key}": figures.get(key) for key in _FIGURES}
            row[f"{side}_pnl_per_year"] = (
                round(figures["pnl"] * 365.25 / ((end - start).days + 1), 2) if figures else None
            )
        rows.append(row | {"error": outside.error})
    return pd.DataFrame(rows)
