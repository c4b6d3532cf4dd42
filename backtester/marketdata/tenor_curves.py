"""Curves that are quoted by tenor: deposits, overnight index swaps, and bills of constant maturity."""

from functools import cached_property

import numpy as np
import pandas as pd

from backtester.conventions.days import Bools, Floats, Ints
from backtester.conventions.indices import LONGEST_SINGLE_PERIOD_DAYS, RateIndex
from backtester.conventions.tenors import OVERNIGHT, Tenor, is_long
from backtester.marketdata.cash_curves import NO_ROW, CashCurves, CashQuotes
from backtester.pricing.bootstrap import Bend, bootstrap
from backtester.pricing.curves import Curves, Interpolated, Joined, Knots
from backtester.pricing.fitted import FittedCurves

_LONGEST_CARRY_DAYS = 366
"""A tenor that has been missing for longer has been discontinued, and no trade dealt on it is left."""


def tenor_days(index: RateIndex, label: str, spot: Ints) -> Ints:
    """The days from each `spot` to a tenor's end. ON counts as one day."""
    tenor = Tenor.parse(label)
    if label == OVERNIGHT or (index.curve == "bill" and tenor.unit == "W"):
        return np.full(len(spot), tenor.nominal_days)
    return np.asarray(index.tenor_end(spot, tenor) - spot)


def tenor_knots(index: RateIndex, table: pd.DataFrame, spot: Ints) -> Knots:
    """A rate table's points, in days from each row's `spot`."""
    days = np.column_stack([tenor_days(index, label, spot) for label in table.columns])
    return Knots.pack(days, table.to_numpy(dtype=float) / 100)


def pay_days_of(index: RateIndex, label: str, spot: Ints) -> Ints:
    """For a swap from each `spot`, a row of the days on which it pays: yearly, counted back from its end."""
    tenor = Tenor.parse(label)
    if tenor.unit == "M":
        return np.column_stack(index.value_days.yearly_to(spot, tenor.size))
    sizes = range(tenor.size, 0, -{"W": 52, "D": 365}[tenor.unit])
    return np.column_stack([index.tenor_end(spot, tenor._replace(size=size)) for size in sizes[::-1]])


def simple_knots(index: RateIndex, table: pd.DataFrame, spot: Ints, bend: Bend | None = None) -> Knots:
    """As `tenor_knots`, with the par rates of swaps that pay yearly bootstrapped into simple rates."""
    days = np.column_stack([tenor_days(index, label, spot) for label in table.columns])
    order = np.argsort([Tenor.parse(label).nominal_days for label in table.columns], kind="stable")
    pay_days = {
        place: pay_days_of(index, label, spot) - spot[:, None]
        for place, label in enumerate(table.columns[order])
        if is_long(label)
    }
    rates = table.to_numpy(dtype=float) / 100
    rates[:, order] = bootstrap(days[:, order], rates[:, order], pay_days, index.year_days, bend)
    return Knots.pack(days, rates)


class TenorCurves(CashCurves):
    """Curves through a table with a column for each tenor."""

    table: pd.DataFrame

    def curves_through(self, table: pd.DataFrame, shift: float = 0.0) -> Curves:
        """Other quotes for the same rows, with `shift` added to each, interpolated in the same way."""
        return self.through(self._knots_of(table, shift))

    def label(self, row: int, point: int) -> str:
        return self._labels[self.curves.knots.column.item(row, point)]

    def quotes_pct(self, row: int) -> dict[str, float]:
        knots = self._quoted_knots
        labels = self.table.columns[knots.column[row, : knots.size[row]]]
        return dict(zip(labels, np.round(knots.rates[row] * 100, 10).tolist(), strict=False))

    def each_quote(self) -> CashQuotes:
        knots = self._quoted_knots
        at = np.nonzero(~np.isnan(knots.rates) & self.is_usable[:, None])
        labels = self.table.columns.to_numpy(object)[knots.column[at]]
        return CashQuotes(at[0], knots.days[at], knots.column[at], labels, 100 * knots.rates[at])

    def with_ends_carried(self, shift: float) -> Curves | None:
        whole = _with_ends_carried(self.table, self.days, self.is_usable)
        if self.interpolation.extrapolate or whole.count().sum() <= self.table.count().sum():
            return None
        return self.curves_through(whole, shift)

    def _lay_out(self) -> Bools:
        no_quotes = pd.DataFrame({"3M": []}, pd.DatetimeIndex([], name="date"))
        quoted = self._history.curve
        self.table = self._with_overnight(no_quotes if quoted is None or quoted.empty else quoted)
        return np.asarray(self.table.drop(columns=OVERNIGHT, errors="ignore").notna().any(axis=1))

    def _with_overnight(self, table: pd.DataFrame) -> pd.DataFrame:
        """An ON column is a fixing, so each day has the latest that had been published."""
        return table.assign(**{OVERNIGHT: self._fixings.fresh[self.days] * 100})

    def _nights_of_overnight(self) -> Ints:
        """The night that each row's ON was fixed for."""
        return np.asarray(self._fixings.known_for[self.days])

    def _knots(self, shift: float = 0.0) -> Knots:
        return self._knots_of(self.table, shift)

    def _knots_of(self, table: pd.DataFrame, shift: float = 0.0) -> Knots:
        """The ON point stands for the night of spot. A rate from before a decision says nothing of that."""
        table = table + 100 * shift
        if OVERNIGHT in table and self.interpolation.meetings:
            is_obsolete = self._decisions.next_after(self._nights_of_overnight(), self.days) <= self.spot
            quoted, implied_pct = table[OVERNIGHT], 100 * self._overnight_implied_by(table)
            table = table.assign(**{OVERNIGHT: np.where(is_obsolete & quoted.notna(), implied_pct, quoted)})
        knots = simple_knots(self.index, table, self.spot)
        if self.interpolation.method == "meetings" and any(map(is_long, table.columns)):
            # A long swap may pay between two tenors, where the fitted curve bends. Each pass leaves about a
            # fiftieth of the last one's error.
            for _ in range(2):
                fitted = FittedCurves(knots, self.spot, self._decisions.scheduled, self.index.year_days)
                knots = simple_knots(self.index, table, self.spot, fitted.bend)
        return knots

    def _overnight_implied_by(self, table: pd.DataFrame) -> Floats:
        terms = tenor_knots(self.index, table.assign(**{OVERNIGHT: np.nan}), self.spot)
        return self._decisions.overnight_at_spot(terms, self.spot, self.days, self.index.year_days)

    @cached_property
    def _labels(self) -> list[str]:
        return list(self.table.columns)

    @cached_property
    def _quoted_knots(self) -> Knots:
        return tenor_knots(self.index, self.table, self.spot)


class DepositCurves(TenorCurves):
    """Offers for term deposits. An ON among them is a quote like the rest, and is known on its own day."""

    deals, has_term_fixing = "deposit", True

    def _lay_out(self) -> Bools:
        has_terms = super()._lay_out()
        if (bids := self._history.curve_bid) is not None and len(self.days):
            self.bids = self.curves_through(bids.reindex(self.table.index))
        return has_terms

    def _with_overnight(self, table: pd.DataFrame) -> pd.DataFrame:
        return table

    def _nights_of_overnight(self) -> Ints:
        return self.days


class SwapCurves(TenorCurves):
    """Par mids of overnight index swaps, which start from the latest fixing of their own rate."""

    deals = "swap"

    def volatility_years(self, years_ahead: float) -> range:
        """A policy rate can stand still for years, while the rates that margin is paid on move."""
        return range(1, int(years_ahead) + 2)

    def _overnight_at_spot(self, rows: Ints) -> Floats:
        return np.where(rows != NO_ROW, self._overnight_implied_by(self.table)[rows], np.nan)

    def _smooth(self, knots: Knots) -> Curves:
        """Between swaps that pay yearly a linear or quadratic curve is log-linear, as its bootstrap is."""
        near = knots.up_to(LONGEST_SINGLE_PERIOD_DAYS)
        if self.interpolation.method not in ("linear", "quadratic_fit") or (near.size == knots.size).all():
            return super()._smooth(knots)
        return Joined(super()._smooth(near), Interpolated(knots, "log_linear", self.index.year_days))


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
