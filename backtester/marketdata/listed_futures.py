"""One market's futures, laid out by day."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from backtester.conventions.days import MONTH_OF, Floats, Ints, to_days
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.settlement import SETTLEMENTS
from backtester.marketdata.tables import History


class FuturesQuotes(NamedTuple):
    """Columns with an item for each price, in order of day and then of expiry."""

    day: Ints
    number: Ints
    """The contract's place in `ListedFutures.listed`."""
    price: Floats


class ListedFutures:
    """One market's contracts, their prices and their final settlement. `MarketData` holds one an entry."""

    def __init__(self, entry: str, history: History, fixings: Fixings) -> None:
        self.entry = entry
        self.history, self.market, self.table = history, history.market, history.futures
        self.contracts = {name: replace(each, entry=entry) for name, each in history.contracts.items()}
        """By name, in order of expiry."""
        self.listed = list(self.contracts.values())
        """The same by number."""
        self.settlement = SETTLEMENTS[self.market.settlement](history, fixings)
        self.days: Ints = to_days(self.table["date"])
        """The day of each row of `table`."""
        self.last_priced_day = int(self.days.max(initial=0))
        self.file = history.files.get("futures", "data.futures")
        numbers = {name: number for number, name in enumerate(self.contracts)}
        self.numbers: Ints = np.asarray(self.table["contract"].map(numbers), np.int64)
        """The contract of each row of `table`."""
        self._by_day: dict[str, dict[int, dict[str, float]]] = {}
        self.quotes, self.daily_prices = cache(self._quotes), cache(self._daily_prices)

    def term(self, name: str) -> Ints:
        """One field of every `Contract`, by number."""
        return np.array([getattr(contract, name) for contract in self.listed], dtype=np.int64)

    def _quotes(self, field: str) -> FuturesQuotes:
        """Every open, high, low or close up to its contract's last trading day, or its conversion."""
        prices = self.table[field].to_numpy(dtype=float)
        live = ~np.isnan(prices) & (self.days <= self.term("final_day")[self.numbers])
        for column in (quotes := FuturesQuotes(self.days[live], self.numbers[live], prices[live])):
            column.flags.writeable = False  # as all callers share them
        return quotes

    def prices_by_day(self, field: str) -> dict[int, dict[str, float]]:
        """The same prices by day, and then by the contract's name."""
        if field not in self._by_day:
            by_day = self._by_day.setdefault(field, {})
            names = list(self.contracts)
            for day, number, price in zip(*(column.tolist() for column in self.quotes(field)), strict=True):
                by_day.setdefault(day, {})[names[number]] = price
        return self._by_day[field]

    def _daily_prices(self, field: str) -> list[dict[str, float]]:
        """The same with an item for every day, which is quicker to look up. It is empty on most."""
        daily: list[dict[str, float]] = [{}] * len(MONTH_OF)
        for day, prices in self.prices_by_day(field).items():
            daily[day] = prices
        return daily

    def priced_days(self, field: str) -> Ints:
        """The days on which any contract has such a price, in order."""
        return np.flatnonzero(np.bincount(self.quotes(field).day))

    def volume(self, name: str, day: int) -> float | None:
        """The contracts that the market traded on a day; None where the data does not say."""
        return self._volumes.get((name, day))

    @cached_property
    def _volumes(self) -> dict[Hashable, float]:
        """By contract and day."""
        known = self.table.reindex(columns=["contract", "volume"]).assign(day=self.days).dropna()
        return dict(known.set_index(["contract", "day"])["volume"].items())

    @cached_property
    def quoted_days(self) -> dict[str, list[int]]:
        """The days on which each contract has any price, by its name."""
        dates = self.table.groupby("contract")["date"]
        return {str(name): to_days(own).tolist() for name, own in dates}
