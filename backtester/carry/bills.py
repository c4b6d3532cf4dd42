"""Two bills against a future that delivers the longer of them."""

from dataclasses import replace

import numpy as np

from backtester.carry.sheet import MID, CarrySheet, Hedge, Rows
from backtester.conventions.days import Floats
from backtester.ledger.booked_legs import BillLeg, CashLeg, FutureLeg
from backtester.pricing.bills import bill_price, price_ratio_forward

_LONGEST_BILL_DAYS = 366


class BillSheet(CarrySheet):
    """Long the future: sell the long bill, hold the short one to delivery, and take the long one back."""

    def hedge(self, rows: Rows, side: int) -> Hedge:
        short_days, long_days = self.curve_days(rows)
        days, face = rows.end - rows.start, self.market.bill_face
        short_rate = self._rate_from_mid(rows, short_days, side)
        long_rate = self._rate_from_mid(rows, long_days, -side)
        short_price, long_price = bill_price(short_rate, short_days), bill_price(long_rate, long_days)
        borrowing = side * long_price * rows.costs.bill_borrow * short_days / days
        locked = price_ratio_forward(short_price, long_price, days) + borrowing
        return Hedge(locked, face * days / 360, short_rate, long_rate, face * long_price / short_price)

    def legs(self, row: int, side: int, contracts: int) -> list[CashLeg]:
        hedge, rows, size = self.hedges[side], self.rows, side * contracts
        spot, delivery, borrow = rows.spot.item(row), rows.start.item(row), rows.costs.bill_borrow.item(row)

        def bill(face: float, maturity: int, rate: Floats) -> BillLeg:
            return BillLeg(self.index, face, spot, maturity, rate.item(row), borrow, borrowed_until=delivery)

        return [
            bill(size * hedge.notional.item(row), delivery, hedge.near_rate),
            bill(-size * self.market.bill_face, rows.end.item(row), hedge.far_rate),
        ]

    def future(self, row: int, side: int, contracts: int) -> FutureLeg:
        return replace(super().future(row, side, contracts), deliverable=self.rows.end.item(row))

    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        # Margin pays for 90 days of the move; the invoice, for the delivered bill's own days.
        unhedged = self.market.point_value * 100 - hedge.unit
        return {"hedge_error": side * unhedged * (rows.futures_rate - final_rate)}

    def _choose(self, rows: Rows) -> Rows:
        """Where bills are quoted one by one, the long bill is the one nearest to 91 days at delivery."""
        rows = super()._choose(rows)
        if not self.cash.has_single_bills:
            return rows
        maturities = rows.spot[:, None] + self.cash.curves.knots.days[rows.curve_row]
        outlives_delivery = maturities > rows.start[:, None]
        distance = np.where(outlives_delivery, np.abs(maturities - rows.end[:, None]), np.inf)
        end = np.take_along_axis(maturities, distance.argmin(axis=1)[:, None], axis=1)[:, 0]
        return replace(rows, end=end).where((end > rows.start) & (end <= rows.start + _LONGEST_BILL_DAYS))

    def _fee_unit(self) -> Floats:
        return self.hedges[MID].unit
