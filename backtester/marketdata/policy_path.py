"""One market's implied policy path: which meetings and quotes it rests on, or why it cannot be had."""

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from backtester.conventions.days import Floats, to_date, to_day
from backtester.conventions.meetings import FOMC, Meetings
from backtester.conventions.notices import Notice, notice
from backtester.marketdata.fixings import FRESH_DAYS
from backtester.marketdata.implied_path import (
    Averages,
    futures_averages,
    implied_path,
    latest_fixing,
    swap_averages,
)
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.timing import Timing
from backtester.pricing.policy_levels import MOST_LEVERAGE, Levels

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
    notes: list[Notice]
    source: str | None = None
    """The curve or the futures."""
    date: dt.date | None = None
    """Of those quotes."""
    meetings_from: Notice | None = None
    start_rate: float | None = None
    """The overnight rate before the first meeting, in percent."""
    starts_from_fixing: bool = False
    fixing: float | None = None
    """The latest in the data that was out by then, in percent, unless it is over a week old."""
    fixing_date: dt.date | None = None


class _Quoted(NamedTuple):
    """The quotes that a path rests on."""

    source: str
    day: int
    averages: Averages
    fixed: int | None
    """The last night whose fixing was out by then, and is in the data."""
    notes: list[Notice]


def policy_path(quotes: MarketQuotes, timing: Timing, day: int) -> PolicyPath:
    """From what was known on a day, at the moment when strategies run."""
    index, interpolation = timing.index, quotes.cash.interpolation
    if index.curve != "swap":
        return _no_path(notice("credit_premium" if index.curve == "deposit" else "bill_premium"))
    if interpolation.meetings and interpolation.meetings != "fomc":
        meetings, file = interpolation.meetings_for(quotes.history), interpolation.meetings_file
        source = notice("meetings_in_file", file=file) if file else notice("meetings_in_config")
    elif index.currency == "USD":
        meetings, source = FOMC, notice("bundled_fomc")
    else:
        return _no_path(notice("no_meetings", currency=index.currency))
    if (quoted := _quoted(quotes, timing, day)) is None:
        return _no_path(notice("no_near_quote"))
    return _fitted(quotes, meetings, source, quoted, day)


def _no_path(why: Notice, *notes: Notice) -> PolicyPath:
    return PolicyPath([], [], [notice("no_path", why=why), *notes])


def _quoted(quotes: MarketQuotes, timing: Timing, day: int) -> _Quoted | None:
    """The newest curve, unless it is over a week behind the futures or has no swap of up to a year."""
    futures = quotes.futures
    curve_days = quotes.cash.days[quotes.cash.is_usable & (quotes.cash.days <= timing.newest("cash", day))]
    priced_on, numbers, _ = futures.quotes(timing.price)
    is_near = futures.term("start")[numbers] <= priced_on + _LONGEST_WAIT_DAYS
    futures_day = int(priced_on[is_near & (priced_on <= day)].max(initial=0))
    if len(curve_days) and futures_day - (curve_day := int(curve_days[-1])) <= FRESH_DAYS:
        averages = swap_averages(quotes, curve_day)
        if len(averages.rates):
            fixed = latest_fixing(quotes.fixings, Timing(timing.index).newest("fixing", curve_day))
            return _Quoted("curve", curve_day, averages, fixed, [])
    if not futures_day:
        return None
    prices = futures.prices_by_day(timing.price)[futures_day]
    newest = int(timing.newest("fixing", futures_day))
    notes = [
        notice("left_out_of_path", contract=name, night=night)
        for name in prices
        if (night := futures.settlement.missing_night(futures.contracts[name], newest + 1)) is not None
    ]
    averages = futures_averages(quotes, prices, futures_day, newest)
    return _Quoted("futures", futures_day, averages, latest_fixing(quotes.fixings, newest), notes)


def _decisions(quotes: MarketQuotes, meetings: Meetings, quoted: _Quoted) -> dict[int, dt.date]:
    """The meetings that no fixing yet shows, by the day on which each takes effect.

    An unscheduled one counts from the day after it, since it may have followed the close. They stop where the
    list leaves some out, whose steps would otherwise be put down to their neighbours.
    """
    lag, calendar = quotes.cash.interpolation.lag_days(quotes.cash.index), quotes.cash.index.fixing_days
    known = [*meetings.scheduled, *(each for each in meetings.unscheduled if to_day(each) < quoted.day)]
    by_effect = {int(calendar.following[to_day(each) + lag]): each for each in sorted(known)}
    to_come = {day: each for day, each in by_effect.items() if day > (quoted.fixed or quoted.day)}
    holes = (day for day, following in pairwise(to_come) if following - day > _LONGEST_WAIT_DAYS)
    last = next(holes, max(to_come, default=0))
    return {day: each for day, each in to_come.items() if day <= last}


def _recent_fixings(quotes: MarketQuotes, meetings: Meetings, quoted: _Quoted) -> Floats:
    """Those that the data has of the last few, from the latest decision on. The latest is last."""
    if quoted.fixed is None:
        return np.zeros(0)
    lag, calendar = quotes.cash.interpolation.lag_days(quotes.cash.index), quotes.cash.index.fixing_days
    decided = (to_day(each) + lag for each in (*meetings.scheduled, *meetings.unscheduled))
    since = max((day for day in decided if day <= quoted.fixed), default=0)
    nights = {int(calendar.shift(quoted.fixed, -back)) for back in range(1, _USUAL_FIXINGS)} | {quoted.fixed}
    fixings = quotes.fixings
    return fixings.rate[np.intersect1d([night for night in nights if night >= since], fixings.days)]


def _usual_fixing(recent: Floats) -> float | None:
    """The latest, unless it stands apart from the others."""
    if not len(recent):
        return None
    latest, median = float(recent[-1]), float(np.median(recent))
    return median if 1e4 * abs(latest - median) > _BLIP_BP else latest


def _about_the_start(path: Levels, recent: Floats) -> Iterator[Notice]:
    """Says so wherever the first step is not taken from the latest fixing."""
    if not len(recent):
        yield notice("no_recent_fixing")
    elif abs(distance_bp := 1e4 * (path.rates[0] - recent[-1])) >= _SAME_RATE_BP:
        if path.is_first_given:
            yield notice("fixing_blip", count=len(recent))
            return
        start = notice("starts_apart", start_pct=100 * path.rates[0], distance_bp=distance_bp)
        step_bp = round(1e4 * (path.rates[1] - recent[-1]), 1) + 0.0
        yield start if np.isnan(step_bp) else notice("step_from_fixing", start=start, step_bp=step_bp)


def _fitted(
    quotes: MarketQuotes, meetings: Meetings, source: Notice, quoted: _Quoted, today: int
) -> PolicyPath:
    decisions, notes = _decisions(quotes, meetings, quoted), [*quoted.notes]
    if not decisions or min(decisions) - quoted.day > _LONGEST_WAIT_DAYS:
        why = notice("no_near_meeting", source=source, wait_days=_LONGEST_WAIT_DAYS, day=quoted.day)
        return _no_path(why, *notes)
    averages, last = quoted.averages.ending_by(max(decisions) + _QUIET_DAYS), decisions[max(decisions)]
    effective = np.array([day for day in decisions if day < averages.ends.max(initial=0)], dtype=np.int64)
    is_cut_short = len(averages.ends) < len(quoted.averages.ends)
    if not len(effective):
        why = notice("quotes_short", day=quoted.day, first=decisions[min(decisions)])
        return _no_path(notice("or_too_long", short=why, last=last) if is_cut_short else why, *notes)
    if quoted.day < today:
        notes.append(notice("earlier_quotes", day=today))
    if is_cut_short:
        notes.append(notice("meetings_end", last=last, wait_days=_LONGEST_WAIT_DAYS))
    recent, year_days = _recent_fixings(quotes, meetings, quoted), quotes.cash.index.year_days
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
            notice("meetings_blurred", quotes=len(averages.rates), blurred=blurred, meetings=len(rows))
        )
    if 1e4 * path.misfit > _POOR_FIT_BP:
        notes.append(notice("poor_fit", misfit_bp=1e4 * path.misfit))
    return PolicyPath(
        rows,
        _stretches(averages, year_days),
        notes,
        quoted.source,
        to_date(quoted.day),
        source,
        start_rate=round(100 * float(path.rates[0]), 4),
        starts_from_fixing=path.is_first_given,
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
