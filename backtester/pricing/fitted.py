"""Curves that know their doubt: the likeliest path of the nightly rate through a day's quotes.

Before the quotes are seen, that rate is a level plus some moves: a step at each policy meeting, and glides of
a fortnight or more, which are slight where the meetings are known and do all the work where they are not. How
large the moves are, and how rough the quotes, is judged from each day's quotes alone. This is a Gaussian
process with a grid of scales, as in Rasmussen and Williams, "Gaussian Processes for Machine Learning".

A curve is log-linear between its quotes, plus the bend that those moves give it, so every quote is exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from backtester.conventions.costs import BP
from backtester.conventions.days import Floats, Ints
from backtester.conventions.indices import LONGEST_SINGLE_PERIOD_DAYS
from backtester.pricing.curves import Knots
from backtester.pricing.moves import Moves

_SCALES = BP * 2.0 ** np.arange(-2, 7)
"""The usual size of a move, from a market at rest to a crisis."""
_ROUGHNESS = BP * np.array([0.03, 0.1, 0.3, 1, 3])
"""How far a quote may be from any such path, from a dealer's model to a rate in sixteenths."""
_FIXING_ROUGHNESS = 30
"""One night's fixing is so many times rougher than a term quote."""
_PIECE = 2048
"""Rows are taken so many at a time, since each needs a matrix."""


class _Posterior(NamedTuple):
    """What each row's quotes say of its moves. A *mode* is one of the independent things that they tell."""

    sizes: Floats
    """By row and move: the likeliest."""
    learnt: Floats
    """By row, move and mode. Times its own transpose, it is the covariance that the quotes remove."""
    scale_variance: Floats
    roughness: Floats


class _Fit:
    """The moves that best explain some knots."""

    def __init__(self, knots: Knots, spot: Ints, effective: Ints, year_days: int) -> None:
        self._knots, self._year_days = knots, year_days
        self._moves = moves = Moves(spot, effective, int(knots.last_days.max(initial=0)))
        count, width = knots.days.shape
        self._posterior = _Posterior(
            np.zeros((count, moves.count)), np.zeros((count, moves.count, width)), *np.zeros((2, count))
        )
        for size in np.unique(knots.size[knots.size > 0]).tolist():
            alike = np.flatnonzero(knots.size == size)
            for rows in np.split(alike, range(_PIECE, len(alike), _PIECE)):
                found, whole = self._fitted(rows, size), self._posterior
                whole.sizes[rows], whole.learnt[rows, :, :size] = found.sizes, found.learnt
                whole.scale_variance[rows], whole.roughness[rows] = found.scale_variance, found.roughness

    def bend(self, rows: Ints, days: Ints) -> Floats:
        """The log growth over `days`, less that of a straight line between the quotes on either side."""
        nights = self._bends(rows, days) * self._posterior.sizes[rows]
        return np.asarray(nights.sum(axis=1) / self._year_days)

    def variance(self, rows: Ints, near: Ints, far: Ints) -> Floats:
        """Of the log growth from `near` to `far`: what the quotes leave open, and their own roughness."""
        known, bends = self._posterior, self._bends(rows, far) - self._bends(rows, near)
        at_first = (self._moves.times_covariance(rows, bends[:, None, :])[:, 0] * bends).sum(axis=1)
        learnt = np.square((bends[:, :, None] * known.learnt[rows]).sum(axis=1)).cumsum(axis=1)[:, -1]
        left_open = np.maximum(at_first * known.scale_variance[rows] - learnt, 0)
        rough = known.roughness[rows] ** 2 * self._bridge(rows, near, far)
        return np.asarray((left_open + rough) / self._year_days**2)

    def _between(self, rows: Ints, days: Ints) -> tuple[Ints, Ints, Floats]:
        """The tenors on either side, and how far along `days` is. Beyond an end, the first is spot."""
        low, high = (self._knots.days[rows, each] for each in self._knots.around(rows, days))
        low = np.where(low == high, 0, low)
        return low, high, (days - low) / (high - low)

    def _bends(self, rows: Ints, days: Ints) -> Floats:
        """By query and move, the bend that a move of one unit makes, in nights."""
        low, high, along = self._between(rows, days)
        at, at_low, at_high = (self._moves.nights_after(rows, each) for each in (days, low, high))
        return np.asarray(at - (1 - along[:, None]) * at_low - along[:, None] * at_high)

    def _bridge(self, rows: Ints, near: Ints, far: Ints) -> Floats:
        """The variance, in nights, of noise that is nothing on a tenor and one unit of rate half-way."""
        (near_low, _, near_along), (far_low, _, far_along) = (
            self._between(rows, each) for each in (near, far)
        )
        near_along, far_along = np.minimum(near_along, 1), np.minimum(far_along, 1)
        shared = (near_low == far_low) * near_along * (1 - far_along) * near * far
        apart = near_along * (1 - near_along) * near**2 + far_along * (1 - far_along) * far**2
        return np.asarray(4 * np.maximum(apart - 2 * shared, 0))

    def _fitted(self, rows: Ints, size: int) -> _Posterior:
        """For rows that have so many quotes each."""
        days, rates = self._knots.days[rows, :size], self._knots.rates[rows, :size]
        mean_rates = np.log1p(rates * days / self._year_days) * self._year_days / days
        shares = self._moves.nights_after(rows[:, None], days) / days[:, :, None]
        # Nothing is assumed of the level, so each quote counts only by its distance from the others' mean.
        weights = np.where(days == 1, 1 / _FIXING_ROUGHNESS, 1)[:, :, None]
        pull = weights**2 / (weights**2).sum(axis=1, keepdims=True)
        shares, quotes = (
            (each - (pull * each).sum(axis=1, keepdims=True)) * weights
            for each in (shares, mean_rates[:, :, None])
        )
        with_moves = self._moves.times_covariance(rows, shares).transpose(0, 2, 1)
        strengths, modes = np.linalg.eigh(shares @ with_moves)
        # The weakest mode is that mean, which is left out.
        strengths[:, 0], modes[:, :, 0] = 0, 0
        seen, loadings = (quotes * modes).sum(axis=1), with_moves @ modes

        scales, roughness = (each.reshape(-1, 1) ** 2 for each in np.meshgrid(_SCALES, _ROUGHNESS))
        variances = np.maximum(strengths, 0)[:, None, :] * scales + roughness
        misfits = (seen[:, None, :] ** 2 / variances + np.log(variances))[:, :, 1:].sum(axis=2, keepdims=True)
        odds = np.exp((misfits.min(axis=1, keepdims=True) - misfits) / 2)
        odds /= odds.sum(axis=1, keepdims=True)

        def expected(values: Floats) -> Floats:
            return np.asarray((odds * values).sum(axis=1))

        return _Posterior(
            (loadings * (expected(scales / variances) * seen)[:, None, :]).sum(axis=2),
            loadings * np.sqrt(expected(scales**2 / variances))[:, None, :],
            expected(scales)[:, 0],
            expected(np.sqrt(roughness))[:, 0],
        )


@dataclass(frozen=True)
class FittedCurves:
    """A fitted curve for each row of some simple rates. Its first year rests on that year's quotes alone."""

    knots: Knots
    spot: Ints
    effective: Ints
    """The sorted days on which each scheduled decision takes effect. With none, the curves are smooth."""
    year_days: int = 360

    def rate(self, rows: Ints, days: Ints) -> Floats:
        days = self.knots.clip(rows, days)
        log_growth = self.knots.linear(self._log_growth, rows, days) + self.bend(rows, days)
        return np.asarray(np.expm1(log_growth) * self.year_days / days)

    def bend(self, rows: Ints, days: Ints) -> Floats:
        """The log growth over `days`, less that of log-linear interpolation."""
        rows, days = np.broadcast_arrays(rows, days)
        bends, between = np.zeros(len(rows)), np.not_equal(*self.knots.around(rows, days))
        bends[between] = self._by_fit(_Fit.bend, rows[between], days[between])
        return bends

    def variance(self, rows: Ints, near: Ints, far: Ints) -> Floats:
        """Of the log growth between two numbers of days from spot. It is 0 if both are quoted, or 0."""
        return self._by_fit(_Fit.variance, rows, near, far)

    def _by_fit(self, figure: Callable[..., Floats], rows: Ints, *days: Ints) -> Floats:
        """Each query goes to the fit that reaches its last date."""
        first_year, figures = self._first_year, np.zeros(len(rows))
        is_far = (days[-1] > first_year.last_days[rows]) & (self.knots.size > first_year.size)[rows]
        for name, is_own in (("_near_fit", ~is_far & (first_year.size[rows] > 0)), ("_whole_fit", is_far)):
            own = np.flatnonzero(is_own)
            for start in range(0, len(own), _PIECE):
                piece = own[start : start + _PIECE]
                figures[piece] = figure(getattr(self, name), rows[piece], *(each[piece] for each in days))
        return figures

    @cached_property
    def _log_growth(self) -> Floats:
        return np.log1p(self.knots.rates * self.knots.days / self.year_days)

    @cached_property
    def _first_year(self) -> Knots:
        return self.knots.up_to(LONGEST_SINGLE_PERIOD_DAYS)

    @cached_property
    def _near_fit(self) -> _Fit:
        return _Fit(self._first_year, self.spot, self.effective, self.year_days)

    @cached_property
    def _whole_fit(self) -> _Fit:
        return _Fit(self.knots, self.spot, self.effective, self.year_days)
