"""Day-to-day changes of many series, and their local size."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from backtester.conventions.days import Floats, Ints

_NEAR_ROWS = 10
_MOST_BP = 30
"""A change counts for at most this in the local size, so that one error does not hide the next."""
_LONGEST_STEP_DAYS = 10


@dataclass(frozen=True)
class QuoteSeries:
    """Quotes in basis points, sorted by series and then by day."""

    day: Ints
    number: Ints
    """Which series."""
    bp: Floats

    @classmethod
    def of(cls, day: Ints, number: Ints, bp: Floats) -> Self:
        order = np.lexsort((day, number))
        order = order[~np.isnan(bp[order])]
        return cls(day[order], number[order], bp[order])

    def change(self, values: Floats | None = None) -> Floats:
        """From the quote before; NaN on a series' first, or after a long gap."""
        return np.where(self._follows, np.diff(self.bp if values is None else values, prepend=np.nan), np.nan)

    def local_size(self, changes: Floats) -> Floats:
        """The mean size of nearby changes, leaving out each quote's own way in and way out."""
        index = np.arange(len(changes))
        first, end = _spans(self.number)
        low, high = np.maximum(index - _NEAR_ROWS, first), np.minimum(index + _NEAR_ROWS + 2, end)

        def nearby(values: Any) -> Any:
            total = np.append(0, np.cumsum(values))
            return total[high] - total[low] - (total[np.minimum(index + 2, high)] - total[index])

        sizes = np.minimum(np.nan_to_num(np.abs(changes)), _MOST_BP)
        return np.asarray(nearby(sizes) / np.maximum(nearby(~np.isnan(changes)), 1))

    def others(self, changes: Floats) -> Floats:
        """The median of the other series' changes on each quote's day; NaN if there are none."""
        known = np.flatnonzero(~np.isnan(changes))
        order = known[np.lexsort((changes[known], self.day[known]))]
        (first, end), ranked = _spans(self.day[order]), np.append(changes[order], np.nan)
        count = end - first - 1
        middles = [first + np.maximum(count - 1, 0) // 2, first + count // 2]
        low, high = (ranked[middle + (middle >= np.arange(len(order)))] for middle in middles)
        medians = np.full(len(changes), np.nan)
        medians[order] = np.where(count > 0, (low + high) / 2, np.nan)
        return medians

    @cached_property
    def _follows(self) -> Any:
        return (np.diff(self.number, prepend=-1) == 0) & (np.diff(self.day, prepend=0) <= _LONGEST_STEP_DAYS)


def _spans(keys: Ints) -> tuple[Ints, Ints]:
    """For each of some sorted keys, the place of the first that equals it, and that just after the last."""
    counts = np.bincount(keys)
    ends = np.cumsum(counts)
    return (ends - counts)[keys], ends[keys]


def following(values: Floats) -> Floats:
    """Each element's successor."""
    return np.append(values[1:], np.nan)[: len(values)]


def out_and_back(changes: Floats) -> Floats:
    """The part of each change that the next undoes, with the change's sign; else zero."""
    back = following(changes)
    return np.where(changes * back < 0, np.sign(changes) * np.minimum(np.abs(changes), np.abs(back)), 0.0)
