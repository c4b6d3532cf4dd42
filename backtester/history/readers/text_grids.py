"""Delimited text as a grid of cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice

from backtester.conventions.errors import BacktesterError
from backtester.history.readers.cell_grid import MAX_COLUMNS, CellGrid, require_shape, require_within
from backtester.history.readers.cells import is_number, text_of
from backtester.history.readers.dates import looks_like_date

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
"""Of two that do as well, the earlier is taken."""
_QUOTE_AND_SPACES = '" \t\x0b\x0c\x1c\x1d\x1e\x1f'
_LARGE = 10_000_000
"""In text of more characters, cells that are equal are kept as one string."""


def text_grid(text: str) -> CellGrid:
    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8")

    require_shape(max(text.count("\n"), text.count("\r")))
    separator = _separator([line[:1000] for line in islice(lines(), 300) if line.strip()][-40:])
    plain: Callable[[str], str] = str.strip if text.isascii() else text_of
    if len(text) > _LARGE:
        plain = cache(plain)
    is_spaced = separator == " "
    words = (len(line.split(maxsplit=MAX_COLUMNS)) for line in lines())
    require_shape(0, cells=sum(words) if is_spaced else text.count(separator))
    spaced = (" ".join(line.split(maxsplit=MAX_COLUMNS)) + "\n" for line in lines())
    reader = csv.reader(spaced if is_spaced else lines(), delimiter=separator, skipinitialspace=True)
    rows, starts = [], [1]
    try:
        needs_a_closer_look = plain is not str.strip or any(each in text for each in _QUOTE_AND_SPACES)
        if not needs_a_closer_look:
            rows = list(reader)
            starts = list(range(1, len(rows) + 2))
        for row in reader:
            # A quote left open swallows the rows after it. Only a heading or a note may span lines.
            if reader.line_num > starts[-1] and re.search(r"\n.*\d[-/.]\d+[-/.]\d", "".join(row)[:9999]):
                raise csv.Error("a quoted cell runs over the rows below")
            require_within(len(row), MAX_COLUMNS, "columns")
            rows.append(list(map(plain, row)))
            starts.append(reader.line_num + 1)
    except csv.Error as error:
        cause = f"line {starts[-1]} cannot be split into cells ({error}); check its quotes"
        raise BacktesterError(cause) from None
    if re.match(r'".*"\r?\n"', text) and all(
        row[-1:] != [""] and len(row) == len(rows[0]) + 1 for row in rows[1:]
    ):
        rows[0].insert(0, "")  # R writes no heading over its rows' names
    require_shape(len(rows), max(map(len, rows), default=0))
    is_cut = not text.endswith(("\n", "\r"))
    return CellGrid(rows, starts, separator=separator, row_word="line", ends_mid_line=is_cut)


def _separator(lines: list[str]) -> str:
    """The one that parts the most dates and figures from other cells. A title alone never decides."""

    def figures(separator: str) -> tuple[int, int]:
        rows = (next(csv.reader([line], delimiter=separator)) for line in lines if separator in line)
        counts = [
            sum(3 * looks_like_date(c, False) or is_number(c) for c in map(text_of, row)) for row in rows
        ]
        return sum(sorted(counts)[:-1]), sum(counts)

    return max([each for each in SEPARATORS if any(each in line for line in lines)] or [" "], key=figures)
