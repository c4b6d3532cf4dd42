"""All of a run's quotes, laid out by day."""

from collections.abc import Container
from functools import cached_property
from typing import NamedTuple

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Bools, Ints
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
    def history(self) -> History:
        """The same in the plain layouts."""
        return self.cash.history

    @property
    def first_day(self) -> int:
        """The first day by which there are both cash quotes and futures, or whichever the market was given.

        With no curve, futures on an overnight rate also wait for its first fixing.
        """
        rates = (
            self.cash.days if len(self.cash.days) or self.cash.index.curve != "swap" else self.fixings.days
        )
        return int(max([*rates[:1], *self.futures.days[:1]], default=0))

    @property
    def last_day(self) -> int:
        """The last day that can be traded."""
        quoted = self.futures.days if len(self.futures.days) else self.cash.days
        return int(min(quoted.max(initial=0), self.data_end))

    @property
    def is_open(self) -> Bools:
        """By day, whether the market's clock stops there: on any quote, and on its index's business days."""
        is_open = self.cash.index.fixing_days.is_open.copy()
        is_open[self.futures.days] = is_open[self.cash.days] = True
        return is_open

    @property
    def data_end(self) -> int:
        """The last day of the data that settles its contracts."""
        return self.futures.settlement.data_end


class MarketSource(NamedTuple):
    """What one market's part of `MarketData` is made from."""

    history: History
    interpolation: Interpolation


class MarketData:
    """Futures by market, and curves and fixings by index.

    It depends on the data and not on costs or strategies, so runs can share it. No two of its markets, and no
    two of their indices, have the same name.
    """

    def __init__(self, *sources: MarketSource) -> None:
        self.sources = sources
        self.futures: dict[str, ListedFutures] = {}
        self.curves: dict[str, CashCurves] = {}
        self.fixings: dict[str, Fixings] = {}
        first_day = min(source.history.first_quoted_day for source in sources)
        for history, interpolation in sources:
            market, fixings = history.market, Fixings(history, first_day)
            self.futures[market.name] = ListedFutures(history, fixings)
            self.curves[market.index.name] = CashCurves(history, fixings, interpolation)
            self.fixings[market.index.name] = fixings
        self.markets = [source.history.market for source in sources]
        self.contracts = {
            name: contract for each in self.futures.values() for name, contract in each.contracts.items()
        }
        """Those of every market. A name begins with its market's symbol."""

    def of(self, market: FuturesMarket) -> MarketQuotes:
        index = market.index.name
        return MarketQuotes(self.futures[market.name], self.curves[index], self.fixings[index])

    def cash_rate(self, used: Container[str]) -> Fixings:
        """The overnight rate of the first market that has one; those on the `used` indices come first."""
        return min(self.fixings.values(), key=lambda each: (not len(each.days), each.index.name not in used))

    def settlement(self, contract: Contract) -> Settlement:
        return self.futures[contract.market.name].settlement

    def prices_by_day(self, field: str) -> dict[int, dict[str, float]]:
        """Every market's opens, highs, lows or closes, by day and then by the contract's name."""
        prices, *others = (each.prices_by_day(field) for each in self.futures.values())
        for other in others:
            prices = overlaid(prices, other)
        return prices

    @cached_property
    def open_days(self) -> dict[str, Bools]:
        """Each market's `is_open`, by the name of its index."""
        return {market.index.name: self.of(market).is_open for market in self.markets}

    @cached_property
    def clock(self) -> Ints:
        """The days on which any market is open."""
        return np.flatnonzero(np.any(list(self.open_days.values()), axis=0))

    def clock_of(self, market: FuturesMarket) -> Ints:
        return np.flatnonzero(self.open_days[market.index.name])


def overlaid(
    under: dict[int, dict[str, float]], over: dict[int, dict[str, float]]
) -> dict[int, dict[str, float]]:
    """Two sets of prices by day as one. Where both price a contract, `over` is kept."""
    return {day: under.get(day, {}) | over.get(day, {}) for day in under.keys() | over.keys()}
