"""The overnight rate on every calendar night, and what cash grows to on it."""

from functools import cached_property
from typing import Any

import numpy as np

from backtester.conventions.calendars import calendar
from backtester.conventions.days import LAST_DATE, MONTH_OF, Bools, ByDay, Floats, Ints, to_day, to_days
from backtester.conventions.tenors import OVERNIGHT
from backtester.marketdata.tables import RateHistory
from backtester.marketdata.timing import Datum, Timing
from backtester.pricing.forwards import growth
from backtester.pricing.ois import Accrued

FRESH_DAYS = 7
"""A quote older than this says nothing of today."""

ODD_DISTANCE = 0.01
"""An overnight rate this far from its usual level, as at a year end, says nothing of the months to come."""

_LONG_AGO = -(10**6)


class Fixings:
    """The overnight rate that goes with one index, laid out so that any day can be looked up at once.

    Its figures are indexed by day, and rates are decimals. A night is *missing* if its rate was due to be
    published and is not in the data.
    """

    def __init__(self, history: RateHistory, needed_from: int | None = None) -> None:
        """`needed_from` is the first day on which cash earns this rate, if that is before the history's."""
        self.index = history.index
        key = "curve" if history.overnight is None else "overnight"
        self.file = history.files.get(key, f"data.{key}")
        table = history.curve if history.overnight is None else history.overnight
        quoted = table[OVERNIGHT].dropna() if table is not None and OVERNIGHT in table else None
        self.days: Ints = to_days([] if quoted is None else quoted.index)
        """The days that have a fixing."""
        rates = np.zeros(0) if quoted is None else quoted.to_numpy(dtype=float) / 100
        self.pays_interest = bool(rates.any())
        every_day = np.arange(len(MONTH_OF))
        latest = np.searchsorted(self.days, every_day, side="right")
        self.rate = ByDay(np.append(0.0, rates)[latest])
        """The last fixing by each day, and 0 before the first. Nothing is paid on it for a missing night."""
        by_close = Timing(self.index)
        self.datum: Datum = by_close.of_tenor(is_overnight=True) if history.overnight is None else "fixing"
        """Which kind of datum these rates are, and so when each becomes known."""
        self.fixed_for = ByDay(np.append(_LONG_AGO, self.days)[latest])
        """The day of that fixing."""
        self._is_missing: Bools = self.fixed_for[:] < np.maximum.accumulate(every_day * self._is_due())
        newest = np.maximum(by_close.newest(self.datum, every_day), 0)
        self.known = ByDay(self.rate[newest])
        """The latest rate published by each day."""
        self.known_for = ByDay(self.fixed_for[newest])
        """The night that each of those was fixed for."""
        self.fresh = ByDay(np.where(self._is_missing[newest], np.nan, self.known[:]))
        """As `known`, but NaN where a later one is missing, so that nothing is dealt on it."""
        self._first = min(history.first_quoted_day, needed_from or to_day(LAST_DATE)) - 400

    @cached_property
    def next_missing(self) -> Ints:
        """The first missing night on or after each day."""
        return _next_where(self._is_missing)

    def covers(self, start: Any, end: Any) -> Any:
        """Whether the data has the rate of every night from `start` up to, not including, `end`."""
        return self.next_missing[start] >= end

    @property
    def last_day(self) -> int:
        """The day on which the last fixing's nights end; 0 if there is none."""
        return int(self.next_missing[self.days[-1]]) if len(self.days) else 0

    @property
    def cash_span(self) -> tuple[int, int]:
        """The first and last days of a run whose cash earns this rate. A deposit curve's own ON sets none."""
        if not self.pays_interest or self.datum == "cash":
            return 0, len(MONTH_OF)
        return int(self.days[0]), self.last_day

    @cached_property
    def next_unpaid(self) -> Ints:
        """The first night on or after each day for which the interest on cash cannot be worked out."""
        return _next_where(self._is_unpaid)

    @cached_property
    def cash_growth(self) -> Floats:
        """What one unit left in cash has become at the start of each day. An unpaid night adds nothing."""
        return self._running_product(
            growth(np.where(self._is_unpaid, 0, self.rate[:]), 1, self.index.year_days)
        )

    def usual(self, days: Ints) -> Floats:
        """The median rate over the month around each day. It looks ahead, so it only ever labels."""
        return np.asarray(np.median(self.rate[np.add.outer(days, np.arange(-15, 16))], axis=1))

    def accrued(self, start: Any, until: Any) -> Accrued:
        """The fixings from `start` up to, not including, `until`. Each is a day or an array of days."""
        grown, total = self.compounded, self.rate_sum
        return Accrued(grown[until] / grown[start], total[until] - total[start])

    def nightly_growth(self, spread: float = 0.0) -> Floats:
        """What one unit of cash, rolled every calendar night, has become at the start of each day."""
        return self._running_product(growth(self.rate[:] + spread, 1, self.index.year_days))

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
        return np.append(0.0, np.cumsum(self.rate[:]))

    def _is_due(self) -> Bools:
        """By day, whether a rate is fixed then.

        Deposits and bills may be financed at any of several overnight rates, each with its own holidays. So
        where the data lacks most of the holidays of a calendar in use there, its rate keeps those too.
        """
        index = self.index
        is_due = (index.overnight_days if self.datum == "fixing" else index.fixing_days).is_open.copy()
        if index.curve == "swap" or not len(self.days):
            return is_due
        repo_days = [calendar("us_government_securities")] if index.currency == "USD" else []
        span = np.arange(self.days[0], self.days[-1])
        for other in (index.fixing_days, index.value_days, *repo_days):
            holidays = span[is_due[span] & ~other.is_open[span]]
            if 2 * np.isin(holidays, self.days).sum() < len(holidays):
                is_due &= other.is_open
        return is_due

    @cached_property
    def _is_unpaid(self) -> Bools:
        """The missing nights, unless the rate is one that cash was never said to earn.

        A deposit curve's ON is a quote like the rest of its row. Cash earns it from when it is first quoted,
        and goes on doing so over the few days for which a curve may lack a row.
        """
        if not self.pays_interest:
            return np.zeros(len(MONTH_OF), bool)
        if self.datum == "fixing":
            return self._is_missing
        nights = np.arange(len(MONTH_OF))
        is_over = (nights > self.days[-1]) | (nights - self.fixed_for[:] > FRESH_DAYS)
        return np.asarray(self._is_missing & is_over & (nights > self.days[0]))

    def _running_product(self, nightly: Floats) -> Floats:
        """It starts shortly before the data, so that decades of earlier fixings cannot cost it precision."""
        nightly[: max(self._first, 0)] = 1
        return np.append(1.0, np.cumprod(nightly))


def _next_where(flags: Bools) -> Ints:
    """For each day, the first on or after it that is flagged; one past the last day if there is none."""
    return np.minimum.accumulate(np.where(flags, np.arange(len(flags)), len(flags))[::-1])[::-1]
