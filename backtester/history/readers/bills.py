"""Bills by maturity, bills that are quoted as prices or yields, and the results of their auctions."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from backtester.conventions.days import Ints, to_date
from backtester.conventions.tenors import by_length
from backtester.history.readers.day_columns import NO_DAY, days_in, row_days
from backtester.history.readers.names import YIELDS, parse_tenor, speaks_of
from backtester.history.readers.rates import VALUE_ROLES, rate_quotes, value_column
from backtester.history.readers.read_columns import ReadColumn, note_unread, read_column
from backtester.history.readers.tables import Column, DatedTable
from backtester.history.readers.units import LOWEST_PRICE

_AUCTION_TENORS = {"13W", "3M"}
_AUCTION_TO_MATURITY_DAYS = range(90, 99)


def bill_quotes(table: DatedTable) -> list[ReadColumn]:
    """Each bill's bid and ask, or its one quote: by maturity if the table has those dates, else by tenor."""
    maturity = table.find("maturity")
    if pairs := _beside_their_maturities(table):
        note_unread(table, [column for pair in pairs for column in pair])
        return [each for dates, rate in pairs for each in _bills(table, dates, rate, rate, blanks=True)]
    bid, ask = table.find("bid", *VALUE_ROLES), table.find("ask", *VALUE_ROLES)
    if maturity and bid and ask and not any(map(parse_tenor, maturity.cells[:1])):
        note_unread(table, [maturity, bid, ask])
        return _bills(table, maturity, bid, ask if ask.has_numbers else bid, blanks=False)
    return [_as_discount_rates(each, _nominal_days(each.series)) for each in rate_quotes(table)]


def _beside_their_maturities(table: DatedTable) -> list[tuple[Column, Column]]:
    """Each tenor's maturity date and rate, in a table that has both, as the Treasury's does."""
    maturities, rates = {}, dict[str, Column]()
    for column in table.columns:
        if (tenor := next(filter(None, map(parse_tenor, column.labels)), None)) and table.wants(tenor):
            if speaks_of("MATUR", column.words) and not column.has_numbers:
                maturities[tenor] = column
            elif column.has_numbers and not speaks_of(YIELDS, column.words):
                rates.setdefault(tenor, column)
    return [(dates, rates[tenor]) for tenor, dates in maturities.items() if tenor in rates]


def _bills(table: DatedTable, maturity: Column, bid: Column, ask: Column, blanks: bool) -> list[ReadColumn]:
    days, matures = row_days(table), days_in(table, maturity, blanks)
    bids, asks = table.numbers(bid), table.numbers(ask)
    if ask is not bid and np.isnan(bids + asks).all():
        table.fault("no row has both a bid and an ask")
    for row in np.flatnonzero((matures != NO_DAY) & (matures < days)).tolist():
        table.fault(f"the bill matured on {to_date(matures[row])}, before this quote", row)
    is_crossed = bids > asks if table.source.units == "price" else (bids < asks) & (bids < LOWEST_PRICE)
    for row in np.flatnonzero(is_crossed).tolist():
        way, rule = "above" if bids[row] > asks[row] else "below", "the higher rate, and the lower price"
        table.fault(f"the bid {bids[row]:g} is {way} the ask {asks[row]:g}; a bid is {rule}", row)
    names = np.array(["" if day == NO_DAY else str(to_date(day)) for day in matures], dtype=object)
    sides = [(bid, bids, "discount")] if ask is bid else [(bid, bids, "bid"), (ask, asks, "ask")]
    quotes = (read_column(table, column, days, names, values, field) for column, values, field in sides)
    days_left = matures - table.market.index.spot(np.maximum(days, 7))
    return [_as_discount_rates(each, days_left[each.rows]) for each in quotes]


def _nominal_days(tenors: Iterable[str]) -> Ints:
    lengths = {
        each: round(by_length(each) * (365 / 360 if each.endswith("M") else 1)) for each in set(tenors)
    }
    return np.array([lengths[each] for each in tenors], dtype=np.int64)


def _as_discount_rates(quotes: ReadColumn, days_left: Ints) -> ReadColumn:
    """From prices or yields, if `units` says so. A yield is simple on 365 days, compounded at six months."""
    if (units := quotes.table.source.units) not in ("price", "yield"):
        return quotes
    years, rates = days_left / 365, quotes.values / 100
    with np.errstate(all="ignore"):
        grown = (1 + rates * np.minimum(years, 0.5)) * (1 + rates * np.maximum(years - 0.5, 0))
        price = rates if units == "price" else 1 / grown
        discounts = np.round(100 * (1 - price) * 360 / 365 / years, 10)
    return replace(quotes, values=discounts).where(days_left > 0)


def auction_quotes(table: DatedTable) -> list[ReadColumn]:
    """The high discount rate of each 13-week bill, by auction date. A file may have other bills and notes."""
    terms = (each for each in table.having("series") if any(map(parse_tenor, set(each.cells))))
    if term := next((each for each in terms if "original" not in each.heading.lower()), None):
        table.keep_where(term, lambda cell: parse_tenor(cell) in _AUCTION_TENORS)
    elif maturity := table.find("maturity"):
        table.reading.note("only auctions of bills that mature in 13 weeks are read")
        days_left = days_in(table, maturity, blanks=True) - row_days(table)
        table.keep([days in _AUCTION_TO_MATURITY_DAYS for days in days_left.tolist()])
    by_tenor = (each for each in table.columns if _AUCTION_TENORS.intersection(map(parse_tenor, each.labels)))
    if (column := next(by_tenor, None) or value_column(table)) is None:
        return []
    table.reading.note(f"the rate is column {column.heading}")
    return [read_column(table, column, row_days(table), "rate", table.numbers(column))]
