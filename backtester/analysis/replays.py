"""What the same trades would have made: dealt one quote later, or at other costs."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from operator import attrgetter

from backtester.authoring.legs import Future
from backtester.authoring.orders import Given, GivenExit, Order, Outright, Package, Unwind, as_outright
from backtester.authoring.records import Ticket
from backtester.conventions.costs import Costs
from backtester.conventions.errors import BacktesterError
from backtester.engine.record import DeskRecord, Replay, Rules, Script
from backtester.ledger.booked_legs import Exit, FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.marketdata.valuation import Valuation


def script_of(desk: DeskRecord, places: Iterable[int], context: Rules) -> Script:
    """The trades in these places as orders, numbered by place, and each given on the day when it was dealt.

    Every order that closes names its trade, so it does nothing if that never opens. `context` has the data
    and the rules on which they are to be dealt.
    """
    tickets, last_day = [], context.last_signal_day
    for place in places:
        order = desk.order_of(trade := desk.books.trades[place])
        is_lot = isinstance(order, Outright) or (isinstance(order, Package) and bool(as_outright(order)))
        if is_lot:  # as a package, which closes no other
            order = Package(Future(trade.contract, trade.futures[0].contracts), name="bare futures")
        elif is_lot := isinstance(order, Given) and order.is_lot:
            assert isinstance(order, Given)
            order = replace(order.resized(trade.futures[0].contracts), name="bare futures")
        tickets.append(Ticket(place, trade.entry_day, order))
        tickets += [Ticket(place, *each) for each in _exits(desk, trade, is_lot)]
        last_day = max(last_day, trade.entry_day)
    # Within a day, older trades close first, which makes room under the limits.
    tickets.sort(key=attrgetter("day"))
    # An exit may come after the period, when only a strategy that runs on is heard.
    on_end = "manage" if context.on_end == "hold" else context.on_end
    context = replace(context, given=(), first_signal_day=0)  # the tickets have those trades
    return Script(
        replace(context, last_signal_day=last_day, on_end=on_end, needed=desk.markets_used), tickets
    )


def dealt_exits(valuation: Valuation, leg: FutureLeg) -> Iterable[Exit]:
    """A future's closings at a price of the market, and not by its settlement or conversion."""
    expiry = valuation.expiry_day(leg.contract)
    for each in leg.exits:
        is_before = each.day < expiry or (
            valuation.opens_early(expiry) and each.price != valuation.final_price(leg.contract)
        )
        if is_before and not each.is_netted:
            yield each


def _exits(desk: DeskRecord, trade: BookedTrade, is_lot: bool) -> Iterator[tuple[int, Order]]:
    if is_lot:
        for leg in trade.futures:
            for place, each in enumerate(leg.exits):
                name, size = leg.contract.name, abs(each.contracts)
                if leg is trade.futures[-1] and place in trade.given_exits:
                    yield each.day, GivenExit(0, name, size, price=each.price, fee=each.spread_paid / size)
                elif each in dealt_exits(desk.books.valuation, leg):
                    yield each.day, Unwind(0, name, size)
    elif trade.exit_cost is not None:
        held_last = max(trade.futures, key=lambda leg: leg.exits[-1].day, default=None)
        yield trade.end_day, Unwind(0, held_last.contract.name if held_last else "")


def at_next_quote(desk: DeskRecord, replay: Replay) -> list[float]:
    """What each of the desk's trades would have made: 0 if it lapsed, and its mark if it would still be open.

    All are NaN if the later orders would be left holding a contract that the data cannot settle.
    """
    places, context = range(len(desk.books.trades)), replace(desk.context.without_limits(), next_quote=True)
    try:
        ((late, trades),) = replay([script_of(desk, places, context)])
    except BacktesterError:
        return [math.nan] * len(places)
    return [late.books.result(trades[place]) if place in trades else 0.0 for place in places]


def at_other_costs(
    desk: DeskRecord, places: list[int], changed: Callable[[Costs], Costs], replay: Replay
) -> list[float]:
    """What some closed trades with cash legs would have realised, dealt and unwound on the same days."""
    context = desk.context.with_costs(changed).without_limits().on_all_quotes()
    first_day = desk.books.trades[places[0]].entry_day
    context = replace(context, first_day=first_day, next_quote=False, on_end="hold")
    ((_, trades),) = replay([script_of(desk, places, context)])
    return [trades[place].realised or 0.0 for place in places]
