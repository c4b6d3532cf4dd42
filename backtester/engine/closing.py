"""Telling an order that closes from one that opens, for a strategy that runs on after its period."""

from collections import Counter

from backtester.authoring.legs import Future
from backtester.authoring.orders import Declined, Order, Outright, Package, Unwind, as_outright, futures_in
from backtester.ledger.ledger import Ledger


def only_closes(order: Order, ledger: Ledger) -> bool:
    """Whether it is an unwind, or futures that each take an unhedged position towards zero and no further."""
    if isinstance(order, Unwind | Declined):
        return True
    if isinstance(order, Outright) or (
        isinstance(order, Package) and all(isinstance(leg, Future) for leg in order.legs)
    ):
        net: Counter[str] = Counter()
        for contract, contracts in futures_in(order):
            net[contract] += contracts
        held = {contract: _unhedged(contract, ledger) for contract in net}
        return all(size * held[name] < 0 and abs(size) <= abs(held[name]) for name, size in net.items())
    return False


def split_at_flat(order: Order, ledger: Ledger) -> tuple[Order, ...]:
    """An order that would turn a bare position round, as the part that closes and the part that opens."""
    if isinstance(order, Package):
        order = as_outright(order) or order
    if isinstance(order, Outright):
        held = _unhedged(order.contract, ledger)
        if held * order.contracts < 0 and abs(order.contracts) > abs(held):
            return Outright(order.contract, -held), Outright(order.contract, order.contracts + held)
    return (order,)


def _unhedged(contract: str, ledger: Ledger) -> int:
    position = ledger.positions.get(contract)
    return round(position.contracts - position.hedged) if position else 0
