"""Quotes gathered from several tables, and merged so that each date and series has one value."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.days import Bools, Floats, Ints, to_date
from backtester.conventions.tenors import OVERNIGHT
from backtester.history.readers import day_checks
from backtester.history.readers.cells import parse_numbers
from backtester.history.readers.day_columns import NO_DAY
from backtester.history.readers.roles import is_unrelated
from backtester.history.readers.tables import Column, DatedTable


@dataclass(frozen=True, eq=False)
class ReadColumn:
    """The quotes in one column: those of its table's rows that have a date, a series and a value."""

    table: DatedTable
    column: Column
    rows: Ints
    days: Ints
    series: Any
    """An array of each quote's tenor, contract or maturity."""
    values: Floats
    field: str

    @property
    def is_overnight(self) -> bool:
        return bool((self.series == OVERNIGHT).all())

    def where(self, wanted: Bools) -> "ReadColumn":
        arrays = ("rows", "days", "series", "values")
        return replace(self, **{name: getattr(self, name)[wanted] for name in arrays})


def read_column(
    table: DatedTable, column: Column, days: Ints, series: Any, values: Floats, field: str = "value"
) -> ReadColumn:
    """From a value for each row. `series` is one name for all, or an array with "" for a row to leave out."""
    names = np.broadcast_to(np.asarray(series, dtype=object), len(days))
    every_row = ReadColumn(table, column, np.arange(len(days)), days, names, values, field)
    return every_row.where(~np.isnan(values) & (days != NO_DAY) & (series != ""))


def merge(gathered: list[ReadColumn]) -> pd.DataFrame:
    """A row for each day and series, and a column for each field.

    Repeats that disagree are faults, unless `repeats` settles them.
    """
    if not gathered:
        return pd.DataFrame(index=pd.MultiIndex.from_arrays([np.zeros(0, int), []], names=["day", "series"]))
    sizes = [len(each.rows) for each in gathered]
    part, starts = np.repeat(np.arange(len(gathered)), sizes), np.cumsum([0, *sizes])
    days = np.concatenate([each.days for each in gathered])
    values = np.concatenate([each.values for each in gathered])
    series, names = pd.factorize(np.concatenate([each.series for each in gathered]), sort=True)
    field, fields = pd.factorize(np.array([each.field for each in gathered], dtype=object))
    keys, row = np.unique(days * len(names) + series, return_inverse=True)
    cell = row * len(fields) + field[part]
    firsts: dict[int, int] = {}
    for later in np.flatnonzero(np.bincount(cell)[cell] > 1).tolist():
        first = firsts.setdefault(cell[later], later)
        here, there = ((gathered[part[at]], at - starts[part[at]]) for at in (later, first))
        if here[0].field == "volume" and not here[0].table.wanted.needs_volume:
            values[first] = max(values[first], values[later])  # an early count is often revised
        elif abs(values[later] - values[first]) > 1e-9 and _settle(*here, *there) == "last":
            values[first] = values[later]
    table = np.full((len(keys), len(fields)), np.nan)
    table.flat[cell] = values
    table.flat[list(firsts)] = values[list(firsts.values())]
    index = pd.MultiIndex.from_arrays([keys // len(names), names[keys % len(names)]], names=["day", "series"])
    return pd.DataFrame(table, index, fields)


def _settle(here: ReadColumn, at: int, there: ReadColumn, earlier: int) -> str | None:
    """The `repeats` rule for two values that disagree. Without one, it records a fault."""
    if rule := here.table.source.repeats or there.table.source.repeats:
        here.table.reading.note(f"where repeated dates disagree, the {rule} is kept")
        return rule
    here.table.fault(
        f"{to_date(here.days[at])} is repeated: {here.series[at]} is {here.values[at]:g} in column "
        f"{here.column.heading}, but {there.values[earlier]:g} in {there.table.place(there.rows[earlier])}, "
        f"column {there.column.heading}. For two series, `only` picks columns and `where` picks rows. "
        "If one is a correction, `repeats: first` or `last` keeps one",
        here.rows[at],
    )
    return None


def refuse_lone_rows(gathered: list[ReadColumn]) -> None:
    """A mistyped year would stretch one key's data over years that it does not cover."""
    columns = [each for each in gathered if each.table.source.dated != "as_written"]
    lone = day_checks.lone_day(np.concatenate([each.days for each in columns])) if columns else None
    advice = "Correct it or delete its row. If it is right, set `dated: as_written`"
    for each in columns:
        if (day := day_checks.misplaced_day(each.days) or lone) and day in each.days:
            each.table.fault(
                f"{to_date(day)} {day_checks.STANDS_ALONE}. {advice}", each.rows[each.days == day][0]
            )


def note_unread(table: DatedTable, used: Iterable[Column | None]) -> None:
    """Says which columns were left out; with a warning where one may be a series under a mistyped name."""
    if unread := sorted(set(table.columns).difference(used), key=lambda column: column.position):
        table.reading.note("not read: " + ", ".join(column.heading for column in unread))

    def may_be_a_series(column: Column) -> bool:
        if len(column.heading) >= 10 or column.field or is_unrelated(column.heading):
            return False
        if table.reading.key != "futures":
            return column.has_numbers
        figures = parse_numbers(column.cells)
        return bool((figures[(figures > 50) & (figures < 125)] % 1).any())

    unknown = ", ".join(column.heading for column in unread if may_be_a_series(column))
    if unknown and not (table.source.only or table.source.columns):
        cause = "is not read, as its heading names no series; if it is one, say which in `columns`"
        table.warn(f"column {unknown} {cause}")
