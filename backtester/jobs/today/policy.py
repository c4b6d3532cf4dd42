"""One market's implied policy path: which meetings and quotes it rests on, or why it cannot be had."""

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from backtester.conventions.days import Floats, to_date, to_day
from backtester.conventions.meetings import FOMC, Meetings
from backtester.engine.context import RunContext
from backtester.marketdata.fixings import FRESH_DAYS
from backtester.marketdata.implied_path import (
    Averages,
    ImpliedPath,
    futures_averages,
    implied_path,
    latest_fixing,
    swap_averages,
)
from backtester.marketdata.timing import Timing
from backtester.pricing.policy_levels import MOST_LEVERAGE

_QUIET_DAYS = 42
"""How long after the last known meeting it is safe to take it that there is no other."""
_LONGEST_WAIT_DAYS = 100
"""A list whose next meeting is further off than this has left some out."""
_POOR_FIT_BP = 2
_USUAL_FIXINGS, _BLIP_BP = 5, 2
_SAME_RATE_BP = 0.5
"""Dollar fixings are published to a basis point, so a level nearer than this to one is the same rate."""


class MeetingRate(NamedTuple):
    """What is priced for one meeting. A figure that the quotes do not pin down is NaN."""

    date: dt.date
    effective: dt.date
    rate: float
    """The overnight rate after it, in percent."""
    step_bp: float


class Stretch(NamedTuple):
    """The mean overnight rate, in percent, that the quotes give for some nights, however many meetings."""

    start: dt.date
    end: dt.date
    rate: float


class PolicyPath(NamedTuple):
    """The path that one market implies. If it has no meetings, the notes say why."""

    meetings: list[MeetingRate]
    stretches: list[Stretch]
    notes: list[str]
    source: str | None = None
    """The curve or the futures."""
    date: dt.date | None = None
    """Of those quotes."""
    meetings_from: str | None = None
    start_rate: float | None = None
    """The overnight rate before the first meeting, in percent."""
    starts_from_fixing: bool = False
    fixing: float | None = None
    """The latest in the data that was out by then, in percent, unless it is over a week old."""
    fixing_date: dt.date | None = None


class _NoPathError(Exception):
    """Its text is a clause that says why."""


class _Quoted(NamedTuple):
    """The quotes that a path rests on."""

    source: str
    day: int
    averages: Averages
    fixed: int | None
    """The last night whose fixing was out by then, and is in the data."""
    notes: tuple[str, ...] = ()


def policy_path(context: RunContext) -> PolicyPath:
    """From what was known on the context's last day, at the moment when strategies run."""
    notes: tuple[str, ...] = ()
    try:
        if (kind := context.market.index.curve) != "swap":
            what = (
                "deposits also pay for a bank's credit"
                if kind == "deposit"
                else "bills have a premium of their own"
            )
            raise _NoPathError(f"it takes swaps or futures on an overnight rate, and {what}")
        meetings, quoted = _meetings(context), _quoted(context, context.last_signal_day)
        notes = quoted.notes
        return _fitted(context, *meetings, quoted)
    except _NoPathError as reason:
        return PolicyPath([], [], [f"No policy path can be had: {reason}.", *notes])


def _meetings(context: RunContext) -> tuple[Meetings, str]:
    interpolation, currency = context.quotes.cash.interpolation, context.market.index.currency
    if interpolation.meetings and interpolation.meetings != "fomc":
        named = interpolation.meetings_file or "the config"
        return interpolation.meetings_for(context.quotes.history), f"the meetings in {named}"
    if currency != "USD":
        raise _NoPathError(
            f"no meeting dates are bundled for {currency}. List them in the config, under "
            "interpolation.meetings"
        )
    return FOMC, "the bundled FOMC dates"


def _quoted(context: RunContext, day: int) -> _Quoted:
    """The newest curve, unless it is over a week behind the futures or has no swap of up to a year."""
    quotes, timing, futures = context.quotes, context.timing, context.quotes.futures
    curve_days = quotes.cash.days[quotes.cash.is_usable & (quotes.cash.days <= timing.newest("cash", day))]
    priced_on, numbers, _ = futures.quotes(timing.price)
    is_near = futures.term("start")[numbers] <= priced_on + _LONGEST_WAIT_DAYS
    futures_day = int(priced_on[is_near & (priced_on <= day)].max(initial=0))
    if len(curve_days) and futures_day - (curve_day := int(curve_days[-1])) <= FRESH_DAYS:
        averages = swap_averages(quotes, curve_day)
        if len(averages.rates):
            fixed = latest_fixing(quotes.fixings, Timing(timing.index).newest("fixing", curve_day))
            return _Quoted("curve", curve_day, averages, fixed)
    if not futures_day:
        raise _NoPathError("there is no swap of up to a year, and no price for a near future")
    prices = futures.prices_by_day(timing.price)[futures_day]
    newest = int(timing.newest("fixing", futures_day))
    notes = tuple(
        f"{name} is left out of the path, as the data lacks the fixing of {to_date(night)}."
        for name in prices
        if (night := futures.settlement.missing_night(futures.contracts[name], newest + 1)) is not None
    )
    averages = futures_averages(quotes, prices, futures_day, newest)
    return _Quoted("futures", futures_day, averages, latest_fixing(quotes.fixings, newest), notes)


def _decisions(context: RunContext, meetings: Meetings, quoted: _Quoted) -> dict[int, dt.date]:
    """The meetings that no fixing yet shows, by the day on which each takes effect.

    An unscheduled one counts from the day after it, since it may have followed the close. They stop where the
    list leaves some out, whose steps would otherwise be put down to their neighbours.
    """
    index = context.market.index
    lag, calendar = context.quotes.cash.interpolation.lag_days(index), index.fixing_days
    known = [*meetings.scheduled, *(each for each in meetings.unscheduled if to_day(each) < quoted.day)]
    by_effect = {int(calendar.following[to_day(each) + lag]): each for each in sorted(known)}
    to_come = {day: each for day, each in by_effect.items() if day > (quoted.fixed or quoted.day)}
    holes = (day for day, following in pairwise(to_come) if following - day > _LONGEST_WAIT_DAYS)
    last = next(holes, max(to_come, default=0))
    return {day: each for day, each in to_come.items() if day <= last}


def _recent_fixings(context: RunContext, meetings: Meetings, quoted: _Quoted) -> Floats:
    """Those that the data has of the last few, from the latest decision on. The latest is last."""
    if quoted.fixed is None:
        return np.zeros(0)
    index = context.market.index
    lag, calendar = context.quotes.cash.interpolation.lag_days(index), index.fixing_days
    decided = (to_day(each) + lag for each in (*meetings.scheduled, *meetings.unscheduled))
    since = max((day for day in decided if day <= quoted.fixed), default=0)
    nights = {int(calendar.shift(quoted.fixed, -back)) for back in range(1, _USUAL_FIXINGS)} | {quoted.fixed}
    fixings = context.quotes.fixings
    return fixings.rate[np.intersect1d([night for night in nights if night >= since], fixings.days)]


def _usual_fixing(recent: Floats) -> float | None:
    """The latest, unless it stands apart from the others."""
    if not len(recent):
        return None
    latest, median = float(recent[-1]), float(np.median(recent))
    return median if 1e4 * abs(latest - median) > _BLIP_BP else latest


def _about_the_start(path: ImpliedPath, recent: Floats) -> Iterator[str]:
    """Says so wherever the first step is not taken from the latest fixing."""
    start = path.rates[0]
    if not len(recent):
        yield "The data has no fixing from the last week, so the path's start rests on the quotes alone."
    elif abs(distance_bp := 1e4 * (start - recent[-1])) >= _SAME_RATE_BP:
        if path.starts_from_fixing:
            yield (
                "The latest fixing stands apart from those before it, as at a month's end, so the path "
                f"starts from the median of the last {len(recent)}."
            )
            return
        side = "above" if distance_bp > 0 else "below"
        note = (
            f"The first step is taken from {100 * start:.3f}, the rate that the quotes price before that "
            f"meeting. That is {abs(distance_bp):.1f} bp {side} the latest fixing."
        )
        step_bp = round(1e4 * (path.rates[1] - recent[-1]), 1) + 0.0
        yield note if np.isnan(step_bp) else f"{note} From the fixing, the step is {step_bp:.1f} bp."


def _fitted(context: RunContext, meetings: Meetings, meetings_from: str, quoted: _Quoted) -> PolicyPath:
    decisions, year_days = _decisions(context, meetings, quoted), context.market.index.year_days
    if not decisions or min(decisions) - quoted.day > _LONGEST_WAIT_DAYS:
        raise _NoPathError(
            f"{meetings_from} have none in the {_LONGEST_WAIT_DAYS} days after {to_date(quoted.day)}. List "
            "the next ones in the config, under interpolation.meetings"
        )
    averages, notes = quoted.averages.ending_by(max(decisions) + _QUIET_DAYS), [*quoted.notes]
    effective = np.array([day for day in decisions if day < averages.ends.max(initial=0)], dtype=np.int64)
    is_cut_short = len(averages.ends) < len(quoted.averages.ends)
    if not len(effective):
        raise _NoPathError(
            f"no quote of {to_date(quoted.day)} reaches past the meeting of {decisions[min(decisions)]}"
            + f" and ends within six weeks of the last known one, on {decisions[max(decisions)]}"
            * is_cut_short
        )
    if quoted.day < context.last_signal_day:
        notes.append(f"These quotes are from before the newest day, {to_date(context.last_signal_day)}.")
    if is_cut_short:
        notes.append(
            f"The known meetings end on {decisions[max(decisions)]}, with none in the next "
            f"{_LONGEST_WAIT_DAYS} days, so longer quotes are left out."
        )
    recent = _recent_fixings(context, meetings, quoted)
    path = implied_path(averages, effective, _usual_fixing(recent), year_days)
    notes += _about_the_start(path, recent)
    rows = [
        MeetingRate(decisions[day], to_date(day), round(100 * rate, 4), round(1e4 * step, 2) + 0.0)
        for day, rate, step in zip(
            effective.tolist(), path.rates[1:].tolist(), path.steps.tolist(), strict=True
        )
    ]
    if blurred := int(np.isnan(path.steps).sum()):
        notes.append(
            f"The {len(averages.rates)} quote(s) cannot separate {blurred} of these {len(rows)} meeting(s) "
            "from their neighbours, so no step is given for those."
        )
    if 1e4 * path.misfit > _POOR_FIT_BP:
        notes.append(
            f"A rate that moves only at meetings misses the quotes by up to {1e4 * path.misfit:.1f} bp, so "
            "the steps are rough."
        )
    return PolicyPath(
        rows,
        _stretches(averages, year_days),
        notes,
        quoted.source,
        to_date(quoted.day),
        meetings_from,
        start_rate=round(100 * float(path.rates[0]), 4),
        starts_from_fixing=path.starts_from_fixing,
        fixing=round(100 * float(recent[-1]), 6) if len(recent) else None,
        fixing_date=None if quoted.fixed is None else to_date(quoted.fixed),
    )


def _stretches(averages: Averages, year_days: int) -> list[Stretch]:
    """A contract with only its last few nights left says little of them, and is left out."""
    rates = averages.as_overnight(averages.rates, year_days).tolist()
    return [
        Stretch(to_date(start), to_date(end), round(100 * rate, 4))
        for start, end, rate, weight in zip(
            averages.starts, averages.ends, rates, averages.weights, strict=True
        )
        if weight * MOST_LEVERAGE >= 1
    ]
