"""Rates by tenor, from one table."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from backtester.conventions.days import Ints
from backtester.conventions.markets import MARKETS
from backtester.conventions.tenors import OVERNIGHT, Tenor, by_length, is_long
from backtester.history.readers import names
from backtester.history.readers.dates import without_dates
from backtester.history.readers.day_columns import row_days
from backtester.history.readers.names import parse_tenor, ticker_tenor
from backtester.history.readers.read_columns import ReadColumn, note_unread, read_column
from backtester.history.readers.roles import FIELD_ROLES, is_unrelated
from backtester.history.readers.tables import Column, DatedTable

_MID_ROLES = ("value", "close", "last", "settle")
VALUE_ROLES = (*_MID_ROLES, "ask", "bid")
A_YEAR_DAYS = 360


def rate_quotes(table: DatedTable) -> list[ReadColumn]:
    """Wide, long, or one series whose tenor is in a caption."""
    own_currency = (table.market.index.currency, "")
    for column in table.having("currency"):
        if any(cell.upper() in own_currency for cell in column.cells):
            table.keep_where(column, lambda cell: cell.upper() in own_currency)
    tenors = _of_own_kind(table, _by_heading(table))
    if not tenors and (value := value_column(table)):
        fields = table.having(*VALUE_ROLES) or [value]
        if key := _tenor_column(table):
            return _long(table, key, fields)
        if tenor := _titled_tenor(table, value):
            tenors = dict.fromkeys(fields, tenor)
    by_tenor = {tenor: [each for each in tenors if tenors[each] == tenor] for tenor in tenors.values()}
    if not (kept := {tenor: under for tenor, under in by_tenor.items() if _is_wanted(table, tenor, under)}):
        return []
    days, read = row_days(table), [(tenor, each) for tenor in kept for each in _best(table, kept[tenor])]
    left_out = (each for each in tenors if tenors[each] not in kept)
    note_unread(table, [*(column for _, columns in read for column in columns), *left_out])
    return [_rates(table, columns, days, tenor) for tenor, columns in read]


def value_column(table: DatedTable) -> Column | None:
    """The column headed as a value, else the only one with figures."""
    if column := table.find(*VALUE_ROLES):
        return column
    numeric = [column for column in table.having(None) if column.has_numbers]
    return numeric[0] if len(numeric) == 1 else None


def _by_heading(table: DatedTable) -> dict[Column, str]:
    """The tenor of each column that is headed with one. A table's only tenor must agree with its captions."""
    tenors = {}
    for column in (each for each in table.columns if each.labels and not is_unrelated(each.labels[0])):
        if named := _evidence(column.labels, table.source.tenor_units):
            tenors[column] = _agreed(table, named, column)
        else:
            _check_run_together(table, column)
    if len(set(tenors.values())) == 1 and table.reading.key != "overnight" and table.rows:
        first = next(iter(tenors))
        if len(table.grid.rows[table.rows[0]]) <= len(table.columns) + 1 and not first.is_renamed:
            _agreed(table, [(first.heading, tenors[first]), *filter(_binds, _titled(table))], first)
    return tenors


def _of_own_kind(table: DatedTable, tenors: dict[Column, str]) -> dict[Column, str]:
    """Less yields that stand beside bills' discount rates, and other rates beside the market's own."""
    key, index = table.reading.key, table.market.index
    if key == "bills":
        rates = {each: tenors[each] for each in tenors if not names.speaks_of(names.YIELDS, each.words)}
        return rates if rates and table.source.units != "yield" else tenors

    def is_own(column: Column) -> bool:
        return column.is_renamed or not names.foreign_rate(column.words, index, tenors[column] == OVERNIGHT)

    own = {each: tenors[each] for each in tenors if is_own(each)}
    of_its_kind = (each for each in own if (own[each] == OVERNIGHT) == (key == "overnight"))
    is_named = any(names.names_own_rate(each.words, index) for each in of_its_kind)
    return own if is_named and not table.source.only else tenors


def _evidence(texts: Sequence[str], units: str | None = None) -> list[tuple[str, str]]:
    """Each text that gives a tenor, with it. A ticker is stronger than words, and comes first."""
    ranked = sorted(texts, key=lambda text: ticker_tenor(text) is None)
    return [(text, tenor) for text in ranked if (tenor := parse_tenor(text, units))]


def _binds(caption: tuple[str, str]) -> bool:
    """Years in a title may be the length of the history, and not a tenor."""
    return bool(ticker_tenor(caption[0])) or by_length(caption[1]) < A_YEAR_DAYS


def _agreed(table: DatedTable, named: list[tuple[str, str]], column: Column) -> str:
    """The tenor in the first piece of evidence for a column. Any that disagrees is a fault."""
    (first, tenor), *others = named
    for label, other in others:
        # An overnight index swap of any tenor may have OVERNIGHT or SOFR in its description.
        if OVERNIGHT not in (tenor, other) and not names.are_alike(tenor, other):
            table.fault(
                f"{first[:60]!r} says that column {column.position} is {tenor}, but {label[:60]!r} says "
                f"{other}; say which, as in `columns: {{{column.position}: {tenor}}}`"
            )
    return tenor


def _check_run_together(table: DatedTable, column: Column) -> None:
    """Several tenors in one heading, with none over the next column, have lost their separators."""
    tenors = names.tenors_in(column.labels[0])
    bare = (each.position for each in table.columns if not each.labels and each.has_numbers)
    if len(tenors) > 1 and column.position + 1 in bare:
        places = ", ".join(f"{place}: {tenor}" for place, tenor in enumerate(tenors, column.position))
        advice = f"name their columns by position, as in `columns: {{{places}}}`"
        table.fault(f"the heading {column.heading!r} has several tenors run together; {advice}")


def _titled(table: DatedTable) -> list[tuple[str, str]]:
    """The evidence in its captions. In the name of a file of swaps, the 3M of sofr_3m is not a tenor."""
    name = table.name
    if re.search("(?i)curve|ois|swap", name):
        name = re.sub("(?i)" + "|".join(MARKETS).replace("_", "."), " ", without_dates(name))
    return _evidence([*table.titles, table.grid.sheet, name])


def _titled_tenor(table: DatedTable, column: Column) -> str | None:
    named, is_overnight = _titled(table), table.reading.key == "overnight"
    if named := named if is_overnight else sorted(named, key=lambda each: each[1] == OVERNIGHT):
        return _agreed(table, [named[0], *filter(_binds, named[1:])], column)
    is_only_sheet = len(table.source.sheet) == 1 or not table.grid.sheet or column.role == "value"
    return OVERNIGHT if is_overnight and is_only_sheet else None


def _tenor_in(table: DatedTable, cell: str) -> str | None:
    return parse_tenor(table.source.name_for(cell) or cell, table.source.tenor_units)


def _tenor_column(table: DatedTable) -> Column | None:
    no_terms = {None, OVERNIGHT} if table.reading.key == "overnight" else {None}
    for column in table.having("series", "maturity"):
        if {_tenor_in(table, cell) for cell in set(column.cells)} - no_terms:
            return column
    return None


def _long(table: DatedTable, key: Column, fields: list[Column]) -> list[ReadColumn]:
    def is_wanted(cell: str) -> bool:
        tenor = _tenor_in(table, cell)
        return _is_wanted(table, tenor, fields) if tenor else table.wants(cell)

    table.keep_where(key, is_wanted)
    advice = "name it, as in `columns: {CELL: 3M}`, or keep others with `only`"
    tenors = table.each(key, lambda cell: _tenor_in(table, cell), f"a tenor; {advice}")
    series, read = np.array([tenor or "" for tenor in tenors], dtype=object), _best(table, fields)
    note_unread(table, [key, *(column for columns in read for column in columns)])
    return [_rates(table, columns, row_days(table), series) for columns in read]


def _is_wanted(table: DatedTable, tenor: str, columns: list[Column]) -> bool:
    if table.reading.key == "overnight" and tenor != OVERNIGHT:
        return False
    if not table.wants(tenor, *(label for column in columns for label in column.labels)):
        return False
    is_in_horizon = by_length(tenor) <= Tenor(table.wanted.horizon_months, "M").nominal_days
    if is_too_long := is_long(tenor) and not (is_in_horizon and table.market.index.curve == "swap"):
        table.reading.long_tenors.add(tenor)
    return not is_too_long


def _best(table: DatedTable, columns: list[Column]) -> list[list[Column]]:
    """Of one series' columns, each that gives its rate; or a bid and an ask whose mean it is."""
    key, is_deposit = table.reading.key, table.market.index.curve == "deposit"
    by_field: dict[str | None, list[Column]] = {}
    for column in [each for each in columns if table.wants(*each.labels)] or columns:
        by_field.setdefault(column.field if column.field in FIELD_ROLES else None, []).append(column)
    side = "bid" if key == "curve_bid" else "ask" if key == "curve" and is_deposit else None
    for field in (side, None, *_MID_ROLES):
        if field in by_field:
            return [[column] for column in by_field[field]]
    quoted = [field for field in ("bid", "ask") if field in by_field]
    if side and quoted and is_deposit:
        taken_for = "bids" if side == "bid" else "offers, at which one borrows"
        table.doubt(f"it has only {quoted[0]}s, which would be dealt as {taken_for}")
    if len(quoted) == 2:
        table.reading.note("the rate is the mean of the bid and the ask")
        return [[by_field[field][0] for field in quoted]]
    return [[column] for field in quoted for column in by_field[field]]


def _rates(table: DatedTable, columns: list[Column], days: Ints, series: Any) -> ReadColumn:
    first, *second = map(table.numbers, columns)
    values = np.round(first / 2 + second[0] / 2, 10) if second else first
    return read_column(table, columns[0], days, series, values)
