"""All of a run's quotes, laid out by day."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Ints
from backtester.conventions.markets import FuturesMarket
from backtester.marketdata.cash_curves import CashCurves
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.listed_futures import ListedFutures
from backtester.marketdata.settlement import Settlement
from backtester.marketdata.tables import History


class MarketQuotes(NamedTuple):
    """One market's futures beside the rates of the index that it names."""

    futures: ListedFutures
    cash: CashCurves
    fixings: Fixings

    @property
    def first_day(self) -> int:
        """The first day by which there are both cash quotes and futures."""
        return int(max(self.cash.days[0], self.futures.days[0]))

    @property
    def last_day(self) -> int:
        """The last day that can be traded."""
        return int(min(self.futures.days[-1], self.data_end))

    @property
    def data_end(self) -> int:
        """The last day of the data that settles its contracts."""
        return self.futures.settlement.data_end


class MarketData:
    """Futures by market, curves and fixings by index, and the rate that cash earns.

    It depends on the data and not on costs or strategies, so runs can share it. A config names one market, so
    each mapping has one entry.
    """

    def __init__(self, history: History, interpolation: Interpolation) -> None:
        market, fixings = history.market, Fixings(history)
        self.history, self.interpolation = history, interpolation
        """What it was made from."""
        self.futures = {market.name: ListedFutures(history, fixings)}
        self.curves = {market.index.name: CashCurves(history, fixings, interpolation)}
        self.fixings = {market.index.name: fixings}
        self.cash_rate = fixings
        """The overnight rate that a balance of cash earns or pays."""
        self.contracts = {
            name: contract for each in self.futures.values() for name, contract in each.contracts.items()
        }
        """Those of every market. A name begins with its market's symbol."""

    def of(self, market: FuturesMarket) -> MarketQuotes:
        index = market.index.name
        return MarketQuotes(self.futures[market.name], self.curves[index], self.fixings[index])

    def settlement(self, contract: Contract) -> Settlement:
        return self.futures[contract.market.name].settlement

    def prices_by_day(self, field: str) -> dict[int, dict[str, float]]:
        """Every market's opens, highs, lows or closes, by day and then by the contract's name."""
        prices, *others = (each.prices_by_day(field) for each in self.futures.values())
        for other in others:
            prices = overlaid(prices, other)
        return prices

    @cached_property
    def clock(self) -> Ints:
        """The days that the clock may stop on: those with a quote, and each index's business days."""
        is_open = np.any([cash.index.fixing_days.is_open for cash in self.curves.values()], axis=0)
        for futures in self.futures.values():
            is_open[futures.days] = True
        for cash in self.curves.values():
            is_open[cash.days] = True
        return np.flatnonzero(is_open)


def overlaid(
    under: dict[int, dict[str, float]], over: dict[int, dict[str, float]]
) -> dict[int, dict[str, float]]:
    """Two sets of prices by day as one. Where both price a contract, `over` is kept."""
    return {day: under.get(day, {}) | over.get(day, {}) for day in under.keys() | over.keys()}
