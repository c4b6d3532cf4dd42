"""A strategy's view of its own account. Reading it never changes it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from math import isfinite
from typing import NamedTuple

from backtester.authoring.legs import whole_contracts
from backtester.authoring.orders import Order, Outright, Unwind, check_length, futures_in
from backtester.authoring.records import Diary, OrderRecord
from backtester.conventions.days import to_date
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.ledger import Ledger
from backtester.ledger.trade_values import trade_value

_LARGEST_RECORD = 1e300
"""A chart's axis overflows on more."""


class Trade(NamedTuple):
    """A trade as its strategy sees it, in `on_fill` and `book.trades`."""

    id: int
    """Its number."""
    contract: str
    """Its first future's; empty if it has none."""
    side: str
    """`"long"` or `"short"` that future. With none, it is the first cash leg's, where lending is long."""
    contracts: int
    """All the futures that it dealt, counted as positive."""
    entry_date: date
    """When it was dealt."""
    price: float | None
    """At which that future was dealt."""
    promised: float | None
    """For the whole trade, in money after costs. It is None if nothing was promised."""

    @classmethod
    def of(cls, record: BookedTrade) -> "Trade":
        price = record.futures[0].price if record.futures else None
        entry = to_date(record.entry_day)
        return cls(record.id, record.contract, record.side, record.contracts, entry, price, record.promised)


@dataclass(frozen=True)
class TradeLeg:
    """One leg of a trade, as `book.legs` gives it and `legs.csv` lists it."""

    kind: str
    """`future`, `deposit`, `fixing_deposit`, `overnight_roll`, `swap` or `bill`."""
    contract: str
    """Empty for a cash leg."""
    quantity: float
    """As dealt: contracts, or money. Positive is long, lent, or receiving the fixed rate."""
    held: float
    """The part of that which is still open."""
    start: date
    """A cash leg's first day, or the day on which a future was dealt."""
    end: date
    """A cash leg's last day, or the day on which a future settles."""
    price: float | None
    """At which a future was dealt."""
    rate: float | None
    """A cash leg's, in percent and after costs; for a floating leg, its spread."""


class Book:
    """A strategy's cash, positions and trades, and the source of its orders for bare futures and unwinds.

    The strategy's desk makes one, and passes it to every `on_quote`.
    """

    def __init__(self, ledger: Ledger, orders: OrderRecord, diary: Diary, account: Sequence[Ledger]) -> None:
        """`account` has the ledgers that pool their cash, this one among them."""
        self._ledger, self._orders, self._diary, self._account = ledger, orders, diary, account
        self._positions = ledger.positions

    @property
    def cash(self) -> float:
        """The account's balance now, capital included. A shared account's is that of all strategies."""
        return sum(ledger.known_cash_cents for ledger in self._account) / 100

    @property
    def pnl(self) -> float:
        """The profit up to the last daily settlement, with the interest on cash.

        Like `cash`, it leaves out the interest on a fixing until that is published.
        """
        return self._ledger.known_pnl

    @property
    def dv01(self) -> float:
        """What the trades that are open now gain if every rate not yet fixed rises by 1 bp."""
        return self._ledger.dv01 + 0.0

    @property
    def open_contracts(self) -> int:
        """The futures in open trades and waiting orders, with long and short both counted as positive."""
        wanted = (each for ticket in self._orders.waiting for each in futures_in(ticket.order))
        return self._ledger.open_contracts + sum(abs(each.contracts) for each in wanted)

    def position(self, contract: str) -> int:
        """The net contracts held. It is negative if short."""
        return self._positions[contract].contracts if contract in self._positions else 0

    def positions(self) -> dict[str, int]:
        """The net contracts held, for each contract in which that is not zero."""
        return {name: each.contracts for name, each in self._positions.items() if each.contracts}

    def pending(self) -> dict[str, int]:
        """What the orders that are waiting for a quote would add to those."""
        net: Counter[str] = Counter()
        unwound = set()
        for _, _, order in self._orders.waiting:
            for contract, contracts in futures_in(order):
                net[contract] += contracts
            if isinstance(order, Unwind):
                unwound.add(order.opened_by)
        for trade in filter(None, map(self._orders.trades.get, sorted(unwound))):
            for leg in trade.futures:
                net[leg.contract.name] -= leg.held
        return {name: contracts for name, contracts in net.items() if contracts}

    def target(self, contracts: Mapping[str, int]) -> list[Order]:
        """The orders for bare futures that bring each of these contracts to a net position.

        They allow for what is held and for what is waiting. A contract that is not named is left as it is.
        Write `yield from book.target(...)`.
        """
        pending, orders = self.pending(), list[Order]()
        for name, wanted in contracts.items():
            change = (whole_contracts(wanted) if wanted else 0) - self.position(name) - pending.get(name, 0)
            if change:
                orders.append(_outright(name, abs(change), 1 if change > 0 else -1))
        return orders

    def trades(self, contract: str | None = None, name: str | None = None) -> list[Trade]:
        """The open trades, oldest first; or only those that hold `contract`, or whose package had `name`."""
        trades: Iterable[BookedTrade] = self._ledger.open_trades.values()
        if contract is not None:
            position = self._positions.get(contract)
            trades = dict.fromkeys(position.legs.values()) if position else ()
        return [Trade.of(trade) for trade in trades if name is None or trade.name == name]

    def value(self, trade: Trade) -> float:
        """A trade's result at the last settlement, so without today's move; or its final one.

        Until it is marked, it is minus its fee.
        """
        booked, ledger = self._booked(trade), self._ledger
        ledger.catch_up()
        if booked.realised is not None:
            return booked.realised
        if booked.entry_day > ledger.last_settled:
            return -round(booked.fee, 2) + 0.0
        return round(trade_value(ledger.valuation, booked, ledger.day, ledger.last_settled), 2) + 0.0

    def legs(self, trade: Trade) -> list[TradeLeg]:
        """A trade's futures, and then its cash legs."""
        booked = self._booked(trade)
        running = {payment.leg for payment in booked.unpaid(self._ledger.valuation, self._ledger.day)}
        legs = []
        for future in booked.futures:
            dates = to_date(booked.opened_on(future)), to_date(future.contract.final_day)
            legs.append(
                TradeLeg(
                    "future", future.contract.name, future.contracts, future.held, *dates, future.price, None
                )
            )
        for leg in booked.legs:
            held, dates = leg.notional if leg in running else 0.0, (to_date(leg.start), to_date(leg.end))
            legs.append(TradeLeg(leg.kind, "", leg.notional, held, *dates, None, 100 * leg.rate))
        return legs

    def name(self, trade: Trade) -> str | None:
        """The name that a trade's package was given, if any."""
        return self._booked(trade).name or None

    def buy(self, contract: str, contracts: int = 1) -> Order:
        """An order for bare futures. It first closes bare futures that are short, oldest first."""
        return _outright(contract, contracts, 1)

    def sell(self, contract: str, contracts: int = 1) -> Order:
        """An order to sell bare futures. It first closes those that are long, oldest first."""
        return _outright(contract, contracts, -1)

    def unwind(self, trade: Trade) -> Order:
        """An order to close every leg at the day's quotes, paying the costs of that."""
        return Unwind(self._order_number(trade), trade.contract)

    def record(self, name: str, value: float) -> None:
        """Adds today's point to a series of your own, for `records.csv`. The report draws the first six.

        A value that is not finite is left out, and one beyond 1e300 is an error.
        """
        check_length(str(name), "a record's name")
        if isfinite(value):
            if abs(value) > _LARGEST_RECORD:
                raise ValueError(
                    f"{name!r} cannot be recorded as {value:g}: the limit is {_LARGEST_RECORD:g}"
                )
            self._diary.recorded.append((self._diary.day, str(name), float(value)))

    def _order_number(self, trade: Trade) -> int:
        if (number := self._orders.opened_by.get(trade.id)) is None:
            raise ValueError(f"trade {trade.id} is not this strategy's")
        return number

    def _booked(self, trade: Trade) -> BookedTrade:
        return self._orders.trades[self._order_number(trade)]


@lru_cache(maxsize=1024, typed=True)
def _outright(contract: str, contracts: int, side: int) -> Outright:
    """The same few orders are given again and again, so each is checked once."""
    check_length(str(contract), "a contract's name")
    if (contracts := whole_contracts(contracts)) < 0:
        raise ValueError(f"buy and sell take a positive number of contracts, not {contracts}")
    return Outright(contract, side * contracts)
