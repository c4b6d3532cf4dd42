"""The same orders again: dealt one quote later, or at other costs."""

from collections.abc import Iterable
from dataclasses import replace

from backtester.conventions.costs import Costs
from backtester.conventions.errors import BacktesterError
from backtester.engine.book import Book
from backtester.engine.clock import run_clock
from backtester.engine.context import RunContext
from backtester.engine.desk import Desk
from backtester.engine.market import Market
from backtester.engine.orders import Declined, Order, Unwind
from backtester.engine.risk import Risk
from backtester.engine.strategy import Strategy
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.marking import trade_value


class _Replay(Strategy):
    def __init__(self, orders: Iterable[tuple[int, Order]]) -> None:
        self._orders: dict[int, list[Order]] = {}
        for day, order in orders:
            self._orders.setdefault(day, []).append(order)

    def on_quote(self, market: Market, book: Book) -> Iterable[Order] | None:
        return self._orders.get(market._day)


def _replayed(context: RunContext, orders: list[tuple[int, Order]], next_quote: bool) -> Desk:
    """A desk that has given these orders, each on its day, with no limits and no marks."""
    last_day = max(context.last_signal_day, orders[-1][0])
    context = replace(
        context, last_signal_day=last_day, on_end="hold", next_quote=next_quote, risk=Risk(), marked=False
    )
    return run_clock(context, {"replay": _Replay(orders)})[0]


def at_next_quote(desk: Desk) -> dict[int, float | None]:
    """What each of the desk's trades would have made: 0 if it lapsed, and its mark if it would still be open.

    All are None if the later orders would be left holding a contract that the data cannot settle.
    """
    # A refused order keeps its place, since an unwind names its trade by the order's number.
    orders = [
        (ticket.day, Declined("", "") if ticket.number in desk.refusals else ticket.order)
        for ticket in desk.tickets
    ]
    try:
        late = _replayed(desk.context, orders, next_quote=True)
    except BacktesterError:
        return {trade.id: None for trade in desk.ledger.trades}

    def result(number: int) -> float | None:
        if (trade := late.dealer.opened.get(number)) is None:
            return 0.0
        return trade.realised if trade.closed_on else trade_value(late.ledger, trade)

    return {trade.id: result(number) for number, trade in desk.dealer.opened.items()}


def at_other_costs(desk: Desk, trades: list[BookedTrade], costs: Costs) -> list[float]:
    """What some closed trades with cash legs would have realised, dealt and unwound on the same days."""
    steps = [(trade.entry_day, False, trade) for trade in trades]
    steps += [(trade.end_day, True, trade) for trade in trades if trade.exit_cost is not None]
    steps.sort(key=lambda step: step[:2])
    numbers = {trade.id: number for number, (_, is_unwind, trade) in enumerate(steps) if not is_unwind}
    orders = [
        (day, Unwind(numbers[trade.id], trade.contract) if is_unwind else desk.dealer.tickets[trade.id].order)
        for day, is_unwind, trade in steps
    ]
    context = replace(desk.context.on(desk.context.valuation, costs), first_day=orders[0][0])
    again = _replayed(context, orders, next_quote=False).dealer.opened
    return [again[numbers[trade.id]].realised or 0.0 for trade in trades]
