"""The ways in which the nightly rate may move after spot, and how alike they are before any quote is seen.

The sizes here are those that best foretold the tenors that were left out of SOFR and EONIA curves.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from backtester.conventions.days import Floats, Ints

KNOWN_DAYS = 380
"""Banks publish their dates about a year ahead, so later ones are not used."""
_MEETING_DAYS = 45
"""The usual time between meetings. A glide of this length or more is as large as one step."""
_GLIDE_STARTS = np.append(np.arange(0, 360, 15), 360 * 1.125 ** np.arange(36))
"""A fortnight apart for a year, and then ever further, to beyond fifty years."""
_SLIGHT = 0.1
"""A glide between known meetings, as a share of its size where they are not known."""
_UNTIMED = 0.3
"""A glide stands for steps on unknown days, so it has this much more variance, which is all its own."""
_SHARED_BY_ALL, _ALIKE_DAYS = 0.4, 280
"""Policy moves in cycles. All moves share a little, and those within so many days share much more."""
_OWN, _OWN_DAYS = 1.3, 34
"""The market has a view of the next meeting in particular. That variance is halved so many days ahead."""
_FADING_DAYS = 100
"""Less is priced for a move that is further off. Its whole variance is halved so many days ahead."""
_NEVER_DAYS = 10**6


class Moves:
    """For each row of some curves, the steps at its meetings and then its glides."""

    def __init__(self, spot: Ints, effective: Ints, longest_days: int, untied: float = 0.0) -> None:
        """`effective` has the sorted days on which decisions take effect, and may be empty.

        Each step has an `untied` share more variance, which is all its own.
        """
        glides = int(np.searchsorted(_GLIDE_STARTS, max(longest_days, KNOWN_DAYS)))
        self._starts, self._lengths = _GLIDE_STARTS[:glides], np.diff(_GLIDE_STARTS)[:glides]
        self._steps = _days_to_steps(spot, effective)
        self.count = self._steps.shape[1] + glides
        middles, meetings = self._starts + self._lengths / 2, np.minimum(self._lengths / _MEETING_DAYS, 1)
        first, last = (effective[0] - _MEETING_DAYS, effective[-1]) if len(effective) else (0, 0)
        on = spot[:, None] + middles
        self._glide_sizes = meetings * np.where(
            (on > first) & (on < last) & (middles < KNOWN_DAYS), _SLIGHT, 1
        )
        self._between_steps, between_glides = _covariance(self._steps), _covariance(middles)
        self._between_steps *= 1 + untied * np.eye(self._steps.shape[1])
        self._between_glides = between_glides + np.diag(_UNTIMED * between_glides.diagonal() / meetings)

    def nights_after(self, rows: Ints, days: Ints) -> Floats:
        """What a move of one unit adds to the sum of the rates for `days`. The last axis is by move."""
        places, distinct = pd.factorize(days.ravel())
        since = np.maximum(distinct[:, None] - self._starts, 0)
        within = np.minimum(since, self._lengths)
        glided = (within**2 / (2 * self._lengths) + since - within).take(places.reshape(days.shape), axis=0)
        if not self._steps.size:
            return np.asarray(glided)
        return np.concatenate([np.maximum(days[..., None] - self._steps[rows], 0), glided], axis=-1)

    def path(self, sizes: Floats) -> Callable[[Ints, Ints], Floats]:
        """From each row's moves, the sum of `nights_after` times them, for any rows and days.

        It needs only the glide that a day is in, since those before it add a straight line.
        """
        steps, glides = np.split(sizes, [self._steps.shape[1]], axis=1)
        slopes, levels = (
            np.cumsum(each, axis=1) - each for each in (glides, glides * (self._starts + self._lengths / 2))
        )

        def summed(rows: Ints, days: Ints) -> Floats:
            place = np.clip(np.searchsorted(self._starts, days) - 1, 0, None)
            since, length = np.maximum(days - self._starts[place], 0), self._lengths[place]
            within = np.minimum(since, length)
            total = glides[rows, place] * (within**2 / (2 * length) + since - within)
            total += slopes[rows, place] * days - levels[rows, place]
            for step, size in zip(self._steps.T, steps.T, strict=True):
                total += size[rows] * np.maximum(days - step[rows], 0)
            return np.asarray(total)

        return summed

    def times_covariance(self, rows: Ints, weights: Floats) -> Floats:
        """Each row's matrix, with a column a move, times the moves' covariance in units of the scale."""
        on_steps, on_glides = np.split(weights, [self._steps.shape[1]], axis=2)
        sizes = self._glide_sizes[rows, None, :]
        if not self._steps.size:
            return np.asarray(weights * sizes @ self._between_glides * sizes)
        by_steps, by_glides = on_steps @ self._between_steps[rows], on_glides * sizes @ self._between_glides
        return np.concatenate([by_steps, by_glides * sizes], axis=2)


def _days_to_steps(spot: Ints, effective: Ints) -> Ints:
    """From each spot. A row with fewer than the most is filled with days that no curve reaches."""
    most = (np.searchsorted(effective, effective + KNOWN_DAYS) - np.arange(len(effective))).max(initial=0)
    places = np.searchsorted(effective, spot, side="right")[:, None] + np.arange(most)
    days = np.append(effective, np.full(most, _NEVER_DAYS))[places] - spot[:, None]
    return np.where(days <= KNOWN_DAYS, days, _NEVER_DAYS)


def _covariance(days: Ints | Floats) -> Floats:
    """Between moves that are so many days ahead. After a year, their distance is counted in proportion."""
    clock = np.minimum(days, 365) + 365 * np.log(np.maximum(days / 365, 1))
    shared = _SHARED_BY_ALL + np.exp(-(((clock[..., :, None] - clock[..., None, :]) / _ALIKE_DAYS) ** 2))
    own = (_OWN / (1 + (days / _OWN_DAYS) ** 2))[..., None] * np.eye(days.shape[-1])
    sizes = (1 + days / _FADING_DAYS) ** -0.5
    return np.asarray((shared + own) * sizes[..., :, None] * sizes[..., None, :])
