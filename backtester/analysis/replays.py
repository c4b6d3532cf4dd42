"""What the same orders would have made: dealt one quote later, or at other costs."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from backtester.authoring.orders import Declined, Order, Unwind
from backtester.authoring.records import Ticket
from backtester.conventions.costs import Costs
from backtester.conventions.errors import BacktesterError
from backtester.engine.record import DeskRecord, Replay
from backtester.ledger.booked_trades import BookedTrade


class _Step(NamedTuple):
    """The opening or the unwinding of a trade."""

    day: int
    is_unwind: bool
    trade: BookedTrade


def at_next_quote(desk: DeskRecord, replay: Replay) -> dict[int, float | None]:
    """What each of the desk's trades would have made: 0 if it lapsed, and its mark if it would still be open.

    All are None if the later orders would be left holding a contract that the data cannot settle.
    """
    # A refused order keeps its place, since an unwind names its trade by the order's number.
    tickets = [
        ticket._replace(order=Declined("", "")) if ticket.number in desk.orders.refusals else ticket
        for ticket in desk.orders.given
    ]
    # Unwinds that a breach forced may come after the period, when only a strategy that runs on is heard.
    on_end = "manage" if desk.context.on_end == "hold" else desk.context.on_end
    try:
        late = replay(
            replace(desk.context, next_quote=True, on_end=on_end, needed=desk.markets_used), tickets
        )
    except BacktesterError:
        return {trade.id: None for trade in desk.books.trades}

    def result(number: int) -> float:
        trade = late.orders.trades.get(number)
        return 0.0 if trade is None else late.books.result(trade)

    return {trade.id: result(number) for number, trade in desk.orders.trades.items()}


def at_other_costs(
    desk: DeskRecord, trades: list[BookedTrade], changed: Callable[[Costs], Costs], replay: Replay
) -> list[float]:
    """What some closed trades with cash legs would have realised, dealt and unwound on the same days."""
    steps = [_Step(trade.entry_day, False, trade) for trade in trades]
    steps += [_Step(trade.end_day, True, trade) for trade in trades if trade.exit_cost is not None]
    steps.sort(key=lambda step: (step.day, step.is_unwind))
    numbers = {step.trade.id: number for number, step in enumerate(steps) if not step.is_unwind}

    def order(step: _Step) -> Order:
        if step.is_unwind:
            return Unwind(numbers[step.trade.id], step.trade.contract)
        return desk.order_of(step.trade)

    tickets = [Ticket(number, step.day, order(step)) for number, step in enumerate(steps)]
    context = replace(
        desk.context.with_costs(changed),
        first_day=steps[0].day,
        last_signal_day=max(desk.context.last_signal_day, steps[-1].day),
        next_quote=False,
        on_end="hold",
        needed=desk.markets_used,
    )
    again = replay(context, tickets).orders.trades
    return [again[numbers[trade.id]].realised or 0.0 for trade in trades]
