"""The overnight rate on every calendar night, and what cash grows to on it."""

from functools import cached_property
from typing import Any

import numpy as np

from backtester.conventions.days import MONTH_OF, Floats, Ints, to_days
from backtester.conventions.tenors import OVERNIGHT
from backtester.marketdata.tables import History
from backtester.marketdata.timing import Datum, Timing
from backtester.pricing.ois import Accrued

FRESH_DAYS = 7
"""A rate older than this still accrues, but gives no signal."""


class Fixings:
    """Arrays are indexed by day. Rates are decimals."""

    def __init__(self, history: History) -> None:
        self._spec = history.spec
        table = history.overnight if history.overnight is not None else history.curve
        quoted = table[OVERNIGHT].dropna() if table is not None and OVERNIGHT in table else None
        self.days: Ints = to_days([] if quoted is None else quoted.index)
        """The days that have a fixing."""
        rates = np.zeros(0) if quoted is None else quoted.to_numpy(dtype=float) / 100
        every_day = np.arange(len(MONTH_OF))
        latest = np.searchsorted(self.days, every_day, side="right")
        self.rate: Floats = np.append(0.0, rates)[latest]
        """The rate for the night that starts on each day: the last fixing, and 0 before the first."""
        by_close = Timing(self._spec)
        self.datum: Datum = by_close.of_tenor(is_overnight=True) if history.overnight is None else "fixing"
        """Which kind of datum these rates are, and so when each becomes known."""
        known = np.searchsorted(self.days, by_close.newest(self.datum, every_day), side="right")
        self.known: Floats = np.append(0.0, rates)[known]
        """The latest rate published by each day."""
        self.known_for: Ints = np.append(-(10**6), self.days)[known]
        """The night that each of those was fixed for."""
        self.fresh: Floats = np.where(every_day - self.known_for <= FRESH_DAYS, self.known, np.nan)
        """As `known`, but NaN where that is too old to deal on."""
        self._first = int(history.cash_days().min()) - 400

    def covers(self, end: int) -> bool:
        """Whether the data reaches the fixing for the last night before `end`."""
        return bool(self._spec.fixing_days.preceding[end - 1] <= self.days.max(initial=0))

    def accrued(self, start: Any, until: Any) -> Accrued:
        """The fixings from `start` up to, not including, `until`. Each is a day or an array of days."""
        index, total = self.compounded, self.rate_sum
        return Accrued(index[until] / index[start], total[until] - total[start])

    def nightly_growth(self, spread: float = 0.0) -> Floats:
        """An index of cash rolled every calendar night, at the start of each day."""
        return self._index(1 + (self.rate + spread) / self._spec.year_days)

    @cached_property
    def compounded(self) -> Floats:
        """An index compounded on business days and simple between them, as swaps and futures count it."""
        last_open = self._spec.fixing_days.preceding
        nights = np.arange(len(MONTH_OF)) - last_open
        daily = self.rate[last_open] / self._spec.year_days
        return self._index((1 + daily * (nights + 1)) / (1 + daily * np.maximum(nights, 0)))

    @cached_property
    def rate_sum(self) -> Floats:
        """The sum of the rates of all earlier nights."""
        return np.append(0.0, np.cumsum(self.rate))

    def _index(self, nightly: Floats) -> Floats:
        nightly[: max(self._first, 0)] = 1
        return np.append(1.0, np.cumprod(nightly))
