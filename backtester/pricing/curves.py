"""Many days' curves at once, and the rate between their tenors."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal, Protocol, Self, TypeAlias

import numpy as np

from backtester.conventions.days import Floats, Ints

Method: TypeAlias = Literal["linear", "log_linear", "cubic_spline", "quadratic_fit"]
_UNQUOTED = 10**6


class Curves(Protocol):
    """A curve for each day, as rows, under one method of interpolation."""

    @property
    def knots(self) -> "Knots": ...

    def rate(self, rows: Ints, days: Ints) -> Floats:
        """The simple rate for `days` on the curve of each of `rows`: flat beyond its ends, NaN if empty."""


@dataclass(frozen=True)
class Knots:
    """Each row's quoted points, shortest first and packed to the left."""

    days: Ints
    rates: Floats
    size: Ints
    """The number of points in each row."""
    column: Ints
    """The input column that each point came from."""

    @classmethod
    def pack(cls, days: Ints, rates: Floats) -> Self:
        """From a matrix of rates with NaN where there is no quote, and the days to each."""
        days = np.where(np.isnan(rates), _UNQUOTED, days)
        column = np.argsort(days, axis=1, kind="stable")
        flat = column + np.arange(len(days))[:, None] * days.shape[1]
        days, rates = days.take(flat), rates.take(flat)
        repeated = (days[:, 1:] == days[:, :-1]) & (days[:, 1:] != _UNQUOTED)
        if repeated.any():  # 4W and 1M can end on one day: the first stands
            rates[:, 1:][repeated] = np.nan
            packed = cls.pack(days, rates)
            return cls(packed.days, packed.rates, packed.size, np.take_along_axis(column, packed.column, 1))
        return cls(days, rates, (days != _UNQUOTED).sum(axis=1), column)

    def of_rows(self, rows: Ints) -> Self:
        return type(self)(self.days[rows], self.rates[rows], self.size[rows], self.column[rows])

    def up_to(self, days: int) -> Self:
        """The points that are no further than this."""
        is_near = self.days <= days
        near_days, rates = np.where(is_near, self.days, _UNQUOTED), np.where(is_near, self.rates, np.nan)
        return replace(self, days=near_days, rates=rates, size=is_near.sum(axis=1))

    def around(self, rows: Ints, days: Ints) -> tuple[Ints, Ints]:
        """The places of the points before and after `days`; one twice on a quoted tenor or beyond an end."""
        low, high = self._around(rows, days)
        return low.astype(np.int64), high.astype(np.int64)

    def _around(self, rows: Ints, days: Ints) -> tuple[Any, Any]:
        lengths_under, before, after = self._places
        first = rows * before.shape[1]
        up_to, under = (first + lengths_under.take(each, mode="clip") for each in (days + 1, days))
        return before.take(up_to), after.take(under)

    @cached_property
    def _places(self) -> tuple[Ints, Ints, Ints]:
        return _place_tables(self.days.astype(np.int32).tobytes(), self.days.shape[1])

    @cached_property
    def last_days(self) -> Ints:
        """Each row's longest point; 0 if it has none."""
        return np.asarray(np.where(np.isnan(self.rates), 0, self.days).max(axis=1, initial=0))

    def reach(self, rows: Ints, days: Ints) -> Any:
        """Whether `days` lies within each row's quoted tenors."""
        return (days >= self.days[rows, 0]) & (days <= self.days[rows, np.maximum(self.size[rows] - 1, 0)])

    def clip(self, rows: Ints, days: Ints) -> Ints:
        return np.clip(days, self.days[rows, 0], self.days[rows, np.maximum(self.size[rows] - 1, 0)])

    def linear(self, values: Floats, rows: Ints, days: Ints) -> Floats:
        """`values`, one for each point, joined by straight lines and flat beyond the ends."""
        first = rows * self.days.shape[1]
        low, high = (first + each for each in self._around(rows, days))
        near, at_near = self.days.take(low), values.take(low)
        weight = (days - near) / np.maximum(self.days.take(high) - near, 1)
        return np.asarray(at_near + weight * (values.take(high) - at_near))


@lru_cache(4)
def _place_tables(packed_days: bytes, width: int) -> tuple[Any, Any, Any]:
    """What spares `Knots.around` a search. Curves that differ only in their rates share them.

    The rows have few lengths between them. The first table has, for each number of days, how many of those
    are shorter. The others have, by row and such a count, its last point among so many lengths, and the next.
    """
    days = np.frombuffer(packed_days, np.int32).reshape(-1, width)
    rows, points = np.nonzero(days != _UNQUOTED)
    day_after = days[rows, points] + 1
    lengths_under = np.cumsum(np.bincount(day_after, minlength=1) > 0)
    counts = np.zeros((len(days), lengths_under[-1] + 1), np.min_scalar_type(-width - 1))
    counts[rows, lengths_under[day_after]] = 1
    np.cumsum(counts, axis=1, out=counts)
    return lengths_under, np.maximum(counts - 1, 0), np.minimum(counts, np.maximum(counts[:, -1:] - 1, 0))


@dataclass(frozen=True)
class Interpolated:
    """Curves through their points by one of the plain methods."""

    knots: Knots
    method: Method = "linear"
    year_days: int = 360

    def rate(self, rows: Ints, days: Ints) -> Floats:
        knots = self.knots
        if self.method == "linear":
            return knots.linear(knots.rates, rows, days)
        days = knots.clip(rows, days)
        if self.method == "log_linear":
            return np.asarray(np.expm1(knots.linear(self._log_growth, rows, days)) * self.year_days / days)
        piece, _ = knots.around(rows, days)
        offset = days - knots.days[rows, piece]
        cubic, square, slope, level = self._pieces[:, rows, piece]
        return np.asarray(((cubic * offset + square) * offset + slope) * offset + level)

    @cached_property
    def _log_growth(self) -> Floats:
        return np.log1p(self.knots.rates * self.knots.days / self.year_days)

    @cached_property
    def _pieces(self) -> Floats:
        """The cubic that holds from each point on. Rows with the same tenors are fitted together."""
        knots = self.knots
        pieces = np.zeros((4, *knots.rates.shape))
        pieces[3] = knots.rates
        groups: dict[bytes, list[int]] = {}
        for row, days in enumerate(knots.days):
            groups.setdefault(days.tobytes(), []).append(row)
        fit = _spline if self.method == "cubic_spline" else _quadratic
        for rows in groups.values():
            if (size := int(knots.size[rows[0]])) > 1:
                pieces[:, rows, :size] = fit(knots.days[rows[0], :size], knots.rates[rows, :size])
        return pieces


@dataclass(frozen=True)
class Joined:
    """Curves that follow `near` as far as its points reach, and `whole` in a row that has more."""

    near: Curves
    whole: Curves

    @property
    def knots(self) -> Knots:
        return self.whole.knots

    def rate(self, rows: Ints, days: Ints) -> Floats:
        near = self.near.knots
        is_near = (near.size[rows] > 0) & (days <= near.days[rows, np.maximum(near.size[rows] - 1, 0)])
        is_near |= near.size[rows] == self.knots.size[rows]
        return np.where(is_near, self.near.rate(rows, days), self.whole.rate(rows, days))


def _spline(days: Ints, rates: Floats) -> Floats:
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(days, rates, axis=1, bc_type="natural")
    return np.stack([spline(days, 3) / 6, spline(days, 2) / 2, spline(days, 1), rates])


def _quadratic(days: Ints, rates: Floats) -> Floats:
    """A least-squares parabola, which need not pass through the quotes."""
    degree = min(2, len(days) - 1)
    # Summed row by row, so that no day's fit depends on which other days share its tenors.
    solver = np.linalg.pinv(np.vander(days.astype(float), degree + 1))
    fitted = (solver[:, None, :] * rates[None]).sum(axis=2)
    square, slope, level = np.vstack([np.zeros((2 - degree, len(rates))), fitted])[:, :, None]
    ones = np.ones_like(rates)
    return np.stack(
        [0 * ones, square * ones, 2 * square * days + slope, (square * days + slope) * days + level]
    )
