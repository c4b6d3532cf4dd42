"""Bills against a future that delivers one, or that settles to its auction."""

from dataclasses import replace
from typing import Any

import numpy as np

from backtester.carry.sheet import LONG, MID, CarrySheet, Hedge, Rows, picked
from backtester.conventions.contracts import Contract
from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_legs import BillLeg, CashLeg
from backtester.pricing.bills import bill_price, price_ratio_forward
from backtester.pricing.forwards import growth

_LONGEST_BILL_DAYS = 366


class BillSheet(CarrySheet):
    """Long the future: sell the long bill, hold the short one to delivery, and take the long one back.

    A future that settles to an auction delivers nothing. The long bill, which that auction reopens, is closed
    at the auction's rate for its issue date, which comes to the same.
    """

    borrows_bills = True

    def hedge(self, rows: Rows, side: int) -> Hedge:
        short_days, long_days = rows.start - rows.spot, rows.end - rows.spot
        days, face = rows.end - rows.start, self.market.bill_face
        short_rate, long_rate = (
            self._near_rate(rows, side),
            self._dealt_rate(rows, self._from_curves_spot(rows, rows.end), -side),
        )
        short_price, long_price = self._near_price(short_rate, short_days), bill_price(long_rate, long_days)
        borrowing = side * self._sells_a_bill(side) * long_price * rows.costs.bill_borrow * short_days / days
        locked = price_ratio_forward(short_price, long_price, days) + borrowing
        return Hedge(
            locked, face * days / 360, short_rate, long_rate, self._near_size(face * long_price, short_price)
        )

    def legs(self, row: Any, side: int, contracts: Any) -> list[CashLeg]:
        hedge, size = self.hedges[side], side * contracts
        (notional,) = picked(row, hedge.notional)
        return [
            self._near_leg(row, side, size * notional),
            self._bill(row, -size * self.market.bill_face, self.rows.end, hedge.far_rate),
        ]

    def ends_on(self, contract: Contract) -> int:
        return self._paid_on[contract.start]

    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        # Margin pays for 90 days of the move; the invoice, for the delivered bill's own days.
        unhedged = self.market.point_value * 100 - hedge.unit
        return {"hedge_error": side * unhedged * (rows.futures_rate - final_rate)}

    def _deliverables(self) -> Ints:
        return self.rows.end

    def _near_rate(self, rows: Rows, side: int) -> Floats:
        return self._dealt_rate(rows, self._from_curves_spot(rows, rows.start), side)

    def _near_price(self, rate: Floats, days: Ints) -> Floats:
        """Of one unit at delivery."""
        return np.asarray(bill_price(rate, days))

    def _near_size(self, cash: Floats, price: Floats) -> Floats:
        """The face of the short bill that this much cash buys."""
        return cash / price

    def _near_leg(self, row: Any, side: int, size: Any) -> CashLeg:
        return self._bill(row, size, self.rows.start, self.hedges[side].near_rate)

    def _sells_a_bill(self, side: int) -> bool:
        """Whether this side sells a bill that an outsider would have to borrow: here, one or the other."""
        return True

    def _bill(self, row: Any, face: Any, maturities: Ints, rates: Floats) -> BillLeg:
        rows = self.rows
        return BillLeg(
            self.terms, face, *picked(row, rows.spot, maturities, rates, rows.costs.bill_borrow, rows.start)
        )

    def _choose(self, rows: Rows) -> Rows:
        """Both legs settle together, so a hedge in a bill that is yet to be issued starts on its issue."""
        rows = self._with_long_bill(super()._choose(rows))
        return super()._choose(replace(rows, spot=self.cash.settlement_day(rows.curve_row, rows.end)))

    def _with_long_bill(self, rows: Rows) -> Rows:
        """Where bills are quoted one by one, the one to deliver is the nearest to 91 days at delivery."""
        if self.market.settlement == "auction":  # by its last close the auction is over, and cannot be bid in
            return rows.where(self.days_to_expiry(rows) > 0)
        end = self.cash.nearest_maturity(rows.curve_row, rows.start, rows.end)
        return replace(rows, end=end).where((end > rows.start) & (end <= rows.start + _LONGEST_BILL_DAYS))

    def _fee_unit(self) -> Floats:
        return self.hedges[MID].unit


class RepoBillSheet(BillSheet):
    """Overnight repo takes the short bill's place, and is priced as if today's rate would last.

    From Kawaller and Koch, "Cash-and-Carry Trading and the Pricing of Treasury Bill Futures".
    """

    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        expected = 1 / self._near_price(hedge.near_rate, rows.start - rows.spot)
        surprise = side * hedge.notional * (self._as_rolled(rows, side) - expected)
        return super().misses(rows, side, hedge, final_rate) | {"overnight_surprise": surprise}

    def curve_days(self, rows: Rows) -> list[Ints]:
        return [self._from_curves_spot(rows, rows.end)]

    def _near_rate(self, rows: Rows, side: int) -> Floats:
        return self._overnight_rate(rows, side)

    def _near_price(self, rate: Floats, days: Ints) -> Floats:
        return np.asarray(growth(rate, 1, self.index.year_days) ** -days)

    def _near_size(self, cash: Floats, price: Floats) -> Floats:
        return cash

    def _near_leg(self, row: Any, side: int, size: Any) -> CashLeg:
        return self._roll(row, side, size)

    def _sells_a_bill(self, side: int) -> bool:
        return side == LONG
