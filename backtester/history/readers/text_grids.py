"""Delimited text as a grid of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from backtester.conventions.errors import BacktesterError
from backtester.history.readers.cell_grid import CellGrid, require_shape
from backtester.history.readers.dates import looks_like_date

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_PIECE = 1_000_000
"""Text is split into lines this many characters at a time, so that it is never all held twice."""
_LARGE = 10_000_000
"""In text of more characters, cells that are equal are kept as one string."""


def text_grid(text: str) -> CellGrid:
    """Splits text on the separator that gives the most rows with a date in them."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    separator = _separator([line[:4000] for line in islice(_lines(text), 300)])
    require_shape(text.count("\n"), cells=_cell_count(text, separator))
    rows: list[list[str]] = []
    lines, same = [1], dict[str, str]()
    try:
        for end, row in _split(_lines(text), separator, strict=True):
            rows.append(list(map(same.setdefault, row, row)) if len(text) > _LARGE else row)
            lines.append(end + 1)
    except csv.Error as error:
        raise BacktesterError(
            f"line {lines[-1]} cannot be split into cells ({error}); check its quotes"
        ) from None
    require_shape(len(rows), max(map(len, rows), default=0))
    return CellGrid(rows, lines, separator=separator, row_word="line", ends_mid_line=not text.endswith("\n"))


def _separator(sample: list[str]) -> str:
    def dated_rows(separator: str) -> int:
        rows = (next(_split([line], separator))[1] for line in sample)
        return sum(len(row) > 1 and any(looks_like_date(cell, numbers=True) for cell in row) for row in rows)

    def is_in_every_line(separator: str) -> bool:
        return all(separator in line for line in sample if line.strip())

    present = [separator for separator in SEPARATORS if any(separator in line for line in sample)]
    if len(present) < 2:
        return next(iter(present), ",")
    best = max(present, key=dated_rows)
    return best if dated_rows(best) else max(present, key=is_in_every_line)


def _pieces(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        yield text[start:end]
        start = end


def _lines(text: str) -> Iterator[str]:
    return (line + "\n" for piece in _pieces(text) for line in piece.removesuffix("\n").split("\n"))


def _cell_count(text: str, separator: str) -> int:
    if separator != " ":
        return text.count(separator)
    return sum(len(text[start : start + _PIECE].split()) for start in range(0, len(text), _PIECE))


def _split(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each row, after the number of its last line."""
    if separator == " ":
        yield from enumerate((line.split() for line in lines), start=1)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 0
    for row in reader:
        # A quote left open swallows the rows after it. Only a heading or a note may span lines.
        if strict and reader.line_num > line + 1 and re.search(r"\n.*\d[-/.]\d+[-/.]\d", "".join(row)[:9999]):
            raise csv.Error("a quoted cell runs over the rows below")
        line = reader.line_num
        yield line, row
