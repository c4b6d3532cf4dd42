"""The first half of a walk-forward: its windows, and the point that each training window chooses."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import count
from typing import Any, NamedTuple, TypeAlias

from dateutil.relativedelta import relativedelta

NOTHING = ""
"""Stands for the strategy of a point that leaves out what the other points add."""

Figures: TypeAlias = dict[str, Any]
"""What a sweep keeps of one strategy's run."""


class Fold(NamedTuple):
    """Two windows, each with both of its ends included."""

    train_start: date
    train_end: date
    test_start: date
    test_end: date


class Entrant(NamedTuple):
    """One strategy of one point of a grid."""

    point: int
    strategy: str


class Choice(NamedTuple):
    """A fold's winner, with its figures in the window that chose it."""

    entrant: Entrant
    figures: Figures


class Contest(NamedTuple):
    """Strategies that compete with each other."""

    rivals: list[str]
    choices: list[Choice | None]
    """One a fold, or None where no entrant could be scored."""


def folds_between(
    first: date, last: date, train_months: int, test_months: int, is_rolling: bool
) -> Iterator[Fold]:
    """The last test window is cut short at `last`."""
    for step in count():
        start, split, end = (
            first + relativedelta(months=step * test_months + months)
            for months in (0, train_months, train_months + test_months)
        )
        if split > last:
            return
        day = timedelta(1)
        yield Fold(start if is_rolling else first, split - day, split, min(end - day, last))


def choose(
    lineups: list[list[str]], by_fold: Sequence[Sequence[Mapping[str, Figures]]], objective: str
) -> dict[str, Contest]:
    """Each contest, by name. A tie goes to the earlier point.

    `lineups` has each point's strategies. `by_fold` has each point's figures by strategy in each training
    window, which are empty where the run failed.
    """
    contests: dict[str, Contest] = {}
    for entrants in _sets_of_rivals(lineups):
        rivals = list(dict.fromkeys(entrant.strategy or "nothing" for entrant in entrants))
        if (name := " or ".join(rivals)) in contests:
            name += f" ({len(contests) + 1})"
        contests[name] = Contest(rivals, [_best(entrants, by_point, objective) for by_point in by_fold])
    return contests


def _sets_of_rivals(lineups: list[list[str]]) -> Iterator[list[Entrant]]:
    """Sorts the points' strategies into sets of rivals. A point that never ran has an empty line-up.

    A strategy that every point has competes with its namesakes. The others compete by their place in the
    list or, if the points have different numbers of them, all together and against leaving them out.
    """
    ran = {point: names for point, names in enumerate(lineups) if names}
    in_all = [name for name in next(iter(ran.values())) if all(name in names for names in ran.values())]
    for name in in_all:
        yield [Entrant(point, name) for point in ran]
    others = [[Entrant(point, name) for name in names if name not in in_all] for point, names in ran.items()]
    if len(set(map(len, others))) == 1:
        yield from map(list, zip(*others, strict=True))
    else:
        yield [
            each for point, own in zip(ran, others, strict=True) for each in own or [Entrant(point, NOTHING)]
        ]


def _best(
    entrants: list[Entrant], by_point: Sequence[Mapping[str, Figures]], objective: str
) -> Choice | None:
    """The entrant with the highest score in one training window. A tie goes to the better on paper."""
    best, best_score = None, (0.0, 0.0)
    for entrant in entrants:
        if not (run := by_point[entrant.point]):
            continue
        figures = (
            {"trades": 0, "pnl": 0.0, "dealable_pnl": 0.0}
            if entrant.strategy == NOTHING
            else run[entrant.strategy]
        )
        # Not trading has no Sharpe ratio, but it is better than losing.
        score = figures[objective] if figures["trades"] else 0.0
        if score is None and objective == "dealable_pnl":
            score = figures["beyond_doubt_pnl"]
        if score is not None and (best is None or (score, figures["pnl"]) > best_score):
            best, best_score = Choice(entrant, figures), (score, figures["pnl"])
    return best
