"""Amounts that are not known at the deal. The books net them by claim, whichever trades hold them."""

from math import exp
from typing import NamedTuple, Protocol

from backtester.conventions.contracts import Contract
from backtester.marketdata.valuation import Valuation


class Claim(Protocol):
    """A hashable record: equal claims are netted."""

    def value(self, valuation: Valuation, day: int) -> float:
        """One unit's worth on a day before it pays."""

    def payoff(self, valuation: Valuation) -> float: ...

    def is_fixed(self, valuation: Valuation) -> bool:
        """Whether the data holds all that its payoff depends on."""

    @property
    def pools_on(self) -> int:
        """The day from which `pooled` gives another claim."""

    def pooled(self, valuation: Valuation, day: int) -> tuple["Claim", float]:
        """The claim that this one is netted into on `day`, and the units of that in one of this."""


class FixingInterest(NamedTuple):
    """The interest on one unit deposited at a contract's final fixing."""

    contract: Contract
    at_bid: bool

    def value(self, valuation: Valuation, day: int) -> float:
        contract = self.contract
        at_end = valuation.discount(day, contract.end)
        if day >= contract.last_day:
            return self.payoff(valuation) * at_end
        spread = valuation.quoted_spread(contract, day) * self.years(valuation) if self.at_bid else 0.0
        return valuation.discount(day, contract.start) - at_end * (1 + spread)

    def payoff(self, valuation: Valuation) -> float:
        contract = self.contract
        spread = valuation.quoted_spread(contract, contract.last_day) if self.at_bid else 0.0
        return (valuation.data.settlement.final_rate_pct(contract) / 100 - spread) * self.years(valuation)

    def is_fixed(self, valuation: Valuation) -> bool:
        return valuation.data.settlement.is_fixed(self.contract)

    @property
    def pools_on(self) -> int:
        return 0

    def pooled(self, valuation: Valuation, day: int) -> tuple[Claim, float]:
        return self, 1.0

    def years(self, valuation: Valuation) -> float:
        return (self.contract.end - self.contract.start) / valuation.year_days


class Growth(NamedTuple):
    """What one unit becomes on the overnight rate, between two days."""

    spread: float | None
    """As `Valuation.growth` takes it."""
    start: int
    """0 for a pool of claims that have begun, whose unit is one point of the index."""
    end: int

    def value(self, valuation: Valuation, day: int) -> float:
        # A floating amount is worth par, apart from the spread still to be earned or paid.
        ahead = exp((self.spread or 0.0) * (self.end - max(day, self.start)) / valuation.year_days)
        if day < self.start:
            return valuation.discount(day, self.start) * ahead
        index = valuation.growth(self.spread)
        return index[day] / index[self.start] * ahead

    def payoff(self, valuation: Valuation) -> float:
        index = valuation.growth(self.spread)
        return index[self.end] / index[self.start]

    def is_fixed(self, valuation: Valuation) -> bool:
        return valuation.data.overnight.covers(self.end)

    @property
    def pools_on(self) -> int:
        return self.start

    def pooled(self, valuation: Valuation, day: int) -> tuple[Claim, float]:
        if day < self.start:
            return self, 1.0
        return Growth(self.spread, 0, self.end), 1 / valuation.growth(self.spread)[self.start]
