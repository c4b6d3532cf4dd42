"""The cash quotes as dated curves."""

from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.conventions.days import MONTH_OF, Bools, Floats, Ints, to_date, to_day, to_days
from backtester.conventions.indices import LONGEST_SINGLE_PERIOD_DAYS, RateIndex
from backtester.conventions.tenors import ONE_YEAR_MONTHS, OVERNIGHT, Tenor, by_length, is_long
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.policy import NEVER, Decisions
from backtester.marketdata.tables import History
from backtester.marketdata.timing import Timing
from backtester.pricing.bills import bill_price
from backtester.pricing.bootstrap import bootstrap
from backtester.pricing.curves import Curves, Interpolated, Joined, Knots
from backtester.pricing.forwards import growth
from backtester.pricing.steps import MeetingCurves, TurnCurves, Turns

NO_ROW = -1
_TUESDAY, _THURSDAY = 1, 3
_NEW_BILLS = ((_TUESDAY, 56), (_TUESDAY, 119), (_THURSDAY, 182), (_THURSDAY, 364))
"""The weekdays and terms of the Treasury's issues that can make a new bill. The others reopen one."""


class NightsToSpot(NamedTuple):
    """The rates assumed for the nights from each of some days to its spot.

    The latest fixing stands until a policy decision takes effect, and the rate that the curve implies after.
    """

    latest: Floats
    change_day: Ints
    """`NEVER` where no decision takes effect between that fixing and spot."""
    after_change: Floats
    """NaN where the curve does not imply it."""

    def rate_on(self, nights: Ints) -> Floats:
        return np.where(nights < self.change_day, self.latest, self.after_change)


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


def simple_knots(index: RateIndex, table: pd.DataFrame, spot: Ints) -> Knots:
    """As `tenor_knots`, with the par rates of swaps of over a year bootstrapped into simple rates.

    The table's columns are in order of length.
    """
    if not any(map(is_long, table.columns)):
        return tenor_knots(index, table, spot)
    days = np.column_stack([tenor_days(index, label, spot) for label in table.columns])
    pay_days = {
        column: pay_days_of(index, label, spot) - spot[:, None]
        for column, label in enumerate(table.columns)
        if is_long(label)
    }
    return Knots.pack(days, bootstrap(days, table.to_numpy(dtype=float) / 100, pay_days, index.year_days))


class CashCurves:
    """One index's curve on each day that has quotes: deposit offers, OIS mids or bills' discount rates.

    A bill's is the mid of its bid and ask, or the one quote that it has.

    A *row* is a day's place among `days`. A point on its curve is so many days after that row's `spot`, and
    its rate is simple interest over them all. A market that was given no curve has no rows.
    """

    def __init__(self, history: History, fixings: Fixings, interpolation: Interpolation) -> None:
        self.history, self._fixings, self.interpolation = history, fixings, interpolation
        self.index = index = history.market.index
        self.days = history.cash_days()
        self.spot: Ints = index.spot(self.days)
        meetings = interpolation.meetings_for(history)
        self._decisions = Decisions(meetings, interpolation.lag_days(index), index.fixing_days)
        self._on_is_a_fixing = Timing(index).of_tenor(is_overnight=True) == "fixing"
        self.is_long = index.curve == "swap" and history.horizon_months > ONE_YEAR_MONTHS
        """Whether it was read beyond a year, so that its longer swaps pay once a year."""
        no_quotes = pd.DataFrame({"3M": []}, pd.DatetimeIndex([], name="date"))
        self.table = table = history.curve if history.has_curve else no_quotes
        """The quotes by tenor, in percent, with ON as it was known that day. None for single bills."""
        is_usable = index.fixing_days.is_open[self.days]
        if table is None:
            knots = self._bill_knots("bid", "ask")
            is_usable &= knots.size > 0
        else:
            is_usable &= table.drop(columns=OVERNIGHT, errors="ignore").notna().any(axis=1).to_numpy()
            if index.curve == "swap" or (self._on_is_a_fixing and OVERNIGHT in table):
                self.table = table = table.assign(**{OVERNIGHT: fixings.fresh[self.days] * 100})
            if self.is_long:
                self.table = table = table[sorted(table.columns, key=by_length)]
            knots = self._tenor_knots(table)
        self.is_usable: Bools = is_usable
        """The rows that are dealt and marked on: not those on a holiday, nor those with no term quote."""
        self._tenors = [] if table is None else list(table.columns)
        self.curves = self.through(knots)

    @cached_property
    def bids(self) -> Curves | None:
        """The quoted bids for deposits, row for row, if there are any."""
        history = self.history
        if history.curve_bid is None or history.curve is None:
            return None
        return self.curves_through(history.curve_bid.reindex(history.curve.index))

    @cached_property
    def asks(self) -> Curves | None:
        """The quoted asks for single bills, row for row, if there are any."""
        bills = self.history.bills
        return None if bills is None or bills["ask"].isna().all() else Interpolated(self._bill_knots("ask"))

    def settlement_day(self, rows: Any, maturities: Any) -> Any:
        """When a deal on a row's quote starts: at spot, or on a bill's issue if that is later."""
        return np.maximum(self.spot[rows], self._issued_on[maturities])

    @cached_property
    def last_maturity(self) -> Ints:
        """The furthest day that each row quotes."""
        knots = self.curves.knots
        return np.asarray(self.spot + knots.days[np.arange(len(self.days)), np.maximum(knots.size - 1, 0)])

    def curves_through(self, table: pd.DataFrame) -> Curves:
        """Other quotes for the same rows, interpolated in the same way."""
        return self.through(self._tenor_knots(table))

    @property
    def has_single_bills(self) -> bool:
        """Whether it quotes bills one by one, by maturity, and not a curve by tenor."""
        return self.history.bills is not None

    def label(self, row: int, point: int, knots: Knots | None = None) -> str:
        """The tenor of one of a row's points; for a single bill, its maturity."""
        knots = knots or self.curves.knots
        if self._tenors:
            return str(self._tenors[int(knots.column[row, point])])
        return str(to_date(self.spot[row] + knots.days[row, point]))

    def quotes_pct(self, row: int) -> dict[str, float]:
        """A row as it was quoted that day, by label, with the latest published fixing as its ON."""
        knots = self._quoted_knots
        labels = [self.label(row, point, knots) for point in range(knots.size[row])]
        return dict(zip(labels, np.round(knots.rates[row] * 100, 10).tolist(), strict=False))

    def last_row(self, days: Any) -> Any:
        """The latest row by each day, usable or not; -1 before the first."""
        return np.searchsorted(self.days, days, side="right") - 1

    def dealing_row(self, days: Any) -> Any:
        """Each day's own row, or `NO_ROW` if it has no usable one."""
        rows = self.last_row(days)
        if not len(self.days):
            return np.full_like(rows, NO_ROW)
        return np.where((self.days[rows] == days) & self.is_usable[rows], rows, NO_ROW)

    def marking_row(self, days: Any) -> Any:
        """The latest usable row by each day."""
        return self._latest_usable[np.maximum(self.last_row(days), 0)]

    def nights_to_spot(self, days: Ints) -> NightsToSpot:
        """The rates that stand in for the nights from each day to its spot, which no quote covers."""
        latest, spot = self._fixings.fresh[days], self.index.spot(days)
        change_day = self._decisions.next_after(self._fixings.known_for[days], days)
        changes = change_day <= spot
        after_change = latest.copy()
        if changes.any():
            # Only a swap is on the overnight rate itself. A term deposit also pays for the bank's credit.
            rows = self.dealing_row(days[changes])
            is_implied = (rows != NO_ROW) & (self.index.curve == "swap")
            after_change[changes] = np.where(is_implied, self._implied_overnight[rows], np.nan)
        return NightsToSpot(latest, np.where(changes, change_day, NEVER), after_change)

    def dealing_rate(self, rows: Ints, days: Ints, curves: Curves | None = None) -> Floats:
        """The rate for `days` from spot, or NaN where there is no quote to deal on."""
        curves = curves or self.curves
        quoted = (rows != NO_ROW) & (days > 0)
        if self.has_single_bills:  # a bill that is not quoted cannot be bought
            low, high = curves.knots.around(rows, days)
            quoted &= (low == high) & curves.knots.reach(rows, days)
        elif not self.interpolation.extrapolate:
            quoted &= curves.knots.reach(rows, days)
        return np.where(quoted, curves.rate(rows, days), np.nan)

    def quoted_spread(self, rows: Ints, days: Ints) -> Floats:
        """The offer less the quoted bid, or NaN where either cannot be dealt on."""
        return self.dealing_rate(rows, days) - self.dealing_rate(rows, days, self.bids)

    def discount(self, rows: Ints, days: Ints) -> Floats:
        """The value at spot of one unit paid `days` later, on curves that are flat beyond their ends."""
        return self.discount_at(self.curves.rate(rows, days), days)

    def discount_at(self, rates: Floats, days: Ints) -> Floats:
        """The same at given rates, quoted as this curve's are."""
        if self.index.curve == "bill":
            return np.asarray(bill_price(rates, days))
        return np.asarray(1 / growth(rates, days, self.index.year_days))

    def rate_at(self, discounts: Floats, days: Ints) -> Floats:
        """The quote that gives each discount factor: the inverse of `discount_at`."""
        if self.index.curve == "bill":
            return np.asarray((1 - discounts) * 360 / days)
        return np.asarray((1 / discounts - 1) * self.index.year_days / days)

    @cached_property
    def _issued_on(self) -> Ints:
        """By maturity; 0 unless the bill is first quoted in the week before a Treasury bill's issue."""
        issued_on = np.zeros(len(MONTH_OF), np.int64)
        if (bills := self.history.bills) is not None and self.index.currency == "USD":
            maturities, firsts = np.unique(to_days(bills["maturity"]), return_index=True)
            first_quoted = to_days(bills["date"])[firsts]
            for weekday, term_days in _NEW_BILLS:
                days_late = maturities % 7 - weekday  # 1 where a holiday has moved it
                issue = self.index.value_days.following[maturities - days_late - term_days]
                is_new = np.isin(days_late, (0, 1)) & (first_quoted < issue) & (issue <= first_quoted + 7)
                issued_on[maturities[is_new]] = issue[is_new]
        return issued_on

    @cached_property
    def _latest_usable(self) -> Ints:
        return np.maximum.accumulate(np.where(self.is_usable, np.arange(len(self.days)), 0))

    @cached_property
    def _quoted_knots(self) -> Knots:
        return self.curves.knots if self.table is None else tenor_knots(self.index, self.table, self.spot)

    @cached_property
    def _implied_overnight(self) -> Floats:
        return self._overnight_implied_by(self.table)

    def _overnight_implied_by(self, table: pd.DataFrame | None) -> Floats:
        if table is None:
            return np.full(len(self.days), np.nan)
        terms = tenor_knots(self.index, table.assign(**{OVERNIGHT: np.nan}), self.spot)
        return self._decisions.overnight_at_spot(terms, self.spot, self.days, self.index.year_days)

    def _tenor_knots(self, table: pd.DataFrame) -> Knots:
        """The ON point stands for the night of spot. A rate from before a decision says nothing of that."""
        if OVERNIGHT in table and self.interpolation.meetings:
            nights = self._fixings.known_for[self.days] if self._on_is_a_fixing else self.days
            is_obsolete = self._decisions.next_after(nights, self.days) <= self.spot
            quoted, implied_pct = table[OVERNIGHT], 100 * self._overnight_implied_by(table)
            table = table.assign(**{OVERNIGHT: np.where(is_obsolete & quoted.notna(), implied_pct, quoted)})
        return simple_knots(self.index, table, self.spot)

    def _bill_knots(self, *sides: str) -> Knots:
        bills = self.history.bills
        assert bills is not None
        quoted_on = to_days(bills["date"])
        rows = np.searchsorted(self.days, quoted_on)
        place = np.arange(len(rows)) - np.searchsorted(quoted_on, quoted_on)
        days = np.zeros((len(self.days), place.max() + 1), np.int64)
        rates = np.full(days.shape, np.nan)
        days[rows, place] = to_days(bills["maturity"]) - self.spot[rows]
        rates[rows, place] = bills[list(sides)].mean(axis=1) / 100
        if self.index.spot_days:
            rates[days <= 0] = np.nan  # it would have matured by the day that it settles
        return Knots.pack(days, rates)

    def through(self, knots: Knots) -> Curves:
        """Curves through any points for the same rows, interpolated as the quotes are."""
        if not self.interpolation.year_end_turn_bp:
            return self._smooth(knots)
        turns = Turns.of(self.turn_premium(), self.spot, self.index.year_days)
        return TurnCurves(knots, self._smooth(turns.strip(knots)), turns)

    def _smooth(self, knots: Knots) -> Curves:
        """Beyond a year the curve is log-linear, as its bootstrap is, unless it is a spline."""
        if not self.is_long or self.interpolation.method in ("log_linear", "cubic_spline"):
            return self._by_method(knots)
        whole = Interpolated(knots, "log_linear", self.index.year_days)
        return Joined(self._by_method(knots.up_to(LONGEST_SINGLE_PERIOD_DAYS)), whole)

    def _by_method(self, knots: Knots) -> Curves:
        method, index = self.interpolation.method, self.index
        if method != "meetings":
            return Interpolated(knots, method, index.year_days)
        return MeetingCurves(knots, self.spot, self._decisions.scheduled, index.year_days)

    def turn_premium(self) -> Floats:
        """What the config says that the turn of the year adds to the rate of each night."""
        given, calendar = self.interpolation.year_end_turn_bp, self.index.value_days
        premium = np.zeros(len(MONTH_OF))
        for year, size_bp in (
            given if isinstance(given, dict) else dict.fromkeys(range(1901, 2101), given)
        ).items():
            last = to_day(date(year, 12, 31))
            premium[calendar.preceding[last] : calendar.following[last + 1]] = size_bp / 10_000
        return premium
