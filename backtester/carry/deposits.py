"""Deposits against a future that settles to a term fixing."""

from typing import Any

import numpy as np

from backtester.carry.sheet import LONG, SHORT, CarrySheet, Hedge, Rows
from backtester.conventions.costs import DailyCosts
from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_legs import CashLeg, DepositLeg, FixingLeg, RollLeg
from backtester.pricing.forwards import forward_rate, growth, hedge_notional


class TermDepositSheet(CarrySheet):
    """Long the future: borrow far, lend near, and lend again at the fixing. Short: the reverse."""

    def hedge(self, rows: Rows, side: int) -> Hedge:
        year_days, period = self.spec.year_days, rows.end - rows.start
        near_rate = self._near_rate(rows, side)
        far_rate = self._rate(rows, rows.end - rows.spot, -side)
        near_growth = self._near_growth(near_rate, rows.start - rows.spot)
        forward = forward_rate(
            near_growth, growth(far_rate, rows.end - rows.spot, year_days), period, year_days
        )
        relent = hedge_notional(rows.futures_rate, period, self.spec.bp_value, year_days)
        locked = forward - self._charge(rows, period, side)
        return Hedge(locked, relent * period / year_days, near_rate, far_rate, relent / near_growth)

    def legs(self, row: int, side: int, contracts: int) -> list[CashLeg]:
        hedge, contract, spot = self.hedges[side], self.contract(row), self.rows.spot.item(row)
        lent = side * contracts * hedge.notional.item(row)
        relent = (
            side * contracts * hedge.unit.item(row) * self.spec.year_days / (contract.end - contract.start)
        )
        costs, at_bid = self.rows.costs, side == LONG and self.cash.bids is not None
        spread = costs.funding if side == SHORT else costs.spread
        charge = costs.commission.item(row) + (0.0 if at_bid else spread.item(row))
        return [
            self._near_leg(row, side, lent),
            DepositLeg(-lent, spot, contract.end, hedge.far_rate.item(row)),
            FixingLeg(relent, contract.start, contract.end, -side * charge, contract, at_bid),
        ]

    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        fixing = self._by_contract(rows, self.market.settlement.final_rate_pct) / 100
        on_future = self._fee_unit() * (rows.futures_rate - final_rate)
        lines = {"hedge_error": side * (on_future + hedge.unit * (fixing - rows.futures_rate))}
        if side == LONG and self.cash.bids is not None:
            paid = self._by_contract(rows, lambda each: self.valuation.quoted_spread(each, each.last_day))
            lines["cash_spread"] = hedge.unit * (self._spread(rows, rows.end - rows.start) - paid)
        return lines

    def _near_leg(self, row: int, side: int, lent: float) -> CashLeg:
        rate = self.hedges[side].near_rate.item(row)
        return DepositLeg(lent, self.rows.spot.item(row), self.rows.start.item(row), rate)

    def _near_rate(self, rows: Rows, lend: int) -> Floats:
        return self._rate(rows, rows.start - rows.spot, lend)

    def _near_growth(self, rate: Floats, days: Ints) -> Any:
        return growth(rate, days, self.spec.year_days)

    def _rate(self, rows: Rows, days: Ints, lend: int) -> Floats:
        return np.asarray(self.cash.dealing_rate(rows.curve_row, days) + self._charge(rows, days, lend))

    def _charge(self, rows: Rows, days: Ints, lend: int) -> Any:
        """What costs add to the offer: less than nothing for one who lends (+1), more for one who borrows."""
        if lend > 0:
            return -self._spread(rows, days) - rows.costs.commission
        return rows.costs.funding + rows.costs.commission if lend else 0.0

    def _spread(self, rows: Rows, days: Ints) -> Floats:
        return rows.spread(days) if self.cash.bids is None else self.cash.quoted_spread(rows.curve_row, days)


class RolledDepositSheet(TermDepositSheet):
    """The near leg is rolled every night, and is priced as if today's overnight rate would last."""

    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        spreads = self._overnight_charge(side, rows.costs).tolist()
        dates = zip(map(self.valuation.growth, spreads), rows.spot.tolist(), rows.start.tolist(), strict=True)
        came = np.array([index[end] / index[start] for index, start, end in dates])
        surprise = side * hedge.notional * (came - self._near_growth(hedge.near_rate, rows.start - rows.spot))
        return super().misses(rows, side, hedge, final_rate) | {
            "overnight_surprise": surprise * self._carried_to_end(rows)
        }

    def curve_days(self, rows: Rows) -> list[Ints]:
        return [rows.end - rows.spot]

    def _near_leg(self, row: int, side: int, lent: float) -> CashLeg:
        costs = self.rows.costs
        spread = costs.short_spread if side == LONG else costs.funding
        charge = -side * (spread.item(row) + costs.commission.item(row))
        return RollLeg(lent, self.rows.spot.item(row), self.rows.start.item(row), charge)

    def _near_rate(self, rows: Rows, lend: int) -> Floats:
        return self.cash.nights_to_spot(rows.day).rate_on(rows.spot) + self._overnight_charge(
            lend, rows.costs
        )

    def _near_growth(self, rate: Floats, days: Ints) -> Any:
        return np.exp(rate * days / self.spec.year_days)

    @staticmethod
    def _overnight_charge(lend: int, costs: DailyCosts[Floats]) -> Floats:
        return -lend * ((costs.short_spread if lend > 0 else costs.funding) + costs.commission)
