"""Finding the dead quote, if there is one, that an order would be dealt on."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

from backtester.authoring.orders import CashAndCarry, Order, Outright, Package, Unwind
from backtester.authoring.records import OrderRecord, SheetKey
from backtester.conventions.days import to_date
from backtester.engine.context import RunContext
from backtester.ledger.booked_trades import BookedTrade
from backtester.marketdata.dealing_rates import RefusedError


class DeadQuotes:
    """The quotes that a run sets aside, as one desk's orders meet them."""

    def __init__(self, context: RunContext, orders: OrderRecord, priced: Callable[[Package], BookedTrade]):
        """`priced` gives the trade that a package would be today, without booking it."""
        self._context, self._orders, self._priced = context, orders, priced
        self._flagged = {name: each for name in context.markets if (each := context.of(name).set_aside)}
        self.days = frozenset[int]().union(*(each.days for each in self._flagged.values()))
        """Those on which any is."""

    def behind(self, order: Order, day: int) -> str | None:
        """Why the order may not be dealt at the day's quotes, or None."""
        for entry, flagged in self._flagged.items():
            if day in flagged.days and (found := flagged.behind(day, *self._quotes_of(order, entry, day))):
                return f"the quote of {found[0]} on {to_date(day)} is dead: {found[1]}"
        return None

    def _quotes_of(
        self, order: Order, entry: str, day: int
    ) -> tuple[Iterable[str], Callable[[str], Iterable[int]]]:
        """The contracts that it would deal, and from a curve's name the days to which it would read that."""
        match order:
            case Outright():
                return [order.contract], _no_days
            case CashAndCarry() if order.contract in self._context.of(entry).quotes.futures.contracts:
                sheet = self._context.sheet(SheetKey(entry, order.financing))
                row = sheet.row(day, order.contract)
                ends = [] if row is None else sheet.curve_ends[row].tolist()
                return [order.contract], lambda curve: ends if curve == entry else ()
            case Unwind() if (trade := self._orders.trades.get(order.opened_by)) and not trade.closed_on:
                held = [leg.contract.name for leg in trade.futures if leg.held]
                return held, partial(trade.curve_ends, day=day)
            case Package():
                with suppress(RefusedError):  # as it will be when it is dealt, for the same reason
                    trade = self._priced(order)
                    return [leg.contract.name for leg in trade.futures], partial(trade.curve_ends, day=day)
        return [], _no_days


def _no_days(_curve: str) -> Iterable[int]:
    return ()
