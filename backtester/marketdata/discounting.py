"""What money on one index is worth on a day. Each answer uses only what is known by that day's settlement."""

from collections.abc import Iterable, Mapping
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from backtester.conventions.days import MONTH_OF, DailyValues, Floats, Ints
from backtester.marketdata.cash_curves import CashCurves
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.marking_curves import MarkingCurves
from backtester.pricing.forwards import growth

_CACHED_MATURITIES = 2048
_KEPT_WAYS = 16
_NO_COLUMN = DailyValues(10**7, [])


class _Way(NamedTuple):
    """From each of a run of days to one maturity: the nights to spot and the days from it, with rates."""

    nights: Ints
    overnight: Floats
    term_days: Ints
    term_rate: Floats


class Discounting:
    """Discount factors on one index's curve, and growth on its overnight rate. `Valuation` makes them.

    The ledger asks for single numbers, many times a day. So each is worked out for a span of days at once,
    and kept in a list that is indexed by day.
    """

    def __init__(self, cash: CashCurves, fixings: Fixings) -> None:
        self.cash, self.fixings, self.index = cash, fixings, cash.index
        self.year_days = self.index.year_days
        self._curve_days = frozenset(cash.days[cash.is_usable].tolist())
        self._curves = MarkingCurves(cash)
        self.spot: list[int] = self.index.spot(np.arange(len(MONTH_OF) - 30)).tolist()
        self._shift = self._term_shift = 0.0
        self._recent_ways: dict[tuple[int, int, int], _Way] = {}
        self._growth: dict[float | None, list[float]] = {}
        self._by_maturity: dict[int, DailyValues] = {}

    def shifted(self, shift: float) -> "Discounting":
        """The same with `shift` added to every rate that is not yet fixed."""
        shifted = copy(self)
        shifted._move_by(shift)  # noqa: SLF001 (a copy of this same object)
        return shifted

    def _move_by(self, shift: float) -> None:
        self._shift, self._term_shift, self._by_maturity = shift, shift, {}
        if self.cash.is_long:  # its quotes are par rates, which move its simple rates by more
            self._curves, self._term_shift, self._recent_ways = MarkingCurves(self.cash, shift), 0.0, {}

    def growth(self, spread: float | None) -> list[float]:
        """By day, what cash rolled nightly at a spread to the overnight rate has grown to.

        With None it compounds on business days alone, as a swap's floating side does.
        """
        if spread not in self._growth:
            grown = self.fixings.compounded if spread is None else self.fixings.nightly_growth(spread)
            self._growth[spread] = grown.tolist()
        return self._growth[spread]

    def discount(self, day: int, maturity: int) -> float:
        """The value on `day` of one unit paid at `maturity`: the overnight rate to spot, then the curve."""
        if maturity <= self.spot[day]:
            rate = self._rate_to_spot[day] + self._shift
            return float(1 / growth(rate, max(maturity - day, 0), self.year_days))
        column = self._by_maturity.get(maturity)
        if column is None or day < column.first_day:
            column = self._column(day, maturity)
        return column.values[day - column.first_day]

    def present_value(self, day: int, due: Mapping[int, float]) -> float:
        """Of some amounts, by the days on which they are paid. It is `discount` for each, in one call."""
        total, spot, columns = 0.0, self.spot[day], self._by_maturity
        for maturity, amount in due.items():
            if amount:
                first_day, factors = columns.get(maturity, _NO_COLUMN)
                is_kept = maturity > spot and day >= first_day
                total += amount * (factors[day - first_day] if is_kept else self.discount(day, maturity))
        return total

    def is_stale(self, day: int, pay_days: Iterable[int]) -> bool:
        """Whether any of these payments rests on an earlier day's curve, or on a carried end of today's."""
        return day not in self._curve_days or self._curves.falls_short(day, pay_days)

    def discounts(self, days: Ints, maturity: int) -> Floats:
        """As `discount`, for each of an unbroken run of days."""
        nights, overnight, term, rates = self._way_to(maturity, int(days[0]), int(days[-1]))
        from_spot = np.where(
            term > 0, self.cash.discount_at(rates + self._term_shift, np.maximum(term, 1)), 1
        )
        return np.asarray(from_spot / growth(overnight + self._shift, nights, self.year_days))

    def _way_to(self, maturity: int, first_day: int, last_day: int) -> _Way:
        """The last few are kept, since a shifted copy asks for the same ones next."""
        if (key := (maturity, first_day, last_day)) not in self._recent_ways:
            if len(self._recent_ways) == _KEPT_WAYS:
                del self._recent_ways[next(iter(self._recent_ways))]
            days = np.arange(first_day, last_day + 1)
            spot = self.index.spot(days)
            self._recent_ways[key] = _Way(
                np.maximum(np.minimum(spot, maturity) - days, 0),
                np.array(self._rate_to_spot[first_day : last_day + 1]),
                maturity - spot,
                self._curves.rate(self.cash.marking_row(days), np.maximum(maturity - spot, 1)),
            )
        return self._recent_ways[key]

    @cached_property
    def _rate_to_spot(self) -> list[float]:
        """The mean rate expected from each day to its spot."""
        cash, rates = self.cash, self.fixings.known.copy()
        stand_in = cash.nights_to_spot(cash.days)
        nights = np.maximum(cash.spot - cash.days, 1)
        share_after = np.clip(cash.spot - stand_in.change_day, 0, nights) / nights
        rates[cash.days] += share_after * np.nan_to_num(stand_in.after_change - stand_in.latest)
        return list(rates.tolist())

    def _column(self, first_day: int, maturity: int) -> DailyValues:
        factors = self.discounts(np.arange(first_day, maturity), maturity)
        if len(self._by_maturity) >= _CACHED_MATURITIES:
            del self._by_maturity[next(iter(self._by_maturity))]
        self._by_maturity[maturity] = DailyValues(first_day, factors.tolist())
        return self._by_maturity[maturity]
