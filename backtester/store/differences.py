"""What differs between the files of a saved run and those of its repeat."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.run_record import TABLES
from backtester.store.digests import file_digest, has_digest

_FIRST_ROWS = 3


class Change(NamedTuple):
    """One figure of the summary, or one cell of a table. None stands for one that is not there."""

    place: tuple[str, ...]
    """The keys that lead to the figure; or the cell's column."""
    was: Any
    now: Any


class ChangedRow(NamedTuple):
    """A row of a table that is not as it was."""

    number: int
    """The first row under the headings is 1."""
    label: str
    """Its date, strategy and contract, as far as the table has those."""
    cells: list[Change]
    """Empty for a row that only one of the two tables has."""


class ChangedTable(NamedTuple):
    """A table that is not as it was. Rows are compared by their places."""

    file: str
    rows_before: int
    rows_now: int
    new_columns: list[str]
    lost_columns: list[str]
    differing_rows: int
    first_rows: list[ChangedRow]


def summary_changes(saved: Path, repeated: Path) -> list[Change]:
    """Each figure or sentence of `summary.json` that differs between two folders."""
    was, now = (json.loads((each / "summary.json").read_bytes()) for each in (saved, repeated))
    return list(_changes(was, now, ()))


def _changes(was: Any, now: Any, place: tuple[str, ...]) -> Iterator[Change]:
    if isinstance(was, list) and isinstance(now, list):
        was, now = ({str(number): item for number, item in enumerate(each, 1)} for each in (was, now))
    if isinstance(was, dict) and isinstance(now, dict):
        for key in was | now:
            yield from _changes(was.get(key), now.get(key), (*place, key))
    elif was != now:
        yield Change(place, was, now)


def table_changes(saved: Path, repeated: Path) -> list[ChangedTable]:
    """Each table that differs between two folders, with its first differing rows."""
    files = (f"{name}.csv" for name in TABLES)
    return [
        _compared(file, _as_text(saved / file), _as_text(repeated / file))
        for file in files
        if not has_digest(saved / file, file_digest(repeated / file))
    ]


def _as_text(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _compared(file: str, was: pd.DataFrame, now: pd.DataFrame) -> ChangedTable:
    columns, shared = [name for name in was.columns if name in now.columns], min(len(was), len(now))
    before, after = (each[columns].iloc[:shared].to_numpy() for each in (was, now))
    longer = was if len(was) > len(now) else now
    differing = [*np.flatnonzero((before != after).any(axis=1)).tolist(), *range(shared, len(longer))]
    rows = []
    for row in differing[:_FIRST_ROWS]:
        cells = zip(columns, before[row], after[row], strict=True) if row < shared else ()
        changed = [Change((name,), old, new) for name, old, new in cells if old != new]
        rows.append(ChangedRow(row + 1, _label((was if row < shared else longer).iloc[row]), changed))
    new_columns = [name for name in now.columns if name not in columns]
    lost_columns = [name for name in was.columns if name not in columns]
    return ChangedTable(file, len(was), len(now), new_columns, lost_columns, len(differing), rows)


def _label(row: "pd.Series[str]") -> str:
    return ", ".join(filter(None, (row.get(name) for name in ("date", "entry_date", "strategy", "contract"))))
