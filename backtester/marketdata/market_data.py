"""A history laid out by day, for the clock."""

from functools import cached_property

import numpy as np

from backtester.conventions.days import Floats, Ints, to_days
from backtester.marketdata.cash_curves import CashCurves
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.settlement import SETTLEMENTS
from backtester.marketdata.tables import History


class MarketData:
    """Everything that depends on the data and not on costs or strategies, so that runs can share it."""

    def __init__(self, history: History, interpolation: Interpolation) -> None:
        self.history, self.spec = history, history.spec
        self.contracts = history.contracts
        self.overnight = Fixings(history)
        self.cash = CashCurves(history, self.overnight, interpolation)
        self.settlement = SETTLEMENTS[self.spec.settlement](history, self.overnight)
        self.listed = list(self.contracts.values())
        """The contracts by number."""
        futures = history.futures
        self._day = to_days(futures["date"])
        self._number = (
            futures["contract"].map({c.name: n for n, c in enumerate(self.listed)}).to_numpy(np.int64)
        )
        self._by_day: dict[str, dict[int, dict[str, float]]] = {}

    def term(self, name: str) -> Ints:
        """One field of every contract, by number."""
        return np.array([getattr(contract, name) for contract in self.listed], dtype=np.int64)

    def quotes(self, field: str) -> tuple[Ints, Ints, Floats]:
        """The day, contract number and price of each quote up to its contract's last trading day."""
        prices = self.history.futures[field].to_numpy(dtype=float)
        live = ~np.isnan(prices) & (self._day <= self.term("last_day")[self._number])
        return self._day[live], self._number[live], prices[live]

    def prices_by_day(self, field: str) -> dict[int, dict[str, float]]:
        if field not in self._by_day:
            by_day = self._by_day.setdefault(field, {})
            names = list(self.contracts)
            for day, number, price in zip(*(column.tolist() for column in self.quotes(field)), strict=True):
                by_day.setdefault(day, {})[names[number]] = price
        return self._by_day[field]

    @cached_property
    def clock(self) -> Ints:
        """The days that the clock may stop on: those with a quote, and each calendar's business days."""
        is_open = self.spec.fixing_days.is_open.copy()
        is_open[self._day] = is_open[self.cash.days] = True
        return np.flatnonzero(is_open)

    @cached_property
    def quoted_span(self) -> tuple[int, int]:
        """The first day with both cash quotes and futures, and the last day that can be traded."""
        first = max(self.cash.days[0], self._day[0])
        return int(first), int(min(self._day[-1], self.settlement.data_end))
