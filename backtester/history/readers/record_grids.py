"""JSON and XML as grids of cells. Both are nested mappings and lists, from which one rule takes records."""

import json
from collections import Counter
from contextlib import suppress
from typing import Any

from defusedxml import DefusedXmlException, ElementTree

from backtester.conventions.errors import BacktesterError
from backtester.history.readers.cell_grid import CellGrid, require_shape, require_within, unreadable_as
from backtester.history.readers.cells import is_number, text_of
from backtester.history.readers.dates import looks_like_date
from backtester.history.readers.headings import meaning_of, says

MAX_CHARACTERS = 50_000_000
"""Parsed, such text takes about twenty times its size."""
_DEEPEST = 12
_Record = dict[str, str]


def json_grid(text: str) -> CellGrid:
    """One document, or one on each line."""
    require_within(len(text), MAX_CHARACTERS, "characters of JSON")
    require_shape(max(text.count("],"), text.count("},")))
    with unreadable_as("JSON file"):
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
    return _grid(document)


def xml_grid(text: str) -> CellGrid:
    """A document type or an entity is refused, since either can expand without limit or name another file."""
    require_within(len(text), MAX_CHARACTERS, "characters of XML")
    with unreadable_as("XML file"):
        try:
            document = _as_json(ElementTree.fromstring(text, forbid_dtd=True))
        except DefusedXmlException:
            raise BacktesterError("is XML that declares a document type or entities") from None
    return _grid(document)


def _as_json(element: Any) -> Any:
    """An element's text; or a mapping of its attributes and children, with a list for a tag that repeats."""
    fields = {name: value for name, value in element.attrib.items() if not name.startswith("{")}
    by_tag: dict[str, list[Any]] = {}
    for child in element:
        by_tag.setdefault(child.tag.rpartition("}")[2], []).append(_as_json(child))
    if fields and (element.text or "").strip():
        fields[element.tag.rpartition("}")[2]] = element.text
    return fields | {tag: each if each[1:] else each[0] for tag, each in by_tag.items()} or element.text


def _grid(document: Any) -> CellGrid:
    records = _records(document, _DEEPEST)
    headings = list(dict.fromkeys(key for record in records for key in record))
    require_shape(len(records), len(headings))
    rows = [[record.get(key, "") for key in headings] for record in records]
    return CellGrid([list(map(text_of, headings)), *rows], range(len(rows) + 1), row_word="record")


def _records(value: Any, depth: int) -> list[_Record]:
    """The rows of the table that a value is, or holds. A mapping that holds none is itself one row."""
    if _is_cell(value) or not value or not depth:
        return []
    if isinstance(value, list):
        rows = (dict(enumerate(each, 1)) if isinstance(each, list) else each for each in value)
        return _of_items([({}, row) for row in rows], depth)
    cells = {str(key): _text(each) for key, each in value.items() if _is_cell(each)}
    if all(looks_like_date(str(key)) for key in value):
        days = (({"date": day}, {"value": each} if day in cells else each) for day, each in value.items())
        return _of_items([each for each in days if cells.get(each[0]["date"]) != ""], depth)
    if not cells and all(str(key).isdigit() for key in value):
        return _records(list(value.values()), depth)
    return _under_headings(value) or _held(value, cells, depth)


def _of_items(items: list[tuple[_Record, Any]], depth: int) -> list[_Record]:
    """Like items, each with what its place says of it. They are all rows, or else all hold tables.

    They are rows if they have more cells of their own than their lists do, which are then remarks.
    """
    rows = [_row(item, depth - 1) if isinstance(item, dict) else {} for _, item in items]
    inside = [_records(item, depth - 1) for _, item in items]
    in_lists = sum(
        len(each) for row, held in zip(rows, inside, strict=True) if held != [row] for each in held
    )
    tables = [[row] if row else [] for row in rows] if sum(map(len, rows)) >= in_lists else inside
    return [place | record for (place, _), table in zip(items, tables, strict=True) for record in table]


def _row(value: dict[str, Any], depth: int) -> _Record:
    """A mapping's cells, with those of the mappings inside it. Two of one name gain their parents' names."""
    own = {str(key): _text(each) for key, each in value.items() if _is_cell(each)}
    inner = {name: _row(each, depth - 1) for name, each in value.items() if isinstance(each, dict) and depth}
    times = Counter(key for cells in (own, *inner.values()) for key in cells) if inner else {}
    return {
        key if times[key] == 1 else f"{name} {key}": cell
        for name, cells in inner.items()
        for key, cell in cells.items()
    } | own


def _under_headings(value: dict[str, Any]) -> list[_Record]:
    """Rows that stand beside a list of their headings, as pandas and Quandl write them."""
    headings, body = value.get("columns") or value.get("column_names"), value.get("data")
    if not (isinstance(headings, list) and isinstance(body, list) and all(map(_is_column, body))):
        return []
    index = value["index"] if _is_column(value.get("index")) else [""] * len(body)
    rows = (zip(["", *headings], [key, *row], strict=False) for key, row in zip(index, body, strict=False))
    return [{str(heading): _text(cell) for heading, cell in row} for row in rows]


def _held(value: dict[str, Any], cells: _Record, depth: int) -> list[_Record]:
    """Like tables under their series' names; or the largest table inside; or else the one row that it is."""
    columns = {name: each for name, each in value.items() if _is_column(each)}
    parts = {
        name: rows
        for name, each in value.items()
        if name not in columns and (rows := _records(each, depth - 1))
    }
    parts = {name: rows for name, rows in parts.items() if rows[1:] or isinstance(value[name], list)}
    like = {name: rows for name, rows in parts.items() if _is_dated(rows[-1])} or parts
    tables = list(parts.values())
    if len(like) > 1 and len(set.intersection(*(set(rows[-1]) for rows in like.values()))) > 1:
        tables = [[{"series": name, **row} for name, rows in like.items() for row in rows]]
    if all(meaning_of(key).role != "date" for key in cells):  # in a row, a list is one of tags or the like
        tables.append(_by_row(_with_inner_columns(value, columns)))
    if not (tables := [rows for rows in tables if any(is_number(c) for row in rows for c in row.values())]):
        return [_row(value, depth)]
    table = max(tables, key=lambda rows: (_is_dated(rows[-1]), sum(map(len, rows))))
    # What stands beside a table may name its series, or give the date that it lacks.
    shared = ("series", "product", "currency", "maturity" if _is_dated(table[-1], True) else "date")
    about = _row(value["meta"], 0) if isinstance(value.get("meta"), dict) else {}
    beside = {key: cell for key, cell in (about | cells).items() if meaning_of(key).role in shared}
    require_shape(len(table), len(beside))
    return [beside | row for row in table]


def _with_inner_columns(value: dict[str, Any], columns: dict[str, Any]) -> dict[str, Any]:
    """Yahoo's charts have their list of time stamps apart from their lists of prices."""
    with suppress(LookupError, TypeError, ValueError):
        return columns | {
            name: each for name, each in dict(value["indicators"]["quote"][0]).items() if _is_column(each)
        }
    return columns


def _by_row(columns: dict[str, Any]) -> list[_Record]:
    rows: dict[Any, _Record] = {}
    for name, column in columns.items():
        for key, cell in enumerate(column) if isinstance(column, list) else column.items():
            is_a_day = isinstance(key, str) and looks_like_date(key)
            rows.setdefault(key, {"date": str(key)} if is_a_day else {})[name] = _text(cell)
    return list(rows.values())


def _is_column(value: Any) -> bool:
    """Whether it is a list of cells, or a mapping to them from days or from rows' numbers."""
    if isinstance(value, dict) and any(key.isdigit() or looks_like_date(key) for key in value):
        value = list(value.values())
    return isinstance(value, list) and all(map(_is_cell, value))


def _text(cell: Any) -> str:
    return "" if cell is None else text_of(cell)


def _is_cell(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_dated(record: _Record, as_a_quote: bool = False) -> bool:
    dated = (key for key, cell in record.items() if looks_like_date(cell, numbers=False))
    is_dated = any(not (as_a_quote and says("other_dates", key)) for key in dated)
    return is_dated or any(meaning_of(key).role == "date" for key in record)
