"""Curves whose overnight forward jumps on known dates: policy meetings and the turn of the year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.pricing.curves import Curves, Knots

_RIDGE = 1e-5
"""Shares a move equally between meetings that no quoted tenor separates."""
_HORIZON_DAYS = 380


@dataclass(frozen=True)
class MeetingCurves:
    """Overnight forwards that are flat between meetings, fitted to the quotes by least squares.

    What the steps leave unexplained is interpolated log-linearly, so every quote is repriced exactly.
    """

    knots: Knots
    spot: Ints
    effective: Ints
    """The sorted days on which each decision takes effect."""
    year_days: int = 360

    def rate(self, rows: Ints, days: Ints) -> Floats:
        days = self.knots.clip(rows, days)
        offsets, steps, residual = self._fit
        stepped = (np.maximum(days[:, None] - offsets[rows], 0) * steps[rows]).sum(axis=1)
        return np.asarray(np.expm1(stepped + self.knots.linear(residual, rows, days)) * self.year_days / days)

    @cached_property
    def _fit(self) -> tuple[Ints, Floats, Floats]:
        """By row: the days from spot to each step, its log growth a night, and what is left at each tenor.

        A quote's log growth is the sum, over the steps, of each step times the nights that follow it.
        """
        knots, offsets = self.knots, self._days_to_steps()
        is_quoted = ~np.isnan(knots.rates)
        log_growth = np.log1p(np.nan_to_num(knots.rates) * knots.days / self.year_days)
        # By row, tenor and step. Dividing by the tenor's days fits rates, so long tenors do not dominate.
        nights_after = np.maximum(knots.days[:, :, None] - offsets[:, None, :], 0) * is_quoted[:, :, None]
        share = nights_after / knots.days[:, :, None]
        ridge = np.diag([1e-12] + [_RIDGE] * (offsets.shape[1] - 1))
        by_step = share.transpose(0, 2, 1)
        steps = np.linalg.solve(by_step @ share + ridge, by_step @ (log_growth / knots.days)[:, :, None])
        unexplained = np.where(is_quoted, log_growth - (nights_after @ steps)[:, :, 0], np.nan)
        return offsets, steps[:, :, 0], unexplained

    def _days_to_steps(self) -> Ints:
        """From each row's spot: 0 for the starting level, then the days to each meeting in the horizon."""
        effective = self.effective
        within_horizon = np.searchsorted(effective, effective + _HORIZON_DAYS) - np.arange(len(effective))
        count = int(within_horizon.max(initial=0))
        padded = np.append(effective, np.full(count, 10**7))
        upcoming = np.searchsorted(effective, self.spot, side="right")[:, None] + np.arange(count)
        return np.hstack([np.zeros((len(self.spot), 1), np.int64), padded[upcoming] - self.spot[:, None]])


class TurnCurves:
    """Interpolates with the turn taken out of the quotes, then puts it back on the dates that span it."""

    def __init__(
        self, knots: Knots, smooth: Callable[[Knots], Curves], premium: Floats, spot: Ints, year_days: int
    ) -> None:
        """`smooth` interpolates, and `premium` is the extra rate for the night that starts on each day."""
        self.knots, self._spot, self._year_days = knots, spot, year_days
        self._log_growth = np.append(0.0, np.cumsum(np.log1p(premium / year_days)))
        rates = self._turned(knots.rates, np.arange(len(spot))[:, None], knots.days, -1)
        self.stripped = smooth(replace(knots, rates=rates))

    def rate(self, rows: Ints, days: Ints) -> Floats:
        days = self.knots.clip(rows, days)
        return self._turned(self.stripped.rate(rows, days), rows, days, +1)

    def _turned(self, rates: Floats, rows: Ints, days: Ints, sign: int) -> Floats:
        """`rates` with the turn put in (+1) or taken out (-1)."""
        start = self._spot[rows]
        turn = self._log_growth.take(start + days, mode="clip") - self._log_growth[start]
        return np.asarray(rates + (rates + self._year_days / days) * np.expm1(sign * turn))
