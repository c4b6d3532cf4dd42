"""A table's dated rows, and reading the cells of its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import compress
from typing import NamedTuple, TypeVar

import numpy as np

from backtester.conventions.days import Floats
from backtester.conventions.markets import FuturesMarket
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.cells import is_number, parse_numbers
from backtester.history.readers.roles import role_of, split_field
from backtester.history.readers.source import Reading, Source

_Parsed = TypeVar("_Parsed")


class Wanted(NamedTuple):
    """What a config needs from its tables."""

    market: FuturesMarket
    horizon_months: int
    needs_volume: bool


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table's body, with the headings above it."""

    labels: tuple[str, ...]
    """The cells above it, nearest first, or what the `columns` option calls it."""
    heading: str
    """The nearest as the file has it, or else its position, for messages."""
    cells: list[str]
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
        return any(map(is_number, filter(None, self.cells)))

    @property
    def words(self) -> str:
        return " ".join(self.labels)


@dataclass
class DatedTable:
    """The dated rows of a grid. Its methods record a fault for each cell that they cannot read."""

    grid: CellGrid
    source: Source
    reading: Reading
    wanted: Wanted
    rows: list[int]
    """The grid row of each body row."""
    date: Column
    columns: list[Column]
    titles: list[str]
    """The lines above the headings that may name what is in it."""
    name: str
    """Of its file, without the folder or the extension."""

    @property
    def market(self) -> FuturesMarket:
        return self.wanted.market

    @property
    def captions(self) -> list[str]:
        """Its titles, its sheet's name and its file's."""
        return [*self.titles, self.grid.sheet, self.name]

    def place(self, row: int | None = None) -> str:
        return self.reading.file + self.grid.place(None if row is None else self.rows[row])

    def fault(self, cause: str, row: int | None = None) -> None:
        self.reading.faults.append(f"{self.place(row)}: {cause}")

    def refuse(self, column: Column, row: int, expected: str) -> None:
        self.fault(f"{column.cells[row][:40]!r} in column {column.heading} is not {expected}", row)

    def warn(self, doubt: str, row: int | None = None) -> None:
        if (warning := f"{self.place(row)}: {doubt}") not in self.reading.warnings:
            self.reading.warnings.append(warning)

    def doubt(self, sign: str) -> None:
        """Records a sign that it holds another rate or product."""
        self.reading.doubts.append(f"{self.place()}: {sign}.")

    def having(self, *roles: str | None) -> list[Column]:
        """The columns with each of `roles` in turn."""
        return [column for role in roles for column in self.columns if column.role == role]

    def find(self, *roles: str) -> Column | None:
        return next(iter(self.having(*roles)), None)

    def keep(self, wanted: Sequence[bool]) -> None:
        """Drops the other rows."""
        self.rows = list(compress(self.rows, wanted))
        for column in () if all(wanted) else (self.date, *self.columns):
            column.cells[:] = compress(column.cells, wanted)

    def keep_where(self, column: Column, is_wanted: Callable[[str], object]) -> None:
        """Drops the rows whose cell in `column` fails the test, and notes which."""
        if others := {cell for cell in set(column.cells) if not is_wanted(cell)}:
            shown = ", ".join([*map(repr, sorted(others)[:5]), *(["and others"] if len(others) > 5 else [])])
            self.reading.note(f"rows are left out whose {column.heading} is {shown}")
            self.keep([cell not in others for cell in column.cells])

    def wants(self, *names: str) -> bool:
        """Whether the `only` option lets a series of these names through."""
        only = [pattern.casefold() for pattern in self.source.only]
        return not only or any(fnmatchcase(name.casefold(), pattern) for name in names for pattern in only)

    def each(self, column: Column, parse: Callable[[str], _Parsed], expected: str) -> list[_Parsed]:
        """`parse` of each cell; where it gives None, a fault says what was `expected`."""
        parsed = {cell: parse(cell) for cell in set(column.cells)}
        for row, cell in enumerate(column.cells) if None in parsed.values() else ():
            if parsed[cell] is None:
                self.refuse(column, row, expected)
        return [parsed[cell] for cell in column.cells]

    def numbers(self, column: Column) -> Floats:
        values = parse_numbers(column.cells, self.source.decimal)
        for row in np.flatnonzero(np.isinf(values)).tolist():
            self.refuse(column, row, "a number")
        return np.where(np.isinf(values), np.nan, values)
