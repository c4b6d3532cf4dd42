"""Deposits against a future that settles to a term fixing.

One who is long the future lends on the near and the fixing legs, and borrows on the far one. So the future's
side serves as `LEND` or `BORROW` for the first two, and its opposite for the third.
"""

from functools import cached_property
from typing import Any

import numpy as np

from backtester.carry.sheet import LONG, MID, SHORT, CarrySheet, Hedge, Rows, picked
from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_legs import CashLeg, DepositLeg, FixingLeg
from backtester.pricing.forwards import forward_rate, growth, hedge_notional, rolled_growth


class TermDepositSheet(CarrySheet):
    """Long the future: borrow far, lend near, and lend again at the fixing. Short: the reverse."""

    def hedge(self, rows: Rows, side: int) -> Hedge:
        year_days, period, far_days = self.index.year_days, rows.end - rows.start, rows.end - rows.spot
        near_rate, far_rate = self._near_rate(rows, side), self._rate(rows, far_days, -side)
        near_growth = self._near_growth(near_rate, rows.start - rows.spot)
        forward = forward_rate(near_growth, growth(far_rate, far_days, year_days), period, year_days)
        relent = hedge_notional(rows.futures_rate, period, self.market.bp_value, year_days)
        # The fixing must cover the forward and the third leg's own costs, so those move it the other way.
        locked = forward if side == MID else self._charges(rows).deposit(side, period).applied(forward, -side)
        return Hedge(locked, relent * period / year_days, near_rate, far_rate, relent / near_growth)

    def legs(self, row: Any, side: int, contracts: Any) -> list[CashLeg]:
        rows, hedge, size = self.rows, self.hedges[side], side * contracts
        spot, start, end, contract = picked(row, rows.spot, rows.start, rows.end, self._contracts)
        notional, unit, far_rate, spread = picked(
            row, hedge.notional, hedge.unit, hedge.far_rate, self._fixing_spreads[side]
        )
        lent, relent = size * notional, size * unit * self.index.year_days / (end - start)
        return [
            self._near_leg(row, side, lent),
            DepositLeg(self.terms, -lent, spot, end, far_rate),
            FixingLeg(self.terms, relent, start, end, spread, contract, side == LONG and self._lends_at_bid),
        ]

    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        fixing = self._by_contract(rows, self.valuation.final_rate_pct) / 100
        on_future = self._fee_unit() * (rows.futures_rate - final_rate)
        lines = {"hedge_error": side * (on_future + hedge.unit * (fixing - rows.futures_rate))}
        if side == LONG and self._lends_at_bid:
            expected = self._charges(rows).deposit(side, rows.end - rows.start).spread
            paid = self._by_contract(rows, lambda each: self.valuation.quoted_spread(each, each.last_day))
            lines["cash_spread"] = hedge.unit * (expected - paid)
        return lines

    @cached_property
    def _lends_at_bid(self) -> bool:
        return self._charges(self.rows).lends_at_bid(LONG)

    @cached_property
    def _fixing_spreads(self) -> dict[int, Floats]:
        """The third leg's rate, as a spread to the fixing, by side."""
        charges, period = self._charges(self.rows), self.rows.end - self.rows.start
        return {side: charges.at_fixing(side, period).as_spread(side) for side in (LONG, SHORT)}

    @cached_property
    def _contracts(self) -> Any:
        return np.array(self.futures.listed, dtype=object)[self.rows.contract]

    def _near_leg(self, row: Any, side: int, lent: Any) -> CashLeg:
        return DepositLeg(
            self.terms, lent, *picked(row, self.rows.spot, self.rows.start, self.hedges[side].near_rate)
        )

    def _near_rate(self, rows: Rows, lend: int) -> Floats:
        return self._rate(rows, rows.start - rows.spot, lend)

    def _near_growth(self, rate: Floats, days: Ints) -> Any:
        return growth(rate, days, self.index.year_days)

    def _rate(self, rows: Rows, days: Ints, lend: int) -> Floats:
        """The rate on a deposit of `days` for one who lends (+1) or borrows (-1); with 0, the offer."""
        offer = self.cash.dealing_rate(rows.curve_row, days)
        return np.asarray(self._charges(rows).deposit(lend, days).applied(offer, lend))


class RolledDepositSheet(TermDepositSheet):
    """The near leg is rolled every night, and is priced as if today's overnight rate would last."""

    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        expected = self._near_growth(hedge.near_rate, rows.start - rows.spot)
        surprise = (
            side * hedge.notional * (self._as_rolled(rows, side) - expected) * self._carried_to_end(rows)
        )
        return super().misses(rows, side, hedge, final_rate) | {"overnight_surprise": surprise}

    def curve_days(self, rows: Rows) -> list[Ints]:
        return [rows.end - rows.spot]

    def _near_leg(self, row: Any, side: int, lent: Any) -> CashLeg:
        return self._roll(row, side, lent)

    def _near_rate(self, rows: Rows, lend: int) -> Floats:
        return self._overnight_rate(rows, lend)

    def _near_growth(self, rate: Floats, days: Ints) -> Any:
        return rolled_growth(rate, days, self.index.year_days)
