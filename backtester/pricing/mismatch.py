"""What a hedge may still gain or lose, where its two sides do not cover quite the same nights."""

from typing import NamedTuple

import numpy as np

from backtester.conventions.days import Floats, Ints


class Exposures(NamedTuple):
    """By row and piece: spans of nights, counted from today, and the money in a unit of rate over each."""

    starts: Ints
    ends: Ints
    amounts: Floats

    def unfixed(self, days: Ints) -> Floats:
        """What a move of all the rates after each of a row's `days` would still bear on."""
        left = (self.ends[:, None, :] - days[:, :, None]) / np.maximum(self.ends - self.starts, 1)[:, None, :]
        return np.asarray((self.amounts[:, None, :] * np.clip(left, 0, 1)).cumsum(axis=2)[:, :, -1])


def mismatch(one: Exposures, other: Exposures, rate: float = 0.0) -> Floats:
    """One standard deviation of their difference, if rates wander together by one unit a year.

    The first side's exposure grows at `rate`, as that of cash does while a future's stands still.
    """
    days = np.sort(np.maximum(np.hstack([0 * one.ends[:, :1], *one[:2], *other[:2]]), 0), axis=1)
    bare = one.unfixed(days) * np.exp(rate * days / 365) - other.unfixed(days)
    before, after = bare[:, :-1], bare[:, 1:]
    by_step = np.diff(days) / 365 * (before**2 + before * after + after**2) / 3
    return np.asarray(np.sqrt(by_step.cumsum(axis=1)[:, -1]))
