"""Tables as one Excel workbook, with real dates and numbers, in which text is never a formula."""

import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import is_sealed_workbook, seal_workbook
from backtester.store.scratch import blaming_the_temporary_folder, scratch_folder
from backtester.store.single_files import check_replaceable, replace_file

WORKBOOK = "result.xlsx"
"""Its name in a run folder."""
MOST_ROWS = 1_048_575
"""Excel's limit for a sheet, less the headings. A longer table goes on in `NAME 2`, and so on."""
_MOST_CHARACTERS = 32_767
_CHUNK_ROWS = 5_000
_WIDEST_COLUMN = 60
_CREATED = datetime(2000, 1, 1)
"""The workbook holds no true time, so that the same run gives the same bytes."""


class _Chunk(NamedTuple):
    """Some rows of a sheet, which are written as one step of the progress bar."""

    sheet: Any
    first_row: int
    rows: pd.DataFrame


Track = Callable[[list[_Chunk], str], Iterable[_Chunk]]


def save_workbook(path: Path, tables: Mapping[str, pd.DataFrame], track: Track) -> None:
    """Writes a workbook where there is nothing, an empty file or an unchanged workbook of ours."""

    def check() -> None:
        check_replaceable(path, "workbook", lambda: is_sealed_workbook(path.read_bytes()), "another path")

    if path.suffix.lower() != ".xlsx":
        raise BacktesterError(f"{path}: a workbook's name must end in .xlsx, or Excel will not open it")
    check()
    content = workbook_bytes(tables, track)
    check()  # a long table takes a while, in which the user may have saved the file
    replace_file(path, content)


def workbook_bytes(tables: Mapping[str, pd.DataFrame], track: Track) -> bytes:
    """A sheet for each table. `track` passes on the steps of the work, and may show progress as it does."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError, XlsxWriterException

    file = io.BytesIO()
    with scratch_folder() as scratch, blaming_the_temporary_folder():
        book = Workbook(file, {"constant_memory": True, "tmpdir": str(scratch)})
        try:
            _fill(book, tables, track)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the system's own error
        except XlsxWriterException as error:
            raise BacktesterError(f"cannot build the workbook: {error}") from None
        finally:
            for sheet in book.worksheets():  # each has a file open, which a failure leaves so
                with suppress(OSError):
                    sheet.row_data_fh.close()
    return seal_workbook(file.getvalue())


def _fill(book: Any, tables: Mapping[str, pd.DataFrame], track: Track) -> None:
    book.set_properties({"created": _CREATED})
    cells = _Cells(book)
    chunks = [chunk for name, table in tables.items() for chunk in cells.add_sheets(name, table)]
    for sheet, first_row, rows in track(chunks, "Writing the workbook"):
        by_row = zip(*(column.tolist() for _, column in rows.items()), strict=True)
        for row, values in enumerate(by_row, first_row):
            for column, value in enumerate(values):
                cells.write(sheet, row, column, value)


class _Cells:
    """Writes each value as its own type. XlsxWriter's `write` would guess, and make formulas of some text."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._heading = book.add_format({"bold": True, "quote_prefix": True})
        self._date = book.add_format({"num_format": "yyyy-mm-dd"})
        self._text = book.add_format({"quote_prefix": True})  # stays text even when the cell is edited

    def add_sheets(self, name: str, table: pd.DataFrame) -> Iterator[_Chunk]:
        """Starts as many sheets as the table needs, with their headings, and gives the rows to be written."""
        for number, start in enumerate(range(0, max(len(table), 1), MOST_ROWS), 1):
            sheet = self._book.add_worksheet(name if number == 1 else f"{name} {number}")
            sheet.freeze_panes(1, 0)
            for column, (heading, values) in enumerate(table.items()):
                sheet.set_column(column, column, _width(str(heading), values))
                _write_text(sheet, 0, column, str(heading), self._heading)
            rows = table.iloc[start : start + MOST_ROWS]
            for first in range(0, len(rows), _CHUNK_ROWS):
                yield _Chunk(sheet, 1 + first, rows.iloc[first : first + _CHUNK_ROWS])

    def write(self, sheet: Any, row: int, column: int, value: Any) -> None:
        """A missing value or empty text leaves the cell blank."""
        if isinstance(value, str):
            if value:
                _write_text(sheet, row, column, value, self._text)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, int | float) and math.isfinite(value):
            sheet.write_number(row, column, value)
        elif pd.isna(value):
            return
        elif isinstance(value, date):
            sheet.write_datetime(row, column, date(value.year, value.month, value.day), self._date)
        else:
            _write_text(sheet, row, column, str(value), self._text)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if not text.isascii():
        text = text.encode(errors="backslashreplace").decode()
    if len(text) > _MOST_CHARACTERS:
        text = text[: _MOST_CHARACTERS - 1] + "…"
    if re.fullmatch("<r>.*</r>", text, re.DOTALL):
        # XlsxWriter would copy such text into the file as XML. In pieces, it is escaped like any other.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _width(heading: str, values: "pd.Series[Any]") -> int:
    """In characters, judged by the first rows. Too narrow a column shows a date or a number as ####."""
    texts = [value for value in values.head(200).tolist() if isinstance(value, str)]
    return min(max(14, len(heading), *map(len, texts)), _WIDEST_COLUMN) + 2
