"""A strategy's payments to come, netted so that marking them costs the same for any number of trades."""

from collections.abc import Iterable

from backtester.ledger.booked_legs import Payment
from backtester.ledger.claims import Claim
from backtester.marketdata.valuation import Valuation


class Holdings:
    def __init__(self, valuation: Valuation) -> None:
        self._valuation = valuation
        self.fixed: dict[int, float] = {}
        """Known amounts, by the day they are due."""
        self._floating: dict[Claim, float] = {}
        self.pooling: dict[int, list[Claim]] = {}
        """The claims to be netted into others, by clock day."""

    def add(self, payment: Payment, day: int, sign: int = 1) -> None:
        self.fixed[payment.day] = self.fixed.get(payment.day, 0.0) + sign * payment.fixed
        if payment.claim is not None:
            claim, units = payment.claim.pooled(self._valuation, day)
            held = self._floating.get(claim)
            if held is None and claim.pools_on > day:
                self.pooling.setdefault(self._valuation.next_clock_day[claim.pools_on], []).append(claim)
            self._floating[claim] = (held or 0.0) + sign * payment.units * units

    def pool(self, day: int) -> None:
        for claim in self.pooling.pop(day):
            pooled, units = claim.pooled(self._valuation, day)
            self._floating[pooled] = self._floating.get(pooled, 0.0) + self._floating.pop(claim) * units

    def drop(self, payments: Iterable[Payment]) -> None:
        """Forgets all that fell due with these payments."""
        for day, claim in {(payment.day, payment.claim) for payment in payments}:
            self.fixed.pop(day, None)
            if claim is not None:
                self._floating.pop(claim.pooled(self._valuation, day)[0], None)

    def value(self, day: int, valuation: Valuation | None = None) -> float:
        """At the books' own marks, unless others are given."""
        valuation, total = valuation or self._valuation, 0.0
        for due, amount in self.fixed.items():
            if amount:
                total += amount * valuation.discount(day, due)
        for claim, units in self._floating.items():
            if abs(units) > 1e-6:  # less is what an unwind leaves of a sum of floats
                total += units * claim.value(valuation, day)
        return total


def payment_value(payment: Payment, valuation: Valuation, day: int) -> float:
    value = payment.fixed * valuation.discount(day, payment.day)
    return value if payment.claim is None else value + payment.units * payment.claim.value(valuation, day)
