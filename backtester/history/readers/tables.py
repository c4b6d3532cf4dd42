"""Finding the table in a grid: its date column, its headings and its body."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.conventions.errors import suggest
from backtester.history.readers import dates
from backtester.history.readers.grids import CellGrid
from backtester.history.readers.names import role_of
from backtester.history.readers.numbers import is_number, parse_number, plain_numbers, text_of
from backtester.history.readers.source import Reading, Source

NO_DAY = -1
_SEARCHED_ROWS = 300
_HEADING_ROWS = 8
_FOOTER = re.compile(r"(grand |sub)?totals?|sum|average|avg|mean|median|min|max|count|rows?|records?|source")


@dataclass(frozen=True)
class Column:
    """One column of a table's body, with the headings above it."""

    labels: tuple[Any, ...]
    """The cells above it, nearest first, or what the `columns` option calls it."""
    heading: str
    """The nearest as the file has it, for messages."""
    cells: list[Any]

    @property
    def role(self) -> str | None:
        return next(filter(None, map(role_of, self.labels)), None)

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.cells))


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
    """The lines above the headings."""
    _order: dates.DayOrder | None = None

    def fault(self, row: int | None, cause: str) -> None:
        self.reading.fault(self.grid.place(None if row is None else self.rows[row]), cause)

    def find(self, *roles: str) -> Column | None:
        """The first column with the first of `roles` that any column has."""
        return next((column for role in roles for column in self.columns if column.role == role), None)

    def keep(self, wanted: list[bool]) -> None:
        """Drops the other rows."""
        for cells in (self.rows, self.date.cells, *(column.cells for column in self.columns)):
            cells[:] = [cell for cell, keep in zip(cells, wanted, strict=True) if keep]

    def wants(self, *names: str) -> bool:
        """Whether the `only` option lets a series of these names through."""
        only = [pattern.casefold() for pattern in self.source.only]
        return not only or any(fnmatchcase(name.casefold(), pattern) for name in names for pattern in only)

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
        column = column or self.date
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
            return dates.parse_day(cell, self.source, order.day_first)

        form = f"in the form {self.source.date_format}" if self.source.date_format else "(see `date_format`)"
        return np.array([day or NO_DAY for day in self.each(column, parse, f"a date {form}")], dtype=np.int64)


def find_tables(grid: CellGrid, source: Source, reading: Reading) -> Iterator[Table]:
    """The grid's table, or its tables where several stand side by side, each with its own dates."""
    renamed = {_key(old): new for old, new in source.columns.items()}

    def is_date(cell: Any, numbers: bool = True) -> bool:
        if source.date_format and dates.parse_day(cell, source, True) is not None:
            return True
        return dates.looks_like_date(cell, numbers)

    top = list(zip_longest(*grid.rows[:_SEARCHED_ROWS], fillvalue=""))
    if (corner := _corner(grid, top, renamed, is_date)) is None:
        return
    first, date_column = corner
    twins = [
        index
        for index, cells in enumerate(top)
        if first and _key(cells[first - 1]) in ("date", "dates") and any(map(is_date, cells[first:]))
    ]
    if len(twins) < 2 or date_column not in twins:
        yield _table(grid, source, reading, first, date_column, range(len(top)), is_date)
        return
    for start, end in zip(twins, [*twins[1:], len(top)], strict=True):
        yield _table(grid, source, reading, first, start, range(start, end), is_date)


def _key(cell: Any) -> str:
    return " ".join(text_of(cell).casefold().split())


class _Corner(NamedTuple):
    """Where a table's body begins in its grid."""

    first_row: int
    date_column: int


def _corner(
    grid: CellGrid, top: list[tuple[Any, ...]], renamed: dict[str, str], is_date: Callable[..., bool]
) -> _Corner | None:
    """The body's first row and the date column: one headed as dates, else the fullest column of dates."""
    headed = []
    for index, cells in enumerate(top):
        for row, cell in enumerate(cells[:-1]):
            if isinstance(cell, str) and role_of(renamed.get(_key(cell), cell)) == "date":
                below = (
                    r for r in range(row + 1, min(row + 9, len(cells))) if _is_body(grid.rows[r], is_date)
                )
                first = next(below, None)
                if first is not None and any(map(is_date, cells[first : first + 9])):
                    named = _key(cell) in renamed
                    headed.append((not named, "date" not in _key(cell), index, -row, first))
    if headed:
        *_, index, _, first = min(headed)
        return _Corner(first, index)
    for numbers in (False, True):
        counts = [sum(is_date(cell, numbers) for cell in cells) for cells in top]
        if max(counts, default=0):
            index = counts.index(max(counts))
            dated = (r for r, cell in enumerate(top[index]) if is_date(cell, numbers))
            first = next((r for r in dated if any(map(is_number, grid.rows[r]))), None)
            if first is not None:
                while first and is_date(top[index][first - 1], numbers):
                    first -= 1
                return _Corner(first, index)
    return None


def _is_body(row: list[Any], is_date: Callable[..., bool]) -> bool:
    return any(is_date(cell) or is_number(cell) for cell in row)


def _table(
    grid: CellGrid,
    source: Source,
    reading: Reading,
    first: int,
    date_column: int,
    span: range,
    is_date: Callable[..., bool],
) -> Table:
    """The table whose body starts at row `first` and covers the columns of `span`."""
    above = [row for row in grid.rows[:first] if any(map(text_of, row))]
    # A title has one cell; in text split at spaces, only the last line above the body can be a heading.
    depth = 1 if grid.separator == " " else _HEADING_ROWS
    headings = [
        row
        for row in reversed(above[-depth:])
        if row is above[-1] or not text_of(row[0]) or sum(bool(text_of(cell)) for cell in row) > 1
    ]
    rows = _body_rows(grid, first, date_column, span, is_date)
    _check_widths(grid, reading, rows, max(map(len, headings), default=0))
    body = list(zip_longest(*(grid.rows[row] for row in rows), fillvalue=""))
    renamed = {_key(old): new for old, new in source.columns.items()}

    def column(index: int) -> Column:
        labels = [row[index] for row in headings if index < len(row) and text_of(row[index])]
        named = [renamed[_key(label)] for label in labels if _key(label) in renamed]
        cells = list(body[index]) if index < len(body) else [""] * len(rows)
        return Column(tuple(named or labels), text_of(labels[0])[:60] if labels else str(index + 1), cells)

    columns = {index: column(index) for index in span}
    blank = [index for index, each in columns.items() if not each.labels and not any(each.cells)]

    def is_legend(index: int) -> bool:
        low, high = sorted((index, date_column))
        apart = any(low < gap < high for gap in blank)
        return apart and columns[index].role is None and not columns[index].has_numbers

    kept = [each for i, each in columns.items() if i != date_column and i not in blank and not is_legend(i)]
    titles = [" ".join(map(text_of, row)) for row in above if not any(row is each for each in headings)]
    table = Table(grid, source, reading, rows, columns[date_column], kept, titles)
    _apply_where(table)
    return table


def _body_rows(
    grid: CellGrid, first: int, date_column: int, span: range, is_date: Callable[..., bool]
) -> list[int]:
    """Rows with a date, and rows with figures that lack one, so that those are reported and not lost."""
    seen: dict[Any, bool] = {}
    rows = []
    for number, row in enumerate(grid.rows[first:], start=first):
        cell = row[date_column] if date_column < len(row) else ""
        if cell not in seen:
            seen[cell] = is_date(cell)
        if not seen[cell]:
            cells = row[span.start : span.stop]
            words = [word for each in cells if not is_number(each) and (word := _key(each))]
            is_note = grid.separator == " " and len(words) > 2
            is_footer = bool(words) and (_FOOTER.match(words[0]) or words[0].startswith("#") or is_note)
            if is_footer or not any(map(is_number, cells)):
                continue
        rows.append(number)
    return rows


def _check_widths(grid: CellGrid, reading: Reading, rows: list[int], width: int) -> None:
    """A row with too many or too few cells may have its figures under the wrong headings."""
    short = []
    for number in rows:
        if len(row := grid.rows[number]) == width or not width:
            continue
        if len(row) < width and grid.separator != " ":
            short.append(number)
        elif len(row) < width or any(map(text_of, row[width:])):
            hint = "; a decimal comma needs quotes or another separator" if grid.separator == "," else ""
            reading.fault(grid.place(number), f"has {len(row)} cells under {width} headings{hint}")
    if 0 < len(short) < len(rows):
        reading.warnings.append(
            f"{reading.file}{grid.place(short[0])}: {len(short)} row(s) end early; the cells left out are "
            "read as missing"
        )


def _apply_where(table: Table) -> None:
    by_heading = {_key(column.heading): column for column in table.columns}
    for heading, wanted in table.source.where.items():
        if (column := by_heading.get(_key(heading))) is None:
            headings = (each.heading for each in table.columns)
            table.fault(None, f"`where` names no column {heading!r}. {suggest(heading, headings)}")
        else:
            table.keep([_key(cell) == _key(wanted) for cell in column.cells])
