"""A frozen record of each strategy's run, which is all that the analysis knows of the engine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from backtester.authoring.orders import Order
from backtester.authoring.records import Diary, OrderRecord, SheetKey, Ticket
from backtester.engine.context import RunContext
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.books import Books

Rules: TypeAlias = RunContext
"""The data, costs and rules that a record carries. The analysis varies them for a replay."""


class Breach(NamedTuple):
    """The first day of a stretch in which cash was below the margin required."""

    day: int
    cash: float
    margin: float


@dataclass(frozen=True, eq=False)
class DeskRecord:
    """One strategy's run, as its desk left it. Nothing in it can deal, or call the strategy."""

    name: str
    context: RunContext
    """The data, costs and rules that it ran on."""
    books: Books
    orders: OrderRecord
    diary: Diary
    markets_used: tuple[str, ...]
    """Its own market, and then any other that it looked at or dealt in."""
    last_active_day: int
    """Where the clock would have stopped had this strategy run alone."""
    stopped_because: str | None
    """What the data lacked, if the desk had to stop with its trades open."""
    margins: Mapping[int, float]
    """Its share of the margin required, on the days when there was any."""
    breaches: tuple[Breach, ...]
    in_breach: bool
    """These two are its account's, which it may share."""
    yields_orders: bool
    """Whether its `on_quote` is a generator."""

    @property
    def priced_days(self) -> dict[SheetKey, list[int]]:
        """The days of the period on which the strategy looked at its bases, by sheet."""
        last, looked_on = self.context.last_signal_day, self.diary.priced_days
        return {sheet: [day for day in days if day <= last] for sheet, days in looked_on.items()}

    def signal_day(self, trade: BookedTrade) -> int:
        """When the order that opened a trade was given."""
        return self.orders.days[self.orders.opened_by[trade.id]]

    def order_of(self, trade: BookedTrade) -> Order:
        return self.orders.orders[self.orders.opened_by[trade.id]]


class Script(NamedTuple):
    """One strategy's orders, and the data and rules on which to deal them."""

    context: RunContext
    tickets: Sequence[Ticket]
    """In order of day. Those of one trade share a number: the first opens it, and the rest are unwinds."""


class Replayed(NamedTuple):
    """What came of a script."""

    record: DeskRecord
    trades: dict[int, BookedTrade]
    """Those that were dealt, by the number of their tickets."""


Replay: TypeAlias = Callable[[Sequence[Script]], list[Replayed]]
"""Deals some scripts, which share an account if their contexts say so. A job hands one to the analysis."""
