"""All of a strategy's futures in one contract, netted so that margin is one posting a day."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_legs import FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.cash import Cash
from backtester.marketdata.valuation import Valuation

_DEAL_COLUMNS = ("day", "step", "trade", "leg", "contracts", "price", "fee_cents", "legs")
"""Of one deal: its place in the ledger, whose it is, its terms, and how many legs are held after it."""
_WIDTH = len(_DEAL_COLUMNS)
_NEVER = 10**6
_EVENING = 2**40
"""Added to a step, it puts a posting after all of the day's deals."""


@dataclass(frozen=True, eq=False)
class FuturesLog:
    """What has happened in one contract. Rows stand end to end in flat lists, and are no objects."""

    contract: Contract
    deals: Sequence[Any]
    margin: Sequence[int]
    """The day, step and cents of each posting of variation margin."""
    _columns: dict[str, Ints] = field(default_factory=dict, init=False)

    def cells(self, name: str) -> Sequence[Any]:
        """One of the `_DEAL_COLUMNS`."""
        return self.deals[_DEAL_COLUMNS.index(name) :: _WIDTH]

    def column(self, name: str) -> Ints:
        """The same, for one of whole numbers."""
        if name not in self._columns:
            self._columns[name] = np.fromiter(cells := self.cells(name), np.int64, len(cells))
        return self._columns[name]

    @cached_property
    def beside(self) -> dict[str, tuple[Floats, Floats]]:
        """By curve, after each deal: the contracts that are marked beside it, and those that are hedged."""
        legs, dealt, beside = self.cells("leg"), self.column("contracts"), {}
        curves = [leg.curve for leg in legs]
        for name in sorted({*curves} - {""}):
            following = dealt * np.fromiter(map(name.__eq__, curves), float, len(legs))
            hedged = following * np.fromiter([leg.hedged for leg in legs], float, len(legs))
            # Rounding takes off what closing leaves of a sum of floats.
            beside[name] = np.cumsum(following), np.cumsum(hedged).round(9)
        return beside


class Position:
    """One contract's net position, and the deals that made it. What they cost is worked out in `catch_up`."""

    def __init__(self, valuation: Valuation, contract: Contract, cash: Cash) -> None:
        self.contract, self._valuation, self._net_cents = contract, valuation, cash.net_cents
        self.contracts = 0
        self.legs: dict[FutureLeg, BookedTrade] = {}
        self.deals: list[Any] = []
        """The ledger adds the `_DEAL_COLUMNS` of each."""
        self._margin: list[int] = []
        self._point_cents = contract.point_value * 100
        self._cells_read = self._next_close = self._last_close = self._step = self._held = 0
        """How far `catch_up` has come, and the days, step and contracts of the margin still to pay."""
        self._carried_cents = 0.0
        """Its cost plus the margin paid so far. Margin is the move from this, so no fraction is lost."""

    @property
    def hedged(self) -> float:
        """The net contracts that cash legs offset."""
        return sum(leg.held * leg.hedged for leg in self.legs)

    @property
    def hedged_by_curve(self) -> dict[str, float]:
        """The same by the name of those legs' curve."""
        hedged: dict[str, float] = {}
        for leg in (each for each in self.legs if each.hedged):
            hedged[leg.curve] = hedged.get(leg.curve, 0.0) + leg.held * leg.hedged
        return hedged

    @property
    def log(self) -> FuturesLog:
        return FuturesLog(self.contract, tuple(self.deals), tuple(self._margin))

    def catch_up(self, through: int) -> None:
        """Charges the deals so far to their trades, and pays variation margin at each close up to a day."""
        if self._cells_read == len(self.deals) and self._next_close > min(through, self._last_close):
            return
        valuation, contract, net_cents, margin = self._valuation, self.contract, self._net_cents, self._margin
        (first_day, interest), closes = valuation.margin_interest(contract), valuation.closes_by_day(contract)
        growth, point_value, point_cents = valuation.cash_growth, contract.point_value, self._point_cents
        today, last_close, evening = self._next_close, self._last_close, self._step
        held, carried = self._held, self._carried_cents
        # The last row is no deal. It only brings in the closes that follow the others.
        cells = self.deals[self._cells_read :]
        cells += through + 1, *[0] * (_WIDTH - 1)
        for day, step, trade, _, contracts, price, fee_cents, legs in zip(
            *[iter(cells)] * _WIDTH, strict=True
        ):
            while today < day and today <= last_close:
                if today in closes and (cents := round(held * closes[today] * point_cents - carried)):
                    carried += cents
                    net_cents[today] += cents
                    margin += today, evening, cents
                today += 1
            if not contracts:
                break
            if day > last_close:  # it had been closed out
                today, evening, carried = day, _EVENING + step, 0.0
            held, last_close = held + contracts, _NEVER if legs else day
            carried += contracts * price * point_cents
            flows, grown = trade.futures_flows, growth[day]
            if fee_cents:
                net_cents[day] -= fee_cents
                flows -= fee_cents / 100 / grown
            # As in `Valuation.deflated_price`.
            trade.futures_flows = flows - contracts * point_value * (
                price / grown + interest[day - first_day]
            )
        self._cells_read, self._next_close, self._last_close, self._step = (
            len(self.deals),
            today,
            last_close,
            evening,
        )
        self._held, self._carried_cents = held, carried

    def pay_at(self, price: float, day: int, step: int) -> None:
        """Posts at once the margin that is due at a price."""
        self.catch_up(day - 1)
        cents = round(self.margin_due_cents(price))
        self._carried_cents += cents
        self._net_cents[day] += cents
        self._margin += day, step, cents

    def margin_due_cents(self, price: float) -> float:
        """What it has made at a price since it last paid, once it has caught up."""
        return self.contracts * price * self._point_cents - self._carried_cents

    def is_owing(self, day: int) -> bool:
        """Whether it may have margin to pay at a day's close."""
        return bool(self.legs) or self.deals[-_WIDTH] >= day
