"""Dates against the calendar: swapped days and months, weekends, lone and monthly rows."""

import numpy as np

from backtester.conventions.days import MONTH_OF, MONTH_START, Ints, to_date

MONDAY, FRIDAY, SATURDAY, SUNDAY = 0, 4, 5, 6
STANDS_ALONE = "stands alone, far from all the other dates, so it may be mistyped"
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
    counts, weekends = np.bincount(days % 7, minlength=7), days[days % 7 >= SATURDAY]
    if len(weekends) < 0.1 * len(days) or is_monthly(days):
        return ""
    if counts[SUNDAY] > 4 * (counts[FRIDAY] + counts[SATURDAY]):
        return "has Sundays and no Fridays, which would look ahead. Set `dated: day_early` to move each on"
    if counts[SATURDAY] > 4 * (counts[MONDAY] + counts[SUNDAY]):
        return "has Saturdays and no Mondays, so it is a day late. Set `dated: day_late` to move each back"
    if len(weekends) < 2:
        return ""
    has_weekends = f"has {len(weekends):,} weekend days, from {to_date(weekends[0])}"
    next_days = (np.diff(days) == 1).mean()  # 0.8 for a series of weekdays, and 1 for one of every day
    if next_days <= 0.8 and (_swapped(weekends) % 7 < SATURDAY).all():
        return f"{has_weekends}, and none with day and month swapped. Correct them, or set `date_format`"
    if are_prices and not counts[SATURDAY]:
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
