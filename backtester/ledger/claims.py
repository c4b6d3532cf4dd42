"""What a payment may hang on. The books net amounts by claim, whichever trades hold them.

A claim runs from a `start` to an `end`, on which it pays. Each method takes single days, or arrays of them.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.marketdata.valuation import Valuation
from backtester.pricing.forwards import forward_rate


class Claim(Protocol):
    """One unit of an amount. It is a named tuple, and equal claims with the same dates are netted."""

    @property
    def projected_on(self) -> str:
        """The name of the rates that fix it, and whose curve projects it until then."""

    @property
    def discounted_on(self) -> str:
        """The name of the curve that discounts it."""

    def value(self, valuation: Valuation, day: Any, start: Any, end: Any) -> Any:
        """One unit's worth on a day before it pays."""

    def payoff(self, valuation: Valuation, start: Any, end: Any) -> Any:
        """What one unit pays."""

    def is_fixed(self, valuation: Valuation, start: Any, end: Any) -> Any:
        """Whether the data holds all that its payoff depends on."""

    def units_of_pool(self, valuation: Valuation, start: Any) -> Any:
        """Once it has started, one unit is so many of the same claim with a `start` of 0."""


class Certain(NamedTuple):
    """One unit of money."""

    discounted_on: str

    @property
    def projected_on(self) -> str:
        return self.discounted_on

    def value(self, valuation: Valuation, day: Any, start: Any, end: Any) -> Any:
        return valuation.rates[self.discounted_on].discount(day, end)

    def payoff(self, valuation: Valuation, start: Any, end: Any) -> Any:
        return 1.0

    def is_fixed(self, valuation: Valuation, start: Any, end: Any) -> Any:
        return True

    def units_of_pool(self, valuation: Valuation, start: Any) -> Any:
        return 1.0


class FixingInterest(NamedTuple):
    """The interest on one unit deposited at a contract's final fixing."""

    projected_on: str
    discounted_on: str
    contract: Contract
    at_bid: bool
    """Whether it earns that day's quoted bid, and not the fixing itself."""

    def value(self, valuation: Valuation, day: Any, start: Any, end: Any) -> Any:
        contract, curve = self.contract, valuation.rates[self.projected_on]
        at_end = curve.discount(day, contract.end)
        # A deposit at the rate to come is worth par at its start, so its interest is par less its principal.
        spread = valuation.quoted_spread(contract, day) * self._years if self.at_bid else 0.0
        value = curve.discount(day, contract.start) - at_end * (1 + spread)
        if np.count_nonzero(has_fixed := day >= contract.last_day):
            value = np.where(has_fixed, self.payoff(valuation, start, end) * at_end, value)
        return _rediscounted(value, self, valuation, day, end)

    def payoff(self, valuation: Valuation, start: Any, end: Any) -> Any:
        fixing = valuation.final_rate_pct(self.contract) / 100
        spread = valuation.spread_at_fixing(self.contract) if self.at_bid else 0.0
        return (fixing - spread) * self._years

    def is_fixed(self, valuation: Valuation, start: Any, end: Any) -> Any:
        return valuation.data.settlement(self.contract).is_fixed(self.contract)

    def units_of_pool(self, valuation: Valuation, start: Any) -> Any:
        return 1.0

    @property
    def _years(self) -> float:
        return (self.contract.end - self.contract.start) / self.contract.market.index.year_days


class TermRate(NamedTuple):
    """The term fixing for a period, as a rate. One unit is a year's interest on one of money."""

    projected_on: str
    discounted_on: str
    at_bid: bool = False
    """Whether it is that day's quoted bid, and not the fixing itself."""

    def value(self, valuation: Valuation, day: Any, start: Any, end: Any) -> Any:
        curve = valuation.rates[self.projected_on]
        resets = curve.cash.resets
        rate = np.where(start == 0, 1.0, self.payoff(valuation, start, end))
        if np.count_nonzero(is_to_come := (start != 0) & (day < resets.fixed_on[start])):
            grown = curve.discount(day, start) / curve.discount(day, end)
            spread = resets.latest_spread[day] if self.at_bid else 0.0
            rate = np.where(is_to_come, forward_rate(1, grown, end - start, curve.year_days) - spread, rate)
        return rate * valuation.rates[self.discounted_on].discount(day, end)

    def payoff(self, valuation: Valuation, start: Any, end: Any) -> Any:
        return valuation.rates[self.projected_on].cash.resets.rate_from(start, self.at_bid)

    def is_fixed(self, valuation: Valuation, start: Any, end: Any) -> Any:
        return ~np.isnan(self.payoff(valuation, start, end))

    def units_of_pool(self, valuation: Valuation, start: Any) -> Any:
        return self.payoff(valuation, start, start)


class OvernightGrowth(NamedTuple):
    """What one unit becomes on an overnight rate."""

    projected_on: str
    discounted_on: str
    spread: float | None
    """As `Discounting.growth` takes it."""

    def value(self, valuation: Valuation, day: Any, start: Any, end: Any) -> Any:
        curve = valuation.rates[self.projected_on]
        grown, since = (
            curve.growth(self.spread),
            start + (day > start) * (day - start),
        )  # the later of the two
        # The nights to come are worth par, apart from the spread still to be earned or paid on them.
        value = grown[since] / grown[start] * curve.discount(day, since)
        if self.spread:
            value = value * np.exp(self.spread * (end - since) / curve.year_days)
        return _rediscounted(value, self, valuation, day, end)

    def payoff(self, valuation: Valuation, start: Any, end: Any) -> Any:
        grown = valuation.rates[self.projected_on].growth(self.spread)
        return grown[end] / grown[start]

    def is_fixed(self, valuation: Valuation, start: Any, end: Any) -> Any:
        return valuation.rates.fixings[self.projected_on].covers(start, end)

    def units_of_pool(self, valuation: Valuation, start: Any) -> Any:
        return 1 / valuation.rates[self.projected_on].growth(self.spread)[start]


def _rediscounted(value: Any, claim: Claim, valuation: Valuation, day: Any, end: Any) -> Any:
    """A claim's value on the curve that projects it, moved to the curve that discounts it."""
    if claim.discounted_on == claim.projected_on:
        return value
    rates = valuation.rates
    return (
        value * rates[claim.discounted_on].discount(day, end) / rates[claim.projected_on].discount(day, end)
    )
