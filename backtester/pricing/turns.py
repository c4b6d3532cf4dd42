"""Curves whose overnight forward jumps for the turn of the year."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.pricing.curves import Curves, Knots


class TurnCurves:
    """Interpolates with the turn taken out of the quotes, then puts it back on the dates that span it."""

    def __init__(
        self, knots: Knots, smooth: Callable[[Knots], Curves], premium: Floats, spot: Ints, year_days: int
    ) -> None:
        """`smooth` interpolates, and `premium` is the extra rate for the night that starts on each day."""
        self.knots, self._spot, self._year_days = knots, spot, year_days
        self._log_growth = np.append(0.0, np.cumsum(np.log1p(premium / year_days)))
        rates = self._turned(knots.rates, np.arange(len(spot))[:, None], knots.days, -1)
        self.stripped = smooth(replace(knots, rates=rates))

    def rate(self, rows: Ints, days: Ints) -> Floats:
        days = self.knots.clip(rows, days)
        return self._turned(self.stripped.rate(rows, days), rows, days, +1)

    def _turned(self, rates: Floats, rows: Ints, days: Ints, sign: int) -> Floats:
        """`rates` with the turn put in (+1) or taken out (-1)."""
        start = self._spot[rows]
        turn = self._log_growth.take(start + days, mode="clip") - self._log_growth[start]
        return np.asarray(rates + (rates + self._year_days / days) * np.expm1(sign * turn))
