"""Tables as one Excel workbook, with real dates and numbers, in which text is never a formula.

Its XML is written here, a column at a time, since a library that takes one cell at a time is ten times
slower.
"""

import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import lru_cache
from html import escape
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import is_sealed_workbook, seal_workbook
from backtester.store.single_files import check_replaceable, replace_file
from backtester.store.spelling import Cells, chunks, each_once, figures, joined, picked

WORKBOOK = "result.xlsx"
"""Its name in a run folder."""
MOST_ROWS = 1_048_575
"""Excel's limit for a sheet, less the headings. A longer table goes on in `NAME 2`, and so on."""
_MOST_CHARACTERS = 32_767
_WIDEST_COLUMN = 60
_DAY_ZERO = date(1899, 12, 30).toordinal()
_NOT_IN_XML = r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _LINKS = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"', f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_RELS = '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
_FROZEN = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
)
_HEADING, _TEXT, _DATE = 1, 2, 3
_STYLES = (
    '<numFmts><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/></numFmts>'
    '<fonts><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    "<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>"
    '<cellXfs><xf/><xf fontId="1" applyFont="1" quotePrefix="1"/><xf quotePrefix="1"/>'
    '<xf numFmtId="164" applyNumberFormat="1"/></cellXfs>'
    '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
)
"""With a quote prefix, a cell stays text even when it is edited."""

Track = Callable[[Iterable[Any], str, int], Iterable[Any]]
"""Passes on some sheets, given with a label and their count, and may show progress as it does."""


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
    sheets = {
        name if number == 1 else f"{name} {number}": table.iloc[start : start + MOST_ROWS]
        for name, table in tables.items()
        for number, start in enumerate(range(0, max(len(table), 1), MOST_ROWS), 1)
    }
    with ZipFile(file := io.BytesIO(), "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in _package(list(sheets)).items():
            _add(archive, name, [text.encode()])
        for number, table in enumerate(track(sheets.values(), "Writing the workbook", len(sheets)), 1):
            _add(archive, f"xl/worksheets/sheet{number}.xml", _sheet(table))
    return seal_workbook(file.getvalue())


def _add(archive: ZipFile, name: str, pieces: Iterable[bytes]) -> None:
    """A part that is opened by its name has no true time, so the same run gives the same bytes."""
    with archive.open(name, "w") as part:
        part.writelines(pieces)


def _package(titles: list[str]) -> dict[str, str]:
    """The parts that every workbook has, by their names."""
    sheets = {f"worksheets/sheet{number}.xml": "worksheet" for number in range(1, len(titles) + 1)}
    parts = sheets | {"styles.xml": "styles"}
    types = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for name, kind in (parts | {"workbook.xml": "sheet.main"}).items()
    )
    listed = "".join(
        f'<sheet name="{escape(each)}" sheetId="{n}" r:id="r{n}"/>' for n, each in enumerate(titles, 1)
    )

    def links(targets: dict[str, str]) -> str:
        each = (
            f'<Relationship Id="r{n}" Type="{_LINKS}/{kind}" Target="{name}"/>'
            for n, (name, kind) in enumerate(targets.items(), 1)
        )
        return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(each)}</Relationships>'

    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">{_RELS}{types}</Types>',
        "_rels/.rels": links({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": links(parts),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets>{listed}</sheets></workbook>',
        "xl/styles.xml": f"<styleSheet {_MAIN}>{_STYLES}</styleSheet>",
    }


def _sheet(table: pd.DataFrame) -> Iterator[bytes]:
    """With its headings frozen at the top."""
    widths = "".join(
        f'<col min="{n}" max="{n}" width="{_width(str(heading), values)}" customWidth="1"/>'
        for n, (heading, values) in enumerate(table.items(), 1)
    )
    headings = "".join(_text(str(each), _HEADING) for each in table.columns)
    yield f"<worksheet {_MAIN}>{_FROZEN}{widths and f'<cols>{widths}</cols>'}".encode()
    yield f"<sheetData><row>{headings}</row>".encode()
    for columns in chunks(table):
        parts: list[Cells | bytes] = [b"<row>"]
        for column in columns:
            if (cells := figures(column)) is not None:
                is_blank = column.isna().to_numpy().astype(int)
                parts += picked(["<c><v>", "<c/>"], is_blank), cells, picked(["</v></c>", ""], is_blank)
            elif column.dtype == object:  # where True and 1 would pass for the same
                parts.append(
                    picked(list(map(lru_cache(typed=True)(_cell), column.tolist())), np.arange(len(column)))
                )
            else:
                parts.append(each_once(column, _cell, "<c/>"))
        yield bytes(joined([*parts, b"</row>"], len(columns[0])))
    yield b"</sheetData></worksheet>"


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return f'<c t="b"><v>{int(value)}</v></c>'
    if isinstance(value, int | float | np.integer) and math.isfinite(value):
        return f"<c><v>{value}</v></c>"
    if pd.isna(value) or value == "":
        return "<c/>"
    if isinstance(value, date):
        return f'<c s="{_DATE}"><v>{value.toordinal() - _DAY_ZERO}</v></c>'
    return _text(str(value), _TEXT)


def _text(text: str, style: int) -> str:
    """What XML cannot hold is spelled as Excel spells it, as is text that looks like such a spelling."""
    text = text.encode(errors="backslashreplace").decode()
    if len(text) > _MOST_CHARACTERS:
        text = text[: _MOST_CHARACTERS - 1] + "…"
    spelled = re.sub(_NOT_IN_XML, lambda found: f"_x{ord(found[0]):04X}_", escape(text, quote=False))
    return f'<c s="{style}" t="inlineStr"><is><t xml:space="preserve">{spelled}</t></is></c>'


def _width(heading: str, values: "pd.Series[Any]") -> int:
    """In characters, judged by the first rows. Too narrow a column shows a date or a number as ####."""
    texts = [value for value in values.head(200).tolist() if isinstance(value, str)]
    return min(max(14, len(heading), *map(len, texts)), _WIDEST_COLUMN) + 2
