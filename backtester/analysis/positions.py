"""One strategy as its newest day ends: the orders that it gave, and the trades that it holds."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from backtester.authoring.orders import futures_in
from backtester.authoring.records import OrderRecord, Ticket
from backtester.conventions.days import to_date
from backtester.conventions.notices import Notice, notice
from backtester.engine.record import DeskRecord
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.books import Books
from backtester.ledger.trade_values import trade_dv01


class DayOrder(NamedTuple):
    """An order that was given on the newest day, or was still waiting when it began."""

    given: dt.date
    words: str
    futures: list[dict[str, str | int]]
    """Each contract that it names, and how many: negative to sell, and 0 to close or to pass over."""
    outcome: str
    """Dealt, refused, lapsed or waiting."""
    reason: str | None
    trade: int | None
    """The number of the trade that it opened."""
    promised: float | None


class OpenTrade(NamedTuple):
    """A trade that is still open."""

    trade: int
    name: str
    contract: str
    side: str
    contracts: int
    contracts_held: int
    """Those of its futures that have not yet settled or been closed."""
    holds: str
    entry_date: dt.date
    end_date: dt.date
    promised: float | None
    value: float
    """Its result so far, after costs, at the day's marks."""
    dv01: float
    """What it gains if every rate not yet fixed rises by 1 bp."""


class StrategyDay(NamedTuple):
    """One strategy's part of the morning sheet."""

    markets: list[str]
    since: dt.date
    """The day from which it has been replayed."""
    date: dt.date
    orders: list[DayOrder]
    trades: list[OpenTrade]
    value: float
    dv01: float


def position_warnings(desk: DeskRecord) -> Iterator[Notice]:
    """What makes the strategy's figures less than they seem."""
    day = desk.books.day
    if desk.stopped_because:
        yield notice("stopped", strategy=desk.name, day=day, why=desk.stopped_because)
    if desk.books.marks.is_stale[-1]:
        yield notice("stale_value", strategy=desk.name, day=day)
    if desk.in_breach:
        yield notice("short_of_margin", strategy=desk.name, day=day)


def day_order(orders: OrderRecord, ticket: Ticket, words: str) -> DayOrder:
    refusal, trade = orders.refusals.get(ticket.number), orders.trades.get(ticket.number)
    is_waiting = any(each.number == ticket.number for each in orders.waiting)
    return DayOrder(
        to_date(ticket.day),
        words,
        [each._asdict() for each in futures_in(ticket.order)],
        refusal.outcome if refusal else "waiting" if is_waiting else "dealt",
        refusal.reason if refusal else None,
        trade.id if trade else None,
        _promise(trade) if trade else None,
    )


def open_trade(books: Books, trade: BookedTrade, holds: str) -> OpenTrade:
    return OpenTrade(
        trade.id,
        trade.name,
        trade.contract,
        trade.side,
        trade.contracts,
        trade.held,
        holds,
        to_date(trade.entry_day),
        to_date(trade.end_day),
        _promise(trade),
        to_the_cent(books.result(trade)),
        round(trade_dv01(books.valuation, trade, books.day), 4) + 0.0,
    )


def _promise(trade: BookedTrade) -> float | None:
    return None if trade.promised is None else to_the_cent(trade.promised)


def to_the_cent(money: float) -> float:
    return round(float(money), 2) + 0.0
