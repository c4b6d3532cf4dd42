"""One strategy as its newest day ends: the orders that it gave, and the trades that it holds."""

import datetime as dt
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from backtester.analysis.summary import rounded
from backtester.authoring.orders import futures_in
from backtester.authoring.records import OrderRecord, Ticket
from backtester.conventions.days import to_date
from backtester.conventions.notices import Notice, notice
from backtester.engine.record import DeskRecord
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.books import Books
from backtester.ledger.trade_values import trade_dv01

ORDER_COLUMNS = ["given", "words", "futures", "outcome", "reason", "trade", "promised"]
TRADE_COLUMNS = ["trade", "name", "contract", "side", "contracts", "contracts_held", "holds", "entry_date"]
TRADE_COLUMNS += ["end_date", "promised", "value", "dv01"]


class StrategyDay(NamedTuple):
    """One strategy's part of the morning sheet."""

    markets: list[str]
    since: dt.date
    """The day from which it has been replayed."""
    date: dt.date
    orders: pd.DataFrame
    """Those given on the day, or still waiting when it began."""
    trades: pd.DataFrame
    """Those that are open."""
    value: float
    dv01: float


def position_warnings(desk: DeskRecord) -> Iterator[Notice]:
    """What makes the strategy's figures less than they seem."""
    day = desk.books.day
    if desk.stopped_because:
        yield notice("stopped", strategy=desk.name, day=day, why=desk.stopped_because)
    if desk.books.marks.is_stale[-1]:
        yield notice("stale_value", strategy=desk.name, day=day)
    if desk.context.left_out:
        yield notice("later_positions", strategy=desk.name, count=desk.context.left_out, day=day)
    if desk.in_breach:
        yield notice("short_of_margin", strategy=desk.name, day=day)


def order_row(orders: OrderRecord, ticket: Ticket, words: str) -> dict[str, Any]:
    """What an order asked for, and what has come of it."""
    refusal, trade = orders.refusals.get(ticket.number), orders.trades.get(ticket.number)
    is_waiting = any(each.number == ticket.number for each in orders.waiting)
    return {
        "given": to_date(ticket.day),
        "words": words,
        "futures": list(futures_in(ticket.order)),
        "outcome": refusal.outcome if refusal else "waiting" if is_waiting else "dealt",
        "reason": refusal.reason if refusal else None,
        "trade": trade.id if trade else None,
        "promised": rounded(trade.promised) if trade else None,
    }


def trade_row(books: Books, trade: BookedTrade, holds: str) -> dict[str, Any]:
    """An open trade. Its `value` is its result so far, after costs, at the day's marks."""
    return {
        "trade": trade.id,
        "name": trade.name,
        "contract": trade.contract,
        "side": trade.side,
        "contracts": trade.contracts,
        "contracts_held": trade.held,
        "holds": holds,
        "entry_date": to_date(trade.entry_day),
        "end_date": to_date(trade.end_day),
        "promised": rounded(trade.promised),
        "value": rounded(books.result(trade)),
        "dv01": rounded(trade_dv01(books.valuation, trade, books.day), 4),
    }
