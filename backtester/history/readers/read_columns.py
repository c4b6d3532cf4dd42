"""Quotes gathered from several tables, and merged so that each date and series has one value."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.days import Floats, Ints, to_date
from backtester.conventions.tenors import OVERNIGHT
from backtester.history.readers import day_checks
from backtester.history.readers.numbers import parse_number
from backtester.history.readers.roles import is_unrelated
from backtester.history.readers.tables import NO_DAY, Column, Table


@dataclass(frozen=True)
class ReadColumn:
    """One column's values, a value for each row of its table."""

    table: Table
    column: Column
    days: Ints
    series: Any
    """The tenor, contract or maturity: one for all rows, or an array with "" for a row to leave out."""
    values: Floats
    field: str = "value"

    @property
    def is_overnight(self) -> bool:
        return isinstance(self.series, str) and self.series == OVERNIGHT

    def known(self) -> Ints:
        """The rows that have a date, a series and a value."""
        return np.flatnonzero(~np.isnan(self.values) & (self.days != NO_DAY) & (self.series != ""))


def merge(gathered: list[ReadColumn]) -> pd.DataFrame:
    """A row for each day and series, and a column for each field.

    Repeats that disagree are faults, unless `repeats` settles them.
    """
    known = [quotes.known() for quotes in gathered]
    part, row = np.repeat(np.arange(len(known)), list(map(len, known))), np.concatenate(known)
    day, value, names = (
        np.concatenate(
            [np.broadcast_to(pick(q), len(q.days))[rows] for q, rows in zip(gathered, known, strict=True)]
        )
        for pick in (lambda q: q.days, lambda q: q.values, lambda q: np.asarray(q.series, dtype=object))
    )
    series, series_names = pd.factorize(names, sort=True)
    field, field_names = pd.factorize(np.array([quotes.field for quotes in gathered], dtype=object))
    keys, place = np.unique(day * len(series_names) + series, return_inverse=True)
    cell = place * len(field_names) + field[part]
    cells, first, group = np.unique(cell, return_index=True, return_inverse=True)
    kept, last = first.copy(), np.zeros_like(first)
    np.maximum.at(last, group, np.arange(len(group)))
    for later in np.flatnonzero(np.abs(value - value[first][group]) > 1e-9):
        here, there = ((gathered[part[i]], int(row[i])) for i in (later, first[group[later]]))
        if _settle(*here, *there, series_names[series[later]]) == "last":
            kept[group[later]] = last[group[later]]
    table = np.full(len(keys) * len(field_names), np.nan)
    table[cells] = value[kept]
    days, codes = np.divmod(keys, max(len(series_names), 1))
    index = pd.MultiIndex.from_arrays(
        [days, pd.Categorical.from_codes(codes, pd.Index(series_names))], names=["day", "series"]
    )
    return pd.DataFrame(table.reshape(len(keys), len(field_names)), index, field_names)


def _settle(here: ReadColumn, row: int, there: ReadColumn, earlier: int, series: str) -> str | None:
    """The `repeats` rule for two values that disagree. Without one, it records a fault."""
    if rule := here.table.source.repeats or there.table.source.repeats:
        here.table.reading.note(f"where repeated dates disagree, the {rule} is kept")
        return rule
    place = there.table.place(earlier)
    here.table.fault(
        row,
        f"{to_date(here.days[row])} is repeated: {series} is {here.values[row]:g} in column "
        f"{here.column.heading}, but {there.values[earlier]:g} in {place}, column {there.column.heading}. "
        "If they are two series, `only` picks columns and `where` picks rows. If one is a correction, "
        "`repeats: first` or `last` keeps one",
    )
    return None


def refuse_lone_rows(gathered: list[ReadColumn]) -> None:
    """A mistyped year would stretch one key's data over years that it does not cover."""
    columns = [each for each in gathered if each.table.source.dated != "as_written"]
    known = [each.known() for each in columns]
    quoted = [each.days[rows] for each, rows in zip(columns, known, strict=True)]
    lone = day_checks.lone_day(np.concatenate(quoted)) if quoted else None
    tables = {id(each.table): each.days for each in columns}
    misplaced = {key: day_checks.misplaced_day(days[days != NO_DAY]) for key, days in tables.items()}
    for each, rows, days in zip(columns, known, quoted, strict=True):
        for row in rows[days == (misplaced[id(each.table)] or lone)][:1].tolist():
            each.table.fault(
                row,
                f"{to_date(each.days[row])} stands alone, far from all the other dates, so it may be "
                "mistyped. Correct it or delete its row. If it is right, set `dated: as_written`",
            )


def note_unread(table: Table, used: Iterable[Column | None]) -> None:
    """Says which columns were left out; with a warning where one may be a series under a mistyped name."""
    read = {id(column) for column in used}
    unread = [column for column in table.columns if id(column) not in read]
    if unread:
        table.reading.note("not read: " + ", ".join(column.heading for column in unread))
    unknown = [
        column.heading
        for column in unread
        if len(column.heading) < 10
        and not (column.field or is_unrelated(column.heading))
        and (_has_prices(column) if table.reading.key == "futures" else column.has_numbers)
    ]
    if unknown and not (table.source.only or table.source.columns):
        table.reading.warnings.append(
            f"{table.reading.file}{table.grid.place()}: column {', '.join(unknown)} is not read, as its "
            "heading names no series; if it is one, say which in `columns`"
        )


def _has_prices(column: Column) -> bool:
    numbers = (parse_number(cell) for cell in column.cells)
    return any(number is not None and 50 < number < 125 and number % 1 for number in numbers)
