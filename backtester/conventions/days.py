"""Days as integers counted from 1900-01-01, so that date arithmetic is array indexing."""

from datetime import date
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]

FIRST_DATE = date(1901, 1, 1)
LAST_DATE = date(2099, 12, 31)
"""The dates that data may have. The tables reach further, so that tenors can be added to them."""

_EPOCH = np.datetime64("1900-01-01")
_EPOCH_ORDINAL = date(1900, 1, 1).toordinal()
_DAY_NANOSECONDS = 86_400 * 10**9

MONTH_START: Ints = (np.arange("1900-01", "2161-02", dtype="M8[M]").astype("M8[D]") - _EPOCH).astype(np.int64)
"""The first day of each month; months count from January 1900."""
MONTH_OF: Ints = np.repeat(np.arange(len(MONTH_START) - 1), np.diff(MONTH_START))
"""The month of each day."""


def to_day(when: date) -> int:
    return when.toordinal() - _EPOCH_ORDINAL


def to_date(day: int) -> date:
    return date.fromordinal(int(day) + _EPOCH_ORDINAL)


def to_days(dates: Any) -> Ints:
    """Days from anything that numpy reads as dates: a pandas index or column, or a list."""
    return np.asarray((np.asarray(dates, dtype="M8[D]") - _EPOCH).astype(np.int64))


def to_dates(days: Any) -> NDArray[np.datetime64]:
    """An array of dates, in the resolution that every table uses."""
    since_1970 = np.asarray(days, dtype=np.int64) + _EPOCH.astype(np.int64)
    return np.asarray(since_1970 * _DAY_NANOSECONDS).view("M8[ns]")


def span(days: Ints) -> str:
    """The first and last of some days, for a message."""
    return f"{to_date(days.min())} to {to_date(days.max())}" if len(days) else "no dates"


def month_number(year: int, month: int) -> int:
    """An index into `MONTH_START`."""
    return (year - 1900) * 12 + month - 1


def third_wednesday(month: int) -> int:
    """The IMM date of a month number. Day 0 is a Monday."""
    first = int(MONTH_START[month])
    return first + (2 - first) % 7 + 14


class ByDay:
    """A figure for every day, which is read as an array is. Only the span in which it changes is stored."""

    def __init__(self, values: NDArray[Any]) -> None:
        is_known = values == values
        changes = np.flatnonzero((values[1:] != values[:-1]) & (is_known[1:] | is_known[:-1]))
        self._first, last = (int(changes[0]), int(changes[-1])) if len(changes) else (0, 0)
        self._values, self._length = values[self._first : last + 2].copy(), len(values)

    def __getitem__(self, days: Any) -> Any:
        days = np.arange(*days.indices(self._length)) if isinstance(days, slice) else days
        return self._values.take(days - self._first, mode="clip")


class DailyValues(NamedTuple):
    """A figure for each calendar day of a span. One item of a list is quicker to read than an array's."""

    first_day: int
    values: list[float]
