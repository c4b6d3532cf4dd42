"""A deposit market's term fixing, such as 3-month LIBOR, for the periods that reset on it."""

import numpy as np
import pandas as pd

from backtester.conventions.days import MONTH_OF, Bools, ByDay, Floats, Ints, to_days
from backtester.marketdata.tables import RateHistory


class TermFixings:
    """Its figures are indexed by day, and rates are decimals. One that the data lacks is NaN."""

    def __init__(self, history: RateHistory) -> None:
        index, self.tenor = history.index, f"{history.term_months}M"
        self.file = history.files.get("curve", "data.curve")
        self.fixed_on = index.fixing_days.shift_of_each(-index.spot_days)
        """The day of the fixing for a period that starts on each."""
        self.offer, self.bid = self._by_day(history.curve), self._by_day(history.curve_bid)
        """By the day of the fixing."""
        spreads = pd.Series(self.offer[:] - self.bid[:])
        self.latest_spread = ByDay(spreads.ffill().fillna(0).to_numpy())
        lacks = np.isnan(self.offer[:] if history.curve_bid is None else spreads.to_numpy())
        self.is_missing: Bools = index.fixing_days.is_open & lacks
        """Whether a fixing was due, and the data lacks it, or its bid where it has bids."""

    def rate_from(self, starts: Ints, at_bid: bool) -> Floats:
        """Of the periods that start on these days."""
        return np.asarray((self.bid if at_bid else self.offer)[self.fixed_on[starts]])

    def _by_day(self, table: pd.DataFrame | None) -> ByDay:
        rates = np.full(len(MONTH_OF), np.nan)
        if table is not None and self.tenor in table:
            rates[to_days(table.index)] = table[self.tenor] / 100
        return ByDay(rates)
