"""A workbook's sheets as grids of cells."""

import io
import re
import zipfile
from collections.abc import Iterator

from backtester.conventions.errors import BacktesterError, suggest
from backtester.history.readers import cell_grid
from backtester.history.readers.cell_grid import CellGrid, require_shape, require_within, unreadable_as
from backtester.history.readers.cells import text_of
from backtester.history.readers.source import Reading, Source

_DAYS_FROM_1900_TO_1904 = 1462
_XLS_1904_RECORD = b"\x22\x00\x02\x00\x01\x00"
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]{0,200}(?<!/)>(?!</c>)')


def workbook_grids(content: bytes, source: Source, reading: Reading) -> Iterator[CellGrid]:
    """A hidden sheet is left out, unless `sheet` names it."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with unreadable_as("a readable workbook"):
        is_1904 = _checked_archive(content) if content[:2] == b"PK" else _XLS_1904_RECORD in content[:8192]
        offset = _DAYS_FROM_1900_TO_1904 if is_1904 else 0
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = {name.strip().casefold(): name for name in workbook.sheet_names}
        hidden = [each.name for each in workbook.sheets_metadata if each.visible != SheetVisibleEnum.Visible]
        if hidden and not source.sheet:
            reading.note(f"hidden sheet(s) not read: {', '.join(hidden)}; name one in `sheet` to read it")
        for wanted in source.sheet or [name for name in workbook.sheet_names if name not in hidden]:
            if (name := names.get(wanted.strip().casefold())) is None:
                raise BacktesterError(f"has no sheet {wanted!r}. {suggest(wanted, names.values())}")
            cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            require_shape(len(cells), len(cells[0]) if cells else 0)
            rows = [[text_of(cell, source.decimal) if cell != "" else "" for cell in row] for row in cells]
            yield CellGrid(rows, range(1, len(rows) + 1), sheet=name, serial_offset=offset)


def _checked_archive(content: bytes) -> bool:
    """Returns whether the workbook counts its dates from 1904.

    The reader fills a sheet's whole rectangle, so one far-off value is refused before it is opened.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(item.file_size for item in archive.infolist())
        require_within(size, 5 * cell_grid.MAX_BYTES, "bytes unpacked")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                letters, rows = set(), set()
                for cell in _FILLED_CELL.finditer(archive.read(name)):
                    letters.add(cell[1])
                    rows.add(cell[2])
                require_shape(max(map(int, rows), default=0), max(map(_column_number, letters), default=0))
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return re.search(rb"date1904=.(1|true)", settings) is not None


def _column_number(letters: bytes) -> int:
    return int(sum((code - 64) * 26**place for place, code in enumerate(letters[::-1])))
