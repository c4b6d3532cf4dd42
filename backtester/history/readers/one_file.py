"""One file or DataFrame: the layout of each of its tables, or why it has none."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from backtester.conventions.errors import BacktesterError
from backtester.history.readers.cells import is_number
from backtester.history.readers.contract_names import as_ranks
from backtester.history.readers.detection import detect
from backtester.history.readers.finding import find_tables
from backtester.history.readers.grids import read_grids
from backtester.history.readers.layout import Layout, left_out, not_understood
from backtester.history.readers.source import Reading, Source
from backtester.history.readers.tables import Slot, Table

_BY_TENOR = (
    "rates by tenor. Headings such as 3M name them, or the file's name does; otherwise set "
    "`columns: {HEADING: 3M}`, or `tenor_units` where tenors are bare numbers"
)
_LACKED = {
    "futures": "prices of this market's contracts. Headings such as `contract` and `close` name them, or the "
    "file's name does; otherwise set `contract` or `columns`",
    "overnight": "overnight rate. Name its column ON, or set `columns: {HEADING: ON}`",
    "auctions": "13-week auctions. Name its columns `auction_date` and `rate`",
    "series": "column of figures with a heading",
}
"""What a file with nothing for its key is said to lack, if not rates by tenor."""


class _Part(NamedTuple):
    """What was found in one sheet, or one file of an archive."""

    name: str
    layouts: list[Layout]
    faults: list[str]
    doubts: list[str]


def layouts_in(location: Path | pd.DataFrame, source: Source, reading: Reading, slot: Slot) -> list[Layout]:
    """Where some parts hold what is wanted, any that hold nothing or another rate are passed over."""
    parts, tables = list[_Part](), list[Table]()
    try:
        for grid in read_grids(location, source, reading):
            found = list(find_tables(grid, source, reading, slot, _name_of(location, grid.member)))
            layouts = [layout for table in found if table.rows and (layout := detect(table))]
            unread = [each for each in found if all(each is not layout.table for layout in layouts)]
            if layouts and unread:
                others = left_out(_as_one(unread), layouts[0].figures, {}, is_wide=not slot.sole_tenor)
                reading.note(f"other tables are left out, with the columns {', '.join(others)}")
            parts.append(_Part(grid.part, layouts, reading.faults, reading.doubts))
            tables, reading.faults, reading.doubts = tables + found, [], []
    except BacktesterError as error:
        reading.fault("", str(error))
    wanted_parts = [each for each in parts if each.layouts and (source.meant or not each.doubts)]
    if source.sheet or not wanted_parts:
        wanted_parts = [each for each in parts if each.layouts and not source.sheet] or parts
    for part in parts:
        if part in wanted_parts:
            reading.faults += part.faults
            reading.doubts += part.doubts
            reading.notes += [each.in_words() for each in part.layouts]
        else:
            reading.note(next(iter(part.doubts + part.faults), part.name).rstrip(".") + ": it is not read")
    layouts = [each for part in wanted_parts for each in part.layouts]
    if not (layouts or reading.faults or reading.long_tenors):
        reading.fault("", _nothing_found(tables, reading))
    return layouts


def _as_one(tables: list[Table]) -> Table:
    """With the columns of them all, for a message."""
    return replace(tables[0], columns=[column for table in tables for column in table.columns])


def _name_of(location: Path | pd.DataFrame, member: str) -> str:
    """Without its extension. In an archive, a name with no digit also takes its folder's: SR3H2023/daily."""
    path = Path(member or (location if isinstance(location, Path) else ""))
    stem = Path(path.name.removesuffix(".gz")).stem
    return f"{path.parent.name} {stem}".strip() if member and not any(map(str.isdigit, stem)) else stem


def _nothing_found(tables: list[Table], reading: Reading) -> str:
    if not tables:
        return (
            "has no rows with a date and a figure. If it has a column of dates that are spelled unusually, "
            "set `date_format`; otherwise save it as a table with a row for each day"
        )
    table = _as_one(tables)
    headings = list(dict.fromkeys(each.heading for each in (table.date, *table.columns)))
    if not any(each.labels for each in table.columns):
        examples = {"futures": "2: open, 3: high, 4: low, 5: close", "overnight": "2: ON"}
        option = f"`columns: {{{examples.get(reading.key, '2: 1M, 3: 3M')}}}`"
        return f"has no headings over its {len(headings)} columns; name them by position, as in {option}"
    figures = [each for each in table.columns if each.has_numbers and each.role != "other"]
    ranks = as_ranks(headings, table.market) if reading.key == "futures" else {}
    named = [each for each in figures if each.meaning.name and each.meaning.unknown]
    worded = [each for each in figures if each.heading in ranks or each in named]
    if unclear := worded or [each for each in figures if is_number(each.heading) and each.labels]:
        cause = not_understood(table, {each: each.meaning for each in unclear})
        return f"column {', '.join(each.heading for each in unclear[:15])} {cause}"
    lacked = _LACKED.get(reading.key.partition(".")[0], _BY_TENOR)
    notes = "".join(f" ({note})" for note in reading.notes if "left out" in note)
    if reading.key == "futures" and len(figures) == 1 and not figures[0].role and not figures[0].meaning.name:
        notes += f". If column {figures[0].heading} has the closes, set {table.naming({figures[0]: 'close'})}"
    return f"has no {lacked}. Its columns are {', '.join(headings[:15])}{notes}"
