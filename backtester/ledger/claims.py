"""Amounts that are not known at the deal. The ledger nets them by claim, whichever trades hold them."""

from math import exp
from typing import NamedTuple, Protocol

from backtester.conventions.contracts import Contract
from backtester.marketdata.valuation import Valuation


class Claim(Protocol):
    """One unit of a floating amount.

    It is a hashable record that names its index and its pay day. Equal claims are netted, so claims on two
    indices never are.
    """

    @property
    def index_name(self) -> str:
        """The name of the `RateIndex` that sets it."""

    @property
    def pay_day(self) -> int: ...

    @property
    def pools_on(self) -> int:
        """The day from which `pooled` gives another claim."""

    def value(self, valuation: Valuation, day: int) -> float:
        """One unit's worth on a day before it pays."""

    def payoff(self, valuation: Valuation) -> float:
        """What one unit pays."""

    def is_fixed(self, valuation: Valuation) -> bool:
        """Whether the data holds all that its payoff depends on."""

    def pooled(self, valuation: Valuation, day: int) -> "Pooled":
        """What it is netted into on `day`."""


class Pooled(NamedTuple):
    """A claim that others are netted into, with the units of it in one unit of such a claim."""

    claim: Claim
    units: float


class FixingInterest(NamedTuple):
    """The interest on one unit deposited at a contract's final fixing."""

    contract: Contract
    at_bid: bool
    """Whether it earns that day's quoted bid, and not the fixing itself."""

    @property
    def index_name(self) -> str:
        return self.contract.market.index.name

    @property
    def pay_day(self) -> int:
        return self.contract.end

    @property
    def pools_on(self) -> int:
        return 0

    def value(self, valuation: Valuation, day: int) -> float:
        contract = self.contract
        discounting = valuation.discounting[contract.market.index.name]
        at_end = discounting.discount(day, contract.end)
        if day >= contract.last_day:
            return self.payoff(valuation) * at_end
        # A deposit at the rate to come is worth par at its start, so its interest is par less its principal.
        spread = valuation.quoted_spread(contract, day) * self._years if self.at_bid else 0.0
        return discounting.discount(day, contract.start) - at_end * (1 + spread)

    def payoff(self, valuation: Valuation) -> float:
        contract = self.contract
        fixing = valuation.final_rate_pct(contract) / 100
        spread = valuation.spread_at_fixing(contract) if self.at_bid else 0.0
        return (fixing - spread) * self._years

    def is_fixed(self, valuation: Valuation) -> bool:
        return valuation.data.settlement(self.contract).is_fixed(self.contract)

    def pooled(self, valuation: Valuation, day: int) -> Pooled:
        return Pooled(self, 1.0)

    @property
    def _years(self) -> float:
        return (self.contract.end - self.contract.start) / self.contract.market.index.year_days


class OvernightGrowth(NamedTuple):
    """What one unit becomes on an index's overnight rate, from `start` to its pay day."""

    index_name: str
    spread: float | None
    """As `Discounting.growth` takes it."""
    start: int
    """0 for the pool of all such claims that have begun, whose unit is one unit invested on day 0."""
    pay_day: int

    @property
    def pools_on(self) -> int:
        return self.start

    def value(self, valuation: Valuation, day: int) -> float:
        discounting = valuation.discounting[self.index_name]
        # A floating amount is worth par, apart from the spread still to be earned or paid.
        nights_left = self.pay_day - max(day, self.start)
        spread_to_come = exp((self.spread or 0.0) * nights_left / discounting.year_days)
        if day < self.start:
            return discounting.discount(day, self.start) * spread_to_come
        grown = discounting.growth(self.spread)
        return grown[day] / grown[self.start] * spread_to_come

    def payoff(self, valuation: Valuation) -> float:
        grown = valuation.discounting[self.index_name].growth(self.spread)
        return grown[self.pay_day] / grown[self.start]

    def is_fixed(self, valuation: Valuation) -> bool:
        return bool(valuation.data.fixings[self.index_name].covers(self.start, self.pay_day))

    def pooled(self, valuation: Valuation, day: int) -> Pooled:
        if day < self.start:
            return Pooled(self, 1.0)
        grown = valuation.discounting[self.index_name].growth(self.spread)
        return Pooled(OvernightGrowth(self.index_name, self.spread, 0, self.pay_day), 1 / grown[self.start])
