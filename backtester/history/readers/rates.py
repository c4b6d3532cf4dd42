"""Rates by tenor, from one table."""

import re
from typing import Any, NamedTuple

import numpy as np

from backtester.conventions.days import Ints
from backtester.conventions.markets import MARKETS, FuturesMarket
from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.history.readers.dates import without_dates
from backtester.history.readers.names import (
    are_alike,
    names_own_rate,
    other_currency,
    other_rate,
    parse_tenor,
    speaks_of_yields,
    tenors_in,
    ticker_tenor,
)
from backtester.history.readers.numbers import text_of
from backtester.history.readers.read_columns import ReadColumn, note_unread
from backtester.history.readers.roles import FIELD_ROLES, is_unrelated
from backtester.history.readers.tables import Column, Table, heading_key

VALUE_ROLES = ("value", "close", "last", "settle", "ask", "bid")
_MID_ROLES = (None, "value", "close", "last", "settle")
A_YEAR_DAYS = 360


class Wanted(NamedTuple):
    """What one of the config's data keys needs from its tables."""

    key: str
    market: FuturesMarket
    longest_days: int
    """A tenor of more is left out, and the file's reading says so."""

    @property
    def sides(self) -> tuple[tuple[str | None, ...], ...]:
        """The fields that can give the rate, best first. Of two together, it is their mean."""
        mids = tuple((role,) for role in _MID_ROLES)
        if self.key == "curve_bid":
            return (("bid",), *mids, ("ask",))
        if self.key == "curve" and self.market.index.curve == "deposit":
            return (("ask",), *mids, ("bid",))
        return (*mids, ("bid", "ask"), ("ask",), ("bid",))


def rate_quotes(table: Table, wanted: Wanted) -> list[ReadColumn]:
    """Wide, long, or one series whose tenor is in a title, its sheet's name or its file's."""
    _keep_own_currency(table, wanted.market.index.currency)
    by_tenor, key = _by_heading(table, wanted), None
    fields = [each for each in table.columns if each.role in VALUE_ROLES] or list(
        filter(None, [value_column(table)])
    )
    if not by_tenor and fields:
        if key := _tenor_column(table, wanted):
            return _long(table, key, fields, wanted)
        if tenor := _titled_tenor(table, wanted, fields[0]):
            by_tenor = {tenor: fields}
    kept = {
        tenor: columns for tenor, columns in by_tenor.items() if _is_wanted(table, wanted, tenor, columns)
    }
    if not kept:
        return []
    days = table.days()
    read = [(tenor, columns) for tenor, under in kept.items() for columns in _best(table, under, wanted)]
    left_out = (columns[0] for tenor, columns in by_tenor.items() if tenor not in kept)
    note_unread(table, [*(column for _, columns in read for column in columns), *left_out])
    return [_rates(table, columns, days, tenor) for tenor, columns in read]


def is_of_currencies(column: Column) -> bool:
    return heading_key(column.heading) in ("currency", "ccy")


def _keep_own_currency(table: Table, currency: str) -> None:
    for column in filter(is_of_currencies, table.columns):
        is_own = [text_of(cell).upper() in (currency, "") for cell in column.cells]
        if any(is_own) and not all(is_own):
            table.keep(is_own)
            table.reading.note(f"rows whose {column.heading} is not {currency} are left out")


def value_column(table: Table) -> Column | None:
    """The column headed as a value, else the only one with figures."""
    if column := table.find(*VALUE_ROLES):
        return column
    numeric = [column for column in table.columns if column.has_numbers and column.role is None]
    return numeric[0] if len(numeric) == 1 else None


def _by_heading(table: Table, wanted: Wanted) -> dict[str, list[Column]]:
    """The columns under each tenor. A ticker is stronger evidence than words, and the two must agree."""
    by_tenor: dict[str, list[Column]] = {}
    for column in table.columns:
        if not column.labels or is_unrelated(text_of(column.labels[0])):
            continue
        labels = sorted(column.labels, key=lambda label: ticker_tenor(label) is None)
        named = [
            (label, tenor) for label in labels if (tenor := parse_tenor(label, table.source.tenor_units))
        ]
        if named:
            _check_agreement(table, named, f"{column.position}")
            by_tenor.setdefault(named[0][1], []).append(column)
        else:
            _check_run_together(table, column)
    if len(by_tenor) == 1 and wanted.key != "overnight":
        ((tenor, (first, *_)),) = by_tenor.items()
        if (
            not first.is_renamed
            and len(table.grid.rows[table.rows[0]] if table.rows else ()) <= len(table.columns) + 1
        ):
            others = [
                each for each in _titled(table) if ticker_tenor(each[0]) or by_length(each[1]) < A_YEAR_DAYS
            ]
            _check_agreement(table, [(first.heading, tenor), *others], f"{first.position}")
    return (
        _without_yields(table, by_tenor) if wanted.key == "bills" else _of_own_rate(table, by_tenor, wanted)
    )


def _of_own_rate(table: Table, by_tenor: dict[str, list[Column]], wanted: Wanted) -> dict[str, list[Column]]:
    """Where some headings name the market's own rate, those that name another are left out."""
    index = wanted.market.index

    def is_another(column: Column, tenor: str) -> bool:
        may_be_any = column.is_renamed or (tenor == OVERNIGHT and index.curve != "swap")
        return not may_be_any and bool(other_rate(column.words, index) or other_currency(column.words, index))

    own = {
        tenor: [each for each in under if not is_another(each, tenor)] for tenor, under in by_tenor.items()
    }
    of_its_kind = (
        each
        for tenor, under in own.items()
        if (tenor == OVERNIGHT) == (wanted.key == "overnight")
        for each in under
    )
    if table.source.only or not any(names_own_rate(each.words, index) for each in of_its_kind):
        return by_tenor
    return {tenor: under for tenor, under in own.items() if under}


def _check_agreement(table: Table, named: list[tuple[Any, str]], position: str) -> None:
    """`named` has each piece of evidence for one column with its tenor, the strongest first."""
    (first, tenor), *others = named
    # An overnight index swap of any tenor may have OVERNIGHT or SOFR in its description.
    for label, other in (each for each in others if OVERNIGHT not in (tenor, each[1])):
        if not are_alike(tenor, other):
            table.fault(
                None,
                f"{text_of(first)[:60]!r} says that column {position} is {tenor}, but "
                f"{text_of(label)[:60]!r} says {other}; say which, as in `columns: {{{position}: {tenor}}}`",
            )


def _check_run_together(table: Table, column: Column) -> None:
    """Several tenors in one heading, with none over the next column, have lost their separators."""
    tenors = tenors_in(column.labels[0])
    following = next((each for each in table.columns if each.position == column.position + 1), None)
    if len(tenors) > 1 and following and following.has_numbers and not following.labels:
        places = ", ".join(f"{place}: {tenor}" for place, tenor in enumerate(tenors, column.position))
        table.fault(
            None,
            f"the heading {column.heading!r} has several tenors run together; name their columns by "
            f"position, as in `columns: {{{places}}}`",
        )


def _without_yields(table: Table, by_tenor: dict[str, list[Column]]) -> dict[str, list[Column]]:
    """Bills are dealt on discount rates, and a yield is higher by as much as a gap is wide."""
    if table.source.units == "yield":
        return by_tenor
    rates = {
        tenor: [each for each in under if not speaks_of_yields(each.words)]
        for tenor, under in by_tenor.items()
    }
    if any(rates.values()):
        by_tenor = {tenor: under for tenor, under in rates.items() if under}
    return by_tenor


def _titled(table: Table) -> list[tuple[str, str]]:
    """Each title, sheet's name or file's name that gives a tenor, with it. Tickers come first."""
    name = (
        re.sub("(?i)" + "|".join(MARKETS).replace("_", "."), " ", without_dates(table.name))
        if re.search("(?i)curve|ois|swap", table.name)
        else table.name
    )
    texts = sorted((*table.titles, table.grid.sheet, name), key=lambda text: ticker_tenor(text) is None)
    return [(text, tenor) for text in texts if (tenor := parse_tenor(text))]


def _titled_tenor(table: Table, wanted: Wanted, column: Column) -> str | None:
    if named := _titled(table):
        first, *others = sorted(named, key=lambda each: each[1] == OVERNIGHT and wanted.key != "overnight")
        others = [each for each in others if ticker_tenor(each[0]) or by_length(each[1]) < A_YEAR_DAYS]
        _check_agreement(table, [first, *others], f"{column.position}")
        return first[1]
    is_only_sheet = len(table.source.sheet) == 1 or not table.grid.sheet or column.role == "value"
    return OVERNIGHT if wanted.key == "overnight" and is_only_sheet else None


def _tenor_column(table: Table, wanted: Wanted) -> Column | None:
    def tenors(column: Column) -> set[str | None]:
        return {parse_tenor(table.renamed(cell), table.source.tenor_units) for cell in set(column.cells)}

    others = {None, OVERNIGHT} if wanted.key == "overnight" else {None}
    return next(
        (each for each in table.columns if each.role in ("series", "maturity") and tenors(each) - others),
        None,
    )


def _long(table: Table, key: Column, fields: list[Column], wanted: Wanted) -> list[ReadColumn]:
    def tenor_of(cell: Any) -> str | None:
        tenor = parse_tenor(table.renamed(cell), table.source.tenor_units)
        return "" if tenor is None and not table.wants(text_of(cell)) else tenor

    tenors = table.each(
        key, tenor_of, "a tenor; name it, as in `columns: {CELL: 3M}`, or keep others with `only`"
    )
    is_wanted = {tenor: bool(tenor) and _is_wanted(table, wanted, tenor, fields) for tenor in set(tenors)}
    table.keep([is_wanted[tenor] for tenor in tenors])
    series, read = (
        np.array([tenor for tenor in tenors if is_wanted[tenor]], dtype=object),
        _best(table, fields, wanted),
    )
    note_unread(table, [key, *(column for columns in read for column in columns)])
    return [_rates(table, columns, table.days(), series) for columns in read]


def _is_wanted(table: Table, wanted: Wanted, tenor: str, columns: list[Column]) -> bool:
    if wanted.key == "overnight" and tenor != OVERNIGHT:
        return False
    is_wanted = table.wants(tenor, *(text_of(label) for column in columns for label in column.labels))
    if is_wanted and by_length(tenor) > wanted.longest_days:
        table.reading.long_tenors.add(tenor)
    return is_wanted and by_length(tenor) <= wanted.longest_days


def _best(table: Table, columns: list[Column], wanted: Wanted) -> list[list[Column]]:
    """Of one series' columns, each that gives its rate; or a bid and an ask that give it together."""
    picked = [each for each in columns if table.wants(*map(text_of, each.labels))] or columns
    by_field: dict[str | None, list[Column]] = {}
    for column in picked:
        by_field.setdefault(column.field if column.field in FIELD_ROLES else None, []).append(column)
    side = next((side for side in wanted.sides if all(field in by_field for field in side)), None)
    if side is None:
        return []
    if len(side) == 2:
        table.reading.note("the rate is the mean of the bid and the ask")
        return [[by_field[field][0] for field in side]]
    if side == wanted.sides[-1] and wanted.market.index.curve == "deposit" and wanted.key != "overnight":
        taken_for = "bids" if wanted.key == "curve_bid" else "offers, at which one borrows"
        table.doubt(f"it has only {side[0]}s, which would be dealt as {taken_for}")
    return [[column] for column in by_field[side[0]]]


def _rates(table: Table, columns: list[Column], days: Ints, series: Any) -> ReadColumn:
    values = [table.numbers(column) for column in columns]
    return ReadColumn(
        table,
        columns[0],
        days,
        series,
        values[0] if len(values) == 1 else np.round(np.divide(values[0], 2) + np.divide(values[1], 2), 10),
    )
