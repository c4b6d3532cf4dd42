"""Curves that know their doubt: the likeliest path of the nightly rate through a day's quotes.

Before the quotes are seen, that rate is a level plus some moves: a step at each policy meeting, and glides of
a fortnight or more, which are slight where the meetings are known and do all the work where they are not.

A curve is log-linear between its quotes, plus the bend that those moves give it, so every quote is exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from backtester.conventions.days import Bools, Floats, Ints
from backtester.conventions.indices import LONGEST_SINGLE_PERIOD_DAYS
from backtester.pricing.curves import Knots
from backtester.pricing.moves import Moves
from backtester.pricing.posterior import FIXING_ROUGHNESS, PIECE, Posterior, fit

_AT_ONCE = 16_384
"""Queries are taken so many at a time. A variance counts for as many as there are tenors."""


class _Fit:
    """The moves that best explain some knots."""

    def __init__(self, knots: Knots, spot: Ints, effective: Ints, year_days: int) -> None:
        self._knots, self._year_days = knots, year_days
        self._moves = moves = Moves(spot, effective, int(knots.last_days.max(initial=0)))
        count, width = knots.days.shape
        self._posterior = Posterior(
            np.zeros((count, moves.count)), np.zeros((count, moves.count, width)), *np.zeros((2, count))
        )
        # Days with the same days to each tenor, and no meetings to tell them apart, share most of the work.
        terms = np.column_stack([spot * bool(len(effective)), knots.days]).astype(np.int32, order="C")
        self._kinds = np.unique(terms.view(f"V{terms.strides[0]}")[:, 0], return_inverse=True)[1]
        order = np.argsort(self._kinds, kind="stable")
        for size in np.unique(knots.size[knots.size > 0]).tolist():
            alike = order[knots.size[order] == size]
            for rows in np.split(alike, range(PIECE, len(alike), PIECE)):
                found, whole = self._fitted(rows, size), self._posterior
                whole.sizes[rows], whole.learnt[rows, :, :size] = found.sizes, found.learnt
                whole.scale_variance[rows], whole.roughness[rows] = found.scale_variance, found.roughness
        self._path = moves.path(self._posterior.sizes)

    def bend(self, rows: Ints, days: Ints) -> Floats:
        """The log growth over `days`, which lies between two quotes, less that of a straight line."""
        places = self._knots.around(rows, days)
        low, high = (self._knots.days[rows, each] for each in places)
        at_low, at_high = (self._path_at_knots[rows, each] for each in places)
        along = (days - low) / (high - low)
        return np.asarray((self._path(rows, days) - (1 - along) * at_low - along * at_high) / self._year_days)

    @cached_property
    def _path_at_knots(self) -> Floats:
        count, width = self._knots.days.shape
        return self._path(np.arange(count).repeat(width), self._knots.days.ravel()).reshape(count, width)

    def variance(self, rows: Ints, near: Ints, far: Ints) -> Floats:
        """Of the log growth from `near` to `far`: what the quotes leave open, and their own roughness."""
        (near_low, near_high, near_along), (far_low, far_high, far_along) = (
            self._between(rows, each) for each in (near, far)
        )
        # By query and move, the bend that a move of one unit makes, in nights.
        days = np.column_stack([far, far_low, far_high, near, near_low, near_high])
        ones = np.ones(len(rows))
        weights = np.column_stack([ones, far_along - 1, -far_along, -ones, 1 - near_along, near_along])
        bends = (weights[:, None, :] @ self._moves.nights_after(rows[:, None], days))[:, 0]
        known, bridge = self._posterior, _bridge(near, far, near_along, far_along, near_low == far_low)
        rough = known.roughness[rows] ** 2 * bridge
        return np.asarray((known.left_open(self._moves, rows, bends) + rough) / self._year_days**2)

    def _between(self, rows: Ints, days: Ints) -> tuple[Ints, Ints, Floats]:
        """The tenors on either side, and how far along `days` is. Beyond an end, the first is spot."""
        low, high = (self._knots.days[rows, each] for each in self._knots.around(rows, days))
        low = np.where(low == high, 0, low)
        return low, high, (days - low) / (high - low)

    def _fitted(self, rows: Ints, size: int) -> Posterior:
        """For rows that have so many quotes each."""
        days, rates = self._knots.days[rows, :size], self._knots.rates[rows, :size]
        mean_rates = np.log1p(rates * days / self._year_days) * self._year_days / days
        _, firsts, like = np.unique(self._kinds[rows], return_index=True, return_inverse=True)
        rows, days = rows[firsts], days[firsts]
        shares = self._moves.nights_after(rows[:, None], days) / days[:, :, None]
        weights = np.where(days == 1, 1 / FIXING_ROUGHNESS, 1)
        return fit(self._moves, rows, shares, mean_rates, weights, like)[0]


def _bridge(near: Ints, far: Ints, near_along: Floats, far_along: Floats, is_one_gap: Bools) -> Floats:
    """The variance, in nights, of noise that is nothing on a tenor and one unit of rate half-way."""
    near_along, far_along = np.minimum(near_along, 1), np.minimum(far_along, 1)
    shared = is_one_gap * near_along * (1 - far_along) * near * far
    apart = near_along * (1 - near_along) * near**2 + far_along * (1 - far_along) * far**2
    return np.asarray(4 * np.maximum(apart - 2 * shared, 0))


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
            at_once = _AT_ONCE // self.knots.days.shape[1] if figure is _Fit.variance else _AT_ONCE
            for start in range(0, len(own), at_once):
                piece = own[start : start + at_once]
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
