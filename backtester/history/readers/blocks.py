"""Finding the columns of dates in a grid, and the block of figures that belongs to each."""

import re
from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial
from itertools import compress, count, pairwise, takewhile, zip_longest
from typing import NamedTuple

from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.cells import folded, is_number
from backtester.history.readers.dates import ISO_DATE, DateForm, looks_like_date
from backtester.history.readers.headings import meaning_of, says
from backtester.history.readers.source import Source

SEARCHED_ROWS = 300
NEAR_ROWS = 9
_NO_HEADING_OR_A_TICKER = re.compile(r"^$|^unnamed: \d+$|comdty|curncy|index$|[a-z]\d+\b")


class Block(NamedTuple):
    """Where one table is in its grid."""

    first_row: int
    date_column: int
    columns: range


class Dates(NamedTuple):
    """A column that has dates beside figures."""

    column: int
    first_row: int
    heading: str


def _is_date(form: str | None, cell: str, numbers: bool = True) -> bool:
    return looks_like_date(cell, numbers) or bool(form and DateForm(form).moment(cell))


def _undated_rows(grid: CellGrid, is_date: Callable[[str], bool], column: int) -> list[int]:
    """Those with no date in a column. Most have a plain one, and need no closer look."""
    cells = [row[column] if column < len(row) else "" for row in grid.rows]
    undated = {cell for cell in set(cells) if not (ISO_DATE.match(cell) or is_date(cell))}
    return list(compress(count(), map(undated.__contains__, cells)))


class Survey:
    """Looks at the top of a grid, as the source's options have it read."""

    def __init__(self, grid: CellGrid, source: Source, are_quotes: bool) -> None:
        """With `are_quotes` the rows are prices or rates, which only the day of their quote may date."""
        self.grid, self.source, self.are_quotes = grid, source, are_quotes
        self.top = list(zip_longest(*grid.rows[:SEARCHED_ROWS], fillvalue=""))
        """The first rows, by column."""
        self.is_date = cache(partial(_is_date, source.date_format))
        self.undated_rows = lru_cache(1)(partial(_undated_rows, grid, self.is_date))
        above = takewhile(lambda row: not any(map(self.is_date, row)), grid.rows[:SEARCHED_ROWS])
        numbers = {old for old in source.columns if re.fullmatch(r"[1-9]\d*", old)}
        self.by_position = {int(old) - 1: source.columns[old] for old in numbers.difference(*above)}
        """What `columns` calls each that it names by a number, unless that number is a heading. From 0."""

    def of(self, grid: CellGrid) -> "Survey":
        return Survey(grid, self.source, self.are_quotes)

    def role_of(self, cell: str) -> str | None:
        name = self.source.name_for(cell) or cell
        is_a_figure = name[:1].isdigit() and name[1:3] != ". "
        return None if is_a_figure or meaning_of(name).has("other") else meaning_of(name).role

    @cached_property
    def dates(self) -> list[Dates]:
        """The likeliest to date the rows comes first."""
        return sorted(filter(None, map(self._dates_in, range(len(self.top)))), key=self._rank, reverse=True)

    def _dates_in(self, column: int) -> Dates | None:
        cells = self.top[column]
        dated = [row for row, cell in enumerate(cells) if self.is_date(cell)]
        for above, row in pairwise([-1, *dated]):
            if headings := [each for each in range(above + 1, row) if self.role_of(cells[each]) == "date"]:
                first = next(each for each in range(headings[-1] + 1, row + 1) if self._is_body(each, column))
                return Dates(column, first, cells[headings[-1]])
        for first in (row for row in dated if any(map(is_number, self.grid.rows[row]))):
            while first - 1 in dated:
                first -= 1
            return Dates(column, first, self._heading_over(column, first))
        return None

    def _rank(self, dates: Dates) -> tuple[int, ...]:
        """As the user names them; then by their heading; then written in words or marks; then the most."""
        heading, cells = dates.heading, self.top[dates.column]
        is_named = folded(self.by_position.get(dates.column) or self.source.name_for(heading) or "") == "date"
        is_headed = self.role_of(heading) == "date"
        by_heading = is_headed + (is_headed and "date" in folded(heading)) - says("late_dates", heading)
        is_best = is_headed and says("best_dates", heading)
        is_written = any(self.is_date(cell, False) for cell in cells)
        return is_named, is_best, by_heading, is_written, sum(map(self.is_date, cells))

    def _heading_over(self, column: int, first: int) -> str:
        """A row that has a date is a note, such as "Last update, 2024-03-13"."""
        rows = (row for row in range(first)[::-1][:2] if not any(map(self.is_date, self.grid.rows[row])))
        return next(filter(None, (self.top[column][row] for row in rows)), "")

    def _is_body(self, row: int, date_column: int) -> bool:
        key = self.top[date_column][row]
        is_note = not self.is_date(key) and (says("about_the_file", key) or says("names_a_series", key))
        return not is_note and any(self.is_date(cell) or is_number(cell) for cell in self.grid.rows[row])

    def _are_other_dates(self, dates: Dates) -> bool:
        """Whether its heading says that they are not the days of the quotes, or are no dates at all."""
        heading = self.by_position.get(dates.column) or self.source.name_for(dates.heading) or dates.heading
        is_other = says("other_dates", heading) or self.role_of(heading) == "maturity"
        if not dates.column and says("names_a_series", heading):  # it may head its row: "Maturity, 1M, 3M"
            beside = (meaning_of(self._heading_over(n, dates.first_row)) for n in range(1, len(self.top)))
            is_other &= any(each.role and not each.name and not each.unknown for each in beside)
        return self.are_quotes and is_other

    def blocks(self) -> list[Block]:
        """The grid's table, or its tables where several stand side by side, each with its own dates."""
        if not (own := [each for each in self.dates if not self._are_other_dates(each)]):
            return []
        (main, first, _), width = own[0], len(self.top)
        dated = sorted([main, *(each.column for each in own[1:] if self._has_its_own_table(each, first))])
        figures = {each for each in range(width) if any(map(is_number, self.top[each][first:]))} - {*dated}
        spans = spans_of(dated, figures, width) or {main: range(width)}
        return [Block(first, column, span) for column, span in spans.items()]

    def _has_its_own_table(self, dates: Dates, first: int) -> bool:
        """Whether they are the dates of the figures beside them, and not something about each row."""
        heading, filled = folded(dates.heading), list(filter(None, self.top[dates.column][first:]))
        is_headed = self.role_of(heading) == "date" and heading.startswith("date")
        if not filled or sum(self.is_date(cell, is_headed) for cell in filled) < 0.8 * len(filled):
            return False
        is_repeated = re.sub(r"\.\d+$", "", heading) == folded(self.dates[0].heading)
        is_named = is_repeated or meaning_of(heading).series or _NO_HEADING_OR_A_TICKER.search(heading)
        return is_headed or bool(is_named and len(set(filled)) == len(filled))


def spans_of(anchors: list[int], figures: set[int], width: int) -> dict[int, range]:
    """The columns that go with each of several, all to its right or all to its left. Each needs a figure."""
    on_the_left = [range(*pair) for pair in pairwise([*anchors, width])]
    on_the_right = [range(left + 1, right + 1) for left, right in pairwise([-1, *anchors])]
    for spans in (on_the_left, on_the_right):
        if len(anchors) > 1 and all(figures.intersection(span) for span in spans):
            return dict(zip(anchors, spans, strict=True))
    return {}
