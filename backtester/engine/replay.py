"""Recorded orders, dealt again."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

from backtester.authoring.book import Book
from backtester.authoring.market import Market
from backtester.authoring.orders import Order
from backtester.authoring.records import Ticket
from backtester.authoring.strategy import Strategy
from backtester.conventions.days import to_date
from backtester.engine.clock import run_clock
from backtester.engine.context import RunContext
from backtester.engine.record import DeskRecord
from backtester.engine.risk import Risk


def replay(context: RunContext, tickets: Sequence[Ticket]) -> DeskRecord:
    """The record of a strategy that gives these orders, each on its own day, with no limits."""
    return run_clock(replace(context, risk=Risk()), {"replay": _Recorded(tickets)})[0]


class _Recorded(Strategy):
    """Gives recorded orders, each on its own day."""

    def __init__(self, tickets: Iterable[Ticket]) -> None:
        self._orders: dict[date, list[Order]] = {}
        for ticket in tickets:
            self._orders.setdefault(to_date(ticket.day), []).append(ticket.order)

    def on_quote(self, market: Market, book: Book) -> Iterable[Order] | None:
        return self._orders.get(market.date)
