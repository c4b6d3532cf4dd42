"""One strategy as its newest day ends: the orders that it gave, and the trades that it holds."""

import datetime as dt
from typing import NamedTuple

from backtester.authoring.orders import futures_in
from backtester.authoring.records import Ticket
from backtester.conventions.days import to_date
from backtester.engine.desk import Desk
from backtester.jobs.today.wording import order_in_words, position_in_words
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.marking import trade_dv01, trade_value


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


def strategy_day(desk: Desk, waited: list[Ticket]) -> StrategyDay:
    """`waited` has the orders that were waiting when the day began."""
    day = desk.ledger.day
    tickets = [*waited, *(ticket for ticket in desk.orders.given if ticket.day == day)]
    trades = [_open_trade(desk, trade) for trade in desk.ledger.open_trades.values()]
    return StrategyDay(
        desk.markets_used,
        to_date(desk.context.first_day),
        to_date(day),
        [_order(desk, ticket) for ticket in tickets],
        trades,
        _cents(sum(trade.value for trade in trades)),
        _cents(desk.book.dv01),
    )


def desk_warnings(desk: Desk) -> list[str]:
    """What makes the strategy's figures less than they seem."""
    found, last, date = [], desk.ledger.days.last, to_date(desk.ledger.day)
    if desk.stopped_because:
        found.append(f"{desk.name} stopped on {date} with trades still open, because {desk.stopped_because}.")
    if last and last.is_stale:
        found.append(
            f"{desk.name} holds trades that have no close or no cash quote on {date}, so part of their value "
            "is carried from an earlier day."
        )
    if desk.account.in_breach:
        found.append(f"{desk.name} is short of margin on {date}.")
    return found


def _order(desk: Desk, ticket: Ticket) -> DayOrder:
    orders = desk.orders
    refusal, trade = orders.refusals.get(ticket.number), orders.trades.get(ticket.number)
    is_waiting = any(each is ticket for each in orders.waiting)
    return DayOrder(
        to_date(ticket.day),
        order_in_words(ticket, orders),
        [each._asdict() for each in futures_in(ticket.order)],
        refusal.outcome if refusal else "waiting" if is_waiting else "dealt",
        refusal.reason if refusal else None,
        trade.id if trade else None,
        _promise(trade) if trade else None,
    )


def _open_trade(desk: Desk, trade: BookedTrade) -> OpenTrade:
    return OpenTrade(
        trade.id,
        trade.name,
        trade.contract,
        trade.side,
        trade.contracts,
        trade.held,
        position_in_words(trade),
        to_date(trade.entry_day),
        to_date(trade.end_day),
        _promise(trade),
        _cents(trade_value(desk.ledger, trade)),
        round(float(trade_dv01(desk.ledger, trade)), 4) + 0.0,
    )


def _promise(trade: BookedTrade) -> float | None:
    return None if trade.promised is None else _cents(trade.promised)


def _cents(money: float) -> float:
    return round(float(money), 2) + 0.0
