"""The cash quotes as dated curves: what every kind of quote has in common."""

from abc import ABC, abstractmethod
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from backtester.conventions.days import MONTH_OF, Bools, ByDay, Floats, Ints, to_day
from backtester.conventions.indices import CurveKind
from backtester.conventions.remembering import remembered
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.policy import NEVER, Decisions
from backtester.marketdata.tables import RateHistory
from backtester.marketdata.term_fixings import TermFixings
from backtester.pricing.curves import Curves, Interpolated, Knots
from backtester.pricing.fitted import FittedCurves
from backtester.pricing.forwards import growth
from backtester.pricing.turns import TurnCurves

NO_ROW = -1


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


class CashQuotes(NamedTuple):
    """Columns with an item for each quote of a usable row, in order of day and then of length."""

    row: Ints
    days: Ints
    """From spot."""
    series: Ints
    label: Any
    """A number and a name for its tenor, or for its bill."""
    pct: Floats


class CashCurves(ABC):
    """One index's curve on each day that has quotes. A subclass is one kind of quote, and answers for it.

    A *row* is a day's place among `days`. A point on its curve is so many days after that row's `spot`, and
    its rate is simple interest over them all. A market that was given no curve has no rows.
    """

    deals: ClassVar[CurveKind]
    """The leg that can be dealt on its quotes."""
    interpolates: ClassVar[bool] = True
    """Whether a date between two quotes has a rate to deal on."""
    has_term_fixing: ClassVar[bool] = False
    """Whether one of its tenors is a fixing, on which later periods reset."""
    table: pd.DataFrame | None = None
    """The quotes by tenor, in percent, with ON as it was known that day. None for single bills."""
    bids: Curves | None = None
    asks: Curves | None = None
    """The quoted bids for deposits, and asks for single bills, row for row, if there are any."""
    swaps: "CashCurves | None" = None
    """Beside deposits, the curves of the swaps against their term fixing, if there are any."""

    def __init__(self, history: RateHistory, fixings: Fixings, interpolation: Interpolation) -> None:
        self._history, self._fixings = history, fixings
        self.index = index = history.index
        self.interpolation = interpolation.for_index(index)
        self.days = history.cash_days()
        self.spot: Ints = index.spot(self.days)
        self._decisions = self._decisions_of(self.interpolation)
        self.is_usable: Bools = index.fixing_days.is_open[self.days] & self._lay_out()
        """The rows that are dealt and marked on: not those on a holiday, nor those with no term quote."""
        self.curves = self.through(knots := self._knots())
        rows = np.arange(len(self.days))
        self.last_maturity: Ints = self.spot + knots.days[rows, np.maximum(knots.size - 1, 0)]
        """The furthest day that each row quotes."""
        self._latest_usable = np.maximum.accumulate(np.where(self.is_usable, rows, 0))

    @abstractmethod
    def _lay_out(self) -> Bools:
        """Takes its quotes from the history, and says which rows have a term quote."""

    @abstractmethod
    def _knots(self, shift: float = 0.0) -> Knots:
        """Each row's points, with `shift` added to every quote."""

    @abstractmethod
    def label(self, row: int, point: int) -> str:
        """The tenor of one of a row's points; for a single bill, its maturity."""

    @abstractmethod
    def each_quote(self) -> CashQuotes:
        """As they were quoted, with the latest published fixing as a curve of swaps' ON."""

    @abstractmethod
    def with_ends_carried(self, shift: float) -> Curves | None:
        """The curves with a missing first or last tenor carried from earlier rows; None if there is none."""

    @property
    def title(self) -> str:
        """What a user is told that these are."""
        return f"{self.deals} quotes"

    @property
    def is_best(self) -> bool:
        """Whether these are the market's default curves."""
        return self.interpolation == self.interpolation.at_its_best(self.index)

    @property
    def is_bid(self) -> bool:
        """Whether its quotes are what a dealer would pay, so that a buyer alone crosses the spread."""
        return False

    @cached_property
    def resets(self) -> TermFixings:
        """The term fixing among these quotes, on which periods that start later are dealt."""
        return TermFixings(self._history)

    @cached_property
    def best_decisions(self) -> Decisions:
        """Those at which the market's default curve steps."""
        return self._decisions_of(self.interpolation.at_its_best(self.index))

    def shifted(self, shift: float) -> Curves:
        """The curves that the same quotes would give with `shift` added to each."""
        return self.through(self._knots(shift)) if shift else self.curves

    def quotes_pct(self, row: int) -> dict[str, float]:
        """A row as it was quoted that day, by label, with the latest published fixing as its ON."""
        knots = self.curves.knots
        labels = [self.label(row, point) for point in range(knots.size[row])]
        return dict(zip(labels, np.round(knots.rates[row] * 100, 10).tolist(), strict=False))

    def settlement_day(self, rows: Any, maturities: Any) -> Any:
        """When a deal on a row's quote starts."""
        return self.spot[rows]

    def nearest_maturity(self, rows: Ints, after: Ints, wanted: Ints) -> Ints:
        """Of the maturities later than `after` that each row can deal, the nearest to `wanted`."""
        return wanted

    def left_out(self) -> dict[str, Ints]:
        """By tenor, the days on which it was quoted but could not be put on the curve."""
        return {}

    def volatility_years(self, years_ahead: float) -> range:
        """The terms, beside three months, whose moves tell of a future that starts up to so far ahead."""
        return range(0)

    @property
    def has_lost_its_end(self) -> Bools:
        """The rows that stop short of a date that is still to be marked, with no tenor to carry there."""
        return np.zeros(len(self.days), bool)

    def last_row(self, days: Any) -> Any:
        """The latest row by each day, usable or not; -1 before the first."""
        return self._last_rows[days]

    @cached_property
    def _last_rows(self) -> ByDay:
        return ByDay(np.cumsum(np.bincount(self.days, minlength=1)) - 1)

    def dealing_row(self, days: Any) -> Any:
        """Each day's own row, or `NO_ROW` if it has no usable one."""
        rows = self.last_row(days)
        if not len(self.days):
            return np.full_like(rows, NO_ROW)
        return np.where((self.days[rows] == days) & self.is_usable[rows], rows, NO_ROW)

    def marking_row(self, days: Any) -> Any:
        """The latest usable row by each day."""
        return self._marking_rows[days]

    @cached_property
    def _marking_rows(self) -> ByDay:
        return ByDay(self._latest_usable[np.maximum(self._last_rows[:], 0)])

    def nights_to_spot(self, days: Ints) -> NightsToSpot:
        """The rates that stand in for the nights from each day to its spot, which no quote covers."""
        latest, spot = self._fixings.fresh[days], self.index.spot(days)
        change_day = self._decisions.next_after(self._fixings.known_for[days], days)
        changes = change_day <= spot
        after_change = latest.copy()
        if changes.any():
            after_change[changes] = self._overnight_at_spot(self.dealing_row(days[changes]))
        return NightsToSpot(latest, np.where(changes, change_day, NEVER), after_change)

    def dealing_rate(self, rows: Ints, days: Ints, curves: Curves | None = None) -> Floats:
        """The rate for `days` from spot, or NaN where there is no quote to deal on."""
        return self._quoted_rate(rows, days) if curves is None else self._rate_on(curves, rows, days)

    @remembered
    def _quoted_rate(self, rows: Ints, days: Ints) -> Floats:
        return self._rate_on(self.curves, rows, days)

    def _rate_on(self, curves: Curves, rows: Ints, days: Ints) -> Floats:
        is_quoted = (rows != NO_ROW) & (days > 0) & self._can_deal(curves.knots, rows, days)
        return np.where(is_quoted, curves.rate(rows, days), np.nan)

    def quoted_spread(self, rows: Ints, days: Ints) -> Floats:
        """The offer less the quoted bid, or NaN where either cannot be dealt on."""
        return self.dealing_rate(rows, days) - self.dealing_rate(rows, days, self.bids)

    @remembered
    def doubt(self, rows: Ints, near: Ints, far: Ints) -> Floats:
        """One standard deviation of the log growth between two numbers of days from spot.

        It is the fitted curve's own, together with this curve's distance from that.
        """
        if not self.interpolates or not len(rows):
            return np.zeros(len(rows))
        own, fitted = self._without_turn, self._best_fit
        variance = fitted.variance(rows, near, far)
        if fitted is not own:
            at_near, at_far = (
                np.log(self.discount_at(own.rate(rows, days), days))
                + np.log1p(fitted.rate(rows, days) * days / self.index.year_days)
                for days in (near, far)
            )
            variance += (at_far - at_near) ** 2
        return np.sqrt(variance).round(13)

    @property
    def _without_turn(self) -> Curves:
        return self.curves.stripped if isinstance(self.curves, TurnCurves) else self.curves

    @cached_property
    def _best_fit(self) -> FittedCurves:
        if isinstance(own := self._without_turn, FittedCurves):
            return own
        knots, best = own.knots, self.interpolation.at_its_best(self.index)
        simple = (1 / self.discount_at(knots.rates, knots.days) - 1) * self.index.year_days / knots.days
        steps = self.best_decisions.scheduled if best.method == "meetings" else np.zeros(0, np.int64)
        return FittedCurves(replace(knots, rates=simple), self.spot, steps, self.index.year_days)

    def _decisions_of(self, interpolation: Interpolation) -> Decisions:
        meetings, lag_days = interpolation.meetings_for(self._history), interpolation.lag_days(self.index)
        return Decisions(meetings, lag_days, self.index.fixing_days)

    def discount(self, rows: Ints, days: Ints) -> Floats:
        """The value at spot of one unit paid `days` later, on curves that are flat beyond their ends."""
        return self.discount_at(self.curves.rate(rows, days), days)

    def discount_at(self, rates: Floats, days: Ints) -> Floats:
        """The same at given rates, quoted as this curve's are."""
        return np.asarray(1 / growth(rates, days, self.index.year_days))

    def rate_at(self, discounts: Floats, days: Ints) -> Floats:
        """The quote that gives each discount factor: the inverse of `discount_at`."""
        return np.asarray((1 / discounts - 1) * self.index.year_days / days)

    def _can_deal(self, knots: Knots, rows: Ints, days: Ints) -> Any:
        return self.interpolation.extrapolate or knots.reach(rows, days)

    def _overnight_at_spot(self, rows: Ints) -> Floats:
        """The overnight rate that each row implies from its spot; NaN if it quotes another rate."""
        return np.full(len(rows), np.nan)

    def through(self, knots: Knots) -> Curves:
        """Curves through any points for the same rows, interpolated as the quotes are."""
        if not self.interpolation.year_end_turn_bp:
            return self._smooth(knots)
        return TurnCurves(knots, self._smooth, self.turn_premium(), self.spot, self.index.year_days)

    def _smooth(self, knots: Knots) -> Curves:
        method, index = self.interpolation.method or "linear", self.index
        if method != "meetings":
            return Interpolated(knots, method, index.year_days)
        return FittedCurves(knots, self.spot, self._decisions.scheduled, index.year_days)

    def turn_premium(self) -> Floats:
        """What the config says that the turn of the year adds to the rate of each night."""
        given, calendar = self.interpolation.year_end_turn_bp, self.index.value_days
        premium = np.zeros(len(MONTH_OF))
        by_year = given if isinstance(given, dict) else dict.fromkeys(range(1901, 2101), given)
        for year, size_bp in by_year.items():
            last = to_day(date(year, 12, 31))
            premium[calendar.preceding[last] : calendar.following[last + 1]] = size_bp / 10_000
        return premium
