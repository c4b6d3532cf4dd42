"""Overnight index swaps against a future that settles to overnight fixings."""

from typing import Any

import numpy as np

from backtester.carry.sheet import CarrySheet, Hedge, Rows
from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_legs import CashLeg, SwapLeg
from backtester.pricing import ois
from backtester.pricing.forwards import growth


class CompoundedSwapSheet(CarrySheet):
    """Long the future: pay fixed to the period's end, and receive fixed to its start if that is ahead."""

    _formula = staticmethod(ois.compounded)

    def hedge(self, rows: Rows, side: int) -> Hedge:
        near_days, far_days = self.curve_days(rows)
        near_rate = self.cash.dealing_rate(rows.curve_row, near_days)
        near_rate = near_rate - side * (rows.spread(near_days) / 2 + rows.costs.commission)
        far_rate = self.cash.dealing_rate(rows.curve_row, far_days)
        far_rate = far_rate + side * (rows.spread(far_days) / 2 + rows.costs.commission)
        locked, notional = self._fair(rows, near_rate, far_rate, self._expected(rows))
        unit = np.full(len(locked), self._fee_unit())
        return Hedge(locked, unit, near_rate, far_rate, unit * notional)

    def legs(self, row: int, side: int, contracts: int) -> list[CashLeg]:
        hedge, contract, spot = self.hedges[side], self.contract(row), self.rows.spot.item(row)
        notional = side * contracts * hedge.notional.item(row)
        far = SwapLeg(-notional, spot, contract.end, hedge.far_rate.item(row))
        if contract.start <= spot:
            return [far]
        return [SwapLeg(notional, spot, contract.start, hedge.near_rate.item(row)), far]

    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        index = self.market.overnight.compounded
        near, far = self._growths(rows, hedge.near_rate, hedge.far_rate)
        near_swap = (
            near - index[np.maximum(rows.start, rows.spot)] / index[rows.spot]
        ) * self._carried_to_end(rows)
        far_swap = index[rows.end] / index[rows.spot] - far
        had_we_known = self._fair(rows, hedge.near_rate, hedge.far_rate, self._accrued(rows, rows.spot))[0]
        hedge_error = hedge.unit * (had_we_known - final_rate) + hedge.notional * (near_swap + far_swap)
        surprise = hedge.unit * (hedge.locked - had_we_known)
        return {"overnight_surprise": side * surprise, "hedge_error": side * hedge_error}

    def curve_days(self, rows: Rows) -> list[Ints]:
        return [np.maximum(rows.start - rows.spot, 0), rows.end - rows.spot]

    def _choose(self, rows: Rows) -> Rows:
        first_fixing = self.market.overnight.days.min(initial=10**6)
        return rows.where((rows.end > rows.spot) & (rows.start >= first_fixing))

    def _growths(self, rows: Rows, near_rate: Floats, far_rate: Floats) -> tuple[Any, Any]:
        (near_days, far_days), year_days = self.curve_days(rows), self.spec.year_days
        return np.where(near_days, growth(near_rate, near_days, year_days), 1), growth(
            far_rate, far_days, year_days
        )

    def _fair(self, rows: Rows, near_rate: Floats, far_rate: Floats, accrued: ois.Accrued) -> tuple[Any, Any]:
        days_left = rows.end - np.maximum(rows.start, rows.spot)
        growths = self._growths(rows, near_rate, far_rate)
        return self._formula(*growths, accrued, days_left, rows.end - rows.start, self.spec.year_days)

    def _accrued(self, rows: Rows, until: Ints) -> ois.Accrued:
        """The fixings from the period's start up to, not including, `until`."""
        return self.market.overnight.accrued(rows.start, np.maximum(until, rows.start))

    def _expected(self, rows: Rows) -> ois.Accrued:
        """The fixings published, and a stand-in for each night from today to spot. NaN if there is none."""
        grown, total = self._accrued(rows, rows.day)
        stand_in, day = self.cash.nights_to_spot(rows.day), np.maximum(rows.day, rows.start)
        while (day < rows.spot).any():
            following = self.spec.fixing_days.shift(day, 1)
            nights = np.where(day < rows.spot, following - day, 0)
            rate = np.where(nights, stand_in.rate_on(day), 0)
            grown, total = grown * growth(rate, nights, self.spec.year_days), total + rate * nights
            day = following
        has_fixing = ~np.isnan(stand_in.latest)
        return ois.Accrued(np.where(has_fixing, grown, np.nan), np.where(has_fixing, total, np.nan))


class MeanSwapSheet(CompoundedSwapSheet):
    _formula = staticmethod(ois.mean)
