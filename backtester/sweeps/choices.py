"""The first half of a walk-forward: running every point on each training window, and choosing the best."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from backtester.config.model import WalkForward
from backtester.sweeps.folds import Fold
from backtester.sweeps.grid import Grid
from backtester.sweeps.tasks import Entrant, Evaluate, Outcome, Role, Task

NOTHING = ""
"""Stands for the strategy of a point that leaves out what the other points add."""


class Choice(NamedTuple):
    """A fold's winner, with its figures in the window that chose it."""

    entrant: Entrant
    figures: dict[str, Any]


class Choices(NamedTuple):
    """What the training windows chose."""

    by_contest: dict[str, list[Choice | None]]
    """For each set of rivals, by their names: a choice a fold, or None where none could be scored."""
    failures: list[str]
    """Each training run that failed, and so could not be chosen."""


class _Trials(Sequence[Task]):
    """Every point on every training window, with the points of one data set together."""

    def __init__(self, grid: Grid, folds: list[Fold], role: Role) -> None:
        self._role = role
        self._grid, self._folds, self._order = grid, folds, list(grid.by_data_set())

    def __len__(self) -> int:
        return len(self._order) * len(self._folds)

    def __getitem__(self, number: Any) -> Any:
        place, fold_number = divmod(number, len(self._folds))
        fold = self._folds[fold_number]
        period = {"period.start": str(fold.train_start), "period.end": str(fold.train_end)}
        return Task(self._grid[self._order[place]].settings | period, self._role)

    def by_point(self, outcomes: list[Outcome]) -> list[list[Outcome]]:
        """For each point in the grid's own order, its outcome in each fold."""
        size = len(self._folds)
        own = {point: outcomes[place * size : (place + 1) * size] for place, point in enumerate(self._order)}
        return [own[point] for point in range(len(own))]


def choose(
    plan: WalkForward, folds: list[Fold], grid: Grid, whole_period: list[Outcome], evaluate: Evaluate
) -> Choices:
    """`whole_period` has the grid's own outcomes. A tie goes to the earlier point."""
    trials = _Trials(grid, folds, "clean_training" if plan.objective == "clean_pnl" else "training")
    by_point = trials.by_point(evaluate(trials, "In sample"))
    # A point that fails late in the period still competes before then: to bar it would be hindsight.
    lineups = [
        next((list(each.figures) for each in (*outcomes, whole) if not each.error), [])
        for outcomes, whole in zip(by_point, whole_period, strict=True)
    ]
    by_contest: dict[str, list[Choice | None]] = {}
    for entrants in _contests(lineups):
        name = " or ".join(dict.fromkeys(entrant.strategy or "nothing" for entrant in entrants))
        name += f" ({len(by_contest) + 1})" * (name in by_contest)
        by_contest[name] = [_best(plan, entrants, by_point, number) for number in range(len(folds))]
    failures = [
        f"{grid.name(point)}, in the window to {fold.train_end}: {outcome.error}"
        for point, outcomes in enumerate(by_point)
        for fold, outcome in zip(folds, outcomes, strict=True)
        if outcome.error
    ]
    return Choices(by_contest, failures)


def _contests(lineups: list[list[str]]) -> Iterator[list[Entrant]]:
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
    plan: WalkForward, entrants: list[Entrant], by_point: list[list[Outcome]], fold_number: int
) -> Choice | None:
    """The entrant with the highest score in one fold's training window."""
    best, best_score = None, 0.0
    for entrant in entrants:
        outcome = by_point[entrant.point][fold_number]
        if outcome.error:
            continue
        figures = (
            {"trades": 0, "pnl": 0.0} if entrant.strategy == NOTHING else outcome.figures[entrant.strategy]
        )
        # Not trading has no Sharpe ratio, but it is better than losing.
        score = figures[plan.objective] if figures["trades"] else 0.0
        if score is not None and (best is None or score > best_score):
            best, best_score = Choice(entrant, figures), score
    return best
