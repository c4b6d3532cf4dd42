"""Finding the columns of dates in a grid, and the block of figures that belongs to each."""

import re
from functools import cache, cached_property, lru_cache
from itertools import pairwise, takewhile, zip_longest
from typing import NamedTuple

from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.cells import folded, is_number
from backtester.history.readers.dates import ISO_DATE, looks_like_date, parse_moment
from backtester.history.readers.names import parse_tenor
from backtester.history.readers.roles import is_about_the_file, names_a_series, role_of
from backtester.history.readers.source import Source

SEARCHED_ROWS = 300
NEAR_ROWS = 9
_BEST_DATES = ("tsref", "auctiondate", "tradedate", "quotedate", "indexdate")
"""Where several columns are headed as dates, these say which day a quote is for."""
_OTHER_DATES = re.compile(
    r"settle|value|start|end|matur|expir|deliver|issue|record|publi|revis|updat|recv|last|pay|spot"
)
_OTHER_ROLES = {"maturity", "delivery", "issue", "volume"}
"""Those of columns whose cells are other dates, or only look like dates."""
_NO_HEADING_OR_A_TICKER = re.compile(r"^$|^unnamed: \d+$|comdty|curncy|index$|[a-z]\d+\b")


class Block(NamedTuple):
    """Where one table is in its grid."""

    first_row: int
    date_column: int
    columns: range


class Layout:
    """Looks at the top of a grid, as the source's options have it read."""

    def __init__(self, grid: CellGrid, source: Source) -> None:
        self.grid, self.source = grid, source
        self.top = list(zip_longest(*grid.rows[:SEARCHED_ROWS], fillvalue=""))
        """The first rows, by column."""
        self.is_date, self.undated_rows = cache(self._is_date), lru_cache(1)(self._undated_rows)

    def _is_date(self, cell: str, numbers: bool = True) -> bool:
        if self.source.date_format and parse_moment(cell, self.source, None, 0):
            return True
        return looks_like_date(cell, numbers)

    def _undated_rows(self, column: int) -> list[int]:
        """Those with no date in a column. Most have a plain one, and need no closer look."""
        cells = [row[column] if column < len(row) else "" for row in self.grid.rows]
        return [row for row, cell in enumerate(cells) if not (ISO_DATE.fullmatch(cell) or self.is_date(cell))]

    def heads_dates(self, cell: str) -> bool:
        name = self.source.name_for(cell) or cell
        return name.lower() != name.upper() and role_of(name) == "date"

    @cached_property
    def by_position(self) -> dict[int, str]:
        """What `columns` calls each that it names by a number, unless that number is a heading. From 0."""
        above = takewhile(lambda row: not any(map(self.is_date, row)), self.grid.rows[:SEARCHED_ROWS])
        headings = {cell for row in above for cell in row}
        names = {old: new for old, new in self.source.columns.items() if old not in headings}
        return {int(old) - 1: new for old, new in names.items() if re.fullmatch(r"[1-9]\d{0,3}", old)}

    @cached_property
    def headed(self) -> dict[int, int]:
        """For each column that is headed as dates and has some, the row of the heading nearest to them."""
        found = {}
        for column, cells in enumerate(self.top):
            heading = None
            for row, cell in enumerate(cells):
                if self.heads_dates(cell):
                    heading = row
                elif heading is not None and self.is_date(cell):
                    found[column] = heading
                    break
        return found

    def blocks(self) -> list[Block]:
        """The grid's table, or its tables where several stand side by side, each with its own dates."""
        if (corner := self._corner()) is None:
            return []
        (first, main), width = corner, len(self.top)
        dated = [each for each in range(width) if each == main or self._has_own_dates(each, first)]
        on_the_left = [range(*pair) for pair in pairwise([*dated, width])]
        on_the_right = [range(left + 1, right + 1) for left, right in pairwise([-1, *dated])]
        figures = {each for each in range(width) if any(map(is_number, self.top[each][first:]))} - {*dated}
        for spans in (on_the_left, on_the_right):
            if len(dated) > 1 and all(figures.intersection(span) for span in spans):
                return [Block(first, column, span) for column, span in zip(dated, spans, strict=True)]
        return [Block(first, main, range(width))]

    def _corner(self) -> tuple[int, int] | None:
        """The body's first row and its dates: those that the user names, the best headed, or the fullest."""
        named = [column for column, name in self.by_position.items() if role_of(name) == "date"]
        if named and named[0] < len(self.top) and (corner := self._unheaded(named[0], True)):
            return corner
        if self.headed:
            column = min(self.headed, key=self._rank)
            below = range(self.headed[column] + 1, len(self.top[column]))
            return next(row for row in below if self._is_body(row, column)), column
        roles = ({*map(role_of, cells[:NEAR_ROWS])} for cells in self.top)
        columns = [column for column, its in enumerate(roles) if not column or not its & _OTHER_ROLES]
        for numbers in (False, True) if columns else ():
            counts = [sum(self.is_date(cell, numbers) for cell in self.top[column]) for column in columns]
            if corner := self._unheaded(columns[counts.index(max(counts))], numbers):
                return corner
        return None

    def _rank(self, column: int) -> tuple[bool, ...]:
        heading = self.top[column][self.headed[column]]
        word = re.sub("[^a-z]", "", folded(heading))
        return not self.source.name_for(heading), word not in _BEST_DATES, "date" not in word

    def _is_body(self, row: int, date_column: int) -> bool:
        key = self.top[date_column][row]
        is_note = not self.is_date(key) and (is_about_the_file(key) or names_a_series(key))
        return not is_note and any(self.is_date(cell) or is_number(cell) for cell in self.grid.rows[row])

    def _unheaded(self, column: int, numbers: bool) -> tuple[int, int] | None:
        """The start of the column's first run of dates that has a figure beside it."""
        dated = [row for row, cell in enumerate(self.top[column]) if self.is_date(cell, numbers)]
        first = next((row for row in dated if any(map(is_number, self.grid.rows[row]))), None)
        while first and first - 1 in dated:
            first -= 1
        return None if first is None else (first, column)

    def _has_own_dates(self, column: int, first: int) -> bool:
        """Whether a column is the dates of the figures beside it, and not something about each row."""
        heading = self.top[column][first - 1] if first else ""
        filled = list(filter(None, self.top[column][first:]))
        is_headed = self.heads_dates(heading) and folded(heading).startswith("date")
        if not filled or sum(self.is_date(cell, is_headed) for cell in filled) < 0.8 * len(filled):
            return False
        words = folded(self.source.name_for(heading) or heading)
        is_another = _OTHER_DATES.search(words) or role_of(words) not in (None, "date")
        if is_another or len(set(filled)) < len(filled):
            return is_headed
        is_repeated = re.sub(r"\.\d+$", "", words) in (folded(each[first - 1]) for each in self.top[:column])
        return is_headed or is_repeated or bool(parse_tenor(words) or _NO_HEADING_OR_A_TICKER.search(words))
