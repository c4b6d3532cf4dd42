"""One market's implied policy path: which meetings and quotes it rests on, or why it cannot be had."""

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from backtester.conventions.days import Floats, to_date, to_day, to_days
from backtester.conventions.meetings import BANK_OF, Meetings
from backtester.conventions.notices import Notice, notice
from backtester.marketdata.fixings import FRESH_DAYS
from backtester.marketdata.implied_path import Averages, futures_averages, implied_path, swap_averages
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.timing import Timing
from backtester.pricing.moves import KNOWN_DAYS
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


def policy_path(quotes: MarketQuotes, timing: Timing, day: int) -> PolicyPath:
    """From what was known on a day, at the moment when strategies run."""
    index, interpolation = timing.index, quotes.cash.interpolation.at_its_best(timing.index)
    if index.curve != "swap":
        return _no_path(notice("term_premium"))
    if not interpolation.meetings:
        return _no_path(notice("no_meetings", currency=index.currency))
    meetings, file = interpolation.meetings_for(quotes.history), interpolation.meetings_file
    listed_in = notice("meetings_in_file", file=file) if file else notice("meetings_in_config")
    if interpolation.bank:
        listed_in = notice("bundled_meetings", bank=interpolation.bank.title)
    notes: list[Notice] = []
    if (found := _newest_quotes(quotes, timing, day, notes)) is None:
        return _no_path(notice("no_near_quote"))
    source, quoted_on, newest, quoted = found
    fixed = night if newest - (night := int(quotes.fixings.fixed_for[newest])) <= FRESH_DAYS else None
    decisions = _decisions(quotes, meetings, quoted_on, fixed)
    if not decisions or min(decisions) - quoted_on > _LONGEST_WAIT_DAYS:
        why = notice("no_near_meeting", source=listed_in, wait_days=_LONGEST_WAIT_DAYS, day=quoted_on)
        return _no_path(why, *notes)
    averages = quoted.ending_by(max(decisions) + _QUIET_DAYS)
    if len(averages.ends) < len(quoted.ends):
        notes.append(notice("meetings_end", last=decisions[max(decisions)], wait_days=_LONGEST_WAIT_DAYS))
    if min(decisions) >= (reach := averages.ends.max(initial=0)):
        return _no_path(notice("quotes_short", day=quoted_on, first=decisions[min(decisions)]), *notes)
    decisions = {effective: each for effective, each in decisions.items() if effective < reach}
    if quoted_on < day:
        notes.append(notice("earlier_quotes", day=day))
    path = _fitted(averages, decisions, _recent_fixings(quotes, meetings, fixed), index.year_days, notes)
    fixing_date = None if fixed is None else to_date(fixed)
    return path._replace(
        source=source, date=to_date(quoted_on), meetings_from=listed_in, fixing_date=fixing_date
    )


def meetings_ahead(quotes: MarketQuotes, day: int) -> dict[dt.date, int]:
    """The scheduled meetings from a day on, each with the day on which it takes effect.

    They are those of the config, or else of the market's own bank, as far ahead as a bank publishes them.
    """
    index, given = quotes.cash.index, quotes.cash.interpolation
    interpolation = given.model_copy(update={"meetings": given.meetings or BANK_OF.get(index.currency, ())})
    lag, scheduled = interpolation.lag_days(index), interpolation.meetings_for(quotes.history).scheduled
    ahead = sorted(each for each in scheduled if 0 <= to_day(each) - day <= KNOWN_DAYS)
    return {each: int(index.fixing_days.following[to_day(each) + lag]) for each in ahead}


def _no_path(why: Notice, *notes: Notice) -> PolicyPath:
    return PolicyPath([], [], [notice("no_path", why=why), *notes])


def _newest_quotes(
    quotes: MarketQuotes, timing: Timing, day: int, notes: list[Notice]
) -> tuple[str, int, int, Averages] | None:
    """Their source, their day, the last night whose fixing was due by then, and what they imply.

    They are the curve's, unless it is over a week behind the futures or has no swap of up to a year. A future
    that needs a fixing which the data lacks is left out, and added to the `notes`.
    """
    futures = quotes.futures
    curve_days = quotes.cash.days[quotes.cash.is_usable & (quotes.cash.days <= timing.newest("cash", day))]
    priced_on, numbers, _ = futures.quotes(timing.price)
    is_near = futures.term("start")[numbers] <= priced_on + _LONGEST_WAIT_DAYS
    futures_day = int(priced_on[is_near & (priced_on <= day)].max(initial=0))
    if len(curve_days) and futures_day - (curve_day := int(curve_days[-1])) <= FRESH_DAYS:
        averages = swap_averages(quotes, curve_day)
        if len(averages.rates):
            return "curve", curve_day, Timing(timing.index).newest("fixing", curve_day), averages
    if not futures_day:
        return None
    prices, newest = {}, int(timing.newest("fixing", futures_day))
    for name, price in futures.prices_by_day(timing.price)[futures_day].items():
        if night := futures.settlement.missing_night(futures.contracts[name], newest + 1):
            notes.append(notice("left_out_of_path", contract=name, night=night))
        else:
            prices[name] = price
    return "futures", futures_day, newest, futures_averages(quotes, prices, futures_day, newest)


def _decisions(
    quotes: MarketQuotes, meetings: Meetings, quoted_on: int, fixed: int | None
) -> dict[int, dt.date]:
    """The meetings that the fixing for the night `fixed` does not show, by the day when each takes effect.

    An unscheduled one counts from the day after it, since it may have followed the close. They stop where the
    list leaves some out, whose steps would otherwise be put down to their neighbours.
    """
    lag, calendar = quotes.cash.interpolation.lag_days(quotes.cash.index), quotes.cash.index.fixing_days
    known = [*meetings.scheduled, *(each for each in meetings.unscheduled if to_day(each) < quoted_on)]
    by_effect = {int(calendar.following[to_day(each) + lag]): each for each in sorted(known)}
    to_come = {day: each for day, each in by_effect.items() if day > (fixed or quoted_on)}
    holes = (day for day, following in pairwise(to_come) if following - day > _LONGEST_WAIT_DAYS)
    last = next(holes, max(to_come, default=0))
    return {day: each for day, each in to_come.items() if day <= last}


def _recent_fixings(quotes: MarketQuotes, meetings: Meetings, fixed: int | None) -> Floats:
    """Those that the data has of the last few up to the night `fixed`, from the latest decision on."""
    if fixed is None:
        return np.zeros(0)
    index, days = quotes.cash.index, quotes.fixings.days
    decided = to_days([*meetings.scheduled, *meetings.unscheduled]) + quotes.cash.interpolation.lag_days(
        index
    )
    since = max(decided[decided <= fixed].max(initial=0), index.fixing_days.shift(fixed, 1 - _USUAL_FIXINGS))
    is_recent = (days >= since) & (days < fixed) & index.fixing_days.is_open[days]
    return np.asarray(quotes.fixings.rate[np.append(days[is_recent], fixed)])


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
    averages: Averages, decisions: dict[int, dt.date], recent: Floats, year_days: int, notes: list[Notice]
) -> PolicyPath:
    """The latest fixing gives way to the median of the `recent` ones if it stands apart from them."""
    latest = usual = float(recent[-1]) if len(recent) else None
    if latest is not None and 1e4 * abs(latest - (median := float(np.median(recent)))) > _BLIP_BP:
        usual = median
    path = implied_path(averages, np.array(list(decisions)), usual, year_days)
    notes += _about_the_start(path, recent)
    rows = [
        MeetingRate(decisions[day], to_date(day), round(100 * rate, 4), round(1e4 * step, 2) + 0.0)
        for day, rate, step in zip(decisions, path.rates[1:].tolist(), path.steps.tolist(), strict=True)
    ]
    if blurred := int(np.isnan(path.steps).sum()):
        notes.append(
            notice("meetings_blurred", quotes=len(averages.rates), blurred=blurred, meetings=len(rows))
        )
    if 1e4 * path.misfit > _POOR_FIT_BP:
        notes.append(notice("poor_fit", misfit_bp=1e4 * path.misfit))
    rates = averages.as_overnight(averages.rates, year_days).tolist()
    stretches = [
        Stretch(to_date(averages.starts[place]), to_date(averages.ends[place]), round(100 * rate, 4))
        for place, rate in enumerate(rates)
        if averages.weights[place] * MOST_LEVERAGE >= 1  # a contract's last few nights say little
    ]
    return PolicyPath(
        rows,
        stretches,
        notes,
        start_rate=round(100 * float(path.rates[0]), 4),
        starts_from_fixing=path.is_first_given,
        fixing=latest and round(100 * latest, 6),
    )
