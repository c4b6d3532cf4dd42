"""One strategy's books once its ledger has stopped."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.cash import interest_on
from backtester.ledger.marks import Marks
from backtester.ledger.payments import PaymentTable
from backtester.ledger.positions import FuturesLog
from backtester.ledger.trade_values import trade_value
from backtester.marketdata.valuation import Valuation


@dataclass(frozen=True, eq=False)
class Books:
    """What was dealt and paid. The marks are taken from it when they are asked for, as is the journal."""

    valuation: Valuation
    first_day: int
    """When its capital was paid in."""
    capital_cents: int
    trades: tuple[BookedTrade, ...]
    days: Ints
    net_cents: Ints
    """For each of `days`, what its fees, margin and payments added to cash."""
    gross_changes: Mapping[int, float]
    """The gross cash notional at the end of each day on which it changed."""
    payments: PaymentTable
    futures: tuple[FuturesLog, ...]

    @cached_property
    def interest_cents(self) -> Ints:
        """The same for its interest."""
        return interest_on(self.valuation, self.days, self.net_cents, self.first_day, self.capital_cents)

    @property
    def cash_cents(self) -> Ints:
        """The balance after each day's settlement."""
        return self.capital_cents + np.cumsum(self.net_cents + self.interest_cents)

    @property
    def day(self) -> int:
        """The day on which they stand."""
        return int(self.days[-1]) if len(self.days) else self.first_day

    @property
    def open_trades(self) -> list[BookedTrade]:
        return [trade for trade in self.trades if not trade.closed_on]

    @cached_property
    def marks(self) -> Marks:
        """On each of `days`."""
        return Marks(self.valuation, self.days, self.payments, self.futures)

    @property
    def gross_notional(self) -> Floats:
        """On each of `days`."""
        changes = np.searchsorted(np.array(list(self.gross_changes), np.int64), self.days, side="right")
        return np.array([0.0, *self.gross_changes.values()])[changes]

    @cached_property
    def spans(self) -> tuple[Ints, Ints]:
        """Each trade's first day, and the day on which it closed or is due to."""
        entry_days = np.fromiter([trade.entry_day for trade in self.trades], np.int64)
        return entry_days, np.fromiter([trade.closed_on or trade.end_day for trade in self.trades], np.int64)

    @cached_property
    def realised(self) -> Floats:
        """Each trade's result; NaN for one that is open."""
        return np.array([trade.realised for trade in self.trades], float)

    def result(self, trade: BookedTrade) -> float:
        """What a trade realised or, if it is open, its result at the last marks."""
        return trade_value(self.valuation, trade, self.day) if trade.realised is None else trade.realised
