"""Many contracts' daily figures in one array, with the steps that run along a contract or across a day."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.conventions.days import Bools, Floats, Ints

_DAYS_A_CONTRACT = 10**6
"""A contract's number times this, plus a day, sorts by contract and then by day."""


class ContractDays:
    """The contract and the day of each item of some arrays. No pair is there twice, and they are in any
    order.

    Each method takes an array of values in that order and gives one back. NaN is a missing value.
    """

    def __init__(self, contract: Ints, day: Ints) -> None:
        self.contract, self.day = contract, day
        self._order = np.lexsort((day, contract))
        self._keys = (contract * _DAYS_A_CONTRACT + day)[self._order]

    def find(self, contract: Ints, day: Ints, within_days: int = 0) -> Ints:
        """The place of each contract's item on that day or up to so many days before; -1 if there is none."""
        wanted = contract * _DAYS_A_CONTRACT + day
        if not len(self._keys):
            return np.full(len(wanted), -1)
        places = np.maximum(np.searchsorted(self._keys, wanted, side="right") - 1, 0)
        age = wanted - self._keys[places]
        return np.where((age >= 0) & (age <= within_days), self._order[places], -1)

    def median_around(self, values: Floats, quotes: int) -> Floats:
        """The median of the contract's own values over so many quotes, centred on each."""
        # Blanks between the contracts keep one window from reaching into the next contract.
        spaced = np.arange(len(values)) + self.contract[self._order] * (quotes // 2)
        line = np.full(spaced.max(initial=0) + 1, np.nan)
        line[spaced] = values[self._order]
        medians = pd.Series(line).rolling(quotes, min_periods=1, center=True).median().to_numpy()
        return self._unsorted(medians[spaced])

    def next_known(self, values: Floats) -> Floats:
        """The contract's next value that is not missing."""
        following = pd.Series(values[self._order]).groupby(self._sorted_contract).shift(-1)
        return self._unsorted(following.groupby(self._sorted_contract).bfill())

    def change(self, values: Floats) -> Floats:
        """From the contract's quote before."""
        return self._unsorted(pd.Series(values[self._order]).groupby(self._sorted_contract).diff())

    def sum_on_the_day(self, values: Floats) -> Floats:
        """Over all the contracts of each item's day."""
        return np.asarray(np.bincount(self.day_number, np.nan_to_num(values))[self.day_number])

    def median_by_day(self, values: Floats) -> Floats:
        """Over the contracts, for each of `days`."""
        return np.asarray(pd.Series(values).groupby(self.day_number).median().to_numpy())

    @cached_property
    def days(self) -> Ints:
        """Those that have any item, in order."""
        return np.unique(self.day)

    @cached_property
    def day_number(self) -> Ints:
        """Each item's place in `days`."""
        return np.searchsorted(self.days, self.day)

    @cached_property
    def places_by_contract(self) -> list[Ints]:
        """The places of each contract's items, in order of day."""
        return np.split(self._order, np.flatnonzero(np.diff(self._sorted_contract)) + 1)

    @cached_property
    def _sorted_contract(self) -> Ints:
        return self.contract[self._order]

    def _unsorted(self, values: ArrayLike) -> Floats:
        unsorted = np.empty(len(self._order))
        unsorted[self._order] = values
        return unsorted


def picked(values: Floats, places: Ints) -> Floats:
    """The values at places that `find` gave, with NaN where it found none."""
    return np.asarray(np.append(values, np.nan)[places])


def unless(is_left_out: Bools, values: Floats) -> Floats:
    return np.where(is_left_out, np.nan, values)


def over_three_years(years: Ints, values: Floats) -> Floats:
    """For each year's number, the sum of the values in it and in the years on either side."""
    return np.convolve(np.bincount(years, values), np.ones(3), "same")
