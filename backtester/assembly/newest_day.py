"""A config's strategies, run from the start of its period and stopped on their newest days."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import pandas as pd

from backtester.analysis.book_risk import BookRisk
from backtester.analysis.daily import daily_attribution
from backtester.analysis.performance import Performance
from backtester.analysis.positions import (
    ORDER_COLUMNS,
    TRADE_COLUMNS,
    StrategyDay,
    order_row,
    position_warnings,
    trade_row,
)
from backtester.analysis.summary import rounded
from backtester.assembly.dataset import Dataset
from backtester.assembly.ready import ready_run
from backtester.authoring.records import Ticket
from backtester.config.model import Config
from backtester.conventions.days import to_date
from backtester.conventions.notices import Notice
from backtester.engine.clock import run_to_last_signals
from backtester.engine.context import RunContext
from backtester.engine.record import DeskRecord
from backtester.marketdata.quote_shifts import QuoteShifts
from backtester.marketdata.reach import newest_day
from backtester.plugins.loading import Plugin
from backtester.wording.orders import order_in_words, position_in_words


class AtNewestDay(NamedTuple):
    """Each strategy as its newest day ends."""

    strategies: dict[str, StrategyDay]
    strips: list[tuple[str, str]]
    """The pairs of markets whose spreads any has looked at."""
    by_tenor: set[str]
    """The markets whose quoted tenors any has set against their strips."""
    warnings: list[Notice]
    risks: list[BookRisk]
    """Of each that has a trade open."""
    explained: list[pd.DataFrame]


def run_to_newest_day(config: Config, plugins: list[Plugin], dataset: Dataset) -> AtNewestDay:
    days, strips, warnings = {}, list[tuple[str, str]](), list[Notice]()
    by_tenor, risks, explained = set[str](), [], []
    shifts_on = cache(QuoteShifts)

    def look(desk: DeskRecord, waited: list[Ticket]) -> None:
        days[desk.name] = _strategy_day(desk, waited)
        strips.extend((front, against) for _, front, against in desk.diary.spreads)
        by_tenor.update(desk.diary.strips_seen)
        warnings.extend(position_warnings(desk))
        if desk.books.open_trades:
            risks.append(BookRisk(desk.books, shifts_on(desk.books.valuation.data, desk.books.day)))
        explained.append(daily_attribution(desk, Performance(desk)))

    _, contexts, strategies = ready_run(config, plugins, dataset, _to_newest_day)
    run_to_last_signals(contexts, strategies, look)
    return AtNewestDay(
        {name: days[name] for name in strategies},
        list(dict.fromkeys(strips)),
        by_tenor,
        warnings,
        risks,
        explained,
    )


def _to_newest_day(context: RunContext) -> RunContext:
    """The same run, stopped with its trades open on the newest day of the markets that it needs."""
    markets = [context.of(name).quotes for name in (context.name, *context.needed)]
    day = newest_day(markets, context.valuation.price_field)
    day = day if context.first_day <= day else context.unwind_day
    return replace(context, last_signal_day=day, stop_day=day)


def _strategy_day(desk: DeskRecord, waited: list[Ticket]) -> StrategyDay:
    """`waited` has the orders that were waiting when the day began."""
    books, orders = desk.books, desk.orders
    tickets = [*waited, *(ticket for ticket in orders.given if ticket.day == books.day)]
    trades = [trade_row(books, trade, position_in_words(books, trade)) for trade in books.open_trades]
    given = [order_row(orders, ticket, order_in_words(ticket, orders)) for ticket in tickets]
    return StrategyDay(
        list(desk.markets_used),
        to_date(desk.context.first_day),
        to_date(books.day),
        pd.DataFrame(
            given, columns=ORDER_COLUMNS, dtype=object
        ),  # so that a trade's number stays whole beside a blank
        pd.DataFrame(trades, columns=TRADE_COLUMNS, dtype=object),
        rounded(sum(trade["value"] for trade in trades)),
        rounded(books.marks.dv01[-1]),
    )
