"""Tables as one Excel workbook, with real dates and numbers, in which text is never a formula."""

import io
import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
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
_WIDEST_COLUMN = 60
_CREATED = datetime(2000, 1, 1)
"""The workbook holds no true time, so that the same run gives the same bytes."""

Track = Callable[[Iterable[Any], str, int], Iterable[Any]]
"""Passes on some rows, given with a label and their count, and may show progress as it does."""


def save_workbook(path: Path, tables: Mapping[str, pd.DataFrame], track: Track) -> None:
    """Writes a workbook where there is nothing, an empty file or an unchanged workbook of ours."""

    def check() -> None:
        check_replaceable(path, "workbook", lambda: is_sealed_workbook(path.read_bytes()))

    if path.suffix.lower() != ".xlsx":
        raise BacktesterError(f"{path}: a workbook's name must end in .xlsx, or Excel will not open it")
    check()
    content = workbook_bytes(tables, track)
    check()  # a long table takes a while, in which the user may have saved the file
    replace_file(path, content)


def workbook_bytes(tables: Mapping[str, pd.DataFrame], track: Track) -> bytes:
    """A sheet for each table."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError, XlsxWriterException

    file = io.BytesIO()
    with scratch_folder() as scratch, blaming_the_temporary_folder():
        options = {"constant_memory": True, "tmpdir": str(scratch), "default_date_format": "yyyy-mm-dd"}
        book = Workbook(file, options)
        book.set_properties({"created": _CREATED})
        try:
            for name, table in tables.items():
                for number, start in enumerate(range(0, max(len(table), 1), MOST_ROWS), 1):
                    title = name if number == 1 else f"{name} {number}"
                    _add_sheet(book, title, table.iloc[start : start + MOST_ROWS], track)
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


def _add_sheet(book: Any, title: str, table: pd.DataFrame, track: Track) -> None:
    """Writes each value as its own type. XlsxWriter's `write` would guess, and make formulas of some text."""
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 0)
    # With a quote prefix, a cell stays text even when it is edited.
    bold, text = (book.add_format({"quote_prefix": True, "bold": each}) for each in (True, False))
    for column, (heading, values) in enumerate(table.items()):
        sheet.set_column(column, column, _width(str(heading), values))
        _write_text(sheet, 0, column, str(heading), bold)
    for row, cells in enumerate(track(table.itertuples(index=False), f"Writing {title}", len(table)), 1):
        for column, value in enumerate(cells):
            if isinstance(value, bool | np.bool_):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, int | float | np.integer) and math.isfinite(value):
                sheet.write_number(row, column, value)
            elif pd.isna(value) or value == "":
                continue
            elif isinstance(value, date):
                sheet.write_datetime(row, column, date(value.year, value.month, value.day))
            else:
                _write_text(sheet, row, column, str(value), text)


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
