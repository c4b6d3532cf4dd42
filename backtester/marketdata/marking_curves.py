"""The curves that open trades are marked on, for days when the longest or shortest tenors go unquoted.

Nothing can be dealt beyond a day's quotes, but what is already held must be marked. A flat end would show the
curve's slope as a profit or a loss. So a missing end keeps its last spread to the nearest tenor that is
quoted.
"""

import numpy as np

from backtester.conventions.days import Bools, Floats, Ints
from backtester.marketdata.cash_curves import CashCurves

NEAR_ENOUGH_DAYS = 7
"""A curve that stops this short of a date still marks it, as a 90-day bill does for 91."""


class MarkingCurves:
    """A `CashCurves` with its missing ends carried. `Discounting` marks on it, and nothing is dealt on it."""

    def __init__(self, cash: CashCurves, shift: float = 0.0) -> None:
        """`shift` is added to every quote."""
        self._cash, self._quoted, self._whole = cash, cash.shifted(shift), cash.with_ends_carried(shift)
        self._lacks_start, lacks_end = np.zeros(len(cash.days), bool), cash.has_lost_its_end
        if self._whole is not None:
            knots, quoted = self._whole.knots, cash.curves.knots
            self._lacks_start, lacks_end = knots.days[:, 0] < quoted.days[:, 0], knots.size > quoted.size
        self._is_thin = self._lacks_start | lacks_end

    def rate(self, rows: Ints, days: Ints) -> Floats:
        """The rate for `days` from each row's spot."""
        rates = self._quoted.rate(rows, days)
        if self._whole is not None and len(beyond := self._beyond(rows, days)):
            rates[beyond] = self._whole.rate(rows[beyond], days[beyond])
        return rates

    def falls_short(self, rows: Ints, days: Ints) -> Bools:
        """Whether each row has lost an end on which a payment `days` after its spot is marked."""
        is_beyond = np.bincount(self._beyond(rows, days), minlength=len(rows)) > 0
        return np.asarray(is_beyond & (days > 0))

    def _beyond(self, rows: Ints, days: Ints) -> Ints:
        """The places of those that are past an end that their rows have lost."""
        cash, thin = self._cash, np.flatnonzero(self._is_thin[rows])
        rows, days = rows[thin], days[thin]
        too_short = self._lacks_start[rows] & (days + NEAR_ENOUGH_DAYS < cash.curves.knots.days[rows, 0])
        too_long = cash.spot[rows] + days > cash.last_maturity[rows] + NEAR_ENOUGH_DAYS
        return np.asarray(thin[too_short | too_long])
