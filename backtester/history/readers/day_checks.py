"""Dates against the calendar: swapped days and months, evening stamps, weekends and monthly rows."""

from typing import NamedTuple

import numpy as np

from backtester.conventions.days import MONTH_OF, MONTH_START, Bools, Ints

_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6
EVENING_HOUR = 15
"""A stamp from this hour on may mark the start of the next day's session, in some time zone."""


def first_swapped(days: Ints) -> int | None:
    """The first row that would move, if swapping day and month wherever it can puts the dates in order."""
    if not (turns := _turns(days)):
        return None
    month, day_of_month = MONTH_OF[days], days - MONTH_START[MONTH_OF[days]]
    other_month = month - month % 12 + np.minimum(day_of_month, 11)
    swapped = np.where(day_of_month < 12, MONTH_START[other_month] + month % 12, days)
    moved, steps = np.flatnonzero(swapped != days), np.abs(np.diff(swapped))
    is_daily = (steps[steps > 0] <= 5).mean() > 0.8
    return int(moved[0]) if len(moved) > 1 and is_daily and _turns(swapped) <= turns // 3 else None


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


def weekend_doubt(days: Ints) -> str:
    """What the weekdays of a daily series suggest is wrong with its dates; empty if nothing."""
    days = np.unique(days)
    counts = np.bincount(days % 7, minlength=7)
    weekend = counts[_SATURDAY] + counts[_SUNDAY]
    if weekend < 0.1 * len(days) or len(days) < 5 or is_monthly(days):
        return ""
    if counts[_SUNDAY] > 4 * (counts[_FRIDAY] + counts[_SATURDAY]):
        return (
            "it has rows on Sundays and none on Fridays, so each may be dated a day early, which looks ahead"
        )
    if counts[_SATURDAY] > 4 * (counts[_MONDAY] + counts[_SUNDAY]):
        return "it has rows on Saturdays and none on Mondays, so each may be dated a day late"
    has_every_day = (np.diff(days) == 1).mean() > 0.9
    return (
        ""
        if has_every_day
        else f"{weekend:,} of its {len(days):,} dates are weekends, so day and month may be swapped"
    )


def is_monthly(days: Ints) -> bool:
    steps = np.diff(np.unique(days))
    return len(steps) >= 2 and bool(((steps >= 28) & (steps <= 31)).all())
