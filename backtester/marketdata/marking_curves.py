"""The curves that open trades are marked on, for days when the longest or shortest tenors go unquoted.

Nothing can be dealt beyond a day's quotes, but what is already held must be marked. A flat end would show the
curve's slope as a profit or a loss. So a missing end keeps its last spread to the nearest tenor that is
quoted.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from backtester.conventions.days import Bools, Floats, Ints
from backtester.conventions.tenors import OVERNIGHT
from backtester.marketdata.cash_curves import CashCurves

NEAR_ENOUGH_DAYS = 7
"""A curve that stops this short of a date still marks it, as a 90-day bill does for 91."""
_LONGEST_CARRY_DAYS = 366
"""A tenor that has been missing for longer has been discontinued, and no trade dealt on it is left."""


class MarkingCurves:
    """A `CashCurves` with its missing ends carried. `Discounting` marks on it, and nothing is dealt on it."""

    def __init__(self, cash: CashCurves, shift: float = 0.0) -> None:
        """`shift` is added to every quote of a curve by tenor."""
        self._cash, self._quoted = cash, cash.curves
        if shift and cash.table is not None:
            self._quoted = cash.curves_through(cash.table + 100 * shift)
        self._whole = self._quoted
        self._lacks_start = lacks_end = np.zeros(len(cash.days), bool)
        if cash.table is None:
            furthest_yet = np.maximum.accumulate(np.where(cash.is_usable, cash.last_maturity, 0))
            lacks_end = cash.last_maturity < furthest_yet
        elif not cash.interpolation.extrapolate:
            whole = _with_ends_carried(cash.table, cash.days, cash.is_usable)
            if whole.count().sum() > cash.table.count().sum():
                self._whole = cash.curves_through(whole + 100 * shift)
                knots, quoted = self._whole.knots, cash.curves.knots
                self._lacks_start = knots.days[:, 0] < quoted.days[:, 0]
                lacks_end = knots.size > quoted.size
        self._thin_rows = {
            int(cash.days[row]): int(row)
            for row in np.flatnonzero(cash.is_usable & (self._lacks_start | lacks_end))
        }

    def rate(self, rows: Ints, days: Ints) -> Floats:
        """The rate for `days` from each row's spot."""
        rates = self._quoted.rate(rows, days)
        if self._whole is not self._quoted and (beyond := self._is_beyond(rows, days)).any():
            return np.where(beyond, self._whole.rate(rows, days), rates)
        return rates

    def falls_short(self, day: int, pay_days: Iterable[int]) -> bool:
        """Whether a day's curve has lost an end on which one of these payments is marked."""
        if (row := self._thin_rows.get(day)) is None:
            return False
        days = np.fromiter(pay_days, np.int64) - self._cash.spot[row]
        return bool(self._is_beyond(np.full(len(days), row), days)[days > 0].any())

    def _is_beyond(self, rows: Ints, days: Ints) -> Bools:
        cash = self._cash
        too_short = self._lacks_start[rows] & (days + NEAR_ENOUGH_DAYS < cash.curves.knots.days[rows, 0])
        return np.asarray(too_short | (cash.spot[rows] + days > cash.last_maturity[rows] + NEAR_ENOUGH_DAYS))


def _with_ends_carried(table: pd.DataFrame, days: Ints, is_usable: Bools) -> pd.DataFrame:
    """The table with each term tenor that is outside a row's quotes filled in, from earlier rows alone."""
    terms = table.drop(columns=OVERNIGHT, errors="ignore")
    if terms.empty:
        return table
    quotes = terms.to_numpy(dtype=float)
    is_quoted, filled = ~np.isnan(quotes) & is_usable[:, None], quotes.copy()
    first, last = is_quoted.argmax(axis=1), len(terms.columns) - 1 - is_quoted[:, ::-1].argmax(axis=1)
    every_row = np.arange(len(days))
    for tenor in range(len(terms.columns)):
        nearest = np.clip(tenor, first, last)
        for other in np.unique(nearest[nearest != tenor]).tolist():
            had_both = np.maximum.accumulate(
                np.where(is_quoted[:, tenor] & is_quoted[:, other], every_row, -1)
            )
            rows = (nearest == other) & (had_both >= 0) & (days - days[had_both] <= _LONGEST_CARRY_DAYS)
            spread = quotes[had_both[rows], tenor] - quotes[had_both[rows], other]
            filled[rows, tenor] = quotes[rows, other] + spread
    return table.assign(**dict(zip(terms.columns, filled.T, strict=True)))
