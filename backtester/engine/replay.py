"""Recorded orders, dealt again."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from backtester.authoring.book import Book
from backtester.authoring.market import Market
from backtester.authoring.orders import Order, Unwind
from backtester.authoring.records import Ticket
from backtester.authoring.strategy import Strategy
from backtester.engine.clock import run_clock
from backtester.engine.record import DeskRecord, Replayed, Script
from backtester.ledger.booked_trades import BookedTrade


def replay(scripts: Sequence[Script]) -> list[Replayed]:
    """Runs strategies that give these orders, each on its own day."""
    contexts = {str(place): script.context for place, script in enumerate(scripts)}
    strategies = {str(place): _Recorded(script.tickets) for place, script in enumerate(scripts)}
    return [
        Replayed(record, strategy.trades_in(record))
        for record, strategy in zip(run_clock(contexts, strategies), strategies.values(), strict=True)
    ]


class _Recorded(Strategy):
    """Gives recorded orders. An unwind follows its trade's opening order, wherever that now stands."""

    def __init__(self, tickets: Iterable[Ticket]) -> None:
        self._tickets: dict[int, list[Ticket]] = {}
        for ticket in tickets:
            self._tickets.setdefault(ticket.day, []).append(ticket)
        self._opened_by: dict[int, int] = {}

    def on_quote(self, market: Market, book: Book) -> Iterator[Order] | None:
        tickets = self._tickets.get(market._diary.day)  # noqa: SLF001 (most days have none, and need no date)
        return self._orders(tickets, book) if tickets else None

    def _orders(self, tickets: list[Ticket], book: Book) -> Iterator[Order]:
        for number, _, order in tickets:
            if not isinstance(order, Unwind):
                self._opened_by[number] = len(book._orders.days)  # noqa: SLF001 (the number that it is given)
                yield order
            elif number in self._opened_by:
                yield replace(order, opened_by=self._opened_by[number])

    def trades_in(self, record: DeskRecord) -> dict[int, BookedTrade]:
        dealt = record.orders.trades
        return {number: dealt[order] for number, order in self._opened_by.items() if order in dealt}
