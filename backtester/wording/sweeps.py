"""What is said of a sweep: its keys and points, its best point, its walk-forward and its warnings."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from backtester.analysis.ranking import SIGNIFICANT, Winner
from backtester.analysis.walk_forward import totals
from backtester.conventions.counts import counted
from backtester.conventions.errors import Key
from backtester.wording.phrases import number
from backtester.wording.setting_labels import setting_label, setting_value

MEASURES = {
    "dealable_pnl": "dealable profit",
    "trading_pnl": "trading P&L",
    "clean_pnl": "trading P&L without suspect trades",
}
NO_CHOICE = "no point could be scored in the training window, so nothing was traded"
WALK_NOTE = (
    "Both are trading P&L, with a hedged trade that is still open counted at what it has locked in, and any "
    "other at its marks. The Sharpe ratios here are on that same measure, so they are not comparable with "
    "those of the whole period, which are on the marks."
)
"""What a page adds to `walk_sentences`."""
MOST_WARNINGS = 20
"""Of one point, and of a whole sweep."""


def key_labels(keys: list[str]) -> dict[str, str]:
    """The grid's keys in words. A strategy is named only if the grid sets the parameters of several."""
    owners = {key.partition(".params.")[0] for key in keys if ".params." in key}
    labels = {key: setting_label(_key_of(key, is_anyones=len(owners) == 1)) for key in keys}
    return labels if len(set(labels.values())) == len(keys) else {key: key for key in keys}


def _key_of(dotted: str, is_anyones: bool = False) -> Key:
    """A strategy's name may have dots of its own."""
    if not (found := re.fullmatch(r"strategies\.(.*?)\.(params\..*|market|use)", dotted, re.DOTALL)):
        return tuple(dotted.split("."))
    strategy = int(found[1]) if found[1].isdecimal() else found[1]
    return ("strategies", "*" if is_anyones and "." in found[2] else strategy, *found[2].split("."))


def value_in_words(key: str, value: Any) -> Any:
    """Respells a value of the grid that is a code, such as next_quote."""
    if value in ("null", "true", "false"):
        return setting_value(_key_of(key), json.loads(value))
    is_code = isinstance(value, str) and value.isidentifier() and "_" in value
    return setting_value(_key_of(key), value) if is_code else value


def point_as_set(values: Mapping[str, str]) -> str:
    """A point as `--set` takes it, with a strategy's parameter as `NAME.KEY`."""
    return ", ".join(
        re.sub(r"^strategies\.(.+)\.params\.", r"\1.", key) + f"={value}" for key, value in values.items()
    )


def point_in_words(values: Mapping[str, str]) -> str:
    labels = key_labels(list(values))
    return ", ".join(f"“{labels[key]}” = {value_in_words(key, value)}" for key, value in values.items())


def winner_name(winner: Winner, winners: list[Winner]) -> str:
    """In a sweep over two currencies, a strategy has a winner in each, as `NAME, in USD`."""
    name, currency = str(winner.row["strategy"]), winner.row["currency"]
    return name if all(each.row["currency"] == currency for each in winners) else f"{name}, in {currency}"


def winner_verdict(winner: Winner, point: str) -> Iterator[str]:
    """What the best point rests on, and whether it is luck. `point` names it."""
    rank = f"best of {winner.points:,} points" if winner.points > 1 else "only point"
    yield f"The {rank} is {point}. {winner.row['verdict']}"
    if (deflated := winner.deflated_sharpe) is None:
        yield "It has too few days with a gain or a loss to be tested against luck."
    else:
        meaning = "is more than luck" if deflated >= SIGNIFICANT else "could be luck"
        yield (
            f"Allowing for the number of points tried, its result on paper {meaning}: the probability "
            f"that it beats the luckiest of so many worthless points (its deflated Sharpe ratio) is "
            f"{math.floor(100 * deflated)}%, and {SIGNIFICANT:.0%} is needed."
        )
    if winner.overfitting_probability is not None:
        yield (
            f"The probability of overfitting is {winner.overfitting_probability:.0%}: that often, the best "
            "point on one half of the days is in the worse half on the other."
        )


def walk_sentences(folds: pd.DataFrame) -> Iterator[str]:
    """For each set of rivals, what its choices made in sample and out of it."""
    for name, own in totals(folds).items():
        is_whole = own.scored_folds == own.folds
        extent = (
            "in all" if is_whole else f"in the {own.scored_folds} of {own.folds} folds that have a result"
        )
        if math.isnan(own.dealable):
            yield f"{name}: out of sample it could not be tested a quote later."
        else:
            yield f"{name}: out of sample, {number(own.dealable)} could have been dealt {extent}."
        yield (
            f"On paper it made {number(own.yearly_in_sample)} a year in sample, and "
            f"{number(own.yearly_out_of_sample)} out of sample ({number(own.locked_in)} {extent})."
        )


def walk_warnings(folds: pd.DataFrame, failures: list[str]) -> Iterator[str]:
    """`folds` has every contest's, and `failures` names each training run that failed."""
    if failures:
        yield (
            f"{len(failures):,} of the walk-forward's training runs failed, and could not be chosen. "
            f"The first: {failures[0]}"
        )
    for name, own in totals(folds).items():
        if abs(own.locked_in - own.at_marks) >= 0.5:  # so that they differ in whole units
            yield (
                f"The data ends with hedged trades of {name} open out of sample. At their marks, which "
                f"show a new hedge as a loss of its costs, the folds sum to {own.at_marks:,.0f}. At "
                f"what those trades have locked in, as a choice counts them, they sum to "
                f"{own.locked_in:,.0f}, and the yearly figures that are shown use this."
            )
    if len(failed := folds[folds["error"] != ""]):
        yield (
            f"{len(failed):,} of the walk-forward's folds have no result, so its total and its curve leave "
            f"them out. The first, from {failed['test_start'].iloc[0]:%Y-%m-%d}: {failed['error'].iloc[0]}"
        )


def point_warnings(
    by_point: list[Sequence[str]], finished: list[int], with_open_trades: int, name_of: Callable[[int], str]
) -> Iterator[str]:
    """Each warning once, the commonest first. One that a `finished` point lacks says which points have it."""
    counts, points = Counter(warning for own in by_point for warning in own), len(by_point)
    for warning, count in counts.most_common(MOST_WARNINGS):
        first = next(point for point, own in enumerate(by_point) if warning in own)
        is_of_all = all(warning in by_point[point] for point in finished)
        yield (
            warning
            if is_of_all
            else f"{warning} (At {count:,} of {points:,} points, first at {name_of(first)}.)"
        )
    if (hidden := len(counts) - MOST_WARNINGS) > 0:
        yield f"This leaves out {counted(hidden, 'rarer warning')}; run a point alone to see all of its own."
    if with_open_trades:
        yield (
            f"At {with_open_trades:,} of {points:,} points the data ends with trades open. They are ranked "
            "at their marks, which show a new hedge as a loss of its costs. See the unrealised and promised "
            "columns, or set an earlier period.end."
        )
