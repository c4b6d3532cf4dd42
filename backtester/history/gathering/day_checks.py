"""Dates against the calendar: swapped days and months, weekends, lone and monthly rows."""

from typing import NamedTuple

import numpy as np

from backtester.conventions.days import MONTH_OF, MONTH_START, Ints, to_date

MONDAY, FRIDAY, SATURDAY, SUNDAY = 0, 4, 5, 6
STANDS_ALONE = "stands alone, far from all the other dates, so it may be mistyped"
_FEWEST_DAYS, _FEWEST_PERIODS = 5, 4
_FIRST_DAYS, _LAST_DAYS = 4, 7
"""A month's first business day is among its first four, and its last Friday among its last seven."""
_MOST = 0.8
"""The share of rows that must keep to a pattern, since holidays move some."""


class Periods(NamedTuple):
    """Rows that are a week or some months apart."""

    name: str
    ends: Ints
    """The last day of each row's period, if it starts on its date."""
    is_start: bool
    """Whether they bear its first day, as publishers date a month's figure, and vendors a week's."""
    is_unclear: bool
    """Whether they may bear its first day or its last."""


def periods(days: Ints, all_days: Ints) -> Periods | None:
    """`all_days` has each of the series' days once, in order."""
    steps, months = np.diff(all_days), MONTH_OF[all_days]
    day_of_month, weekdays = all_days - MONTH_START[months], np.bincount(all_days % 7, minlength=7)
    if len(steps) and np.median(steps) >= 26:
        length = int(np.gcd.reduce(np.append(np.diff(months), 12)))
        ends = MONTH_START[np.minimum(MONTH_OF[days] + length, len(MONTH_START) - 1)] - 1
        is_start = (day_of_month < _FIRST_DAYS).mean() >= _MOST
        is_end = (MONTH_START[months + 1] - all_days <= _LAST_DAYS).mean() >= _MOST
        is_unclear = not is_end and len(steps) > 1 and np.ptp(day_of_month) < _LAST_DAYS
        if not np.diff(months).all():  # a month with two rows leaves the meaning of the rest in doubt
            is_start, is_unclear = False, is_start
        return Periods(f"{length} months" if length > 1 else "month", ends, is_start, is_unclear)
    if len(steps) > 1 and 6 <= np.median(steps) <= 8:
        is_start, ends = weekdays[MONDAY] > len(all_days) / 2, days - (days - weekdays.argmax()) % 7 + 6
        return Periods("week", ends, is_start, weekdays[SUNDAY] >= _MOST * len(all_days))
    return None


def first_swapped(days: Ints) -> int | None:
    """The first row that would move, if swapping day and month wherever it can puts the dates in order."""
    if not (turns := _turns(days)):
        return None
    swapped = _swapped(days)
    moved, steps = np.flatnonzero(swapped != days), np.abs(np.diff(swapped))
    is_daily = (steps[steps > 0] <= 5).mean() > 0.8
    return int(moved[0]) if len(moved) > 1 and is_daily and _turns(swapped) <= turns // 3 else None


def _swapped(days: Ints) -> Ints:
    """With day and month swapped, wherever they can be."""
    month, day_of_month = MONTH_OF[days], days - MONTH_START[MONTH_OF[days]]
    other_month = month - month % 12 + np.minimum(day_of_month, 11)
    return np.where(day_of_month < 12, MONTH_START[other_month] + month % 12, days)


def _turns(days: Ints) -> int:
    """The steps that go against the column's own direction."""
    steps = np.diff(days)
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def misdated(days: Ints, apart: Periods | None) -> str:
    """What the calendar shows to be wrong with the dates of quotes, and the remedy; empty if nothing."""
    days = np.unique(days)
    is_at_the_start = apart and (apart.is_start or (apart.is_unclear and apart.name == "week"))
    if apart and is_at_the_start and len(days) >= _FEWEST_PERIODS:
        return (
            f"has a row at the start of each {apart.name}, whose close or mean is not known then. If each is "
            "the close of its last day, set `dated: period_start`. A mean cannot be dealt, so download daily "
            "figures; or set `date_format`, if they are that with day and month swapped"
        )
    counts, weekends = np.bincount(days % 7, minlength=7), days[days % 7 >= SATURDAY]
    if len(days) < _FEWEST_DAYS or len(weekends) < 0.1 * len(days) or is_monthly(days):
        return ""
    if counts[SUNDAY] > 4 * (counts[FRIDAY] + counts[SATURDAY]):
        return "has Sundays and no Fridays, which would look ahead. Set `dated: day_early` to move each on"
    if counts[SATURDAY] > 4 * (counts[MONDAY] + counts[SUNDAY]):
        return "has Saturdays and no Mondays, so it is a day late. Set `dated: day_late` to move each back"
    is_swapped = len(weekends) > 1 and (_swapped(weekends) % 7 < SATURDAY).all()
    if is_swapped and not np.isin(weekends + 1, days).all() and (np.diff(days) == 1).mean() <= 0.8:
        has = f"has {len(weekends):,} weekend days, from {to_date(weekends[0])}"
        return f"{has}, and none with day and month swapped. Correct them, or set `date_format`"
    return ""


def lone_day(days: Ints) -> int | None:
    """A first or last day that is over a year from all the rest, and twenty times their usual step."""
    days = np.flatnonzero(np.bincount(days))
    if len(days) <= _FEWEST_DAYS:
        return None
    steps = np.diff(days)
    far = max(366, 20 * float(np.median(steps)))
    return next((int(days[end]) for end in (0, -1) if steps[end] > far), None)


def misplaced_day(days: Ints) -> int | None:
    """A first or last day, over a month from all the rest, whose row stands between two of one week."""
    for day in (days.min(), days.max()):
        rows = np.flatnonzero(days == day)
        before, after = rows[0] - 1, rows[-1] + 1
        is_in_a_week = before >= 0 and after < len(days) and 0 < abs(days[after] - days[before]) <= 7
        if is_in_a_week and np.abs(days[days != day] - day).min() > 31:
            return int(day)
    return None


def is_monthly(days: Ints) -> bool:
    steps = np.diff(np.unique(days))
    return len(steps) >= 2 and bool(((steps >= 28) & (steps <= 31)).all())
