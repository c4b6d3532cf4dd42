"""What differs between the files of a saved run and those of its repeat.

A figure or a column that only the repeat has is no difference, since the run gave no answer there.
"""

import json
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.run_record import TABLES
from backtester.store.digests import file_digest, has_digest
from backtester.store.manifest import Manifest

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
    differing_rows: int
    first_rows: list[ChangedRow]


class Differences(NamedTuple):
    """How a run differed when it was run again."""

    versions: list[Change]
    unsaved_code: list[tuple[str, str]]
    """Each strategy and file that was run, and that the folder did not have. Other data can lead to one."""
    summary: list[Change]
    tables: list[ChangedTable]


def differences(folder: Path, saved: Manifest, new_folder: Path, repeat: Manifest) -> Differences:
    """Between a run or a sweep and its repeat, each given with the folder that holds its files."""
    was, now = (json.loads((each / "summary.json").read_bytes()) for each in (folder, new_folder))
    tables = [
        _compared(file, _as_text(folder / file), _as_text(new_folder / file))
        for file in tables_in(saved)
        if not has_digest(folder / file, file_digest(new_folder / file))
    ]
    return Differences(
        list(_changes(saved["versions"], repeat["versions"], ())),
        [each for each in _code_in(repeat) if each not in _code_in(saved)],
        list(_changes(was, now, ())),
        [table for table in tables if table.differing_rows],
    )


def tables_in(manifest: Manifest) -> list[str]:
    """The files of figures that a run or a sweep wrote."""
    if manifest["kind"] == "sweep":
        return [name for name in manifest["files"] if name.endswith(".csv") and "/" not in name]
    return [f"{name}.csv" for name in TABLES if name in manifest["rows"]]


def _code_in(manifest: Manifest) -> list[tuple[str, str]]:
    """Each strategy, with each file of its source."""
    if "strategies" not in manifest:
        return [(use, file) for use, hashes in manifest["source_sha256"].items() for file in hashes]
    return [(name, file) for name, each in manifest["strategies"].items() for file in each["source_sha256"]]


def _changes(was: Any, now: Any, place: tuple[str, ...]) -> Iterator[Change]:
    if isinstance(was, list) and isinstance(now, list):
        for number, pair in enumerate(zip_longest(was, now), 1):
            yield from _changes(*pair, (*place, str(number)))
    elif isinstance(was, dict) and isinstance(now, dict):
        for key in was:
            yield from _changes(was[key], now.get(key), (*place, key))
    elif was != now:
        yield Change(place, was, now)


def _as_text(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _compared(file: str, was: pd.DataFrame, now: pd.DataFrame) -> ChangedTable:
    columns, shared = list(was.columns), min(len(was), len(now))
    before, after = (each.reindex(columns=columns, fill_value="")[:shared].to_numpy() for each in (was, now))
    longer = was if len(was) > len(now) else now
    differing = [*np.flatnonzero((before != after).any(axis=1)).tolist(), *range(shared, len(longer))]
    rows = []
    for row in differing[:_FIRST_ROWS]:
        cells = zip(columns, before[row], after[row], strict=True) if row < shared else ()
        changed = [Change((name,), old, new) for name, old, new in cells if old != new]
        rows.append(ChangedRow(row + 1, _label((was if row < shared else longer).iloc[row]), changed))
    return ChangedTable(file, len(was), len(now), len(differing), rows)


def _label(row: "pd.Series[str]") -> str:
    return ", ".join(filter(None, (row.get(name) for name in ("date", "entry_date", "strategy", "contract"))))
