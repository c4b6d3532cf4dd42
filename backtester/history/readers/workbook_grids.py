"""A workbook's sheets as grids of cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

from backtester.conventions.errors import BacktesterError, suggest
from backtester.history.readers import cell_grid
from backtester.history.readers.cell_grid import CellGrid, require_shape, require_within, unreadable_as
from backtester.history.readers.cells import folded, text_of
from backtester.history.readers.source import Reading, Source

_DAYS_FROM_1900_TO_1904 = 1462
_XLS_1904_RECORD = b"\x22\x00\x02\x00\x01\x00"


def workbook_grids(content: bytes, source: Source, reading: Reading) -> Iterator[CellGrid]:
    """A hidden sheet is left out, unless `sheet` names it."""
    from python_calamine import CalamineWorkbook, MergedCellsNotSupported, SheetVisibleEnum

    with unreadable_as("workbook"):
        is_1904 = _checked_archive(content) if content[:2] == b"PK" else _XLS_1904_RECORD in content[:8192]
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names, wanted = workbook.sheet_names, set(map(folded, source.sheet))
        hidden = [each.name for each in workbook.sheets_metadata if each.visible != SheetVisibleEnum.Visible]
        if hidden and not wanted:
            reading.note(f"hidden sheets are not read: {', '.join(hidden)}; name one in `sheet` to read it")
        for name in (each for each in source.sheet if folded(each) not in map(folded, names)):
            raise BacktesterError(f"has no sheet {name!r}. {suggest(name, names)}")
        for name in (each for each in names if (folded(each) in wanted if wanted else each not in hidden)):
            try:
                sheet = workbook.get_sheet_by_name(name, load_merged_cells=True)
                merged = sheet.merged_cell_ranges
            except MergedCellsNotSupported:  # as in an OpenDocument file
                sheet, merged = workbook.get_sheet_by_name(name, load_merged_cells=False), []
            cells = sheet.to_python(skip_empty_area=False)
            for (top, left), (bottom, right) in merged:
                for row in cells[top + 1 : bottom + 1] if left == right else ():  # it is each row's cell
                    row[left : left + 1] = cells[top][left : left + 1]
            rows = [[text_of(cell, source.decimal) if cell != "" else "" for cell in row] for row in cells]
            yield CellGrid(
                rows, range(1, len(rows) + 1), name, serial_offset=is_1904 * _DAYS_FROM_1900_TO_1904
            )


def _checked_archive(content: bytes) -> bool:
    """Returns whether the workbook counts its dates from 1904.

    The reader fills each sheet's whole rectangle, so one far-off value is refused before it is opened.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_within(
            sum(each.file_size for each in archive.infolist()), cell_grid.MAX_BYTES, "bytes unpacked"
        )
        if "xl/workbook.bin" in archive.namelist():
            raise BacktesterError("is a binary workbook, whose size cannot be checked; save it as xlsx")
        extent = _Extent()
        for part in map(archive.read, archive.namelist()):
            if re.search(rb"[<:](sheetData|spreadsheet)[ >]", part):
                extent.measure(part)
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return re.search(rb"date1904=.(1|true)", settings) is not None


class _Extent:
    """Follows the XML of Excel's or OpenDocument's sheets, and refuses the first value past a limit."""

    def __init__(self) -> None:
        self._row = self._column = self._width = self._cells = self._earlier_cells = 0

    def measure(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.Parse(xml, True)

    def _start(self, name: str, given: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag in ("c", "table-cell", "covered-table-cell"):
            self._column += int(given.get("table:number-columns-repeated", 1))
            if letters := (place := given.get("r", "")).rstrip("0123456789"):
                self._row, self._column = int(place[len(letters) :]), 0
                for letter in letters.upper():
                    self._column = 26 * self._column + ord(letter) - ord("@")
        elif tag in ("v", "is", "f", "p") and (
            self._column > self._width or self._row * self._width > self._cells
        ):
            self._width = max(self._width, self._column)
            self._cells = max(self._cells, self._row * self._width)
            require_shape(self._row, self._width, self._earlier_cells + self._cells)
        elif tag in ("row", "table-row"):
            self._column = 0
            self._row = int(given.get("r", self._row + int(given.get("table:number-rows-repeated", 1))))
        elif tag in ("sheetData", "table"):
            self._earlier_cells += self._cells
            self._row = self._width = self._cells = 0
