"""Delimited text as a grid of cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice

from backtester.conventions.errors import BacktesterError
from backtester.history.readers.cell_grid import MAX_COLUMNS, CellGrid, require_shape
from backtester.history.readers.cells import is_number, text_of
from backtester.history.readers.dates import looks_like_date

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
"""A later one may stand inside the cells of an earlier one, as a decimal comma does."""
_LARGE = 10_000_000
"""In text of more characters, cells that are equal are kept as one string."""


def text_grid(text: str) -> CellGrid:
    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8")

    require_shape(max(text.count("\n"), text.count("\r")))
    separator = _separator([line[:4000] for line in islice(lines(), 300) if line.strip()])
    plain: Callable[[str], str] = str.strip if text.isascii() else text_of
    if len(text) > _LARGE:
        plain = cache(plain)
    if separator == " ":
        require_shape(0, cells=sum(len(line.split(maxsplit=MAX_COLUMNS)) for line in lines()))
        rows = [list(map(plain, line.split(maxsplit=MAX_COLUMNS))) for line in lines()]
        starts = list(range(1, len(rows) + 1))
    else:
        require_shape(0, cells=text.count(separator))
        reader, rows, starts = csv.reader(lines(), delimiter=separator, skipinitialspace=True), [], [1]
        try:
            for row in reader:
                # A quote left open swallows the rows after it. Only a heading or a note may span lines.
                if reader.line_num > starts[-1] and re.search(r"\n.*\d[-/.]\d+[-/.]\d", "".join(row)[:9999]):
                    raise csv.Error("a quoted cell runs over the rows below")
                rows.append(list(map(plain, row)))
                starts.append(reader.line_num + 1)
        except csv.Error as error:
            cause = f"line {starts[-1]} cannot be split into cells ({error}); check its quotes"
            raise BacktesterError(cause) from None
    require_shape(len(rows), max(map(len, rows), default=0))
    is_cut = not text.endswith(("\n", "\r"))
    return CellGrid(rows, starts, separator=separator, row_word="line", ends_mid_line=is_cut)


def _separator(sample: list[str]) -> str:
    """The first that parts a date from a figure on most of the lines where any does.

    Failing that, it is the first in the middle line.
    """
    parting = [{each for each in SEPARATORS if each in line and _parts_a_date(each, line)} for line in sample]
    for separator in SEPARATORS:
        if 2 * sum(separator in each for each in parting) > sum(map(bool, parting)):
            return separator
    middle = sample[len(sample) // 2] if sample else ""
    return next((separator for separator in SEPARATORS if separator in middle), " ")


def _parts_a_date(separator: str, line: str) -> bool:
    cells = [text_of(cell).strip('"') for cell in line.split(separator)]
    figures = [cell for cell in cells if is_number(cell) or looks_like_date(cell)]
    return len(figures) > 1 and any(map(looks_like_date, figures))
