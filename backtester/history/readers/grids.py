"""A file of any format as grids of cells: one for each sheet, and for each file in an archive."""

import gzip
import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import charset_normalizer
import pandas as pd

from backtester.conventions.errors import BacktesterError
from backtester.history.readers import cell_grid
from backtester.history.readers.cell_grid import CellGrid, require_shape, require_within, unreadable_as
from backtester.history.readers.cells import text_of
from backtester.history.readers.record_grids import json_grid, xml_grid
from backtester.history.readers.source import Reading, Source
from backtester.history.readers.text_grids import SEPARATORS, text_grid
from backtester.history.readers.workbook_grids import workbook_grids

MAX_MEMBERS = 5_000
_ZIP, _GZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_NOT_DATA = re.compile(r"(^|/)(\.[^/]|__MACOSX|~\$)|(^|/|\.(pdf|png|jpg|html|docx))$", re.IGNORECASE)
"""In an archive: hidden files, folders and documents."""


def read_grids(location: Path | pd.DataFrame, source: Source, reading: Reading) -> Iterator[CellGrid]:
    """Raises `BacktesterError`, with the cause alone, if the file cannot be opened at all."""
    if isinstance(location, pd.DataFrame):
        reading.sha256 = hashlib.sha256(location.to_csv().encode(errors="replace")).hexdigest()
        yield _frame_grid(location, source)
        return
    try:
        require_within(location.stat().st_size, cell_grid.MAX_BYTES, "bytes")
        content = location.read_bytes()
    except OSError as error:
        raise BacktesterError(f"cannot be read ({error.strerror})") from None
    reading.sha256 = hashlib.sha256(content).hexdigest()
    with unreadable_as("gzip file" if content.startswith(_GZIP) else "zip archive or workbook"):
        members = _unpacked(content)
    for name, member in members.items():
        try:
            yield from (replace(grid, member=name) for grid in _grids_in(member, source, reading))
        except BacktesterError as error:
            raise BacktesterError(f"its file {name} {error}" if name else str(error)) from None


def _unpacked(content: bytes) -> dict[str, bytes]:
    """The files in a zip archive, by name. Anything else, such as a workbook, is one file with no name."""
    if content.startswith(_GZIP):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(cell_grid.MAX_BYTES + 1)
        require_within(len(content), cell_grid.MAX_BYTES, "bytes unpacked")
    if not content.startswith(_ZIP):
        return {"": content}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist()):
            return {"": content}
        if not (items := [each for each in archive.infolist() if not _NOT_DATA.search(each.filename)]):
            raise BacktesterError("is a zip archive with no data file in it")
        require_within(len(items), MAX_MEMBERS, "files")
        require_within(sum(each.file_size for each in items), cell_grid.MAX_BYTES, "bytes unpacked")
        return {each.filename: archive.open(each).read(each.file_size) for each in items}


def _grids_in(content: bytes, source: Source, reading: Reading) -> Iterator[CellGrid]:
    if content.startswith((_ZIP, _OLD_WORKBOOK)):
        yield from workbook_grids(content, source, reading)
    elif content.startswith(b"PAR1"):
        yield _frame_grid(_parquet(content), source)
    else:
        yield _grid_of_text(decode(content, source.encoding), reading)


def _grid_of_text(text: str, reading: Reading) -> CellGrid:
    start = text[:2000].lstrip()
    if re.match(r"(<\?xml[^>]*>\s*)?<(!doctype html|html)", start, re.IGNORECASE):
        raise BacktesterError("is a web page, and not data; download it again, or save its table as CSV")
    if re.match(r"""<\?xml|<!|<[\w:]+(\s+[\w:]+=|>\s*<)""", start):
        reading.note("XML")
        return xml_grid(text)
    if re.match(r"""\{\s*["}]|\[\s*[\[{\]]""", start):
        reading.note("JSON")
        return json_grid(text)
    grid = text_grid(text)
    reading.note(f"text separated by {SEPARATORS[grid.separator]}")
    return grid


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text from bytes. Unless told, it takes them for Unicode or Windows-1252."""
    try:
        text = content.decode(encoding) if encoding else _likeliest_text(content)
    except (LookupError, ValueError) as error:
        raise BacktesterError(f"is not {encoding} text ({error})") from None
    if text is None or "\0" in text:
        raise BacktesterError(
            "is not text, a workbook or Parquet. If it is compressed, and not once by zip or gzip, unpack it "
            "first. If it is text, name its encoding, as in `encoding: shift_jis`"
        )
    return text.removeprefix("\ufeff")


def _likeliest_text(content: bytes) -> str | None:
    found = charset_normalizer.from_bytes(content, threshold=1, cp_isolation=_ENCODINGS).best()
    return None if found is None else str(found)


def _parquet(content: bytes) -> pd.DataFrame:
    if not find_spec("pyarrow"):
        raise BacktesterError("is Parquet, which needs pyarrow: pip install 'stir-backtester[parquet]'")
    from pyarrow import parquet

    with unreadable_as("Parquet file"):
        file: Any = parquet.ParquetFile(io.BytesIO(content))  # type: ignore[no-untyped-call, unused-ignore]
        require_shape(file.metadata.num_rows, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        require_within(sum(each.total_byte_size for each in groups), cell_grid.MAX_BYTES, "bytes unpacked")
        return pd.DataFrame(file.read().to_pandas())


def _frame_grid(frame: pd.DataFrame, source: Source) -> CellGrid:
    require_shape(*frame.shape)
    if frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    heading = [list(frame.columns.get_level_values(level)) for level in range(frame.columns.nlevels)]
    body = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[text_of(cell, source.decimal) for cell in row] for row in heading + body]
    return CellGrid(rows, range(1 - len(heading), len(body) + 1))
