"""A file of any format as grids of cells: one for each sheet, and for each file in an archive."""

import gzip
import hashlib
import io
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from backtester.conventions.errors import BacktesterError
from backtester.history.readers import cell_grid
from backtester.history.readers.cell_grid import CellGrid, require_bytes, require_shape, require_within
from backtester.history.readers.record_grids import json_grid, xml_grid
from backtester.history.readers.source import Reading, Source
from backtester.history.readers.text_grids import SEPARATORS, text_grid
from backtester.history.readers.workbook_grids import workbook_grids

MAX_MEMBERS = 5_000
_ZIP, _GZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_ARCHIVE_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def read_grids(location: Path | pd.DataFrame, source: Source, reading: Reading) -> Iterator[CellGrid]:
    """Raises `BacktesterError`, with the cause alone, if the file cannot be opened at all."""
    if isinstance(location, pd.DataFrame):
        reading.sha256 = hashlib.sha256(location.to_csv().encode(errors="replace")).hexdigest()
        yield _frame_grid(location)
        return
    try:
        require_bytes(location.stat().st_size)
        content = location.read_bytes()
    except OSError as error:
        raise BacktesterError(f"cannot be read ({error.strerror})") from None
    reading.sha256 = hashlib.sha256(content).hexdigest()
    if content.startswith(_GZIP):
        content = _gunzipped(content)
    if not (members := _members(content)):
        yield from _grids_in(content, source, reading)
    for name, member in members.items():
        try:
            yield from (replace(grid, member=name) for grid in _grids_in(member, source, reading))
        except BacktesterError as error:
            raise BacktesterError(f"its file {name} {error}") from None


def _grids_in(content: bytes, source: Source, reading: Reading) -> Iterator[CellGrid]:
    if content.startswith((_ZIP, _OLD_WORKBOOK)):
        yield from workbook_grids(content, source, reading)
    elif content.startswith(b"PAR1"):
        yield _frame_grid(_parquet(content))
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


def _gunzipped(content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            unpacked = file.read(cell_grid.MAX_BYTES + 1)
    except _ARCHIVE_ERRORS as error:
        raise BacktesterError(f"is not a readable gzip file ({error})") from None
    require_bytes(len(unpacked), "bytes unpacked")
    return unpacked


def _members(content: bytes) -> dict[str, bytes]:
    """The files in a zip archive, by name. There are none in a workbook, or in anything else."""
    if not (content.startswith(_ZIP) and zipfile.is_zipfile(io.BytesIO(content))):
        return {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist()):
                return {}
            items = [each for each in archive.infolist() if _may_be_data(each)]
            require_within(len(items), MAX_MEMBERS, "files")
            require_bytes(sum(each.file_size for each in items), "bytes unpacked")
            members = {each.filename: archive.open(each).read(each.file_size) for each in items}
    except _ARCHIVE_ERRORS as error:
        raise BacktesterError(f"is not a readable zip archive ({error})") from None
    if not members:
        raise BacktesterError("is a zip archive with no data file in it")
    return members


def _may_be_data(item: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(item.filename)
    is_clutter = any(part.startswith((".", "__MACOSX", "~$")) for part in path.parts)
    return bool(item.filename) and not (
        item.is_dir() or is_clutter or path.suffix.lower() in (".pdf", ".png", ".jpg", ".html", ".docx")
    )


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text from bytes. Unless told, it takes them for Unicode, and otherwise for Windows-1252."""
    # This tells the forms of Unicode apart by their first four bytes, and serves any text.
    codec = encoding or json.detect_encoding(content)
    try:
        text = content.decode(codec)
    except LookupError:
        raise BacktesterError(f"`encoding: {encoding}` is not a text encoding") from None
    except ValueError as error:
        if encoding or not codec.startswith("utf-8"):
            raise BacktesterError(f"is not {codec} text ({error})") from None
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise BacktesterError(
            "is not text, a workbook or Parquet; if it is compressed, and not once by zip or gzip, unpack "
            "it first. If it is UTF-16, save it with a byte-order mark"
        )
    return text.removeprefix("\ufeff")


def _parquet(content: bytes) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise BacktesterError(
            "is Parquet, which needs pyarrow: pip install 'stir-backtester[parquet]'"
        ) from None
    try:
        file: Any = parquet.ParquetFile(io.BytesIO(content))  # type: ignore[no-untyped-call, unused-ignore]
        require_shape(file.metadata.num_rows, file.metadata.num_columns)
        return pd.DataFrame(file.read().to_pandas())
    except BacktesterError:
        raise
    except Exception as error:
        raise BacktesterError(f"is not readable Parquet ({error})") from None


def _frame_grid(frame: pd.DataFrame) -> CellGrid:
    require_shape(*frame.shape)
    if frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    heading = [list(frame.columns.get_level_values(level)) for level in range(frame.columns.nlevels)]
    body = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[cell if pd.api.types.is_scalar(cell) else str(cell) for cell in row] for row in heading + body]
    return CellGrid(rows, range(1 - len(heading), len(body) + 1))
