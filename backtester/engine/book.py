"""A strategy's view of its own books. Reading never changes them."""

from datetime import date
from math import isfinite
from typing import TYPE_CHECKING, NamedTuple

from backtester.conventions.days import to_date
from backtester.engine.orders import Order, Outright, Unwind, whole_contracts
from backtester.ledger.booked_trades import BookedTrade

if TYPE_CHECKING:
    from backtester.engine.desk import Desk

_LARGEST_RECORD = 1e300
"""A chart's axis overflows on more."""


class Trade(NamedTuple):
    id: int
    contract: str
    """Its first future's; empty if it has none."""
    side: str
    """Long or short that future."""
    contracts: int
    entry_date: date
    price: float | None
    """At which that future was dealt."""
    promised: float | None

    @classmethod
    def of(cls, record: BookedTrade) -> "Trade":
        price = record.futures[0].price if record.futures else None
        entry = to_date(record.entry_day)
        return cls(record.id, record.contract, record.side, record.contracts, entry, price, record.promised)


class Refusal(NamedTuple):
    date: date
    contract: str
    contracts: int
    """Negative for a sale."""
    outcome: str
    """Refused; or lapsed, after waiting for a quote."""
    reason: str


class Book:
    def __init__(self, desk: "Desk") -> None:
        self._desk, self._ledger = desk, desk.ledger

    @property
    def cash(self) -> float:
        """Now, capital included."""
        return (self._ledger.journal.cash_cents - self._desk.unseen_cents) / 100

    @property
    def pnl(self) -> float:
        """At the last settlement."""
        if not self._desk.days:
            return 0.0
        last = self._desk.days[-1]
        return (last.cash_cents - self._ledger.capital_cents) / 100 + last.unpaid_value

    @property
    def open_contracts(self) -> int:
        """Summed over open trades and waiting orders, long and short alike."""
        waiting = sum(abs(size) for ticket in self._desk.waiting for _, size in ticket.order.futures)
        return self._ledger.open_contracts + waiting

    def position(self, contract: str) -> int:
        """The net contracts held."""
        position = self._ledger.positions.get(contract)
        return position.contracts if position else 0

    def trades(self, contract: str | None = None) -> list[Trade]:
        """The open trades, oldest first; or only those that hold `contract`."""
        if contract is None:
            return list(map(Trade.of, self._ledger.open_trades.values()))
        position = self._ledger.positions.get(contract)
        return list(map(Trade.of, dict.fromkeys(position.legs.values()))) if position else []

    def buy(self, contract: str, contracts: int = 1) -> Order:
        """An order for bare futures. It first closes bare futures that are short, oldest first."""
        return Outright(contract, self._positive(contracts))

    def sell(self, contract: str, contracts: int = 1) -> Order:
        return Outright(contract, -self._positive(contracts))

    def unwind(self, trade: Trade) -> Order:
        """An order to close every leg at the day's quotes, paying the costs of that."""
        if (ticket := self._desk.dealer.tickets.get(trade.id)) is None:
            raise ValueError(f"trade {trade.id} is not this strategy's")
        return Unwind(ticket.number, trade.contract)

    def record(self, name: str, value: float) -> None:
        """Adds today's point to a series of your own, for `records.csv` and the report."""
        if isfinite(value):
            if abs(value) > _LARGEST_RECORD:
                raise ValueError(
                    f"{name!r} cannot be recorded as {value:g}: the limit is {_LARGEST_RECORD:g}"
                )
            self._desk.records.append((self._ledger.day, str(name), float(value)))

    @staticmethod
    def _positive(contracts: int) -> int:
        if (contracts := whole_contracts(contracts)) < 0:
            raise ValueError(f"buy and sell take a positive number of contracts, not {contracts}")
        return contracts
