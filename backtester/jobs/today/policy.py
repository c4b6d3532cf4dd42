"""One market's implied policy path: which meetings and quotes it rests on, or why it cannot be had."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from backtester.conventions.days import to_date, to_day
from backtester.conventions.meetings import FOMC, Meetings
from backtester.engine.context import RunContext
from backtester.marketdata.fixings import FRESH_DAYS
from backtester.marketdata.implied_path import (
    Averages,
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


class _NoPathError(Exception):
    """Its text is a clause that says why."""


class _Quoted(NamedTuple):
    """The quotes that a path rests on."""

    source: str
    day: int
    averages: Averages
    fixed: int | None
    """The last night whose fixing was out by then."""


def policy_path(context: RunContext) -> PolicyPath:
    """From what was known on the context's last day, at the moment when strategies run."""
    try:
        if (kind := context.market.index.curve) != "swap":
            what = (
                "deposits also pay for a bank's credit"
                if kind == "deposit"
                else "bills have a premium of their own"
            )
            raise _NoPathError(f"it takes swaps or futures on an overnight rate, and {what}")
        return _fitted(context, *_meetings(context), _quoted(context, context.last_signal_day))
    except _NoPathError as reason:
        return PolicyPath([], [], [f"No policy path can be had: {reason}."])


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
    fixed = latest_fixing(quotes.fixings, timing.newest("fixing", futures_day))
    return _Quoted("futures", futures_day, futures_averages(quotes, prices, futures_day, fixed), fixed)


def _decisions(context: RunContext, meetings: Meetings, quoted: _Quoted) -> dict[int, dt.date]:
    """The meetings that no fixing yet shows, by the day on which each takes effect.

    An unscheduled one counts from the day after it, since it may have followed the close.
    """
    lag, calendar = (
        context.quotes.cash.interpolation.lag_days(context.market.index),
        context.market.index.fixing_days,
    )
    known = [*meetings.scheduled, *(each for each in meetings.unscheduled if to_day(each) < quoted.day)]
    by_effect = {int(calendar.following[to_day(each) + lag]): each for each in sorted(known)}
    return {day: each for day, each in by_effect.items() if day > (quoted.fixed or quoted.day)}


def _usual_fixing(context: RunContext, meetings: Meetings, quoted: _Quoted) -> float | None:
    """The median of the last few fixings, from the latest decision on."""
    if quoted.fixed is None:
        return None
    lag, calendar = (
        context.quotes.cash.interpolation.lag_days(context.market.index),
        context.market.index.fixing_days,
    )
    decided = (to_day(each) + lag for each in (*meetings.scheduled, *meetings.unscheduled))
    since = max((day for day in decided if day <= quoted.fixed), default=0)
    nights = {int(calendar.shift(quoted.fixed, -back)) for back in range(1, _USUAL_FIXINGS)} | {quoted.fixed}
    return float(np.nanmedian(context.quotes.fixings.rate[[night for night in nights if night >= since]]))


def _fitted(context: RunContext, meetings: Meetings, meetings_from: str, quoted: _Quoted) -> PolicyPath:
    decisions, year_days = _decisions(context, meetings, quoted), context.market.index.year_days
    if not decisions or min(decisions) - quoted.day > _LONGEST_WAIT_DAYS:
        raise _NoPathError(
            f"{meetings_from} have none in the {_LONGEST_WAIT_DAYS} days after {to_date(quoted.day)}. List "
            "the next ones in the config, under interpolation.meetings"
        )
    averages, notes = quoted.averages.ending_by(max(decisions) + _QUIET_DAYS), []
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
        notes.append(f"The known meetings end on {decisions[max(decisions)]}, so longer quotes are left out.")
    latest = None if quoted.fixed is None else float(context.quotes.fixings.rate[quoted.fixed])
    usual = _usual_fixing(context, meetings, quoted)
    is_a_blip = latest is not None and usual is not None and 1e4 * abs(latest - usual) > _BLIP_BP
    path = implied_path(averages, effective, usual if is_a_blip else latest, year_days)
    if is_a_blip and path.starts_from_fixing:
        notes.append(
            "The latest fixing stands apart from those before it, as at a month's end, so the path starts "
            f"from the median of the last {_USUAL_FIXINGS}."
        )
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
    start_rate = round(100 * float(path.rates[0]), 4)
    stretches = _stretches(averages, year_days)
    when = to_date(quoted.day)
    return PolicyPath(
        rows, stretches, notes, quoted.source, when, meetings_from, start_rate, path.starts_from_fixing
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
