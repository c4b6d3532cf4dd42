"""Legs whose interest is set by a term fixing to come: a swap against it, and a deposit at it."""

from dataclasses import dataclass

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_legs import CashLeg, Payment
from backtester.ledger.claims import TermRate
from backtester.marketdata.dealing_rates import DealingRates


@dataclass(slots=True, eq=False)
class TermSwapLeg(CashLeg):
    """A swap against a term fixing. What the two sides owe on one day is settled net."""

    kind, account, interest_account = "swap", "swaps", "swaps"

    days: Ints
    fixed_years: Floats
    """As `conventions.term_swaps` gives them."""

    def payments(self) -> list[Payment]:
        fixing, days = TermRate(self.terms.projected_on, self.terms.discounted_on), self.days.tolist()
        coupons = (self.notional * self.rate * self.fixed_years).tolist()
        owed = (-self.notional * np.diff(self.days) / self.index.year_days).tolist()
        return [
            Payment(self, end, coupon, 0.0, fixing, units, start)
            for start, end, coupon, units in zip(days, days[1:], coupons, owed, strict=False)
        ]

    def exit_cost(self, rates: DealingRates) -> float:
        """Half the spread, on the part of each fixed period that is after spot."""
        rates.require_swaps_to(self.end)  # a mark may be carried or extrapolated, but a deal may not
        pays = self.days[1:][self.fixed_years > 0]
        left = np.clip((pays - rates.spot) / np.diff(pays, prepend=self.start), 0, 1)
        discounts = rates.valuation.rates[self.terms.discounted_on].discount(
            np.full_like(pays, rates.day), pays
        )
        years = (self.fixed_years[self.fixed_years > 0] * left) @ discounts
        return float(abs(self.notional) * rates.term_swap_charge().total * years)

    def grown_to(self, day: int) -> float:
        return self.notional

    @property
    def years(self) -> float:
        return float(self.fixed_years.sum())

    @property
    def borrowed(self) -> float:
        return 0.0


@dataclass(slots=True, eq=False)
class ResetLeg(CashLeg):
    """A deposit or loan that takes the place of one that has matured, at the term fixing of that day."""

    kind, account, interest_account = "fixing_deposit", "deposits", "deposit_interest"

    fixing_day: int
    at_bid: bool
    """Whether it lends at that day's quoted bid."""

    def payments(self) -> list[Payment]:
        fixing = TermRate(self.terms.projected_on, self.terms.discounted_on, self.at_bid)
        fixed, units = self._with_interest(self.start, self.end), self.notional * self.years
        repayment = Payment(self, self.end, fixed, self.notional, fixing, units, self.start)
        return [self._opening(self.notional), repayment]

    def exit_cost(self, rates: DealingRates) -> float:
        """Before the fixing nothing has been dealt, so its costs are saved."""
        if rates.day >= self.fixing_day:
            return self._reversal_cost(rates)
        rates.rate(self.end)  # its mark is the forward, which must be today's
        spreads = rates.valuation.rates[self.terms.projected_on].cash.resets.latest_spread
        return -self._worth(abs(self.rate) + (float(spreads[rates.day]) if self.at_bid else 0.0), rates)

    @property
    def fixed_on(self) -> int:
        return self.fixing_day

    @property
    def gross(self) -> float:
        return 0.0
