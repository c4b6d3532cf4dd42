"""A table's dated rows, and reading the cells of its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from fnmatch import fnmatchcase
from itertools import compress
from typing import Any

import numpy as np

from backtester.conventions.days import Floats, Ints, to_date
from backtester.history.readers import dates, day_checks
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.numbers import is_number, parse_number, plain_numbers, text_of
from backtester.history.readers.roles import role_of, split_field
from backtester.history.readers.source import Reading, Source

NO_DAY = -1
_DAYS_LATER = {"day_early": 1, "day_late": -1}


def heading_key(cell: Any) -> str:
    """A heading or a cell as the options `columns` and `where` match it."""
    return " ".join(text_of(cell).casefold().split())


@dataclass(frozen=True)
class Column:
    """One column of a table's body, with the headings above it."""

    labels: tuple[Any, ...]
    """The cells above it, nearest first, or what the `columns` option calls it."""
    heading: str
    """The nearest as the file has it, or else its position, for messages."""
    cells: list[Any]
    position: int
    """In the file, from 1."""
    is_renamed: bool = False
    """Whether the user has said what it is, so that nothing else is evidence."""

    @property
    def role(self) -> str | None:
        return next(filter(None, map(role_of, self.labels)), None)

    @property
    def field(self) -> str | None:
        """Its `role`, or that of a heading's last word, as in "3M bid"."""
        return self.role or next(filter(None, (split_field(label)[1] for label in self.labels)), None)

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def words(self) -> str:
        return " ".join(map(text_of, self.labels))


@dataclass
class Table:
    """The dated rows of a grid. Its methods record a fault for each cell that they cannot read."""

    grid: CellGrid
    source: Source
    reading: Reading
    rows: list[int]
    """The grid row of each body row."""
    date: Column
    columns: list[Column]
    titles: list[str]
    """The lines above the headings that may name what is in it."""
    name: str
    """Of its file, without the folder or the extension."""
    _order: dates.DayOrder | None = field(default=None, init=False)

    def place(self, row: int | None = None) -> str:
        return self.reading.file + self.grid.place(None if row is None else self.rows[row])

    def fault(self, row: int | None, cause: str) -> None:
        self.reading.fault(self.grid.place(None if row is None else self.rows[row]), cause)

    def warn(self, row: int | None, doubt: str) -> None:
        if (warning := f"{self.place(row)}: {doubt}") not in self.reading.warnings:
            self.reading.warnings.append(warning)

    def doubt(self, sign: str) -> None:
        """Records a sign that it holds another rate or product."""
        self.reading.doubts.append(f"{self.place()}: {sign}.")

    def find(self, *roles: str) -> Column | None:
        """The first column with the first of `roles` that any column has."""
        return next((column for role in roles for column in self.columns if column.role == role), None)

    def keep(self, wanted: Sequence[bool]) -> None:
        """Drops the other rows."""
        if not all(wanted):
            for cells in (self.rows, self.date.cells, *(column.cells for column in self.columns)):
                cells[:] = compress(cells, wanted)

    def wants(self, *names: str) -> bool:
        """Whether the `only` option lets a series of these names through."""
        only = [pattern.casefold() for pattern in self.source.only]
        return not only or any(fnmatchcase(name.casefold(), pattern) for name in names for pattern in only)

    def renamed(self, cell: Any) -> Any:
        """What the `columns` option calls a cell that names a tenor or a contract; by default, the cell."""
        return next(
            (new for old, new in self.source.columns.items() if heading_key(old) == heading_key(cell)), cell
        )

    def each(self, column: Column, parse: Callable[[Any], Any], expected: str) -> list[Any]:
        """`parse` of each cell; where it gives None, a fault says what was `expected`."""
        parsed = {cell: parse(cell) for cell in set(column.cells)}
        values = [parsed[cell] for cell in column.cells]
        if None in parsed.values():
            for row, value in enumerate(values):
                if value is None:
                    shown = text_of(column.cells[row])[:40]
                    self.fault(row, f"{shown!r} in column {column.heading} is not {expected}")
        return values

    def numbers(self, column: Column) -> Floats:
        decimal = self.source.decimal
        if (
            decimal != ","
            and (plain := plain_numbers(column.cells)) is not None
            and not np.isinf(plain).any()
        ):
            return plain
        return np.array(self.each(column, lambda cell: parse_number(cell, decimal), "a number"), dtype=float)

    def days(self, column: Column | None = None, blanks: bool = False) -> Ints:
        """The days in `column`, by default the table's dates; `NO_DAY` where there is none."""
        if column is not None:
            return self._parsed_days(column, blanks)
        days = self._parsed_days(self.date, blanks)
        if len(days) and (days != NO_DAY).all():
            if self.source.dated:
                return days + _DAYS_LATER.get(self.source.dated, 0)
            days = self._by_session(days)
            self._check_calendar(days)
        return days

    def _parsed_days(self, column: Column, blanks: bool) -> Ints:
        if not self.source.date_format and (days := dates.iso_days(column.cells)) is not None:
            return days
        order = dates.DayOrder() if self.source.date_format else dates.find_order(dict.fromkeys(column.cells))
        if column is self.date:
            self._order = order
        elif order.problem and self._order and self._order.note:
            order = self._order
        if order.problem:
            self.fault(None, f"column {column.heading}: {order.problem}")
            return np.full(len(column.cells), NO_DAY)
        if order.note:
            self.reading.note(order.note)

        def parse(cell: Any) -> int | None:
            if blanks and parse_number(cell) is not None and not is_number(cell):
                return NO_DAY
            return dates.parse_day(cell, self.source, order.day_first, self.grid.serial_offset)

        form = f"in the form {self.source.date_format}" if self.source.date_format else "(see `date_format`)"
        return np.array([day or NO_DAY for day in self.each(column, parse, f"a date {form}")], dtype=np.int64)

    def _by_session(self, days: Ints) -> Ints:
        """A vendor may stamp a day's bar with the start of its session, on the evening before."""
        if not any(
            isinstance(cell, datetime) or len(text_of(cell)) > 10 or is_number(cell)
            for cell in self.date.cells[:50]
        ):
            return days
        hours = {cell: dates.hour_of(cell, self.source) for cell in set(self.date.cells)}
        is_evening = np.array([hours[cell] >= day_checks.EVENING_HOUR for cell in self.date.cells])
        evenings = day_checks.evenings(days, is_evening)
        if evenings.start_sessions:
            self.reading.note(
                "its evening stamps fall on Sundays and not on Fridays, so each is dated the next day"
            )
            return np.asarray(days + is_evening)
        # Midnight in Europe is 22:00 or 23:00 of the day before, by an epoch stamp's clock.
        may_be_next_day = self.reading.key == "futures" or min(hours.values()) >= 22
        is_late = np.array([hours[cell] >= day_checks.SESSION_HOUR for cell in self.date.cells])
        is_zoned = self.source.timezone and dates.has_zone(self.date.cells[0], self.source)
        if evenings.are_unclear and may_be_next_day and is_late.any() and not is_zoned:
            row = int(is_late.argmax())
            self.fault(
                row,
                f"{text_of(self.date.cells[row])!r} is in the evening. If it marks the start of the next "
                "day, to date it as written would look ahead: set `dated: day_early`. If it is that day's "
                "close, set `dated: as_written`",
            )
        return days

    def _check_calendar(self, days: Ints) -> None:
        if (row := day_checks.first_swapped(days)) is not None:
            self.fault(
                row,
                f"day and month seem to be swapped on some rows, from {to_date(days[row])} here, as when a "
                "spreadsheet opens a file from another country. Go back to the original file, or write its "
                "dates as 2024-03-13",
            )
        elif not self.reading.key.startswith("series") and (
            cause := day_checks.misdated(days, are_prices=self.reading.key == "futures")
        ):
            self.fault(
                None, f"column {self.date.heading} {cause}. If they are right, set `dated: as_written`"
            )
