"""The same orders again: dealt one quote later, or at other costs."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from backtester.authoring.book import Book
from backtester.authoring.market import Market
from backtester.authoring.orders import Declined, Order, Unwind
from backtester.authoring.records import Ticket
from backtester.authoring.strategy import Strategy
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.engine.clock import run_clock
from backtester.engine.context import RunContext
from backtester.engine.desk import Desk
from backtester.engine.risk import Risk
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.marking import trade_value


class _Replay(Strategy):
    """Gives recorded orders, each on its own day."""

    def __init__(self, tickets: Iterable[Ticket]) -> None:
        self._orders: dict[date, list[Order]] = {}
        for ticket in tickets:
            self._orders.setdefault(to_date(ticket.day), []).append(ticket.order)

    def on_quote(self, market: Market, book: Book) -> Iterable[Order] | None:
        return self._orders.get(market.date)


class _Step(NamedTuple):
    """The opening or the unwinding of a trade."""

    day: int
    is_unwind: bool
    trade: BookedTrade


def at_next_quote(desk: Desk) -> dict[int, float | None]:
    """What each of the desk's trades would have made: 0 if it lapsed, and its mark if it would still be open.

    All are None if the later orders would be left holding a contract that the data cannot settle.
    """
    # A refused order keeps its place, since an unwind names its trade by the order's number.
    tickets = [
        replace(ticket, order=Declined("", "")) if ticket.number in desk.orders.refusals else ticket
        for ticket in desk.orders.given
    ]
    # Unwinds that a breach forced may come after the period, when only a strategy that runs on is heard.
    on_end = "manage" if desk.context.on_end == "hold" else desk.context.on_end
    try:
        late = _replayed(desk, replace(desk.context, next_quote=True, on_end=on_end), tickets)
    except BacktesterError:
        return {trade.id: None for trade in desk.ledger.trades}

    def result(number: int) -> float | None:
        if (trade := late.orders.trades.get(number)) is None:
            return 0.0
        return trade.realised if trade.closed_on else trade_value(late.ledger, trade)

    return {trade.id: result(number) for number, trade in desk.orders.trades.items()}


def at_other_costs(desk: Desk, trades: list[BookedTrade], dearer: RunContext) -> list[float]:
    """What some closed trades with cash legs would have realised, dealt and unwound on the same days."""
    steps = [_Step(trade.entry_day, False, trade) for trade in trades]
    steps += [_Step(trade.end_day, True, trade) for trade in trades if trade.exit_cost is not None]
    steps.sort(key=lambda step: (step.day, step.is_unwind))
    numbers = {step.trade.id: number for number, step in enumerate(steps) if not step.is_unwind}

    def order(step: _Step) -> Order:
        if step.is_unwind:
            return Unwind(numbers[step.trade.id], step.trade.contract)
        return desk.orders.opened_by[step.trade.id].order

    tickets = [Ticket(number, step.day, order(step)) for number, step in enumerate(steps)]
    last_day = max(dearer.last_signal_day, steps[-1].day)
    context = replace(
        dearer, first_day=steps[0].day, last_signal_day=last_day, next_quote=False, on_end="hold"
    )
    again = _replayed(desk, context, tickets).orders.trades
    return [again[numbers[trade.id]].realised or 0.0 for trade in trades]


def _replayed(original: Desk, context: RunContext, tickets: list[Ticket]) -> Desk:
    """A desk that has given these orders, with no limits and no marks."""
    context = replace(context, risk=Risk(), marked=False, needed=tuple(original.markets_used))
    return run_clock(context, {"replay": _Replay(tickets)})[0]
