"""What one day's curves do when their quotes are moved, with each curve built afresh."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from backtester.conventions.days import Floats, Ints, to_days
from backtester.conventions.tenors import Tenor
from backtester.marketdata.fixings import FRESH_DAYS
from backtester.marketdata.market_data import MarketData
from backtester.marketdata.rates import Rates
from backtester.marketdata.tables import History


class QuoteShifts:
    """Each answer gives, by a curve's name, what is added to its log growth from `day` to each of `ends`."""

    def __init__(self, data: MarketData, day: int, ends: Ints) -> None:
        self._day, self._ends = day, ends
        self._sources = {
            name: (_lately(history, data.rates.curves[name].days, day), interpolation)
            for name, (history, interpolation) in data.sources.items()
        }
        self._rates = Rates(self._sources)
        self._plain = cache(lambda name: self._log_growth(self._rates, name))

    @property
    def tenors(self) -> set[Tenor]:
        """Those that any market has quoted lately."""
        tables = (each for history, _ in self._sources.values() for each in (history.curve, history.swaps))
        return {Tenor.parse(label) for each in tables if each is not None for label in each.columns}

    def of_all(self, shift: float) -> Callable[[str], Floats]:
        """With every quote and the nights to spot higher by `shift`, a decimal."""
        return self._added(self._rates.shifted(shift))

    def up_to(self, tenor: Tenor, shift: float) -> Callable[[str], Floats]:
        """The same, but that the tenors which are longer than this one stay as they are."""

        def lowered(table: pd.DataFrame | None) -> pd.DataFrame | None:
            if table is None:
                return None
            is_longer = [Tenor.parse(each).nominal_days > tenor.nominal_days for each in table.columns]
            return table.sub(100 * shift * np.array(is_longer))

        sources = {
            name: (
                replace(history, curve=lowered(history.curve), swaps=lowered(history.swaps)),
                interpolation,
            )
            for name, (history, interpolation) in self._sources.items()
        }
        return self._added(Rates(sources).shifted(shift))

    def _added(self, rates: Rates) -> Callable[[str], Floats]:
        return cache(lambda name: self._log_growth(rates, name) - self._plain(name))

    def _log_growth(self, rates: Rates, name: str) -> Floats:
        return np.asarray(-np.log(rates[name].discount(np.full(len(self._ends), self._day), self._ends)))


def _lately(history: History, quoted_days: Ints, day: int) -> History:
    """With its last fortnight of cash quotes, since no earlier row bears on the day's curve."""
    first = quoted_days[quoted_days <= day].max(initial=0) - 2 * FRESH_DAYS

    def recent(table: pd.DataFrame | None) -> pd.DataFrame | None:
        if table is None:
            return None
        days = to_days(table.get("date", table.index))
        own: pd.DataFrame = table[(days <= day) & (days >= min(first, days[days <= day].max(initial=0)))]
        return own.dropna(axis=1, how="all") if "date" not in own else own

    tables = {name: recent(getattr(history, name)) for name in ("curve", "swaps", "bills")}
    return replace(history, curve_bid=None, **tables)  # type: ignore[arg-type]
