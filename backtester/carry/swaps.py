"""Overnight index swaps against a future that settles to overnight fixings."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from backtester.carry.sheet import LONG, MID, SHORT, CarrySheet, Hedge, Rows, picked
from backtester.conventions.days import Bools, Floats, Ints
from backtester.conventions.tenors import ONE_YEAR_MONTHS, Tenor
from backtester.ledger.booked_legs import CashLeg, SwapLeg
from backtester.pricing import ois
from backtester.pricing.forwards import forward_rate, growth


class _FixedSides(NamedTuple):
    """What one unit grows to at each swap's fixed rate. Inside the period, with no near swap, it is 1."""

    near: Floats
    far: Floats


class CompoundedSwapSheet(CarrySheet):
    """Long the future: pay fixed to the period's end, and receive fixed to its start if that is ahead.

    A period that ends beyond a year is hedged instead by paying fixed on one swap over the period alone,
    since the two from spot would pay coupons on the way. Under `forward_swap`, so is any that is ahead.
    """

    _formula = staticmethod(ois.compounded)

    def hedge(self, rows: Rows, side: int) -> Hedge:
        near_days, far_days = self.curve_days(rows)
        near_rate = self._dealt_rate(rows, near_days, side)
        far_rate = self._dealt_rate(rows, far_days, -side)
        fair = self._fair(rows, self._fixed_sides(rows, near_rate, far_rate), self._expected(rows))
        unit = np.full(len(rows.day), self._fee_unit())
        hedge = Hedge(fair.rate, unit, near_rate, far_rate, unit * fair.notional)
        if (is_forward := self._is_forward(rows)).any():
            return Hedge(*np.where(is_forward, self._forward_hedge(rows, side), hedge))
        return hedge

    def legs(self, row: Any, side: int, contracts: Any) -> list[CashLeg]:
        rows, hedge, size = self.rows, self.hedges[side], side * contracts
        spot, start, end, near_rate, notional = picked(
            row, rows.spot, rows.start, rows.end, hedge.near_rate, hedge.notional
        )
        near_notional, far_start, far_rate = picked(row, *self._swaps[side])
        return [
            SwapLeg(self.terms, size * near_notional, spot, start, near_rate),
            SwapLeg(self.terms, -size * notional, far_start, end, far_rate),
        ]

    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        grown, fixed = self.fixings.compounded, self._fixed_sides(rows, hedge.near_rate, hedge.far_rate)
        near_floating = grown[np.maximum(rows.start, rows.spot)] / grown[rows.spot]
        near_swap = (fixed.near - near_floating) * self._carried_to_end(rows)
        far_swap = grown[rows.end] / grown[rows.spot] - fixed.far
        # No swap covers the nights from the deal to spot, so their fixings are the surprise.
        had_we_known = self._fair(rows, fixed, self._accrued(rows, rows.spot)).rate
        hedge_error = hedge.unit * (had_we_known - final_rate) + hedge.notional * (near_swap + far_swap)
        surprise = hedge.unit * (hedge.locked - had_we_known)
        if (is_forward := self._is_forward(rows)).any():
            fixed_side = growth(self._forward_rate(rows, side), rows.end - rows.start, self.index.year_days)
            swap = hedge.notional * (grown[rows.end] / grown[rows.start] - fixed_side)
            hedge_error = np.where(is_forward, hedge.unit * (hedge.locked - final_rate) + swap, hedge_error)
            surprise = np.where(is_forward, 0.0, surprise)
        return {"overnight_surprise": side * surprise, "hedge_error": side * hedge_error}

    def curve_days(self, rows: Rows) -> list[Ints]:
        return [np.maximum(rows.start - rows.spot, 0), rows.end - rows.spot]

    def _choose(self, rows: Rows) -> Rows:
        """Inside its period, a contract has no fair rate without all the fixings so far."""
        first_fixing = self.index.fixing_days.preceding[rows.start]
        has_fixings = self.fixings.covers(first_fixing, rows.day)
        is_in_reach = self.cash.interpolation.extrapolate | (
            rows.end <= self.cash.last_maturity[rows.curve_row]
        )
        return rows.where((rows.end > rows.spot) & has_fixings & is_in_reach)

    def _is_forward(self, rows: Rows) -> Bools:
        """Whether each row is hedged by one forward-starting swap."""
        if self.hedging == "forward_swap":
            return np.asarray(rows.start > rows.spot)
        return np.asarray(rows.end > self.index.value_days.add(rows.spot, Tenor(ONE_YEAR_MONTHS, "M")))

    @cached_property
    def _swaps(self) -> dict[int, tuple[Floats, Ints, Floats]]:
        """By side, the notional of each row's near swap if it has one, and the other's start and rate."""
        rows, is_forward, swaps = self.rows, self._is_forward(self.rows), {}
        for side in (LONG, SHORT):
            hedge = self.hedges[side]
            near_notional = np.where((rows.start > rows.spot) & ~is_forward, hedge.notional, 0.0)
            rate = np.where(is_forward, self._forward_rate(rows, side), hedge.far_rate)
            swaps[side] = near_notional, np.where(is_forward, rows.start, rows.spot), rate
        return swaps

    def _mid_sides(self, rows: Rows) -> _FixedSides:
        return self._fixed_sides(rows, *(self._dealt_rate(rows, days, MID) for days in self.curve_days(rows)))

    def _forward_rate(self, rows: Rows, side: int) -> Floats:
        """The fixed rate of the swap over the period, after costs."""
        mid = forward_rate(*self._mid_sides(rows), rows.end - rows.start, self.index.year_days)
        return np.asarray(self._charges(rows).swap_or_bill(-side, rows.end - rows.spot).applied(mid, -side))

    def _forward_hedge(self, rows: Rows, side: int) -> Hedge:
        """The swap is sized so that it and the future together have no DV01 at entry."""
        days, year_days, mid = rows.end - rows.start, self.index.year_days, self._mid_sides(rows)
        nothing_fixed, dealt = ois.Accrued(1.0, 0.0), growth(self._forward_rate(rows, side), days, year_days)
        locked = self._formula(1.0, dealt, nothing_fixed, days, days, year_days).rate
        to_spot = growth(self.fixings.known[rows.day], rows.spot - rows.day, year_days)
        notional = ois.forward_swap_notional(to_spot * self._growth_to_hedge(mid), days, year_days)
        unit = np.full(len(rows.day), self._fee_unit())
        near_rate, far_rate = (self._dealt_rate(rows, each, MID) for each in self.curve_days(rows))
        return Hedge(locked, unit, near_rate, far_rate, unit * notional)

    def _growth_to_hedge(self, mid: _FixedSides) -> Floats:
        """The growth from spot by which a forward swap is larger than the future that it hedges."""
        return mid.far

    def _fixed_sides(self, rows: Rows, near_rate: Floats, far_rate: Floats) -> _FixedSides:
        near_days, far_days = self.curve_days(rows)
        near = np.where(near_days > 0, growth(near_rate, near_days, self.index.year_days), 1)
        return _FixedSides(near, growth(far_rate, far_days, self.index.year_days))

    def _fair(self, rows: Rows, fixed: _FixedSides, accrued: ois.Accrued) -> ois.FairRate:
        days_left, days = rows.end - np.maximum(rows.start, rows.spot), rows.end - rows.start
        return self._formula(fixed.near, fixed.far, accrued, days_left, days, self.index.year_days)

    def _accrued(self, rows: Rows, until: Ints) -> ois.Accrued:
        """The fixings from the period's start up to, not including, `until`."""
        return self.fixings.accrued(rows.start, np.maximum(until, rows.start))

    def _expected(self, rows: Rows) -> ois.Accrued:
        """The fixings published, and a stand-in for each night from today to spot. NaN if there is none."""
        grown, total = self._accrued(rows, rows.day)
        stand_in, day = self.cash.nights_to_spot(rows.day), np.maximum(rows.day, rows.start)
        while (day < rows.spot).any():
            following = self.index.fixing_days.shift(day, 1)
            nights = np.where(day < rows.spot, following - day, 0)
            rate = np.where(nights, stand_in.rate_on(day), 0)
            grown, total = grown * growth(rate, nights, self.index.year_days), total + rate * nights
            day = following
        has_fixing = ~np.isnan(stand_in.latest)
        return ois.Accrued(np.where(has_fixing, grown, np.nan), np.where(has_fixing, total, np.nan))


class MeanSwapSheet(CompoundedSwapSheet):
    """The same two swaps, against a future that settles to the mean of the fixings."""

    _formula = staticmethod(ois.mean)

    def _growth_to_hedge(self, mid: _FixedSides) -> Floats:
        """A mean moves less than a compounded rate does, by the growth over the period."""
        return mid.near
