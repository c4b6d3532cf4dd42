"""What each kind of cash deal costs. The pricing sheets and the legs of an order both ask here."""

from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from backtester.conventions.costs import SHORT_DAYS, DailyCosts
from backtester.conventions.days import Floats, Ints
from backtester.marketdata.cash_curves import CashCurves

LEND, BORROW = 1, -1
"""The two sides of a cash deal. To buy a bill, or to receive a swap's fixed rate, is to lend."""

_Rate = TypeVar("_Rate", float, Floats)


@dataclass(frozen=True, slots=True)
class Charge(Generic[_Rate]):
    """What a deal pays away beside the curve, as decimal rates."""

    spread: _Rate
    commission: _Rate

    @property
    def total(self) -> _Rate:
        return self.spread + self.commission

    def applied(self, rate: Any, side: int) -> Any:
        """The rate after this charge: lower for one who lends, and higher for one who borrows."""
        return rate - side * self.total

    def as_spread(self, side: int) -> _Rate:
        """What `applied` adds to a rate, for a leg whose rate is not yet known."""
        return -side * self.total


class Charges(NamedTuple):
    """The charges on some rows of a curve, each at its own day's costs.

    `days` are a deal's length. A spread is NaN where it rests on a quote that the row lacks.
    """

    cash: CashCurves
    rows: Ints
    costs: DailyCosts

    def deposit(self, side: int, days: Ints) -> Charge[Floats]:
        """The curve is the offer: a lender gives up the spread, and a borrower pays any funding spread."""
        if side != LEND:
            return Charge(self.costs.funding, self.costs.commission)
        if self.cash.bids is not None:
            return Charge(self.cash.quoted_spread(self.rows, days), self.costs.commission)
        return Charge(self._set_spread(days), self.costs.commission)

    def at_fixing(self, side: int, days: Ints) -> Charge[Floats]:
        """The part of the charge on a deposit at a later fixing that is known today.

        Where `lends_at_bid`, that is only the commission, and the spread is whatever that day quotes.
        """
        if self.lends_at_bid(side):
            return Charge(np.zeros(len(self.rows)), self.costs.commission)
        return self.deposit(side, days)

    def lends_at_bid(self, side: int) -> bool:
        """Whether a deposit on this side is dealt at a quoted bid, in place of the config's spread."""
        return side == LEND and self.cash.bids is not None

    def overnight(self, side: int) -> Charge[Floats]:
        """For cash rolled every night, which takes the short spread whatever its length.

        A repo spread raises the rate for both sides, so it is a cost to one and a gain to the other.
        """
        spread = self.costs.short_spread if side == LEND else self.costs.funding
        return Charge(spread - side * self.costs.repo, self.costs.commission)

    def swap_or_bill(self, side: int, days: Ints) -> Charge[Floats]:
        """A swap's curve is the mid, so each side pays half the spread. So is that of bills with asks."""
        cash, costs = self.cash, self.costs
        if cash.is_bid:
            # Bills have a short spread only if one is given, since that is also what a repo's lender pays.
            whole = np.where(costs.short_spread > 0, self._set_spread(days), costs.spread)
            spread = whole if side == LEND else np.zeros(len(self.rows))
        else:
            spread = self._set_spread(days) / 2
        if cash.asks is not None:
            quoted = cash.dealing_rate(self.rows, days) - cash.dealing_rate(self.rows, days, cash.asks)
            spread = np.where(np.isnan(quoted), spread, quoted)
        return Charge(spread, costs.commission)

    def term_swap(self) -> Charge[Floats]:
        """Either side of a swap against a term fixing, whose quote is the mid."""
        return Charge(self.costs.swap_spread / 2, np.zeros(len(self.rows)))

    def _set_spread(self, days: Ints) -> Floats:
        return np.where(days < SHORT_DAYS, self.costs.short_spread, self.costs.spread)
