"""All of a strategy's futures in one contract, netted so that margin is one posting a day."""

from bisect import bisect_left
from typing import TypeAlias

from backtester.conventions.contracts import Contract
from backtester.ledger.booked_legs import FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.cash import Cash
from backtester.marketdata.valuation import Valuation

EVENING = 2**62
"""Added to a step, it puts a posting after all of the day's deals."""
_DUST = 1e-6
"""Fewer hedged contracts than this are only what closing leaves of a sum of floats."""

Held: TypeAlias = tuple[int, int, float, int, int]
"""A day, and a position after a deal on it: its contracts, hedged, following_curve and number of legs."""


class Position:
    """One contract's net position. Its margin is worked out at the next deal, or when somebody asks."""

    def __init__(self, valuation: Valuation, contract: Contract, cash: Cash) -> None:
        self.contract, self._cash = contract, cash
        self.contracts = 0
        self.hedged = 0.0
        """The net contracts that cash legs offset."""
        self.following_curve = 0
        """The net contracts that were dealt beside cash legs."""
        self.legs: dict[FutureLeg, BookedTrade] = {}
        self.history: list[Held] = []
        self.dealt_on = 0
        self._account, self._point_cents = f"margin:{contract.name}", contract.point_value * 100
        self._days, self._closes = valuation.closes_by_contract[contract.name]
        self._next = self._step = 0
        """The place of the first close at which it has not yet paid; and the step of its postings."""
        self._carried_cents = 0.0
        """Its cost plus the margin paid so far. Margin is the move from this, so no fraction is lost."""

    def deal(
        self, trade: BookedTrade, leg: FutureLeg, contracts: int, price: float, day: int, step: int
    ) -> None:
        """Buys or sells for one leg. No cash moves until the evening."""
        if day != self.dealt_on:
            self.pay_margin(day - 1)
            if not self.legs:
                self._next, self._step, self._carried_cents = (
                    bisect_left(self._days, day),
                    EVENING + step,
                    0.0,
                )
            self.dealt_on = day
        self.contracts += contracts
        self._carried_cents += contracts * price * self._point_cents
        if leg.follows_curve:
            self.following_curve += contracts
            self.hedged += contracts * leg.hedged
            if abs(self.hedged) < _DUST:
                self.hedged = 0.0
        leg.held += contracts
        if leg.held:
            self.legs[leg] = trade
        else:
            del self.legs[leg]
        self.history.append((day, self.contracts, self.hedged, self.following_curve, len(self.legs)))

    def pay_margin(self, through: int) -> None:
        """Posts the variation margin at each close up to a day."""
        days, place = self._days, self._next
        if not self.legs and through > self.dealt_on:
            through = self.dealt_on
        while place < len(days) and days[place] <= through:
            if cents := round(self.contracts * self._closes[place] * self._point_cents - self._carried_cents):
                self._carried_cents += cents
                self._cash.post(days[place], self._step, self._account, cents)
            place += 1
        self._next = place

    def pay_at(self, price: float, day: int, step: int) -> None:
        """Posts at once the margin that is due at a price."""
        cents = round(self.margin_due_cents(price))
        self._carried_cents += cents
        self._cash.post(day, step, self._account, cents)

    def margin_due_cents(self, price: float) -> float:
        """What it has made at a price, since it last paid."""
        return self.contracts * price * self._point_cents - self._carried_cents

    def history_since(self, day: int) -> list[Held]:
        """As much of `history` as says what was held on a day and after it."""
        return self.history[max(bisect_left(self.history, (day + 1,)) - 1, 0) :]
