"""A file of any format as grids of cells, one a sheet."""

import codecs
import csv
import hashlib
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.conventions.errors import BacktesterError, suggest
from backtester.history.readers.dates import looks_like_date
from backtester.history.readers.source import Reading, Source

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 30_000_000
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


@dataclass(frozen=True)
class CellGrid:
    """The cells of one text file or one sheet, before anything is known of what they mean."""

    rows: list[list[Any]]
    lines: Sequence[int]
    """The line or row number of each row, as an editor shows it."""
    sheet: str = ""
    separator: str = ""

    def place(self, row: int | None = None) -> str:
        sheet = f", sheet {self.sheet}" if self.sheet else ""
        return sheet if row is None else f"{sheet}, {'line' if self.separator else 'row'} {self.lines[row]}"


def read_grids(location: Path | pd.DataFrame, source: Source, reading: Reading) -> Iterator[CellGrid]:
    """Raises `BacktesterError`, with the cause alone, if the file cannot be opened at all."""
    if isinstance(location, pd.DataFrame):
        reading.sha256 = hashlib.sha256(location.to_csv().encode(errors="replace")).hexdigest()
        yield _frame_grid(location)
        return
    try:
        _within(location.stat().st_size, MAX_BYTES, "bytes")
        content = location.read_bytes()
    except OSError as error:
        raise BacktesterError(f"cannot be read ({error.strerror})") from None
    reading.sha256 = hashlib.sha256(content).hexdigest()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from _workbook_grids(content, source)
    elif content.startswith(b"PAR1"):
        yield _frame_grid(_parquet(content))
    else:
        grid = _text_grid(decode(content, source.encoding))
        reading.note(f"text separated by {_SEPARATORS[grid.separator]}")
        yield grid


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text from bytes, by its byte-order mark where it has one."""
    if encoding is None:
        if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            encoding = "utf-32"
        elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-16"
        elif content[:400].count(0) > len(content[:400]) / 4:
            encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise BacktesterError(f"`encoding: {encoding}` is not a text encoding") from None
    except ValueError as error:
        if encoding:
            raise BacktesterError(f"is not {encoding} text ({error})") from None
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise BacktesterError("is not text, a workbook or Parquet; if it is compressed, unpack it first")
    return text.removeprefix("\ufeff")


def _within(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise BacktesterError(
            f"has more than the limit of {limit:,} {what}; split it or cut what is not needed"
        )


def _fits(rows: int, columns: int) -> None:
    _within(rows, MAX_ROWS, "rows")
    _within(columns, MAX_COLUMNS, "columns")
    _within(rows * columns, MAX_CELLS, "cells")


def _text_grid(text: str) -> CellGrid:
    """Splits text on the separator that gives the most rows with a date in them."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    _within(text.count("\n"), MAX_ROWS, "rows")
    sample = [line[:4000] for line in islice(io.StringIO(text), 300)]

    def dated_rows(separator: str) -> int:
        rows = (next(_split(line, separator))[1] for line in sample)
        return sum(len(row) > 1 and any(looks_like_date(cell, numbers=True) for cell in row) for row in rows)

    present = [separator for separator in _SEPARATORS if any(separator in line for line in sample)]
    separator = max(present, key=dated_rows) if len(present) > 1 else next(iter(present), ",")
    _within(text.count(separator) * (separator != " "), MAX_CELLS, "cells")
    rows: list[list[str]] = []
    lines = [1]
    try:
        for end, row in _split(text, separator, strict=True):
            rows.append(row)
            lines.append(end + 1)
    except csv.Error as error:
        raise BacktesterError(
            f"line {lines[-1]} cannot be split into cells ({error}); check its quotes"
        ) from None
    _fits(len(rows), max(map(len, rows), default=0))
    return CellGrid(rows, lines, separator=separator)


def _split(text: str, separator: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each row, after the number of its last line."""
    if separator == " ":
        yield from enumerate((line.split() for line in io.StringIO(text)), start=1)
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 0
    for row in reader:
        # A quote left open swallows the rows after it. Only a heading or a note may span lines.
        if strict and reader.line_num > line + 1 and re.search(r"\n.*\d[-/.]\d+[-/.]\d", "".join(row)[:9999]):
            raise csv.Error("a quoted cell runs over the rows below")
        line = reader.line_num
        yield line, row


def _workbook_grids(content: bytes, source: Source) -> Iterator[CellGrid]:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_archive(content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = {name.strip().casefold(): name for name in workbook.sheet_names}
        for wanted in source.sheet or workbook.sheet_names:
            if (name := names.get(wanted.strip().casefold())) is None:
                raise BacktesterError(f"has no sheet {wanted!r}. {suggest(wanted, names.values())}")
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            _fits(len(rows), len(rows[0]) if rows else 0)
            yield CellGrid(rows, range(1, len(rows) + 1), sheet=name)
    except (BacktesterError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise BacktesterError(f"is not a readable workbook ({error})") from None


def _check_archive(content: bytes) -> None:
    """The reader fills a sheet's whole rectangle, so one far-off cell is refused before it is opened."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _within(sum(item.file_size for item in archive.infolist()), 5 * MAX_BYTES, "bytes unpacked")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                xml = archive.read(name)
                letters = set(re.findall(rb'<c r="([A-Z]{2,})', xml)) or {b"Z"}
                columns = max(
                    sum((code - 64) * 26**i for i, code in enumerate(word[::-1])) for word in letters
                )
                _fits(max(map(int, re.findall(rb'<row r="(\d+)"', xml)), default=0), columns)


def _parquet(content: bytes) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise BacktesterError(
            "is Parquet, which needs pyarrow: pip install 'stir-backtester[parquet]'"
        ) from None
    try:
        file: Any = parquet.ParquetFile(io.BytesIO(content))  # type: ignore[no-untyped-call, unused-ignore]
        _fits(file.metadata.num_rows, file.metadata.num_columns)
        return pd.DataFrame(file.read().to_pandas())
    except BacktesterError:
        raise
    except Exception as error:
        raise BacktesterError(f"is not readable Parquet ({error})") from None


def _frame_grid(frame: pd.DataFrame) -> CellGrid:
    _fits(*frame.shape)
    if frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    heading = [list(frame.columns.get_level_values(level)) for level in range(frame.columns.nlevels)]
    body = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[cell if pd.api.types.is_scalar(cell) else str(cell) for cell in row] for row in heading + body]
    return CellGrid(rows, range(1 - len(heading), len(body) + 1))
