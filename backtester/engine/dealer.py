"""Turning orders into trades at the day's quotes."""

from collections import defaultdict, deque

from backtester.authoring.orders import CashAndCarry, Declined, Outright, Package, Unwind, as_outright
from backtester.authoring.records import CarryFill, OrderRecord, Ticket
from backtester.carry.sheet import LONG, SHORT
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.engine.context import RunContext
from backtester.engine.leg_pricing import future_leg, price_leg
from backtester.ledger.booked_legs import CashLeg, FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.hedges import match_hedges
from backtester.ledger.ledger import Ledger
from backtester.marketdata.dealing_rates import (
    DealingRates,
    NoQuoteError,
    RefusedError,
    dealing_price,
    live_contract,
)


class Dealer:
    """Reads one strategy's orders, prices them, checks them against the limits and books them.

    The strategy's desk makes it, and decides when each order is dealt.
    """

    def __init__(self, context: RunContext, ledger: Ledger, orders: OrderRecord) -> None:
        self._context, self._ledger, self._orders = context, ledger, orders
        self._has_limits = context.risk.capital is not None or context.risk.max_gross_notional is not None
        self._lots: defaultdict[str, deque[BookedTrade]] = defaultdict(deque)
        """The trades in bare futures, by contract, oldest first."""
        self._latest_rates = DealingRates(context.valuation, context.market, context.costs, ledger.day)
        self.in_breach = False
        """Whether cash was below the margin at the last settlement."""

    def fill(self, ticket: Ticket) -> None:
        """Books all of an order, or raises `RefusedError` and books nothing."""
        if isinstance(order := ticket.order, Outright):  # the commonest, ahead of the slower `match`
            self._outright(ticket, order)
            return
        match order:
            case CashAndCarry():
                self._cash_and_carry(ticket, order)
            case Package() if outright := as_outright(order):
                self._outright(ticket, outright)
            case Package():
                self._package(ticket, order)
            case Unwind():
                self._unwind(order)
            case Declined():
                raise RefusedError(order.reason)
            case _:
                raise BacktesterError(
                    f"{order!r} is not an order that can be dealt; build yours as a Package"
                )

    def _cash_and_carry(self, ticket: Ticket, order: CashAndCarry) -> None:
        sheet, day = self._context.sheets[order.financing], self._ledger.day
        row = sheet.row(day, order.contract)
        if row is None or sheet.period_days[row] != order.period_days:
            # A fault in the future comes first.
            future_leg(self._context.valuation, day, order.contract, order.contracts)
            raise NoQuoteError(f"the cash quotes of {to_date(day)} do not price {order.contract}")
        side, size = LONG if order.contracts > 0 else SHORT, abs(order.contracts)
        fee, promised = size * sheet.rows.costs.fee.item(row), size * sheet.promised[side].item(row)
        trade = BookedTrade(day, [sheet.future(row, side, size)], sheet.legs(row, side, size), fee, promised)
        self._check(trade)
        self._open(ticket, trade)
        signal_row = row if ticket.day == day else sheet.row(ticket.day, order.contract)
        fill = CarryFill(order.financing, side, row if signal_row is None else signal_row, row)
        self._orders.carry_fills[trade.id] = fill

    def _package(self, ticket: Ticket, order: Package) -> None:
        dealt = [price_leg(leg, self._rates) for leg in order.legs]
        futures = [leg for leg in dealt if isinstance(leg, FutureLeg)]
        cash_legs = [leg for leg in dealt if isinstance(leg, CashLeg)]
        fee = self._fee(sum(abs(leg.contracts) for leg in futures)) if futures else 0.0
        trade = BookedTrade(self._ledger.day, futures, cash_legs, fee, order.promised)
        match_hedges(trade, self._rates.spot)
        self._check(trade)
        self._open(ticket, trade)

    def _outright(self, ticket: Ticket, order: Outright) -> None:
        """Closes opposite lots, oldest first, and opens a new lot with whatever is left."""
        ledger, name = self._ledger, order.contract
        contract = live_contract(ledger.valuation, name, ledger.day)
        price, lots = dealing_price(ledger.valuation, name, ledger.day), self._lots[name]
        closing: dict[BookedTrade, int] = {}
        left = order.contracts
        for lot in lots:
            held = lot.futures[0].held
            if held * order.contracts > 0 or not left:
                break
            if held:
                closing[lot] = held if abs(held) < abs(left) else -left
                left += closing[lot]
        trade = None
        if left:
            leg = FutureLeg(contract, left, price, contract.deliverable)
            trade = BookedTrade(ledger.day, [leg], [], self._fee(abs(left)))
            self._check(trade, order.contracts - left)
        for lot, size in closing.items():
            ledger.reduce(lot, lot.futures[0], size, price)
        while lots and lots[0].closed_on:
            lots.popleft()
        if trade:
            self._open(ticket, trade)
            lots.append(trade)

    def _unwind(self, order: Unwind) -> None:
        if (trade := self._orders.trades.get(order.opened_by)) is None:
            raise NoQuoteError("the trade has not been opened")
        if trade.closed_on:
            raise RefusedError(f"trade {trade.id} is already closed")
        self._ledger.unwind(trade, self._rates)

    @property
    def _rates(self) -> DealingRates:
        if self._latest_rates.day != (day := self._ledger.day):
            context = self._context
            self._latest_rates = DealingRates(context.valuation, context.market, context.costs, day)
        return self._latest_rates

    def _fee(self, contracts: int) -> float:
        return contracts * self._context.fees[self._ledger.day - self._context.first_day]

    def _check(self, trade: BookedTrade, closing: int = 0) -> None:
        if self._has_limits:
            if self.in_breach:
                raise RefusedError("cash is below the margin required")
            self._context.risk.check(self._ledger, trade, closing)

    def _open(self, ticket: Ticket, trade: BookedTrade) -> None:
        self._ledger.open(trade)
        self._orders.trades[ticket.number] = trade
        self._orders.opened_by[trade.id] = ticket
