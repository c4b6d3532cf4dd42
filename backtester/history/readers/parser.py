"""Reading a table by its layout. Nothing is guessed: a cell is what the layout says, or it is a fault."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from backtester.conventions.days import FIRST_DATE, LAST_DATE, Bools, Floats, Ints, to_day, to_days
from backtester.conventions.grouping import places_by_key
from backtester.conventions.tenors import OVERNIGHT
from backtester.history.readers.cells import is_missing, parse_counts, parse_number
from backtester.history.readers.dates import DateForm
from backtester.history.readers.expiries import dated_names
from backtester.history.readers.layout import Figures, Layout
from backtester.history.readers.tables import Column, Table

NO_DAY, DAY_SECONDS = -1, 86_400
_ISO_COLUMN = re.compile(r"\d{4}-\d\d-\d\d(?:,\d{4}-\d\d-\d\d)*+", re.ASCII)
_QUOTE_MARK = re.compile(r"(?<=\d)[ABs]$")
"""Exchanges mark a price that was an ask, a bid or a settlement."""
_NO_PRICE = 9e18
"""A fixed-point feed gives the largest whole number where it has no price."""


class RowDays(NamedTuple):
    """For each row of a table."""

    days: Ints
    """That which it is for, or `NO_DAY` if it is not read."""
    stamps: Ints
    """In seconds, which put the rows of one day in order."""
    is_the_eve: Bools
    """Whether it is a bar of the evening before, which is never that day's close."""


@dataclass(frozen=True, eq=False)
class Quotes:
    """What one column gave: those of its table's rows that have a date, a series and a value."""

    table: Table
    figures: Figures
    rows: Ints
    days: Ints
    stamps: Ints
    series: Any
    """An array of each quote's tenor, contract or maturity."""
    values: Floats

    @property
    def column(self) -> Column:
        return self.figures.column

    @property
    def is_overnight(self) -> bool:
        return OVERNIGHT in self.figures.names.values()

    def where(self, wanted: Bools | Ints) -> "Quotes":
        arrays = ("rows", "days", "stamps", "series", "values")
        return replace(self, **{name: getattr(self, name)[wanted] for name in arrays})


def read_stamps(table: Table, form: DateForm, zone: ZoneInfo) -> tuple[Ints, Ints | None]:
    """Each row's seconds since the first day, as written; and on the clock of `zone`, if all have a zone."""
    codes, cells = table.date.coded
    with suppress(ValueError):
        if not form.format and _ISO_COLUMN.fullmatch(",".join(cells)):
            days = to_days(cells)
            if to_day(FIRST_DATE) <= days.min() <= days.max() <= to_day(LAST_DATE):
                return days[codes] * DAY_SECONDS, None
    moments = list(map(form.moment, cells))
    stamps = np.array(list(map(_seconds, moments)))[codes]
    expected = f"a date in the form {form.format}" if form.format else "a date (see `date_format`)"
    table.refuse(table.date, np.flatnonzero(table.kept & (stamps < 0)), expected)
    if not all(when.tzinfo for when in moments if when):
        return stamps, None
    return stamps, np.array([_seconds(when and when.astimezone(zone)) for when in moments])[codes]


def _seconds(when: datetime | None) -> int:
    return to_day(when) * DAY_SECONDS + when.hour * 3600 + when.minute * 60 + when.second if when else -1


def parse(layout: Layout, dated: RowDays) -> list[Quotes]:
    table, found, named = layout.table, [], dict[object, tuple[Ints, Any]]()
    for figures in layout.figures:
        if (naming := (figures.key or figures.column, *figures.names)) not in named:
            named[naming] = _named_rows(table, figures, dated.days)
        rows, series = named[naming]
        values = _READERS.get(figures.field, _numbers)(table, figures, rows)
        quotes = Quotes(table, figures, rows, dated.days[rows], dated.stamps[rows], series, values)
        is_no_close = dated.is_the_eve[rows] & (figures.field == "close")
        found.append(
            quotes.where(~np.isnan(values) & (quotes.days != NO_DAY) & (series != "") & ~is_no_close)
        )
    return [each for each in found if len(each.rows)]


def _named_rows(table: Table, figures: Figures, days: Ints) -> tuple[Ints, Any]:
    """The rows that are of one of its series, and the name of each on its day; "" if it has none then."""
    key = figures.key
    rows = np.flatnonzero(table.rows_with(key, figures.names) if key else table.kept)
    codes, cells = (key.coded[0][rows], key.coded[1]) if key else (np.zeros(len(rows), int), [""])
    series = np.full(len(rows), "", object)
    for own in places_by_key(codes):
        name = figures.names[cell := cells[codes[own[0]]]]
        written = cell or figures.column.heading
        series[own] = name if isinstance(name, str) else dated_names(table, name, days[rows[own]], written)
    return rows, series


def _numbers(table: Table, figures: Figures, rows: Ints) -> Floats:
    sides = [each for each in (figures.column, figures.other_side) if each]
    for column in sides:
        table.refuse(column, rows[np.isinf(column.numbers[rows])], "a number")
    first, *second = (np.where(np.isinf(each.numbers[rows]), np.nan, each.numbers[rows]) for each in sides)
    return np.round(first / 2 + second[0] / 2, 10) if second else first


def _prices(table: Table, figures: Figures, rows: Ints) -> Floats:
    """With infinity for a cell that is not a number. A zero is no trade, unless it is a close."""
    column, prices = figures.column, figures.column.numbers[rows]
    for place in np.flatnonzero(np.isinf(prices)).tolist():
        prices[place] = parse_number(_QUOTE_MARK.sub("", column.cells[rows[place]]), column.decimal)
    is_none = (np.isfinite(prices) & (prices > _NO_PRICE)) | ((prices == 0) & (figures.field != "close"))
    return np.where(is_none, np.nan, prices / figures.divisor)


def _volumes(table: Table, figures: Figures, rows: Ints) -> Floats:
    """A column that is not all counts stops only a run that caps its share of them."""
    column, (codes, cells) = figures.column, figures.column.coded
    counts = parse_counts(cells)[codes[rows]]
    if not len(bad := rows[(counts < 0) | np.isinf(counts)]):
        return counts
    table.refuse(column, bad if table.slot.needs_volume else (), "a number of contracts")
    cause = f"{column.cells[bad[0]][:40]} in column {column.heading} is not a number of contracts"
    table.warn(f"{cause}, so the column is not read, and prices with no volume are not set aside", bad[0])
    return np.full(len(rows), np.nan)


def _deliveries(table: Table, figures: Figures, rows: Ints) -> Floats:
    column, days = figures.column, table.days_by_cell(figures.column)
    unread = [cell for cell in table.distinct(column) if cell not in days and not is_missing(cell)]
    table.refuse(column, np.flatnonzero(table.rows_with(column, unread)), "a date")
    return np.array([days.get(column.cells[row], np.nan) for row in rows.tolist()], float)


_READERS = {
    **dict.fromkeys(("open", "high", "low", "close"), _prices),
    "volume": _volumes,
    "delivery": _deliveries,
}
