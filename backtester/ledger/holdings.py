"""A strategy's payments to come, netted so that marking them costs the same for any number of trades."""

from collections import defaultdict
from collections.abc import Iterable

from backtester.ledger.booked_legs import Payment
from backtester.ledger.claims import Claim
from backtester.marketdata.valuation import Valuation

_DUST = 1e-6
"""Fewer units than this are only what an unwind leaves of a sum of floats."""


class Holdings:
    """The ledger's netted copy of every unpaid `Payment`. Each is discounted on its own leg's index."""

    def __init__(self, valuation: Valuation) -> None:
        self._valuation = valuation
        self._fixed: defaultdict[str, dict[int, float]] = defaultdict(dict)
        """Known amounts, by index and then by the day they are due."""
        self._floating: dict[Claim, float] = {}
        """The units held of each claim."""
        self.pooling: dict[int, list[Claim]] = {}
        """The claims to be netted into others, by clock day."""

    def has_payments(self) -> bool:
        """Whether any is to come. A strategy with only futures has none, so its marks need no curve."""
        return any(self._fixed.values())

    def is_stale(self, day: int) -> bool:
        """Whether the value of any payment rests on an earlier day's quote."""
        for index, due in self._fixed.items():
            if due and self._valuation.discounting[index].is_stale(day, due):
                return True
        return False

    def add(self, payment: Payment, day: int, sign: int = 1) -> None:
        """A `sign` of -1 takes out a payment that was added before."""
        due = self._fixed[payment.leg.index.name]
        due[payment.day] = due.get(payment.day, 0.0) + sign * payment.fixed
        if payment.claim is not None:
            claim, units = payment.claim.pooled(self._valuation, day)
            held = self._floating.get(claim)
            if held is None and claim.pools_on > day:
                pooled_on = self._valuation.paid_on[claim.index_name][claim.pools_on]
                self.pooling.setdefault(pooled_on, []).append(claim)
            self._floating[claim] = (held or 0.0) + sign * payment.units * units

    def pool(self, day: int) -> None:
        """Nets the claims that begin today into their pools."""
        for claim in self.pooling.pop(day):
            pool, units = claim.pooled(self._valuation, day)
            self._floating[pool] = self._floating.get(pool, 0.0) + self._floating.pop(claim) * units

    def drop(self, payments: Iterable[Payment]) -> None:
        """Forgets all that fell due with these payments."""
        claims = set()
        for payment in payments:
            self._fixed[payment.leg.index.name].pop(payment.day, None)
            if payment.claim is not None:
                claims.add(payment.claim)
        for claim in claims:
            self._floating.pop(claim.pooled(self._valuation, claim.pay_day).claim, None)

    def value(self, valuation: Valuation, day: int) -> float:
        total = 0.0
        for index, due in self._fixed.items():
            total += valuation.discounting[index].present_value(day, due)
        for claim, units in self._floating.items():
            if abs(units) > _DUST:
                total += units * claim.value(valuation, day)
        return total
