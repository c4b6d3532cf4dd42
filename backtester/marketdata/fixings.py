"""The overnight rate on every calendar night, and what cash grows to on it."""

from functools import cached_property
from typing import Any

import numpy as np

from backtester.conventions.days import LAST_DATE, MONTH_OF, Floats, Ints, to_day, to_days
from backtester.conventions.tenors import OVERNIGHT
from backtester.marketdata.tables import History
from backtester.marketdata.timing import Datum, Timing
from backtester.pricing.forwards import growth
from backtester.pricing.ois import Accrued

FRESH_DAYS = 7
"""A rate older than this still accrues, but gives no signal."""


ODD_DISTANCE = 0.01
"""An overnight rate this far from its usual level, as at a year end, says nothing of the months to come."""


class Fixings:
    """The overnight rate that goes with one index, laid out so that any day can be looked up at once.

    Arrays are indexed by day, and rates are decimals.
    """

    def __init__(self, history: History, needed_from: int | None = None) -> None:
        """`needed_from` is the first day on which cash earns this rate, if that is before the history's."""
        self.index = history.market.index
        table = history.overnight if history.overnight is not None else history.curve
        quoted = table[OVERNIGHT].dropna() if table is not None and OVERNIGHT in table else None
        self.days: Ints = to_days([] if quoted is None else quoted.index)
        """The days that have a fixing."""
        rates = np.zeros(0) if quoted is None else quoted.to_numpy(dtype=float) / 100
        every_day = np.arange(len(MONTH_OF))
        latest = np.searchsorted(self.days, every_day, side="right")
        self.rate: Floats = np.append(0.0, rates)[latest]
        """The rate for the night that starts on each day: the last fixing, and 0 before the first."""
        by_close = Timing(self.index)
        self.datum: Datum = by_close.of_tenor(is_overnight=True) if history.overnight is None else "fixing"
        """Which kind of datum these rates are, and so when each becomes known."""
        known = np.searchsorted(self.days, by_close.newest(self.datum, every_day), side="right")
        self.known: Floats = np.append(0.0, rates)[known]
        """The latest rate published by each day."""
        self.known_for: Ints = np.append(-(10**6), self.days)[known]
        """The night that each of those was fixed for."""
        self.fresh: Floats = np.where(every_day - self.known_for <= FRESH_DAYS, self.known, np.nan)
        """As `known`, but NaN where that is too old to deal on."""
        self._first = min(history.first_quoted_day, needed_from or to_day(LAST_DATE)) - 400

    def covers(self, end: int) -> bool:
        """Whether the data reaches the fixing for the last night before `end`."""
        return bool(self.index.fixing_days.preceding[end - 1] <= self.days.max(initial=0))

    def usual(self, days: Ints) -> Floats:
        """The median rate over the month around each day. It looks ahead, so it only ever labels."""
        return np.asarray(np.median(self.rate[np.add.outer(days, np.arange(-15, 16))], axis=1))

    def accrued(self, start: Any, until: Any) -> Accrued:
        """The fixings from `start` up to, not including, `until`. Each is a day or an array of days."""
        grown, total = self.compounded, self.rate_sum
        return Accrued(grown[until] / grown[start], total[until] - total[start])

    def nightly_growth(self, spread: float = 0.0) -> Floats:
        """What one unit of cash, rolled every calendar night, has become at the start of each day."""
        return self._running_product(growth(self.rate + spread, 1, self.index.year_days))

    @cached_property
    def compounded(self) -> Floats:
        """The same with interest that compounds only on business days, as swaps and futures count it."""
        last_open = self.index.fixing_days.preceding
        nights = np.arange(len(MONTH_OF)) - last_open
        daily = self.rate[last_open] / self.index.year_days
        by_tonight, by_tomorrow = (growth(daily, count, 1) for count in (np.maximum(nights, 0), nights + 1))
        return self._running_product(by_tomorrow / by_tonight)

    @cached_property
    def rate_sum(self) -> Floats:
        """The sum of the rates of all earlier nights."""
        return np.append(0.0, np.cumsum(self.rate))

    def _running_product(self, nightly: Floats) -> Floats:
        """It starts shortly before the data, so that decades of earlier fixings cannot cost it precision."""
        nightly[: max(self._first, 0)] = 1
        return np.append(1.0, np.cumprod(nightly))
