"""Many contracts' daily figures in one array, with the steps that run along a contract or across a day."""

import numpy as np
import pandas as pd

from backtester.conventions.days import Bools, Floats, Ints

_DAYS_A_CONTRACT = 10**6
"""A contract's number times this, plus a day, sorts by contract and then by day."""


class ContractDays:
    """The contract and the day of each item of some arrays, in order of day. No pair is there twice.

    Each method takes an array of values in that order and gives one back. NaN is a missing value.
    """

    def __init__(self, contract: Ints, day: Ints) -> None:
        self.contract, self.day = contract, day
        keys = contract * _DAYS_A_CONTRACT + day
        self._order = np.argsort(keys, kind="stable")
        self._keys, is_used = keys[self._order], np.bincount(day) > 0
        self.days: Ints = np.flatnonzero(is_used)
        self.day_number: Ints = (np.cumsum(is_used) - 1)[day]
        """The days that have any item, and each item's place among them."""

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
        windows = pd.Series(values).groupby(self.contract).rolling(quotes, min_periods=1, center=True)
        return np.asarray(windows.median().droplevel(0).sort_index())

    def next_known(self, values: Floats) -> Floats:
        """The contract's next value that is not missing."""
        return np.asarray(pd.Series(values).groupby(self.contract).shift(-1).groupby(self.contract).bfill())

    def last_where(self, holds: Bools) -> Ints:
        """The place of the contract's latest item for which something holds, as it must for its first."""
        latest = np.empty(len(holds), np.int64)
        latest[self._order] = self._order[np.maximum.accumulate(np.arange(len(holds)) * holds[self._order])]
        return latest

    def change(self, values: Floats, quotes: int = 1) -> Floats:
        """From the contract's value so many quotes before."""
        return np.asarray(pd.Series(values).groupby(self.contract).diff(quotes))

    def sum_by_contract(self, values: Floats) -> Floats:
        """Over all the days of each item's contract."""
        return np.asarray(np.bincount(self.contract, np.nan_to_num(values))[self.contract])

    def mean_on_the_day(self, values: Floats) -> Floats:
        """Over the contracts that have a value on each item's day; 0 if none has."""
        return np.asarray(
            self.sum_on_the_day(values) / np.maximum(self.sum_on_the_day(~np.isnan(values) * 1.0), 1)
        )

    def sum_on_the_day(self, values: Floats) -> Floats:
        """Over all the contracts of each item's day."""
        return np.asarray(np.bincount(self.day_number, np.nan_to_num(values))[self.day_number])

    def median_by_day(self, values: Floats) -> Floats:
        """Over the contracts, for each of `days`."""
        return np.asarray(pd.Series(values).groupby(self.day_number).median().to_numpy())


def picked(values: Floats | Ints, places: Ints) -> Floats:
    """The values at places that `find` gave, with NaN where it found none."""
    return np.asarray(np.append(values, np.nan)[places])


def unless(is_left_out: Bools, values: Floats) -> Floats:
    return np.where(is_left_out, np.nan, values)


def lesser(first: Floats, second: Floats) -> Floats:
    """Whichever is nearer zero; or zero if their signs differ."""
    return np.clip(first, np.minimum(second, 0), np.maximum(second, 0))
