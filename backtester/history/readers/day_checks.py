"""Dates against the calendar: swapped days and months, evening stamps, weekends, lone and monthly rows."""

from typing import NamedTuple

import numpy as np

from backtester.conventions.days import MONTH_OF, MONTH_START, Bools, Ints, to_date

_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6
EVENING_HOUR = 15
"""A stamp from this hour on may mark the start of the next day's session, in some time zone."""
SESSION_HOUR = 17
"""Chicago's sessions start at this hour. With no Sunday to tell by, an earlier stamp is a close."""
_FEWEST_DAYS = 5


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


class Evenings(NamedTuple):
    """What a column's evening stamps are."""

    start_sessions: bool
    """They fall on Sundays and not on Fridays, so each is the start of the next day's session."""
    are_unclear: bool
    """They fall on both or on neither, so nothing says which day they are for."""


def evenings(days: Ints, is_evening: Bools) -> Evenings:
    weekdays = np.unique(days[is_evening]) % 7
    fridays, sundays = (weekdays == _FRIDAY).sum(), (weekdays == _SUNDAY).sum()
    start_sessions = bool(sundays > 4 * fridays)
    return Evenings(start_sessions, bool(len(weekdays) and not start_sessions and fridays <= 4 * sundays))


def misdated(days: Ints, are_prices: bool) -> str:
    """What the weekdays of a daily series show to be wrong with its dates, and the remedy; empty if nothing.

    A rate's row for a weekend is never dealt on, but a futures price would be.
    """
    days = np.unique(days)
    if len(days) < _FEWEST_DAYS:
        return ""
    if (days == MONTH_START[MONTH_OF[days]]).all():
        return (
            "has only the first days of months, and a month's mean or close is not known then. Download the "
            "daily figures, or set `date_format` if day and month are swapped"
        )
    counts, weekends = np.bincount(days % 7, minlength=7), days[days % 7 >= _SATURDAY]
    if len(weekends) < 0.1 * len(days) or is_monthly(days):
        return ""
    if counts[_SUNDAY] > 4 * (counts[_FRIDAY] + counts[_SATURDAY]):
        return (
            "has Sundays and no Fridays, so its dates seem to be a day early, which would look ahead. Set "
            "`dated: day_early` to move each on"
        )
    if counts[_SATURDAY] > 4 * (counts[_MONDAY] + counts[_SUNDAY]):
        return (
            "has Saturdays and no Mondays, so its dates seem to be a day late. Set `dated: day_late` to move "
            "each back"
        )
    next_days = (np.diff(days) == 1).mean()  # 0.8 for a series of weekdays, and 1 for one of every day
    if len(weekends) < 2:
        return ""
    has_weekends = (
        f"has {len(weekends):,} weekend days among its {len(days):,} dates, from {to_date(weekends[0])}"
    )
    if next_days <= 0.8 and (_swapped(weekends) % 7 < _SATURDAY).all():
        return f"{has_weekends}, and none with day and month swapped. Correct them, or set `date_format`"
    if are_prices and not counts[_SATURDAY]:
        return f"{has_weekends}. A Sunday evening is part of Monday's session, so delete those rows"
    return ""


def lone_day(days: Ints) -> int | None:
    """A first or last day that is over a year from all the rest, and twenty times their usual step."""
    days = np.unique(days)
    if len(days) <= _FEWEST_DAYS:
        return None
    steps = np.diff(days)
    far = max(366, 20 * float(np.median(steps)))
    return next((int(days[end]) for end in (0, -1) if steps[end] > far), None)


def misplaced_day(days: Ints) -> int | None:
    """A first or last day, over a month from all the rest, whose row stands between two of one week."""
    distinct = np.unique(days)
    for day, nearest in (distinct[:2], distinct[:-3:-1]) if len(distinct) > 2 else ():
        rows = np.flatnonzero(days == day)
        before, after = rows[0] - 1, rows[-1] + 1
        is_inside = before >= 0 and after < len(days)
        if abs(day - nearest) > 31 and is_inside and 0 < abs(days[after] - days[before]) <= 7:
            return int(day)
    return None


def is_monthly(days: Ints) -> bool:
    steps = np.diff(np.unique(days))
    return len(steps) >= 2 and bool(((steps >= 28) & (steps <= 31)).all())
