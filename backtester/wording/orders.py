"""Orders and trades in a trader's words."""

from backtester.authoring.legs import (
    CashAmount,
    FixingDeposit,
    Future,
    Leg,
    ResetDeposit,
    Swap,
    market_named_by,
)
from backtester.authoring.orders import CashAndCarry, Declined, Given, Outright, Package, Unwind
from backtester.authoring.records import OrderRecord, Ticket
from backtester.conventions.days import to_date
from backtester.ledger.booked_legs import CashLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.books import Books

_PHRASES = {
    "deposit": ("lend {}", "borrow {}"),
    "fixingdeposit": ("lend {} at the fixing", "borrow {} at the fixing"),
    "resetdeposit": ("lend {} at the fixing", "borrow {} at the fixing"),
    "overnightroll": ("lend {} night by night", "borrow {} night by night"),
    "swap": ("receive fixed on {}", "pay fixed on {}"),
    "bill": ("buy {} of bills", "sell {} of bills"),
}
"""For a positive amount and for a negative one, by the kind of leg with no spaces or capitals."""
_FLOATING = ("fixing_deposit", "overnight_roll")


def order_in_words(ticket: Ticket, orders: OrderRecord) -> str:
    """What an order asks for. One that opened a hedge or a package has the prices and rates of its fill."""
    trade = orders.trades.get(ticket.number)
    match order := ticket.order:
        case Outright():
            return _future(order.contract, order.contracts)
        case CashAndCarry() | Package() | Given() if trade:
            futures = (
                f"{_future(leg.contract.name, leg.contracts)} at {leg.price:.10g}"
                for leg in trade.dealt_futures
            )
            return "; ".join([*futures, *map(_dealt_leg, trade.legs)])
        case Given(legs=[fill]):  # it only closed
            return f"{_future(fill.contract, int(fill.size))} at {fill.price_or_rate:.10g}"
        case CashAndCarry():
            hedge = "at fixed rates" if order.financing == "term" else "financed night by night"
            return f"{_future(order.contract, order.contracts)} with its cash hedge, {hedge}"
        case Package():
            return "; ".join(map(_wanted_leg, order.legs))
        case Unwind():
            closed = orders.trades.get(order.opened_by)
            words = f"close trade {closed.id}" if closed else "close a trade"
            return f"{words} in {order.contract}" if order.contract else words
        case Declined():
            return f"pass over the signal in {order.contract}"
    return repr(order)


def position_in_words(books: Books, trade: BookedTrade) -> str:
    """What an open trade still holds."""
    held = [
        f"{'long' if leg.held > 0 else 'short'} {abs(leg.held):,} {leg.contract.name}"
        for leg in trade.futures
        if leg.held
    ]
    kinds = dict.fromkeys(
        f"{payment.leg.kind.replace('_', ' ')}s" for payment in trade.unpaid(books.valuation, books.day)
    )
    if len(trade.legs) == 1 and not trade.futures:
        return _dealt_leg(trade.legs[0])
    return ", with ".join(filter(None, (", ".join(held), " and ".join(kinds))))


def _future(contract: str, contracts: int) -> str:
    return f"{'buy' if contracts > 0 else 'sell'} {abs(contracts):,} {contract}"


def _cash(kind: str, amount: float) -> str:
    lending, borrowing = _PHRASES.get(kind.replace("_", "").lower(), ("lend {}", "borrow {}"))
    return (lending if amount > 0 else borrowing).format(f"{abs(amount):,.0f}")


def _dealt_leg(leg: CashLeg) -> str:
    rate = "" if leg.kind in _FLOATING else f" at {100 * leg.rate:.4f}%"
    return f"{_cash(leg.kind, leg.notional)} from {to_date(leg.start)} to {to_date(leg.end)}{rate}"


def _wanted_leg(leg: Leg) -> str:
    if isinstance(leg, Future):
        return _future(leg.contract, leg.contracts)
    if not isinstance(leg, CashAmount):
        return repr(leg)
    words = _cash(type(leg).__name__, leg.amount)
    if isinstance(leg, Swap | ResetDeposit) and leg.start:
        words += f" from {leg.start}"
    words += (
        f" of {leg.contract}" if isinstance(leg, FixingDeposit) else f" to {getattr(leg, 'end', 'its end')}"
    )
    return words + (f" in {market}" if (market := market_named_by(leg)) else "")
