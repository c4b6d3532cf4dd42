"""All of a run's quotes, laid out by day."""

from collections.abc import Container, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Bools, Ints
from backtester.marketdata.cash_curves import CashCurves
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.listed_futures import ListedFutures
from backtester.marketdata.rates import Rates
from backtester.marketdata.settlement import Settlement
from backtester.marketdata.tables import History


class MarketQuotes(NamedTuple):
    """One entry's futures beside its rates."""

    futures: ListedFutures
    cash: CashCurves
    fixings: Fixings

    @property
    def history(self) -> History:
        """The same in the plain layouts."""
        return self.futures.history

    @property
    def first_day(self) -> int:
        """The first day by which there are both cash quotes and futures, or whichever the market was given.

        With no curve, futures on an overnight rate also wait for its first fixing.
        """
        rates = (
            self.cash.days
            if len(self.cash.days) or not self.futures.settlement.is_on_fixings
            else self.fixings.days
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


class MarketData:
    """The futures and the rates of each entry of a config's `markets`, by its name.

    It depends on the data and not on costs or strategies, so runs can share it.
    """

    def __init__(self, sources: Mapping[str, tuple[History, Interpolation]]) -> None:
        self.sources, self.rates = sources, Rates(sources)
        self.futures = {
            name: ListedFutures(name, history, self.rates.fixings[name])
            for name, (history, _) in sources.items()
        }
        self.contracts = {
            name: contract for each in self.futures.values() for name, contract in each.contracts.items()
        }
        """Those of every market. A name begins with its market's symbol."""

    def of(self, entry: str) -> MarketQuotes:
        return MarketQuotes(self.futures[entry], self.rates.curves[entry], self.rates.fixings[entry])

    def cash_entry(self, used: Container[str]) -> str:
        """The first entry that has an overnight rate for cash to earn; those that are `used` come first."""
        fixings = self.rates.fixings
        return min(fixings, key=lambda name: (not len(fixings[name].days), name not in used))

    def settlement(self, contract: Contract) -> Settlement:
        return self.futures[contract.entry].settlement

    def prices_by_day(self, field: str) -> dict[int, dict[str, float]]:
        """Every market's opens, highs, lows or closes, by day and then by the contract's name."""
        prices, *others = (each.prices_by_day(field) for each in self.futures.values())
        for other in others:
            prices = overlaid(prices, other)
        return prices

    @cached_property
    def open_days(self) -> dict[str, Bools]:
        """Each entry's `is_open`."""
        return {name: self.of(name).is_open for name in self.sources}

    @cached_property
    def clock(self) -> Ints:
        """The days on which any market is open."""
        return np.flatnonzero(np.any(list(self.open_days.values()), axis=0))

    def clock_of(self, entry: str) -> Ints:
        return self._clocks[entry]

    @cached_property
    def _clocks(self) -> dict[str, Ints]:
        return {name: np.flatnonzero(is_open) for name, is_open in self.open_days.items()}


def quotes_alone(history: History, interpolation: Interpolation) -> MarketQuotes:
    """One history laid out by day, outside any run. It has no swaps, which may need another market."""
    name = history.market.name
    return MarketData({name: (replace(history, swaps=None), interpolation)}).of(name)


def overlaid(
    under: dict[int, dict[str, float]], over: dict[int, dict[str, float]]
) -> dict[int, dict[str, float]]:
    """Two sets of prices by day as one. Where both price a contract, `over` is kept."""
    return {day: under.get(day, {}) | over.get(day, {}) for day in under.keys() | over.keys()}
