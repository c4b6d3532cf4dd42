"""One strategy's books once its ledger has stopped."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.cash import Posting
from backtester.ledger.marks import Marks
from backtester.ledger.payments import PaymentTable
from backtester.ledger.positions import Held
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
    cash_cents: Ints
    interest_cents: Ints
    """For each of `days`: the balance after its settlement, and the interest that its morning brought."""
    gross_changes: Mapping[int, float]
    """The gross cash notional at the end of each day on which it changed."""
    payments: PaymentTable
    postings: tuple[Posting, ...]
    futures: Mapping[Contract, tuple[Held, ...]]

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
        return Marks(self.valuation, self.days, self.payments, self.futures, self.trades)

    @property
    def gross_notional(self) -> Floats:
        """On each of `days`."""
        changes = np.searchsorted(np.array(list(self.gross_changes), np.int64), self.days, side="right")
        return np.array([0.0, *self.gross_changes.values()])[changes]

    def result(self, trade: BookedTrade) -> float:
        """What a trade realised or, if it is open, its result at the last marks."""
        return trade_value(self.valuation, trade, self.day) if trade.realised is None else trade.realised
