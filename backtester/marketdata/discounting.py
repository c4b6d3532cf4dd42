"""What money on one curve is worth on a day. Each answer uses only what is known by that day's settlement."""

from typing import Any

import numpy as np

from backtester.conventions.days import MONTH_OF, Bools, Floats, Ints
from backtester.marketdata.cash_curves import NO_ROW, CashCurves
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.marking_curves import MarkingCurves
from backtester.pricing.forwards import growth

_KEPT_MATURITIES, _DAYS_AHEAD = 16_384, 48
_MOST_AT_ONCE = 16_384
"""The steps of so many discount factors stay in a processor's cache."""


class Discounting:
    """Discount factors on one curve, and growth on its overnight rate. `Rates` holds one for each name."""

    def __init__(self, cash: CashCurves, fixings: Fixings, shift: float = 0.0) -> None:
        """`shift` is added to every quote, and to the nights before spot."""
        self.cash, self.fixings, self.year_days = cash, fixings, cash.index.year_days
        self.spot: Ints = cash.index.spot(np.arange(len(MONTH_OF) - 30))
        self._rate_to_spot, self._curves = _rate_to_spot(cash, fixings) + shift, MarkingCurves(cash, shift)
        self._growth: dict[float | None, Floats] = {None: fixings.compounded}
        self._by_maturity: dict[int, tuple[int, Floats]] = {}

    def growth(self, spread: float | None) -> Floats:
        """By day, what cash rolled nightly at a spread to the overnight rate has grown to.

        With None it compounds on business days alone, as a swap's floating side does.
        """
        if spread not in self._growth:
            self._growth[spread] = self.fixings.nightly_growth(spread or 0.0)
        return self._growth[spread]

    def discount(self, day: Any, maturity: Any) -> Any:
        """The value on `day` of one unit paid at `maturity`: the overnight rate to spot, then the curve.

        It takes arrays, or one day. One maturity is often asked for again, so its factors are kept.
        """
        if isinstance(maturity, np.ndarray):
            if day.ndim != 1 or len(day) <= _MOST_AT_ONCE:
                return self._discounts(day, maturity)
            pieces = (
                np.array_split(each, len(day) // _MOST_AT_ONCE + 1)
                for each in np.broadcast_arrays(day, maturity)
            )
            return np.concatenate(list(map(self._discounts, *pieces)))
        if isinstance(day, np.ndarray):
            first_day, factors = self._kept(maturity, int(day.min(initial=maturity)), maturity)
            return factors.take(day - first_day, mode="clip")
        if maturity <= self.spot.item(day):
            return 1 / growth(self._rate_to_spot.item(day), max(maturity - day, 0), self.year_days)
        first_day, factors = self._kept(maturity, day, day)
        return factors.item(day - first_day)

    def _kept(self, maturity: int, first: int, last: int) -> tuple[int, Floats]:
        """A first day and the factors from then on, which cover at least `first` to `last`."""
        kept = self._by_maturity.get(maturity)
        if kept is None or first < kept[0] or last >= kept[0] + len(kept[1]):
            if len(self._by_maturity) >= _KEPT_MATURITIES:
                del self._by_maturity[next(iter(self._by_maturity))]
            days = np.arange(first, min(last + _DAYS_AHEAD, maturity + 1))
            kept = self._by_maturity[maturity] = first, self._discounts(days, maturity)
        return kept

    def is_stale(self, days: Ints, maturities: Ints) -> Bools:
        """Whether each discount factor rests on an earlier day's curve, or on a carried end of its own."""
        rows = self.cash.dealing_row(days)
        return np.asarray((rows == NO_ROW) | self._curves.falls_short(rows, maturities - self.spot[days]))

    def _discounts(self, days: Ints, maturities: Any) -> Floats:
        spot = self.spot[days]
        nights, term = np.maximum(np.minimum(spot, maturities) - days, 0), np.maximum(maturities - spot, 1)
        rates = self._curves.rate(self.cash.marking_row(days), term)
        from_spot = np.where(maturities > spot, self.cash.discount_at(rates, term), 1)
        return np.asarray(from_spot / growth(self._rate_to_spot[days], nights, self.year_days))


class Tilted(Discounting):
    """Another's discount factors on one day, under a scenario."""

    def __init__(self, plain: Discounting, day: int, added: Floats) -> None:
        """`added` is what the scenario adds to the log growth from that day to each one after it."""
        vars(self).update(vars(plain))
        self._day, self._added = day, added

    def _discounts(self, days: Ints, maturities: Any) -> Floats:
        added = self._added.take(maturities - self._day, mode="clip")
        return np.asarray(super()._discounts(days, maturities) * np.exp(-added))

    def discount(self, day: Any, maturity: Any) -> Any:
        return self._discounts(*np.broadcast_arrays(day, maturity))


def _rate_to_spot(cash: CashCurves, fixings: Fixings) -> Floats:
    """The mean rate expected from each day to its spot."""
    rates, stand_in = fixings.known[:], cash.nights_to_spot(cash.days)
    nights = np.maximum(cash.spot - cash.days, 1)
    share_after = np.clip(cash.spot - stand_in.change_day, 0, nights) / nights
    rates[cash.days] += share_after * np.nan_to_num(stand_in.after_change - stand_in.latest)
    return np.asarray(rates)
