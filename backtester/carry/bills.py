"""Two bills against a future that delivers the longer of them."""

from dataclasses import replace

import numpy as np

from backtester.carry.sheet import CarrySheet, Hedge, Rows
from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_legs import BillLeg, CashLeg, FutureLeg
from backtester.pricing.bills import bill_price, price_ratio_forward


class BillSheet(CarrySheet):
    """Long the future: sell the long bill, hold the short one to delivery, and take the long one back."""

    def hedge(self, rows: Rows, side: int) -> Hedge:
        (short_days, long_days), days = self.curve_days(rows), rows.end - rows.start
        short_rate, long_rate = self._rate(rows, short_days, -side), self._rate(rows, long_days, side)
        short_price, long_price = bill_price(short_rate, short_days), bill_price(long_rate, long_days)
        borrowing = side * long_price * rows.costs.bill_borrow * short_days / days
        locked = price_ratio_forward(short_price, long_price, days) + borrowing
        return Hedge(
            locked,
            self.spec.bill_face * days / 360,
            short_rate,
            long_rate,
            self.spec.bill_face * long_price / short_price,
        )

    def legs(self, row: int, side: int, contracts: int) -> list[CashLeg]:
        hedge, rows, size = self.hedges[side], self.rows, side * contracts
        spot, delivery, borrow = rows.spot.item(row), rows.start.item(row), rows.costs.bill_borrow.item(row)
        return [
            BillLeg(
                size * hedge.notional.item(row), spot, delivery, hedge.near_rate.item(row), borrow, delivery
            ),
            BillLeg(
                -size * self.spec.bill_face,
                spot,
                rows.end.item(row),
                hedge.far_rate.item(row),
                borrow,
                delivery,
            ),
        ]

    def future(self, row: int, side: int, contracts: int) -> FutureLeg:
        return replace(super().future(row, side, contracts), deliverable=self.rows.end.item(row))

    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        # Margin pays for 90 days of the move; the invoice, for the delivered bill's own days.
        return {
            "hedge_error": side
            * (self.spec.point_value * 100 - hedge.unit)
            * (rows.futures_rate - final_rate)
        }

    def _choose(self, rows: Rows) -> Rows:
        """Where bills are quoted one by one, the long bill is the one nearest to 91 days at delivery."""
        rows = super()._choose(rows)
        if self.market.history.bills is None:
            return rows
        maturities = rows.spot[:, None] + self.cash.curves.knots.days[rows.curve_row]
        distance = np.where(maturities > rows.start[:, None], np.abs(maturities - rows.end[:, None]), 10**7)
        end = np.take_along_axis(maturities, distance.argmin(axis=1)[:, None], axis=1)[:, 0]
        return replace(rows, end=end).where((end > rows.start) & (end <= rows.start + 366))

    def _fee_unit(self) -> Floats:
        return self.hedges[0].unit

    def _rate(self, rows: Rows, days: Ints, sell: int) -> Floats:
        """The discount rate at which we sell (+1) or buy (-1)."""
        mid, bids = self.cash.dealing_rate(rows.curve_row, days), self.cash.bids
        half_spread = rows.spread(days) / 2 if bids is None else bids.rate(rows.curve_row, days) - mid
        return mid + sell * (half_spread + rows.costs.commission)
