"""The cash rates that can be dealt on one day, after costs."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.costs import SHORT_DAYS, Costs, DailyCosts
from backtester.conventions.days import Ints, to_date
from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.valuation import Valuation
from backtester.pricing.curves import Curves


class RefusedError(Exception):
    """An order cannot be dealt. The message is its recorded reason."""


class NoQuoteError(RefusedError):
    """An order cannot be dealt today, though it might be on a later day."""


class Charge(NamedTuple):
    """What a deal pays away, as rates, beside the curve."""

    spread: float
    commission: float

    @property
    def total(self) -> float:
        return self.spread + self.commission


class DealingRates:
    def __init__(self, valuation: Valuation, costs: Costs, day: int) -> None:
        self.valuation, self.day, self.spot = valuation, day, valuation.spot[day]
        self._costs, self._cash = costs, valuation.data.cash

    @cached_property
    def costs(self) -> DailyCosts[float]:
        return DailyCosts(*(levels.item() for levels in self._costs.on(np.array([self.day]))))

    def contract(self, name: str) -> Contract:
        """A contract that can still be traded."""
        if (contract := self.valuation.data.contracts.get(name)) is None:
            raise RefusedError(f"the data has no contract {name}")
        if not contract.trades_on(self.day):
            raise RefusedError(f"{name} expired on {to_date(contract.last_day)}")
        if contract.is_void:
            raise RefusedError(f"{name} never settled to its rate, which ceased first")
        return contract

    def price(self, name: str) -> float:
        if (price := self.valuation.dealing_prices.get(self.day, {}).get(name)) is None:
            raise NoQuoteError(f"{name} has no {self.valuation.price_field} on {to_date(self.day)}")
        return price

    def rate(self, end: int, curves: Curves | None = None) -> float:
        """The curve's rate from spot to `end`."""
        rate = self._cash.dealing_rate(self._row, np.array([end - self.spot]), curves).item()
        if np.isnan(rate):
            raise NoQuoteError(f"there is no cash quote for {to_date(end)} on {to_date(self.day)}")
        return float(rate)

    def deposit_charge(self, lend: bool, days: int) -> Charge:
        """The curve is the offer: a lender gives up the spread, and a borrower pays any funding spread."""
        costs, bids, row = self.costs, self._cash.bids, self._row
        if not lend:
            return Charge(costs.funding, costs.commission)
        if bids is None:
            return Charge(costs.short_spread if days < SHORT_DAYS else costs.spread, costs.commission)
        spread = self._cash.quoted_spread(row, np.array([days])).item()
        if np.isnan(spread):
            raise NoQuoteError(f"there is no bid for {days} days on {to_date(self.day)}")
        return Charge(spread, costs.commission)

    def overnight_charge(self, lend: bool) -> Charge:
        if np.isnan(self.valuation.data.overnight.fresh[self.day]):
            raise NoQuoteError(f"there is no recent overnight rate on {to_date(self.day)}")
        return Charge(self.costs.short_spread if lend else self.costs.funding, self.costs.commission)

    def mid_charge(self, end: int) -> Charge:
        """For a swap or a bill, whose curve is the mid: half the spread, either way."""
        costs, bids, mid = self.costs, self._cash.bids, self.rate(end)
        if bids is not None:
            return Charge(self.rate(end, bids) - mid, costs.commission)
        spread = costs.short_spread if end - self.spot < SHORT_DAYS else costs.spread
        return Charge(spread / 2, costs.commission)

    @cached_property
    def _row(self) -> Ints:
        if not self.valuation.timing.knows_todays_cash:
            raise RefusedError(self.valuation.timing.why_no_cash)
        rows: Ints = self._cash.dealing_row(np.array([self.day]))
        if rows[0] == NO_ROW:
            raise NoQuoteError(f"there are no cash quotes on {to_date(self.day)}")
        return rows
