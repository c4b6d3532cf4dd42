"""Rates by tenor, bills by maturity and the user's own series, from one table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.days import Floats, to_date
from backtester.conventions.markets import FuturesMarket
from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.history.readers.names import is_unrelated, other_rate, parse_tenor
from backtester.history.readers.numbers import may_be_thousands, text_of
from backtester.history.readers.read_columns import ReadColumn, note_unread
from backtester.history.readers.tables import NO_DAY, Column, Table

_VALUE_ROLES = ("value", "close", "last", "settle", "ask", "bid")
_AUCTION_TENORS = ("13W", "3M")
_AUCTION_TO_MATURITY_DAYS = range(90, 99)
_DECIMALS_BELOW = 0.3
_TO_PERCENT = {"percent": 1.0, "decimal": 100.0, "bp": 0.01}


def rate_quotes(
    table: Table, name: str, longest_days: int, overnight: bool = False, bids: bool = False
) -> list[ReadColumn]:
    """Wide, long, or one series whose tenor is in its sheet's name, the file's `name` or a title.

    A tenor of more than `longest_days` is left out, and the file's reading says so.
    """
    units = table.source.tenor_units

    def tenor_in(labels: Any) -> str | None:
        return next(filter(None, (parse_tenor(label, units) for label in labels)), None)

    named: list[tuple[Column, Any]] = [
        (column, tenor)
        for column in table.columns
        if not is_unrelated(text_of(column.labels[0]) if column.labels else "")
        and (tenor := tenor_in(column.labels))
    ]
    key = None
    if not named and (value := _value_column(table, bids)):
        keys = [column for column in table.columns if column.role in ("series", "maturity")]
        key = next((each for each in keys if tenor_in(set(each.cells))), None)
        if key and (
            not overnight or any(parse_tenor(cell) not in (None, OVERNIGHT) for cell in set(key.cells))
        ):
            tenors = table.each(key, lambda cell: parse_tenor(cell, units), "a tenor")
            named = [(value, np.array([tenor or "" for tenor in tenors], dtype=object))]
        elif tenor := next(filter(None, map(parse_tenor, [table.grid.sheet, name, *table.titles])), None):
            named = [(value, tenor)]
        elif overnight and (len(table.source.sheet) == 1 or not table.grid.sheet or value.role == "value"):
            named = [(value, OVERNIGHT)]

    def wanted(column: Column, tenor: str) -> bool:
        if not tenor or (overnight and tenor != OVERNIGHT):
            return False
        is_wanted = table.wants(tenor, *map(text_of, column.labels))
        if is_wanted and by_length(tenor) > longest_days:
            table.reading.long_tenors.add(tenor)
        return is_wanted and by_length(tenor) <= longest_days

    kept: list[tuple[Column, Any]] = []
    for column, tenors in named:
        if isinstance(tenors, str):
            kept += [(column, tenors)] * wanted(column, tenors)
        else:
            left_out = [tenor for tenor in set(tenors) if not wanted(column, tenor)]
            kept.append((column, np.where(np.isin(tenors, left_out), "", tenors)))
    if not kept:
        return []
    note_unread(table, [key, *(column for column, _ in named)])
    days = table.days()
    return [ReadColumn(table, column, days, tenors, table.numbers(column)) for column, tenors in kept]


def _value_column(table: Table, bids: bool = False) -> Column | None:
    """The column headed as a value, else the only one with figures."""
    if column := table.find(*(("bid",) if bids else ()), *_VALUE_ROLES):
        return column
    numeric = [column for column in table.columns if column.has_numbers and column.role is None]
    return numeric[0] if len(numeric) == 1 else None


def bill_quotes(table: Table) -> list[ReadColumn]:
    """Each bill's bid and ask, or one quote for both. Empty if the table has no column of maturity dates."""
    maturity = table.find("maturity")
    bid, ask = table.find("bid", *_VALUE_ROLES), table.find("ask", *_VALUE_ROLES)
    if not (maturity and bid and ask) or any(map(parse_tenor, maturity.cells[:1])):
        return []
    note_unread(table, [maturity, bid, ask])
    days, matures = table.days(), table.days(maturity)
    bids = table.numbers(bid)
    asks = bids if ask is bid else table.numbers(ask)
    if ask is bid:
        table.reading.warnings.append(f"{table.reading.file}: {bid.heading} is dealt as both bid and ask")
    elif np.isnan(bids + asks).all():
        table.fault(None, "no row has both a bid and an ask")
    for row in np.flatnonzero((matures != NO_DAY) & (matures < days)):
        table.fault(int(row), f"the bill matured on {to_date(matures[row])}, before this quote")
    for row in np.flatnonzero(bids < asks):
        cause = (
            f"the bid {bids[row]:g} is below the ask {asks[row]:g}; as discount rates the bid is the higher"
        )
        table.fault(int(row), cause)
    names = np.array(["" if day == NO_DAY else str(to_date(day)) for day in matures], dtype=object)
    return [
        ReadColumn(table, bid, days, names, bids, "bid"),
        ReadColumn(table, ask, days, names, asks, "ask"),
    ]


def auction_quotes(table: Table) -> list[ReadColumn]:
    """The high discount rate of each 13-week bill, by auction date. A file may have other bills and notes."""
    terms = (
        each for each in table.columns if each.role == "series" and any(map(parse_tenor, set(each.cells)))
    )
    if term := next((each for each in terms if "original" not in each.heading.lower()), None):
        is_wanted = [parse_tenor(cell) in _AUCTION_TENORS for cell in term.cells]
    elif maturity := table.find("maturity"):
        is_wanted = np.isin(
            table.days(maturity, blanks=True) - table.days(), _AUCTION_TO_MATURITY_DAYS
        ).tolist()
    else:
        is_wanted = [True]
    if not all(is_wanted):
        table.reading.note("auctions other than those of the 13-week bill are left out")
        table.keep(is_wanted)
    by_tenor = [
        each for each in table.columns if any(parse_tenor(label) in _AUCTION_TENORS for label in each.labels)
    ]
    column = next(iter(by_tenor), None) or table.find("value") or _value_column(table)
    if column is None or not table.rows:
        return []
    table.reading.note(f"the rate is column {column.heading}")
    return [ReadColumn(table, column, table.days(), "rate", table.numbers(column))]


def series_quotes(table: Table) -> list[ReadColumn]:
    """The column picked by `only`; else the one headed with the series' name; else the table's one value."""
    name = table.reading.key.removeprefix("series.")
    if table.source.only:
        column = next((each for each in table.columns if table.wants(*map(text_of, each.labels))), None)
    else:
        named = (each for each in table.columns if each.heading.casefold() == name.casefold())
        column = next(named, None) or _value_column(table)
    if column is None:
        return []
    commas = [cell for cell in column.cells if "," in str(cell)]
    if commas and not table.source.decimal and all(map(may_be_thousands, commas)):
        table.fault(column.cells.index(commas[0]), f"{commas[0]} is ambiguous; set `decimal: '.'` or `','`")
    return [ReadColumn(table, column, table.days(), name, table.numbers(column))]


def warn_of_another_rate(gathered: list[ReadColumn], market: FuturesMarket) -> None:
    for quotes in gathered:
        reading = quotes.table.reading
        text = " ".join([reading.file.rpartition("/")[2], *map(text_of, quotes.column.labels)])
        if rate := other_rate(text, market.index):
            warning = (
                f"{reading.file} seems to hold {rate} rates, to which {market.name} futures do not settle."
            )
            reading.warnings.append(warning)
            return


def in_percent(quotes: ReadColumn, futures_pct: "pd.Series[float]") -> ReadColumn:
    """Rates in percent. Small ones with no stated unit must agree with the futures' rates, by day."""
    table, values = quotes.table, quotes.values
    signs = any("%" in str(cell) for cell in set(quotes.column.cells))
    units = "percent" if signs else table.source.units
    if units is None and _may_be_decimals(values, np.asarray(futures_pct.reindex(quotes.days))):
        table.fault(
            None,
            f"a whole column of rates is under {_DECIMALS_BELOW}, so they may be decimals and not percent; "
            "set `units: decimal` or `units: percent`",
        )
    if units not in (None, "percent"):
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.round(values * _TO_PERCENT[units or ""], 10)
    wild = np.flatnonzero((values > 100) | (values < -25))
    if len(wild) > 10:
        table.fault(
            None, "many of its rates are not plausible in percent; if they are basis points, set `units: bp`"
        )
    else:
        for row in wild.tolist():
            table.fault(
                row,
                f"{values[row]:g}% in column {quotes.column.heading} is not a plausible rate; see `units`",
            )
    return replace(quotes, values=values)


def _may_be_decimals(values: Floats, futures_pct: Floats) -> bool:
    quoted = np.abs(values[~np.isnan(values)])
    if not quoted.any() or quoted.max() >= _DECIMALS_BELOW:
        return False
    both = ~np.isnan(values) & ~np.isnan(futures_pct)
    if not both.any():
        return True
    values, futures_pct = values[both], futures_pct[both]
    return bool(np.median(np.abs(100 * values - futures_pct)) < np.median(np.abs(values - futures_pct)))
