"""The days in a table's columns, and the day that each row is for."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from backtester.conventions.days import FIRST_DATE, LAST_DATE, Ints, to_day, to_days
from backtester.conventions.errors import BacktesterError
from backtester.history.readers import dates, day_checks
from backtester.history.readers.cells import is_missing
from backtester.history.readers.day_checks import FRIDAY, SUNDAY
from backtester.history.readers.tables import Column, DatedTable

NO_DAY = -1
_ISO_COLUMN = re.compile(r"\d{4}-\d\d-\d\d(?:,\d{4}-\d\d-\d\d)*+", re.ASCII)
_EVENING_HOUR = 15
"""A stamp from this hour on may mark the start of the next day's session, in some time zone."""
_SESSION_HOUR = 17
"""Chicago's sessions start at this hour. With no Sunday to tell by, an earlier stamp is a close."""


def row_days(table: DatedTable) -> Ints:
    """The day that each row is for, checked against the calendar; `NO_DAY` where it cannot be read."""
    days, moments = _read(table, table.date, blanks=False)
    if not len(days) or NO_DAY in days:
        return days
    if table.source.dated:
        return days + {"day_early": 1, "day_late": -1}.get(table.source.dated, 0)
    if moments:
        days = _by_session(table, days, moments)
    key, heading = table.reading.key, table.date.heading
    if (row := day_checks.first_swapped(days)) is not None:
        table.fault(
            "day and month seem to be swapped on some rows, from here, as when a spreadsheet opens a file "
            "from another country. Go back to the original file, or write its dates as 2024-03-13",
            row,
        )
    elif not key.startswith("series") and (cause := day_checks.misdated(days, are_prices=key == "futures")):
        table.fault(f"column {heading} {cause}. If they are right, set `dated: as_written`")
    return days


def days_in(table: DatedTable, column: Column, blanks: bool = False) -> Ints:
    """The days as written; `NO_DAY` for any other cell, which is a fault unless it is one of `blanks`."""
    return _read(table, column, blanks)[0]


def _read(table: DatedTable, column: Column, blanks: bool) -> tuple[Ints, list[datetime]]:
    """The days, and the moments that they are from unless each is a plain date such as 2011-04-03."""
    source = table.source
    if not source.date_format and _ISO_COLUMN.fullmatch(",".join(column.cells)):
        with suppress(ValueError):
            days = to_days(column.cells)
            if to_day(FIRST_DATE) <= days.min() <= days.max() <= to_day(LAST_DATE):
                return days, []
    all_dates = dict.fromkeys(column.cells + table.date.cells)  # a table has one order of day and month
    try:
        first = None if source.date_format else dates.first_part(all_dates)
    except BacktesterError as error:
        table.fault(f"column {column.heading}: {error}")
        return np.full(len(column.cells), NO_DAY), []
    if first:
        table.reading.note(f"dates have the {first} first, and any two-digit year is from 1950 to 2049")

    def parse(cell: str) -> datetime | bool | None:
        when = dates.parse_moment(cell, source, first, table.grid.serial_offset)
        return False if when is None and blanks and is_missing(cell) else when

    form = f"in the form {source.date_format}" if source.date_format else "(see `date_format`)"
    moments = table.each(column, parse, f"a date {form}")
    days = np.array([to_day(each) if isinstance(each, datetime) else NO_DAY for each in moments], np.int64)
    return days, [each for each in moments if isinstance(each, datetime)]


def _by_session(table: DatedTable, days: Ints, moments: list[datetime]) -> Ints:
    """A vendor may stamp a day's bar with the start of its session, on the evening before."""
    hours = np.array([each.hour for each in moments])
    weekdays = np.bincount(np.unique(days[hours >= _EVENING_HOUR]) % 7, minlength=7)
    if weekdays[SUNDAY] > 4 * weekdays[FRIDAY]:
        table.reading.note("evening stamps are on Sundays and not Fridays, so each is dated the next day")
        return np.asarray(days + (hours >= _EVENING_HOUR))
    # Midnight in Europe is 22:00 or 23:00 of the day before, by an epoch stamp's clock.
    may_be_next_day = table.reading.key == "futures" or hours.min() >= 22
    is_settled = weekdays[FRIDAY] > 4 * weekdays[SUNDAY] or (table.source.timezone and moments[0].tzinfo)
    if may_be_next_day and not is_settled and hours.max() >= _SESSION_HOUR:
        row = int(hours.argmax())
        table.fault(
            f"{table.date.cells[row]!r} is in the evening. If it starts the next day's session, set "
            "`dated: day_early`, so as not to look ahead. If it is a close, set `dated: as_written`",
            row,
        )
    return days
