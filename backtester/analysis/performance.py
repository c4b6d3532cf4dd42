"""The one measure of performance: trading P&L, which is P&L less the interest on capital and past results."""

from functools import cached_property

import numpy as np

from backtester.analysis.luck import Luck, luck, sharpe_of
from backtester.conventions.days import Floats, Ints
from backtester.engine.record import DeskRecord
from backtester.ledger.marks import Marks

IDLE_DAYS = 7
"""A longer stretch with no futures price is a file's end, and not a holiday."""


class Performance:
    """A desk's daily figures, as arrays with a row for each day of the clock.

    The trading figures are built from the trades' own cash flows, and end with the desk's last trade. So
    neither its capital nor another strategy that keeps the clock running can move them by a cent.
    """

    def __init__(self, desk: DeskRecord) -> None:
        self._desk, self._books = desk, (books := desk.books)
        self.days: Ints = books.days
        self.active_days = int(np.searchsorted(self.days, desk.last_active_day, side="right"))
        """How many of the days the strategy would have had alone."""
        self._growth: Floats = books.valuation.cash_rate.cash_growth[self.days]
        self.cash_without_capital = self._compounded(books.net_cents.astype(float)) / 100
        """What cash would have been had it started at nothing."""
        is_closed, results = ~np.isnan(books.realised), np.zeros(len(self.days))
        np.add.at(results, np.searchsorted(self.days, books.spans[1][is_closed]), books.realised[is_closed])
        self._interest_on_results = self._compounded(results) - np.cumsum(results)

    @cached_property
    def trading_pnl(self) -> Floats:
        trading = self._trading_pnl(slice(None), self._books.marks)
        trading[self.active_days :] = trading[self.active_days - 1]
        return trading

    @cached_property
    def last_trading_pnl(self) -> float:
        """It needs the marks of one day alone."""
        books, last = self._books, [self.active_days - 1]
        marks = Marks(books.valuation, self.days[last], books.payments, books.futures)
        return float(self._trading_pnl(last, marks)[0])

    def _trading_pnl(self, places: slice | list[int], marks: Marks) -> Floats:
        trading = self.cash_without_capital[places] + marks.unpaid_value - self._interest_on_results[places]
        return np.asarray(trading.round(2) + 0.0)

    @property
    def pnl(self) -> Floats:
        """Cash less capital, plus the marks."""
        return (self._books.cash_cents - self._books.capital_cents) / 100 + self._books.marks.unpaid_value

    @property
    def locked_in_pnl(self) -> Floats:
        """Trading P&L with each open hedge at what it has locked in, where the marks show only its costs."""
        return np.asarray((self.trading_pnl + self._books.marks.locked_in).round(2))

    @cached_property
    def luck(self) -> Luck:
        """Of the trading P&L on the `measured` days."""
        return luck(*self._measured_gains, *self._books.spans)

    @property
    def sharpe(self) -> float | None:
        """That of `luck`, without the work of its interval."""
        return sharpe_of(*self._measured_gains, *self._books.spans)

    @property
    def _measured_gains(self) -> tuple[Ints, Floats]:
        return self.days[self.measured], np.diff(self.trading_pnl, prepend=0)[self.measured]

    @cached_property
    def measured(self) -> slice:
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
