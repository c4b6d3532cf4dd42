"""JSON and XML as grids of cells: the longest run of like records in them is the table."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from backtester.conventions.errors import BacktesterError
from backtester.history.readers.cell_grid import CellGrid, require_shape, require_within
from backtester.history.readers.dates import looks_like_date
from backtester.history.readers.roles import role_of

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_CHARACTERS = 50_000_000
"""Parsed, such text takes about twenty times its size."""
_DEEPEST = 12
_Record = dict[str, Any]


def json_grid(text: str) -> CellGrid:
    """One document, or one on each line."""
    require_within(len(text), MAX_CHARACTERS, "characters of JSON")
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise BacktesterError(f"is not readable JSON ({error}); it may have been cut short") from None
    return _grid(max(_tables_in(document, _DEEPEST), key=_merit, default=[]))


def _merit(table: list[_Record]) -> tuple[bool, int]:
    """A table with dates comes before one without, such as a list of the fields; then the larger."""
    sample = table[:20]
    has_dates = any(
        2 * sum(looks_like_date(str(record.get(key)), numbers=True) for record in sample) > len(sample)
        for key in (sample[-1] if sample else ())
    )
    return has_dates, sum(map(len, table))


def _tables_in(value: Any, depth: int) -> Iterator[list[_Record]]:
    """Each way in which a value, or anything inside it, can be read as records."""
    if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        yield [dict(_leaves(each, depth)) for each in value]
        for key in value[0]:
            yield [
                {**_inherited(_leaves(each, 1)), **record}
                for each in value
                for record in _records(each.get(key))
            ]
    elif isinstance(value, list) and value and all(isinstance(each, list) for each in value):
        yield [{str(place): cell for place, cell in enumerate(row, 1) if _is_cell(cell)} for row in value]
    elif isinstance(value, dict):
        yield from _tables_of(value)
        yield from _named_tables(value)
    for each in value.values() if isinstance(value, dict) else value[:20] if isinstance(value, list) else ():
        if depth and not _is_cell(each):
            yield from _tables_in(each, depth - 1)


def _records(value: Any) -> list[_Record]:
    """Those of a list of mappings; none from anything else."""
    is_table = isinstance(value, list) and all(isinstance(each, dict) for each in value)
    return [dict(_leaves(each, 1)) for each in value] if is_table else []


def _inherited(fields: Iterable[tuple[str, Any]]) -> _Record:
    """What a parent says of all the records inside it: their series, their product or their date."""
    return {key: cell for key, cell in fields if role_of(key) in ("series", "product", "maturity", "date")}


def _named_tables(mapping: _Record) -> Iterator[list[_Record]]:
    """Lists of like records, each under its series' name or its day; or one list beside its ticker."""
    lists = {name: records for name, each in mapping.items() if (records := _records(each))}
    if len(lists) > 1 and len({frozenset(records[0]) for records in lists.values()}) == 1:
        key = "date" if _is_by_date(lists) else "series"
        yield [{key: name, **record} for name, records in lists.items() for record in records]
    elif names := {
        key: cell for key, cell in _leaves(mapping, 1) if role_of(key) == "series" and key != "type"
    }:
        yield from ([{**names, **record} for record in records] for records in lists.values())


def _tables_of(mapping: _Record) -> Iterator[list[_Record]]:
    """A mapping of dates to records; of names to columns; or with its rows beside their headings."""
    if _is_by_date(mapping):
        yield [
            {"date": day, **(dict(_leaves(each, 1)) if isinstance(each, dict) else {"value": each})}
            for day, each in mapping.items()
        ]
    if by_name := {
        name: each
        for name, each in mapping.items()
        if isinstance(each, dict) and all(map(_is_cell, each.values()))
    }:
        require_shape(sum(map(len, by_name.values())), cells=0)
        rows: dict[str, _Record] = {}
        for name, column in by_name.items():
            for key, cell in column.items():
                rows.setdefault(key, {"date": key} if looks_like_date(key, numbers=True) else {})[name] = cell
        if not _is_by_date(mapping):
            yield list(rows.values())
            yield list(by_name.values())
    lists = {
        name: each for name, each in mapping.items() if isinstance(each, list) and all(map(_is_cell, each))
    }
    headings, body = lists.get("columns") or lists.get("column_names"), mapping.get("data")
    if headings and isinstance(body, list) and all(isinstance(row, list) for row in body):
        records = [dict(zip(map(str, headings), row, strict=False)) for row in body]
        yield [
            {"": key, **record}
            for key, record in zip(lists.get("index", [""] * len(body)), records, strict=False)
        ]
    elif len(lists) > 1 and len({len(each) for each in lists.values()}) == 1:
        yield [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _is_by_date(mapping: _Record) -> bool:
    return bool(mapping) and all(looks_like_date(key, numbers=True) for key in mapping)


def _is_cell(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _leaves(record: _Record, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if _is_cell(value):
            yield key, value
        elif isinstance(value, dict) and depth:
            yield from _leaves(value, depth - 1)


def xml_grid(text: str) -> CellGrid:
    """A document type or an entity is refused, since either can expand without limit or name another file."""
    from defusedxml import DefusedXmlException, ElementTree

    require_within(len(text), MAX_CHARACTERS, "characters of XML")
    try:
        root = ElementTree.fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise BacktesterError(
            "is XML that declares a document type or entities, which are not read"
        ) from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise BacktesterError(f"is not readable XML ({error}); it may have been cut short") from None
    records = _records_under(root)
    wanted = set(records)
    parents = {child: parent for parent in root.iter() for child in parent if child in wanted}
    above = {each: _inherited(_own_fields(each)) for each in set(parents.values()) - {root}}
    return _grid([{**above.get(parents[each], {}), **dict(_fields(each, _DEEPEST))} for each in records])


def _own_fields(element: "Element") -> Iterator[tuple[str, str]]:
    """Its attributes, and its children that hold only text."""
    yield from _fields(element, 0)
    yield from (
        (_local(each.tag), (each.text or "").strip()) for each in element if not len(each) and not each.attrib
    )


def _records_under(root: "Element") -> list["Element"]:
    """The elements with the commonest tag of those that have several fields; the outermost, in a tie."""
    compound = [each for each in root.iter() if each is not root and len(each) + len(each.attrib) > 1]
    tags = Counter(
        each.tag for each in compound if len(each) or not (each.text or "").strip() or len(each.attrib) > 1
    )
    dated = Counter(
        each.tag for each in compound if any(looks_like_date(cell) for _, cell in _fields(each, 1))
    )
    tag = max(tags, key=lambda each: (dated[each], tags[each]), default=None)
    return [each for each in compound if each.tag == tag]


def _fields(element: "Element", depth: int) -> Iterator[tuple[str, str]]:
    yield from ((_local(name), value) for name, value in element.attrib.items() if not name.startswith("{"))
    for child in element if depth else ():
        if len(child) or child.attrib:
            yield from _fields(child, depth - 1)
        if not len(child):
            yield _local(child.tag), (child.text or "").strip()


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _grid(records: list[_Record]) -> CellGrid:
    headings = list(dict.fromkeys(key for record in records for key in record))
    require_shape(len(records), len(headings))

    def cell(value: Any) -> Any:
        return "" if value is None else value if isinstance(value, str) else json.dumps(value)

    rows = [[cell(record.get(key)) for key in headings] for record in records]
    return CellGrid([headings, *rows], range(len(rows) + 1), row_word="record")
