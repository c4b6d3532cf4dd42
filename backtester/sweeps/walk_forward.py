"""A walk-forward's runs: every point on each training window, and each choice on what follows."""

from contextlib import suppress

from backtester.analysis.choices import Figures, Fold, choose, folds_between
from backtester.analysis.walk_forward import Stretch, Walk, joined, stretches, walk
from backtester.assembly.contexts import run_context
from backtester.assembly.dataset import Dataset
from backtester.config.document import Document
from backtester.config.model import Config, WalkForward
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.engine.context import OnEnd
from backtester.sweeps.evaluation import Evaluation
from backtester.sweeps.grid import Grid
from backtester.sweeps.tasks import GRID_PLACE, Outcome, Role, Task
from backtester.wording.sweeps import NO_CHOICE, walk_warnings

_KEY = ("sweep", "walk_forward")
_TRAINING_FOR: dict[str, Role] = {"clean_pnl": "clean_training", "dealable_pnl": "dealable_training"}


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
    every_fold = folds_between(start, end, plan.train_months, plan.test_months, plan.window == "rolling")
    if not (folds := [fold for fold in every_fold if fold.test_start <= last_open]):
        raise first.fault(
            _KEY, f"{plan.train_months} months from {start} leave nothing to trade before {end}"
        )
    return folds


def walk_forward(
    config: Config,
    plan: WalkForward | None,
    folds: list[Fold],
    grid: Grid,
    points: list[Task],
    whole: list[Outcome],
    evaluation: Evaluation,
) -> tuple[list[Walk], list[str]]:
    """Each contest's results, and the warnings. `whole` has how the `points` did over the whole period."""
    if plan is None:
        return [], []
    objective, on_end = plan.objective, config.period.on_end
    role = _TRAINING_FOR.get(objective, "training")
    trials = [(point, fold) for point in grid.points for fold in folds]
    tasks = [
        points[point].over(role, start=str(fold.train_start), end=str(fold.train_end))
        for point, fold in trials
    ]
    outcomes = evaluation.outcomes(tasks, "In sample")
    failures = [
        f"{grid.name(point)}, in the window to {fold.train_end}: {outcome.brief_error}"
        for (point, fold), outcome in zip(trials, outcomes, strict=True)
        if outcome.error
    ]
    by_fold = [[each.figures for each in outcomes[number :: len(folds)]] for number in range(len(folds))]
    # A point that fails late in the period still competes before then: to bar it would be hindsight.
    by_point = zip(*by_fold, (each.figures for each in whole), strict=True)
    contests = choose([list(next(filter(None, runs), ())) for runs in by_point], by_fold, objective)

    runs: dict[str, dict[Stretch, Figures | str]] = {
        name: dict.fromkeys(stretches(contest), NO_CHOICE) for name, contest in contests.items()
    }
    traded = [(name, each, each.entrant) for name in runs for each in runs[name] if each.entrant]
    tasks = [_test(points[entrant.point], stretch, folds, on_end) for _, stretch, entrant in traded]
    outcomes = evaluation.outcomes(tasks, "Out of sample")
    for (name, stretch, entrant), outcome in zip(traded, outcomes, strict=True):
        runs[name][stretch] = outcome.brief_error if outcome.error else outcome.figures[entrant.strategy]
    walks = [walk(name, contest, folds, runs[name], grid.cells) for name, contest in contests.items()]
    return walks, list(walk_warnings(joined(walks)[0], failures))


def _test(point: Task, stretch: Stretch, folds: list[Fold], on_end: OnEnd) -> Task:
    """A choice that is replaced still applies its own exits to what it holds, unless the config unwinds."""
    first, last = folds[stretch.numbers[0]], folds[stretch.numbers[-1]]
    on_end = on_end if last == folds[-1] or on_end == "unwind" else "manage"
    return point.over("test", start=str(first.test_start), end=str(last.test_end), on_end=on_end)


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
