"""The path of the nightly rate through futures that each cover one period, for many days at once.

It is exact over each period, and bends inside it as the likeliest moves do. The idea is that of Heitfield and
Park, "Inferring Term Rates from SOFR Futures Prices".
"""

from typing import NamedTuple

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.pricing.moves import Moves
from backtester.pricing.posterior import PIECE, Posterior, fit

FITTED_PERIODS = 20
"""The nearest, which shape the path. Later ones seldom trade, and are flat."""
_MONTH_DAYS, _YEAR = 31, 360
_UNTIED = 0.3
"""Futures price each month apart, so they can show one meeting that is out of step with those around it."""


def moves_from(first_nights: Ints, effective: Ints, period_months: int) -> Moves:
    """Those that reach over the fitted periods."""
    return Moves(first_nights, effective, _MONTH_DAYS * period_months * FITTED_PERIODS, _UNTIED)


class Growth(NamedTuple):
    """The log growth over each of some spans of nights."""

    log: Floats
    """NaN if a period that it overlaps has no future."""
    per_period: Floats
    """By span and period, how it moves with that period's own figure."""
    variance: Floats


class PeriodCurves:
    """A curve for each row. Days count from the row's first night whose rate is not yet known."""

    def __init__(
        self, moves: Moves, bounds: Ints, log_growth: Floats, weights: Floats, fixing: Floats
    ) -> None:
        """`bounds` has each period's first night, and then the end of the last.

        `weights` is for the latest `fixing`, a night's log growth, and then for the `FITTED_PERIODS`.
        """
        self._moves, self._bounds, self._log_growth = moves, bounds, log_growth
        self._lengths = np.diff(bounds)
        pieces = np.split(np.arange(len(bounds)), range(PIECE, len(bounds), PIECE))
        fits, gains = zip(*(self._fitted(rows, weights[rows], fixing[rows]) for rows in pieces), strict=True)
        self._posterior = Posterior(*map(np.concatenate, zip(*fits, strict=True)))
        self._gain = np.concatenate(gains)

    def overlaps(self, rows: Ints, near: Ints, far: Ints) -> Floats:
        """By span and period, the share of the period that is in the span."""
        within = np.clip(self._bounds[rows], near[:, None], far[:, None])
        return np.asarray(np.diff(within) / self._lengths[rows])

    def growth(self, rows: Ints, near: Ints, far: Ints) -> Growth:
        pieces = (slice(start, start + PIECE) for start in range(0, max(len(rows), 1), PIECE))
        found = (self._growth(rows[each], near[each], far[each]) for each in pieces)
        return Growth(*map(np.concatenate, zip(*found, strict=True)))

    def _growth(self, rows: Ints, near: Ints, far: Ints) -> Growth:
        known, shares = self._posterior, self.overlaps(rows, near, far)
        flat = np.where(shares > 0, shares * self._log_growth[rows], 0).cumsum(axis=1)[:, -1]
        (near_bends, near_nights), (far_bends, far_nights) = (self._bends(rows, each) for each in (near, far))
        bends = far_bends - near_bends
        log = flat + (bends * known.sizes[rows]).sum(axis=1) / _YEAR
        shares[:, :FITTED_PERIODS] += (bends[:, None, :] @ self._gain[rows])[:, 0]
        rough = known.roughness[rows] ** 2 * (near_nights**2 + far_nights**2)
        variance = (known.left_open(self._moves, rows, bends) + rough) / _YEAR**2
        return Growth(np.where(far <= self._bounds[rows, -1], log, np.nan), shares, variance)

    def _bends(self, rows: Ints, days: Ints) -> tuple[Floats, Floats]:
        """What a move of one unit adds by each day, in nights, less what it would if each period were flat.

        With it come the nights on which a quote's roughness may bear, which are none at a period's end.
        """
        bounds = self._bounds[rows]
        place = np.minimum((bounds <= days[:, None]).sum(axis=1), bounds.shape[1] - 1)
        low, high = (bounds[np.arange(len(rows)), each] for each in (place - 1, place))
        along = (days - low) / (high - low)
        at, at_low, at_high = (self._moves.nights_after(rows, each) for each in (days, low, high))
        return at - at_low - along[:, None] * (at_high - at_low), 2 * along * (high - days)

    def _fitted(self, rows: Ints, weights: Floats, fixing: Floats) -> tuple[Posterior, Floats]:
        """With the gain on each period's log growth."""
        lengths = self._lengths[rows, :FITTED_PERIODS]
        nights = self._moves.nights_after(rows[:, None], self._bounds[rows, : FITTED_PERIODS + 1])
        shares = np.concatenate([0 * nights[:, :1], np.diff(nights, axis=1) / lengths[:, :, None]], axis=1)
        rates = _YEAR * np.column_stack([fixing, self._log_growth[rows, :FITTED_PERIODS] / lengths])
        posterior, gain = fit(self._moves, rows, shares, np.nan_to_num(rates), weights * ~np.isnan(rates))
        return posterior, gain()[:, :, 1:] / lengths[:, None, :]
