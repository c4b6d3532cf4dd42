"""Curves of bills, whose quotes are discount rates: by tenor, or one by one."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.days import MONTH_OF, Bools, Floats, Ints, to_date, to_dates, to_days
from backtester.conventions.tenors import OVERNIGHT
from backtester.marketdata.cash_curves import CashCurves, CashQuotes
from backtester.marketdata.tenor_curves import TenorCurves
from backtester.pricing.bills import bill_price
from backtester.pricing.curves import Interpolated, Knots

_TUESDAY, _THURSDAY = 1, 3
_NEW_BILLS = ((_TUESDAY, 56), (_TUESDAY, 119), (_THURSDAY, 182), (_THURSDAY, 364))
"""The weekdays and terms of the Treasury's issues that can make a new bill. The others reopen one."""


class _DiscountRates(CashCurves):
    deals = "bill"

    @property
    def is_bid(self) -> bool:
        return self.index.lone_bill_quote == "bid"

    def discount_at(self, rates: Floats, days: Ints) -> Floats:
        return np.asarray(bill_price(rates, days))

    def rate_at(self, discounts: Floats, days: Ints) -> Floats:
        return np.asarray((1 - discounts) * 360 / days)


class BillCurves(_DiscountRates, TenorCurves):
    """Bills of constant maturity, as in 13W and 26W."""

    def _with_overnight(self, table: pd.DataFrame) -> pd.DataFrame:
        return super()._with_overnight(table) if OVERNIGHT in table else table


class SingleBills(_DiscountRates):
    """Bills by maturity, each at the mid of its bid and ask, or at the one quote that it has."""

    interpolates = False

    def label(self, row: int, point: int) -> str:
        return str(to_date(self.spot[row] + self.curves.knots.days[row, point]))

    def each_quote(self) -> CashQuotes:
        knots = self.curves.knots
        at = np.nonzero(~np.isnan(knots.rates) & self.is_usable[:, None])
        maturities = self.spot[at[0]] + knots.days[at]
        labels = np.datetime_as_string(to_dates(maturities), "D").astype(object)
        return CashQuotes(at[0], knots.days[at], maturities, labels, 100 * knots.rates[at])

    def settlement_day(self, rows: Any, maturities: Any) -> Any:
        """At spot, or on the bill's issue if that is later."""
        return np.maximum(self.spot[rows], self._issued_on[maturities])

    def nearest_maturity(self, rows: Ints, after: Ints, wanted: Ints) -> Ints:
        maturities = self.spot[rows, None] + self.curves.knots.days[rows]
        distance = np.where(maturities > after[:, None], np.abs(maturities - wanted[:, None]), np.inf)
        return np.take_along_axis(maturities, distance.argmin(axis=1)[:, None], axis=1)[:, 0]

    def with_ends_carried(self, shift: float) -> None:
        return None

    @property
    def has_lost_its_end(self) -> Bools:
        return self.last_maturity < np.maximum.accumulate(np.where(self.is_usable, self.last_maturity, 0))

    def _lay_out(self) -> Bools:
        assert self._history.bills is not None
        self._bills = self._history.bills
        if self._bills["ask"].notna().any():
            self.asks = Interpolated(self._knots_of(["ask"]))
        return self._knots().size > 0

    def _knots(self, shift: float = 0.0) -> Knots:
        return self._knots_of(["bid", "ask"], shift)

    def _knots_of(self, sides: list[str], shift: float = 0.0) -> Knots:
        quoted_on = to_days(self._bills["date"])
        rows = np.searchsorted(self.days, quoted_on)
        place = np.arange(len(rows)) - np.searchsorted(quoted_on, quoted_on)
        days = np.zeros((len(self.days), place.max() + 1), np.int64)
        rates = np.full(days.shape, np.nan)
        days[rows, place] = to_days(self._bills["maturity"]) - self.spot[rows]
        rates[rows, place] = self._bills[sides].mean(axis=1) / 100 + shift
        if self.index.spot_days:
            rates[days <= 0] = np.nan  # it would have matured by the day that it settles
        return Knots.pack(days, rates)

    def _can_deal(self, knots: Knots, rows: Ints, days: Ints) -> Any:
        """A bill that is not quoted cannot be bought."""
        low, high = knots.around(rows, days)
        return (low == high) & knots.reach(rows, days)

    @cached_property
    def _issued_on(self) -> Ints:
        """By maturity; 0 unless the bill is first quoted in the week before a Treasury bill's issue."""
        issued_on = np.zeros(len(MONTH_OF), np.int64)
        if self.index.currency == "USD":
            maturities, firsts = np.unique(to_days(self._bills["maturity"]), return_index=True)
            first_quoted = to_days(self._bills["date"])[firsts]
            for weekday, term_days in _NEW_BILLS:
                days_late = maturities % 7 - weekday  # 1 where a holiday has moved it
                issue = self.index.value_days.following[maturities - days_late - term_days]
                is_new = np.isin(days_late, (0, 1)) & (first_quoted < issue) & (issue <= first_quoted + 7)
                issued_on[maturities[is_new]] = issue[is_new]
        return issued_on
