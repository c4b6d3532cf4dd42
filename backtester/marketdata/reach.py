"""How far a market's quotes reach: the days that can be priced, and the newest of them."""

from functools import reduce

import numpy as np

from backtester.conventions.days import Ints
from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.market_data import MarketQuotes


def quoted_days(quotes: MarketQuotes, price: str) -> Ints:
    """The days that have this futures price or, in a market with no futures, cash quotes."""
    futures, cash, _ = quotes
    return np.unique(futures.quotes(price).day) if len(futures.days) else cash.days[cash.is_usable]


def hedgeable_days(quotes: MarketQuotes, price: str) -> Ints:
    """The days that have both this futures price and cash quotes to deal on."""
    days = quotes.futures.quotes(price).day
    return np.unique(days[quotes.cash.dealing_row(days) != NO_ROW])


def newest_day(markets: list[MarketQuotes], price: str) -> int:
    """The last day on which all these markets are quoted, and which the data that settles them has reached.

    A market whose settling data reaches none of its quoted days is not held back by it. With no day, it is 0.
    """
    usable = []
    for quotes in markets:
        days = quoted_days(quotes, price)
        usable.append(reached if len(reached := days[days <= quotes.data_end]) else days)
    return int(reduce(np.intersect1d, usable).max(initial=0))
