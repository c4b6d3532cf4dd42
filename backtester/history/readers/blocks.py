"""Finding a grid's dates: down one column or several, across the top, or in its file's name."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

from backtester.history.readers import dates
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.names import parse_tenor
from backtester.history.readers.numbers import is_number, text_of
from backtester.history.readers.roles import is_about_the_file, names_a_series, role_of
from backtester.history.readers.source import Source
from backtester.history.readers.tables import heading_key

_SEARCHED_ROWS = 300
_NEAR_ROWS = 9
_BEST_DATES = ("tsref", "auctiondate", "tradedate", "quotedate", "indexdate")
"""Where several columns are headed as dates, these say which day a quote is for."""
_LETTER = re.compile("[A-Za-z]")
_OTHER_DATES = re.compile(
    r"settle|value|start|end|matur|expir|deliver|issue|record|publi|revis|updat|recv|last|pay|spot"
)


class Block(NamedTuple):
    """Where one table is in its grid."""

    first_row: int
    date_column: int
    columns: range


@dataclass(frozen=True)
class Layout:
    """Looks at the top of a grid, as the source's options have it read."""

    grid: CellGrid
    source: Source

    def is_date(self, cell: Any, numbers: bool = True) -> bool:
        if self.source.date_format and dates.parse_day(cell, self.source, True) is not None:
            return True
        return dates.looks_like_date(cell, numbers)

    def renamed(self, cell: Any) -> str | None:
        """What the `columns` option calls the column with this heading."""
        return self._renamed.get(heading_key(cell))

    @cached_property
    def by_position(self) -> dict[int, str]:
        """What it calls each column that it names by a number, unless that number is a heading. From 0."""
        first_dated = next(
            (
                number
                for number, row in enumerate(self.grid.rows[:_SEARCHED_ROWS])
                if any(map(self.is_date, row))
            ),
            0,
        )
        headings = {heading_key(cell) for row in self.grid.rows[:first_dated] for cell in row}
        numbered = ((old, new) for old, new in self._renamed.items() if re.fullmatch(r"[1-9]\d{0,3}", old))
        return {int(old) - 1: new for old, new in numbered if old not in headings}

    def blocks(self) -> list[Block]:
        """The grid's table, or its tables where several stand side by side, each with its own dates."""
        if (corner := self._named_corner() or self._headed_corner() or self._fullest_corner()) is None:
            return []
        first, main = corner
        starts = [each for each in range(len(self._top)) if each == main or self._starts_a_block(each, first)]
        spans = [range(*pair) for pair in pairwise([*starts, len(self._top)])]
        if len(spans) > 1 and all(any(self._has_figures(each, first) for each in span[1:]) for span in spans):
            return [Block(first, span.start, span) for span in spans]
        spans = [range(left + 1, right + 1) for left, right in pairwise([-1, *starts])]
        if len(spans) > 1 and all(
            any(self._has_figures(each, first) for each in span[:-1]) for span in spans
        ):
            return [Block(first, span[-1], span) for span in spans]  # each has its dates on its right
        return [Block(first, main, range(len(self._top)))]

    def first_headed_column(self) -> int | None:
        """The column of the first heading that has dates under it."""
        headed = (
            (row, column)
            for column, cells in enumerate(self._top)
            for row, cell in enumerate(cells)
            if self.heads_dates(cell) and any(map(self.is_date, cells[row + 1 : row + _NEAR_ROWS]))
        )
        return min(headed, default=(0, None))[1]

    def with_dates_joined(self) -> CellGrid | None:
        """The grid with one column of dates, if it has a column each for the year, the month and the day."""
        for header, row in enumerate(self.grid.rows[:_NEAR_ROWS]):
            keys = list(map(heading_key, row))
            if "date" in keys or not {"year", "month", "day"} <= set(keys):
                continue
            places = [keys.index(part) for part in ("year", "month", "day")]
            rows = self.grid.rows[:header]
            for cells in self.grid.rows[header:]:
                parts = (
                    text_of(cells[place]).removesuffix(".0").zfill(2)
                    for place in places
                    if place < len(cells)
                )
                rest = [cell for place, cell in enumerate(cells) if place not in places]
                rows.append(["date" if cells is row else "-".join(parts), *rest])
            return replace(self.grid, rows=rows)
        return None

    def upright(self) -> CellGrid | None:
        """The grid turned on its side, if its dates run across the top and none run down."""
        rows = self.grid.rows
        for number, row in enumerate(rows[: 2 * _NEAR_ROWS]):
            dated = [place for place, cell in enumerate(row) if self.is_date(cell, numbers=False)]
            if (
                len(dated) < 2
                or any(map(is_number, row))
                or 2 * len(dated) < sum(map(bool, map(text_of, row)))
            ):
                continue
            below = rows[number + 1 : number + _SEARCHED_ROWS]
            if any(self.is_date(cell) for each in below for cell in each[: dated[0]]):
                return None
            if any(self.is_date(cell, numbers=False) for each in below for cell in each):
                return None
            if any(is_number(cell) for each in below for cell in each):
                turned = [list(cells) for cells in zip_longest(*rows[number:], fillvalue="")]
                for cells in turned[: dated[0]]:
                    cells[0] = ""
                return replace(
                    self.grid, rows=turned, lines=range(1, len(turned) + 1), row_word="column", separator=""
                )
        return None

    def dated_by(self, name: str) -> CellGrid | None:
        """The grid with a column of dates added, if it has none and its name or a title gives one day."""
        rows = self.grid.rows
        headed = (
            number for number, row in enumerate(rows[:_NEAR_ROWS]) if len(row) > 1 and any(map(role_of, row))
        )
        if (header := next(headed, None)) is None or any(role_of(cell) == "date" for cell in rows[header]):
            return None
        unnamed = (cells[header + 1 :] for cells in self._top if role_of(cells[header]) is None)
        if self._headed_corner() or any(map(self.is_date, next(unnamed, ()))):
            return None
        titles = " ".join(text_of(cell) for row in rows[:header] for cell in row)
        if len(days := set(dates.dates_in(titles) or dates.dates_in(name))) != 1:
            return None
        day = str(days.pop())
        body = [[day * any(map(is_number, row)), *row] for row in rows[header + 1 :]]
        dated = replace(self.grid, rows=[["date", *rows[header]], *body], lines=self.grid.lines[header:])
        return dated if body else None

    def unreadable_date(self) -> tuple[int, str, str] | None:
        """The row, the heading and the text of the first cell under a heading of dates."""
        for cells in self._top:
            for row, (heading, cell) in enumerate(pairwise(cells), 1):
                if self.heads_dates(heading) and text_of(cell):
                    return row, text_of(heading), text_of(cell)[:40]
        return None

    @cached_property
    def _renamed(self) -> dict[str, str]:
        return {heading_key(old): new for old, new in self.source.columns.items()}

    @cached_property
    def _top(self) -> list[tuple[Any, ...]]:
        """The first rows, by column."""
        return list(zip_longest(*self.grid.rows[:_SEARCHED_ROWS], fillvalue=""))

    def heads_dates(self, cell: Any) -> bool:
        if not isinstance(cell, str) or (not self._renamed and not _LETTER.search(cell)):
            return False
        return role_of(self.renamed(cell) or cell) == "date"

    def _named_corner(self) -> tuple[int, int] | None:
        named = (column for column, name in self.by_position.items() if role_of(name) == "date")
        column = next((each for each in named if each < len(self._top)), None)
        return None if column is None else self._corner_in(column, numbers=True)

    def _headed_corner(self) -> tuple[int, int] | None:
        """The body's first row and the best column that is headed as dates and has some."""
        headed = []
        for column, cells in enumerate(self._top):
            for row in (row for row, cell in enumerate(cells[:-1]) if self.heads_dates(cell)):
                below = range(row + 1, min(row + _NEAR_ROWS, len(cells)))
                first = next((each for each in below if self._is_body(each, column)), None)
                word = re.sub("[^a-z]", "", heading_key(cells[row]))
                if first is not None and any(
                    map(self.is_date, cells[first : None if word in _BEST_DATES else first + _NEAR_ROWS])
                ):
                    ranks = self.renamed(cells[row]) is None, word not in _BEST_DATES, "date" not in word
                    headed.append((*ranks, column, -row, first))
        return (min(headed)[-1], min(headed)[-3]) if headed else None

    def _is_body(self, row: int, date_column: int) -> bool:
        key = self._top[date_column][row]
        if not self.is_date(key) and (is_about_the_file(key) or names_a_series(key)):
            return False
        return any(self.is_date(cell) or is_number(cell) for cell in self.grid.rows[row])

    def _fullest_corner(self) -> tuple[int, int] | None:
        """With no such heading, the fullest column of dates that is not headed as other dates."""
        for numbers in (False, True):
            counts = [
                0 if self._is_headed_otherwise(cells) else sum(self.is_date(cell, numbers) for cell in cells)
                for cells in self._top
            ]
            if max(counts, default=0) and (corner := self._corner_in(counts.index(max(counts)), numbers)):
                return corner
        return None

    def _is_headed_otherwise(self, cells: tuple[Any, ...]) -> bool:
        """Whether it is of expiries or maturities, say; or of volumes that only look like dates."""
        return (
            any(role_of(cell) in ("maturity", "delivery", "issue", "volume") for cell in cells[:_NEAR_ROWS])
            and cells is not self._top[0]
        )

    def _corner_in(self, column: int, numbers: bool) -> tuple[int, int] | None:
        cells = self._top[column]
        dated = (row for row, cell in enumerate(cells) if self.is_date(cell, numbers))
        first = next((row for row in dated if any(map(is_number, self.grid.rows[row]))), None)
        while first and self.is_date(cells[first - 1], numbers):
            first -= 1
        return None if first is None else (first, column)

    def _starts_a_block(self, column: int, first: int) -> bool:
        """Whether a column is the dates of the figures on its right, and not something about each row."""
        cells = self._top[column]
        heading = cells[first - 1] if first else ""
        filled = [cell for cell in cells[first:] if text_of(cell)]
        is_headed = self.heads_dates(heading) and heading_key(heading).startswith("date")
        if not filled or sum(self.is_date(cell, numbers=is_headed) for cell in filled) < 0.8 * len(filled):
            return False
        if is_headed:
            return True
        words = re.sub(r"^unnamed: \d+$", "", heading_key(self.renamed(heading) or heading))
        if (
            _OTHER_DATES.search(words)
            or len(set(filled)) < len(filled)
            or role_of(words) not in (None, "date")
        ):
            return False
        is_like_another = any(
            re.sub(r"\.\d+$", "", words) == heading_key(other[first - 1]) for other in self._top[:column]
        )
        return (
            not words
            or is_like_another
            or bool(parse_tenor(words) or re.search(r"comdty|curncy|index$|[a-z]\d+\b", words))
        )

    def _has_figures(self, column: int, first: int) -> bool:
        return any(map(is_number, self._top[column][first:]))
