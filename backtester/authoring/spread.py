"""A future beside the strip of another market that replicates it, as a strategy sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from backtester.authoring.legs import Future, whole_contracts
from backtester.authoring.orders import Package, Side, StripPackage
from backtester.authoring.records import SpreadSignal
from backtester.carry.strips import StripQuote, whole_contracts_of
from backtester.conventions.contracts import Contract
from backtester.conventions.days import to_date

_MOST_MISMATCH = 0.05
"""Whole contracts that miss the basis-point value by more than this share lock nothing in."""


@dataclass(frozen=True)
class Spread:
    """One future beside its strip: the contracts of another market that cover the same days.

    `market.spreads` gives them. Rates are in percent.
    """

    date: date
    """The day."""
    contract: str
    """The future."""
    futures_rate: float
    """100 less its price."""
    strip_rate: float
    """The strip's rate for the contract's period, as the contract's own is quoted."""
    strip: Mapping[str, float]
    """How many of each of the other market's contracts move, together, as one of this does.

    They may be fractions, and a neighbour's may be negative.
    """
    days_to_start: int
    """Until the contract's deposit or period begins; negative inside it."""
    can_deal: bool
    """False once a contract of the strip has expired, and counts at its final price."""
    is_locked: bool
    """Whether both sides settle to the same fixings, and the gap is beyond `risk_bp`."""
    risk_bp: float
    """Two standard deviations of what the strip may miss by, as it has part of its first and last months."""
    _is_on_its_fixings: bool
    _bp_value: float
    _entry_cost: float
    _strip_entry_cost: float
    """These two are the fee and half the bid-ask spread, for one contract of each market."""

    @property
    def gap_bp(self) -> float:
        """The futures rate less the strip's."""
        return round(100 * (self.futures_rate - self.strip_rate), 8)

    def package(self, contracts: int, side: Side | None = None, name: str | None = None) -> Package:
        """So many of the contract on `side`, and the nearest whole contracts of the strip against them.

        By default it is long where the gap is positive. It promises the gap less its costs if both sides
        settle to the same fixings, and if whole contracts can match its basis-point value within 5%.
        """
        if (contracts := whole_contracts(contracts)) < 0 or side not in (None, "long", "short"):
            raise ValueError("give a positive number of contracts, and a side of 'long' or 'short'")
        sign = 1 if side == "long" or (side is None and self.gap_bp > 0) else -1
        ratios = np.array(list(self.strip.values()))
        sizes = whole_contracts_of(ratios * max(contracts, 1 / ratios.sum()))  # at least one contract
        strip = dict(zip(self.strip, sizes.tolist(), strict=True))
        costs = contracts * self._entry_cost + sum(map(abs, strip.values())) * self._strip_entry_cost
        profit = sign * contracts * self._bp_value * self.gap_bp - costs
        is_matched = abs(sum(strip.values()) / (contracts * sum(self.strip.values())) - 1) <= _MOST_MISMATCH
        return StripPackage(
            Future(self.contract, sign * contracts),
            *(Future(each, -sign * size) for each, size in strip.items() if size),
            promised=profit if self._is_on_its_fixings and is_matched else None,
            name=name,
        )


def spread_of(
    contract: Contract,
    day: int,
    price: float,
    strip: StripQuote,
    strip_bp_value: float,
    costs: tuple[float, float],
) -> tuple[Spread, SpreadSignal]:
    """What a strategy sees, and its row of `signals.csv`. `costs` are to enter one contract of each side."""
    bp_value, rates = contract.market.bp_value, (round(100 - price, 10), strip.rate_pct)
    ratios = {each.name: weight * bp_value / strip_bp_value for each, weight in strip.weights.items()}
    is_locked = strip.is_on_its_fixings and abs(rates[0] - rates[1]) >= strip.risk_pct
    terms = (
        ratios,
        contract.start - day,
        strip.can_deal,
        is_locked,
        100 * strip.risk_pct,
        strip.is_on_its_fixings,
    )
    costs_pct = (costs[0] + sum(map(abs, ratios.values())) * costs[1]) / bp_value / 100
    band = strip.rate_pct - costs_pct, strip.rate_pct + costs_pct
    return (
        Spread(to_date(day), contract.name, rates[0], rates[1], *terms, bp_value, costs[0], costs[1]),
        SpreadSignal(day, contract.name, *rates, *band, contract.last_day - day),
    )
