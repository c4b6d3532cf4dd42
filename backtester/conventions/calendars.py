"""Business-day calendars as look-up tables. Each method takes one day or an array of days."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from backtester.conventions.closures import closed_days
from backtester.conventions.days import MONTH_OF, MONTH_START, Bools, Ints, to_day
from backtester.conventions.tenors import Tenor


class Calendar:
    """Monday to Friday, less some closed dates. Indices and markets get theirs from `calendar`."""

    def __init__(self, closed: Iterable[date]) -> None:
        self.is_open: Bools = np.arange(len(MONTH_OF)) % 7 < 5
        self.is_open[[to_day(day) for day in closed]] = False
        self._open_days = np.flatnonzero(self.is_open)
        self._opened = np.cumsum(self.is_open)
        last = len(self._open_days) - 1
        self.following: Ints = self._open_days[np.minimum(self._opened - self.is_open, last)]
        """The first business day on or after each day."""
        self.preceding: Ints = self._open_days[self._opened - 1]
        """The last business day on or before each day."""
        self.month_end: Ints = self.preceding[MONTH_START[1:] - 1]
        """The last business day of each month."""
        self._shifts: dict[int, Ints] = {}

    def shift(self, days: Any, count: int) -> Any:
        """`count` business days later, or earlier if negative. Zero rolls a holiday forward."""
        if count > 0:
            return self._open_days[self._opened[days] + count - 1]
        return self._open_days[self._opened[days] - self.is_open[days] + count]

    def shift_of_each(self, count: int) -> Ints:
        """The same for every day, in one table that all markets share."""
        if count not in self._shifts:
            self._shifts[count] = self.shift(np.arange(len(MONTH_OF) - 30), count)
        return self._shifts[count]

    def modified_following(self, days: Any) -> Any:
        """The first business day on or after each day; or the one before it, if that is in the next month."""
        return np.minimum(self.following[days], self.month_end[MONTH_OF[days]])

    def add(self, days: Any, tenor: Tenor) -> Any:
        """A deposit's end. Months are modified following, month end to month end; the rest follow."""
        if tenor.unit != "M":
            return self.following[days + tenor.nominal_days]
        month = MONTH_OF[days]
        return self._rolled(days, month + tenor.size, days - MONTH_START[month])

    def yearly_to(self, days: Any, months: int) -> list[Any]:
        """The end of so many months, and each date a whole number of years before it, earliest first.

        They count back from the end as it was before it was rolled, so one in a short February stays the
        28th.
        """
        first, last = MONTH_OF[days], MONTH_OF[days] + months
        days_in = np.minimum(days - MONTH_START[first], MONTH_START[last + 1] - MONTH_START[last] - 1)
        return [self._rolled(days, last - back, days_in) for back in range(0, months, 12)][::-1]

    def _rolled(self, starts: Any, month: Any, days_in: Any) -> Any:
        """So many days into a month, modified following; or its end, for a start at a month's end."""
        month_end = self.month_end[month]
        same_date = np.minimum(self.following[MONTH_START[month] + days_in], month_end)
        return np.where(starts >= self.month_end[MONTH_OF[starts]], month_end, same_date)


@cache
def calendar(*names: str, closed: tuple[date, ...] = ()) -> Calendar:
    """The days on which all the named calendars are open, less the `closed` dates."""
    return Calendar(set(closed).union(*map(closed_days, names)))
