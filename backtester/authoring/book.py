"""A strategy's view of its own account. Reading it never changes it."""

from datetime import date
from math import isfinite
from typing import NamedTuple

from backtester.authoring.legs import MOST_CONTRACTS, whole_contracts
from backtester.authoring.orders import Order, Outright, Unwind, futures_in
from backtester.authoring.records import Diary, OrderRecord, RecordedValue
from backtester.conventions.days import to_date
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.ledger import Ledger

_LARGEST_RECORD = 1e300
"""A chart's axis overflows on more."""


class Trade(NamedTuple):
    """A trade as its strategy sees it, in `on_fill` and `book.trades`."""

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


class Book:
    """A strategy's cash, positions and trades, and the source of its orders for bare futures and unwinds.

    The strategy's desk makes one, and passes it to every `on_quote`.
    """

    def __init__(self, ledger: Ledger, orders: OrderRecord, diary: Diary) -> None:
        self._ledger, self._orders, self._diary = ledger, orders, diary

    @property
    def cash(self) -> float:
        """The balance now, capital included."""
        unseen_cents = self._ledger.morning_cents if self._diary.is_before_morning else 0
        return (self._ledger.journal.cash_cents - unseen_cents) / 100

    @property
    def pnl(self) -> float:
        """The P&L at the last settlement, with the interest on cash."""
        if (last := self._ledger.days.last) is None:
            return 0.0
        return (last.cash_cents - self._ledger.capital_cents) / 100 + last.unpaid_value

    @property
    def open_contracts(self) -> int:
        """The futures in open trades and waiting orders, long and short alike."""
        wanted = (each for ticket in self._orders.waiting for each in futures_in(ticket.order))
        return self._ledger.open_contracts + sum(abs(each.contracts) for each in wanted)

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
        return Outright(contract, _positive(contracts))

    def sell(self, contract: str, contracts: int = 1) -> Order:
        """An order to sell bare futures. It first closes those that are long, oldest first."""
        return Outright(contract, -_positive(contracts))

    def unwind(self, trade: Trade) -> Order:
        """An order to close every leg at the day's quotes, paying the costs of that."""
        if (ticket := self._orders.opened_by.get(trade.id)) is None:
            raise ValueError(f"trade {trade.id} is not this strategy's")
        return Unwind(ticket.number, trade.contract)

    def record(self, name: str, value: float) -> None:
        """Adds today's point to a series of your own, for `records.csv` and the report."""
        if isfinite(value):
            if abs(value) > _LARGEST_RECORD:
                raise ValueError(
                    f"{name!r} cannot be recorded as {value:g}: the limit is {_LARGEST_RECORD:g}"
                )
            self._diary.recorded.append(RecordedValue(self._diary.day, str(name), float(value)))


def _positive(contracts: int) -> int:
    if type(contracts) is int and 0 < contracts <= MOST_CONTRACTS:  # the usual case, checked quickly
        return contracts
    if (contracts := whole_contracts(contracts)) < 0:
        raise ValueError(f"buy and sell take a positive number of contracts, not {contracts}")
    return contracts
