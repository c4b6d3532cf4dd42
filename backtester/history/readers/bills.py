"""Bills by maturity, bills that are quoted as prices or yields, and the results of their auctions."""

from dataclasses import replace
from typing import Any

import numpy as np

from backtester.conventions.days import Floats, Ints, to_date
from backtester.conventions.indices import RateIndex
from backtester.conventions.tenors import by_length
from backtester.history.readers.dates import looks_like_date
from backtester.history.readers.names import parse_tenor, speaks_of_yields
from backtester.history.readers.rates import VALUE_ROLES, value_column
from backtester.history.readers.read_columns import ReadColumn, note_unread
from backtester.history.readers.tables import NO_DAY, Column, Table
from backtester.history.readers.units import LOWEST_PRICE

_AUCTION_TENORS = ("13W", "3M")
_AUCTION_TO_MATURITY_DAYS = range(90, 99)


def bill_quotes(table: Table, index: RateIndex) -> list[ReadColumn]:
    """Each bill's bid and ask, or its one quote. Empty if the table has no column of maturity dates."""
    if pairs := _beside_their_maturities(table):
        note_unread(table, [column for pair in pairs for column in pair])
        return [
            each
            for maturity, rate in pairs
            for each in _bills(table, maturity, rate, rate, index, blanks=True)
        ]
    maturity = table.find("maturity")
    bid, ask = table.find("bid", *VALUE_ROLES), table.find("ask", *VALUE_ROLES)
    if ask and not ask.has_numbers:
        ask = bid
    if not (maturity and bid and ask) or any(map(parse_tenor, maturity.cells[:1])):
        return []
    note_unread(table, [maturity, bid, ask])
    return _bills(table, maturity, bid, ask, index, blanks=False)


def _beside_their_maturities(table: Table) -> list[tuple[Column, Column]]:
    """Each tenor's maturity date and rate, in a table that has both, as the Treasury's does."""
    maturities, rates = {}, dict[str, Column]()
    for column in table.columns:
        if (tenor := next(filter(None, map(parse_tenor, column.labels)), None)) is None:
            continue
        if "MATUR" in column.words.upper() and any(map(looks_like_date, column.cells)):
            maturities[tenor] = column
        elif column.has_numbers and not speaks_of_yields(column.words):
            rates.setdefault(tenor, column)
    return [
        (column, rates[tenor])
        for tenor, column in maturities.items()
        if tenor in rates and table.wants(tenor)
    ]


def _bills(
    table: Table, maturity: Column, bid: Column, ask: Column, index: RateIndex, blanks: bool
) -> list[ReadColumn]:
    days, matures = table.days(), table.days(maturity, blanks)
    bids = table.numbers(bid)
    asks = bids if ask is bid else table.numbers(ask)
    if ask is not bid and np.isnan(bids + asks).all():
        table.fault(None, "no row has both a bid and an ask")
    for row in np.flatnonzero((matures != NO_DAY) & (matures < days)):
        table.fault(int(row), f"the bill matured on {to_date(matures[row])}, before this quote")
    are_prices = table.source.units == "price"
    for row in np.flatnonzero(bids > asks if are_prices else (bids < asks) & (bids < LOWEST_PRICE)):
        way, rule = (
            ("above", "as prices the bid is the lower")
            if are_prices
            else ("below", "as discount rates the bid is the higher")
        )
        table.fault(int(row), f"the bid {bids[row]:g} is {way} the ask {asks[row]:g}; {rule}")
    names = np.array(["" if day == NO_DAY else str(to_date(day)) for day in matures], dtype=object)
    days_left = matures - index.spot(np.maximum(days, 7))
    sides = [(bid, bids, "discount")] if ask is bid else [(bid, bids, "bid"), (ask, asks, "ask")]
    return [
        ReadColumn(table, column, days, names, _as_discount_pct(values, days_left, table.source.units), field)
        for column, values, field in sides
    ]


def as_discount_rates(quotes: ReadColumn) -> ReadColumn:
    """A column of bills by tenor, turned from prices or yields if `units` says that it holds those."""
    tenors: Any = np.broadcast_to(np.asarray(quotes.series, dtype=object), len(quotes.days))
    lengths = {
        each: round(by_length(each) * (365 / 360 if each.endswith("M") else 1)) if each else 0
        for each in set(tenors)
    }
    days = np.array([lengths[each] for each in tenors], dtype=np.int64)
    return replace(quotes, values=_as_discount_pct(quotes.values, days, quotes.table.source.units))


def _as_discount_pct(values: Floats, days: Ints, units: str | None) -> Floats:
    """A bond-equivalent yield is simple interest on 365 days, compounded once at six months."""
    if units not in ("price", "yield"):
        return values
    years = np.where(days > 0, days / 365, np.nan)
    with np.errstate(all="ignore"):
        grown = (1 + values / 100 * np.minimum(years, 0.5)) * (1 + values / 100 * np.maximum(years - 0.5, 0))
        price = values / 100 if units == "price" else 1 / grown
        return np.asarray(np.round(100 * (1 - price) * 360 / 365 / years, 10))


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
    column = next(iter(by_tenor), None) or table.find("value") or value_column(table)
    if column is None or not table.rows:
        return []
    table.reading.note(f"the rate is column {column.heading}")
    return [ReadColumn(table, column, table.days(), "rate", table.numbers(column))]
