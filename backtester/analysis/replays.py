"""What the same orders would have made: dealt one quote later, or at other costs."""

import math
from collections.abc import Callable
from dataclasses import replace

from backtester.authoring.orders import Declined, Unwind
from backtester.authoring.records import Ticket
from backtester.conventions.costs import Costs
from backtester.conventions.errors import BacktesterError
from backtester.engine.record import DeskRecord, Replay
from backtester.ledger.booked_trades import BookedTrade


def at_next_quote(desk: DeskRecord, replay: Replay) -> list[float]:
    """What each of the desk's trades would have made: 0 if it lapsed, and its mark if it would still be open.

    All are NaN if the later orders would be left holding a contract that the data cannot settle.
    """
    # A refused order keeps its place, since an unwind names its trade by the order's number.
    tickets = [
        ticket._replace(order=Declined("", "")) if ticket.number in desk.orders.refusals else ticket
        for ticket in desk.orders.given
    ]
    # Unwinds that a breach forced may come after the period, when only a strategy that runs on is heard.
    on_end = "manage" if desk.context.on_end == "hold" else desk.context.on_end
    context = replace(desk.context, next_quote=True, on_end=on_end, needed=desk.markets_used)
    try:
        late = replay(context, tickets)
    except BacktesterError:
        return [math.nan] * len(desk.books.trades)
    again = (late.orders.trades.get(desk.orders.opened_by[trade.id]) for trade in desk.books.trades)
    return [0.0 if trade is None else late.books.result(trade) for trade in again]


def at_other_costs(
    desk: DeskRecord, trades: list[BookedTrade], changed: Callable[[Costs], Costs], replay: Replay
) -> list[float]:
    """What some closed trades with cash legs would have realised, dealt and unwound on the same days."""
    steps = [(trade.entry_day, False, trade) for trade in trades]
    steps += [(trade.end_day, True, trade) for trade in trades if trade.exit_cost is not None]
    tickets, opened_by = [], dict[BookedTrade, int]()
    for number, (day, is_unwind, trade) in enumerate(sorted(steps, key=lambda step: step[:2])):
        order = Unwind(opened_by[trade], trade.contract) if is_unwind else desk.order_of(trade)
        opened_by.setdefault(trade, number)
        tickets.append(Ticket(number, day, order))
    context = replace(
        desk.context.with_costs(changed),
        first_day=tickets[0].day,
        last_signal_day=max(desk.context.last_signal_day, tickets[-1].day),
        next_quote=False,
        on_end="hold",
        needed=desk.markets_used,
    )
    again = replay(context, tickets).orders.trades
    return [again[opened_by[trade]].realised or 0.0 for trade in trades]
