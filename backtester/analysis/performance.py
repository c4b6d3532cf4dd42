"""The one measure of performance: trading P&L, which is P&L less the interest on capital and past results."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from backtester.analysis import statistics
from backtester.analysis.luck import Luck, luck
from backtester.conventions.days import Floats, Ints
from backtester.engine.record import DeskRecord

IDLE_DAYS = 7
"""A longer stretch with no futures price is a file's end, and not a holiday."""


class GainsByDay(NamedTuple):
    """Some days of the clock, and the change in trading P&L on each."""

    days: Ints
    gains: Floats


class Performance:
    """A desk's daily figures, as arrays with a row for each day of the clock.

    The trading figures are built from the trades' own cash flows, and end with the desk's last trade. So
    neither its capital nor another strategy that keeps the clock running can move them by a cent.
    """

    def __init__(self, desk: DeskRecord) -> None:
        self._desk, self._books = desk, desk.books
        self.days: Ints = desk.books.days
        self.active_days = int(np.searchsorted(self.days, desk.last_active_day, side="right"))
        """How many of the days the strategy would have had alone."""
        self._growth: Floats = desk.books.valuation.cash_rate.cash_growth[self.days]

    @cached_property
    def pnl(self) -> Floats:
        """Cash less capital, plus the marks."""
        cash = (self._books.cash_cents - self._books.capital_cents) / 100
        return np.asarray(cash + self._books.marks.unpaid_value)

    @cached_property
    def cash_without_capital(self) -> Floats:
        """What cash would have been had it started at nothing."""
        return self._compounded(self._books.net_cents.astype(float)) / 100

    @cached_property
    def trading_pnl(self) -> Floats:
        realised, is_closed = self._books.realised, ~np.isnan(self._books.realised)
        results = np.zeros(len(self.days))
        np.add.at(results, np.searchsorted(self.days, self._books.spans[1][is_closed]), realised[is_closed])
        interest_on_results = self._compounded(results) - np.cumsum(results)
        trading = self.cash_without_capital + self._books.marks.unpaid_value - interest_on_results
        trading[self.active_days :] = trading[self.active_days - 1]
        return np.asarray(trading.round(2) + 0.0)

    @property
    def locked_in_pnl(self) -> Floats:
        """Trading P&L with each open hedge at what it has locked in, where the marks show only its costs."""
        return np.asarray((self.trading_pnl + self._books.marks.locked_in).round(2))

    @property
    def years(self) -> float:
        """The time over which a yearly figure is measured."""
        return statistics.years_of(self.days[self._measured])

    @cached_property
    def measured_gains(self) -> GainsByDay:
        """Over the days of `years`."""
        return GainsByDay(self.days[self._measured], np.diff(self.trading_pnl, prepend=0)[self._measured])

    @cached_property
    def luck(self) -> Luck:
        """Of the trading P&L, over the days of `years`."""
        return luck(*self.measured_gains, *self._books.spans)

    @cached_property
    def _measured(self) -> slice:
        """The active days, less any long stretch at either end with no futures price and no trade.

        Such days would dilute a ratio, and say nothing of the strategy.
        """
        entry_days, end_days = self._books.spans
        held_until = np.where(np.isnan(self._books.realised), self._desk.last_active_day, end_days)
        days = np.concatenate([self._desk.context.dealing_days, entry_days, held_until])
        first, last = 0, self.active_days
        if len(days) and days.min() - self.days[0] > IDLE_DAYS:
            first = int(np.searchsorted(self.days, days.min()))
        if len(days) and self.days[last - 1] - days.max() > IDLE_DAYS:
            last = int(np.searchsorted(self.days, days.max(), side="right"))
        return slice(first, last)

    def _compounded(self, flows: Floats) -> Floats:
        """The balance on each day of an account that takes these flows and earns the overnight rate."""
        return np.asarray(self._growth * np.cumsum(flows / self._growth))
