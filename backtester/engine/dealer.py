"""Turning orders into trades at the day's quotes."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from backtester.carry.sheet import LONG, SHORT, Financing
from backtester.conventions.days import to_date
from backtester.engine.context import RunContext
from backtester.engine.legs import Leg, future_leg
from backtester.engine.orders import Order
from backtester.ledger.booked_legs import CashLeg, FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.hedges import match_hedges
from backtester.ledger.ledger import Ledger
from backtester.marketdata.dealing_rates import DealingRates, NoQuoteError, RefusedError


class Ticket(NamedTuple):
    """An order as it was given."""

    number: int
    day: int
    order: Order


class CarryFill(NamedTuple):
    """The sheet rows behind a cash-and-carry trade."""

    financing: Financing
    side: int
    signal_row: int
    fill_row: int


class Dealer:
    """Deals one strategy's orders."""

    def __init__(self, context: RunContext, ledger: Ledger) -> None:
        self._context, self._ledger = context, ledger
        self._has_limits = context.risk.capital is not None or context.risk.max_gross_notional is not None
        self._outrights: dict[str, deque[BookedTrade]] = {}
        self._quotes = DealingRates(context.valuation, context.costs, ledger.day)
        self._ticket: Ticket
        self.in_breach = False
        self.opened: dict[int, BookedTrade] = {}
        """The trade that each order opened, by the order's number."""
        self.tickets: dict[int, Ticket] = {}
        """The order that opened each trade, by the trade's id."""
        self.carries: dict[int, CarryFill] = {}
        """By the trade's id."""

    def fill(self, ticket: Ticket) -> None:
        self._ticket = ticket
        ticket.order.fill(self)

    @property
    def rates(self) -> DealingRates:
        if self._quotes.day != self._ledger.day:
            self._quotes = DealingRates(self._context.valuation, self._context.costs, self._ledger.day)
        return self._quotes

    def cash_and_carry(self, contract: str, contracts: int, financing: Financing, period_days: int) -> None:
        sheet, day = self._context.sheet(financing), self._ledger.day
        if (row := sheet.row(day, contract)) is None or sheet.period_days[row] != period_days:
            future_leg(self.rates, contract, contracts)
            raise NoQuoteError(f"the cash quotes of {to_date(day)} do not price {contract}")
        side, size = LONG if contracts > 0 else SHORT, abs(contracts)
        fee, promised = size * sheet.rows.costs.fee.item(row), size * sheet.promised[side].item(row)
        trade = BookedTrade(day, [sheet.future(row, side, size)], sheet.legs(row, side, size), fee, promised)
        self._check(trade)
        self._open(trade)
        signal_row = row if self._ticket.day == day else sheet.row(self._ticket.day, contract)
        self.carries[trade.id] = CarryFill(financing, side, row if signal_row is None else signal_row, row)

    def package(self, legs: Sequence[Leg], promised: float | None) -> None:
        if len(legs) == 1 and legs[0].futures and promised is None:
            self.outright(*legs[0].futures[0])
            return
        dealt = [leg.deal(self.rates) for leg in legs]
        futures = [leg for leg in dealt if isinstance(leg, FutureLeg)]
        fee = self._fee(sum(abs(leg.contracts) for leg in futures)) if futures else 0.0
        cash_legs = [leg for leg in dealt if isinstance(leg, CashLeg)]
        match_hedges(futures, cash_legs, self.rates)
        trade = BookedTrade(self._ledger.day, futures, cash_legs, fee, promised)
        self._check(trade)
        self._open(trade)

    def outright(self, contract: str, contracts: int) -> None:
        leg = future_leg(self.rates, contract, contracts)
        lots = self._outrights.setdefault(contract, deque())
        closing = []
        for lot in lots:
            held = lot.futures[0].held
            if held * contracts > 0 or not leg.contracts:
                break
            if held:
                closing.append((lot, size := held if abs(held) < abs(leg.contracts) else -leg.contracts))
                leg.contracts += size
        trade = None
        if leg.contracts:
            trade = BookedTrade(self._ledger.day, [leg], [], self._fee(abs(leg.contracts)))
            self._check(trade, contracts - leg.contracts)
        for lot, size in closing:
            self._ledger.reduce(lot, lot.futures[0], size, leg.price)
        while lots and lots[0].closed_on:
            lots.popleft()
        if trade:
            self._open(trade)
            lots.append(trade)

    def unwind(self, opened_by: int) -> None:
        if (trade := self.opened.get(opened_by)) is None:
            raise NoQuoteError("the trade has not been opened")
        if trade.closed_on:
            raise RefusedError(f"trade {trade.id} is already closed")
        self._ledger.unwind(trade, self.rates)

    def refuse(self, reason: str) -> None:
        raise RefusedError(reason)

    def _fee(self, contracts: int) -> float:
        return contracts * self._context.fees[self._ledger.day - self._context.first_day]

    def _check(self, trade: BookedTrade, closing: int = 0) -> None:
        if self._has_limits:
            if self.in_breach:
                raise RefusedError("cash is below the margin required")
            self._context.risk.check(self._ledger, trade, closing)

    def _open(self, trade: BookedTrade) -> None:
        self._ledger.open(trade)
        self.opened[self._ticket.number] = trade
        self.tickets[trade.id] = self._ticket
