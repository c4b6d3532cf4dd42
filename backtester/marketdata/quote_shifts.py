"""What one day's curves do when their quotes are moved, with each curve built afresh."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from backtester.conventions.days import Floats, Ints, to_days
from backtester.conventions.tenors import Tenor
from backtester.marketdata.discounting import Tilted
from backtester.marketdata.fixings import FRESH_DAYS
from backtester.marketdata.market_data import MarketData
from backtester.marketdata.rates import Rates
from backtester.marketdata.tables import History
from backtester.marketdata.tenor_curves import TenorCurves
from backtester.marketdata.term_swap_curves import TermSwapCurves
from backtester.pricing.curves import Curves


class QuoteShifts:
    """Each answer is what a move adds to the log growth of the curve `name`, from `day` to each of `ends`.

    Desks that stand on one day share it.
    """

    def __init__(self, data: MarketData, day: int) -> None:
        self._day = day
        self._sources = {
            name: (_lately(history, data.rates.curves[name].days, day), interpolation)
            for name, (history, interpolation) in data.sources.items()
        }
        self._rates = Rates(self._sources)
        self._curves = cache(_raised)

    @property
    def tenors(self) -> set[Tenor]:
        """Those that any market has quoted lately."""
        tables = (each for history, _ in self._sources.values() for each in (history.curve, history.swaps))
        return {Tenor.parse(label) for each in tables if each is not None for label in each.columns}

    def of_all(self, shift: float, name: str, ends: Ints) -> Floats:
        """With every quote and the nights to spot higher by `shift`, a decimal."""
        days = np.full(len(ends), self._day)
        plain, moved = (each[name].discount(days, ends) for each in (self._rates, self._rates.shifted(shift)))
        return np.asarray(np.log(plain / moved))

    def up_to(self, tenor: Tenor, shift: float, name: str, ends: Ints) -> Floats:
        """The same for a curve by tenor, but that its longer tenors stay as they are."""
        cash, spot = self._rates[name].cash, self._rates[name].spot[self._day]
        assert isinstance(cash, TenorCurves)
        raised = tuple(Tenor.parse(each).nominal_days <= tenor.nominal_days for each in cash.table.columns)
        terms = self._rates.swap_terms.get(name.rpartition(".")[0])
        if isinstance(cash, TermSwapCurves) and terms and (other := terms.discounted_on) != name:
            added = self.up_to(tenor, shift, other, np.arange(self._day, cash.last_maturity.max() + 1))
            cash = cash.discounted_by(Tilted(self._rates[other], self._day, added))
        elif all(raised):
            return self.of_all(shift, name, ends)
        rows, days = np.full(len(ends), cash.marking_row(self._day)), np.maximum(ends - spot, 1)
        plain, moved = (
            cash.discount_at(each.rate(rows, days), days)
            for each in (cash.curves, self._curves(cash, raised, shift))
        )
        return np.asarray(
            self.of_all(shift, name, np.minimum(ends, spot)) + np.log(plain / moved) * (ends > spot)
        )


def _raised(cash: TenorCurves, columns: tuple[bool, ...], shift: float) -> Curves:
    return cash.curves_through(cash.table.add(100 * shift * np.array(columns)))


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
