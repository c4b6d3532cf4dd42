"""One strategy with its books, its orders and its daily record."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from backtester.carry.sheet import Financing
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.engine.book import Book, Refusal, Trade
from backtester.engine.closing import only_closes, split_at_flat
from backtester.engine.context import RunContext
from backtester.engine.dealer import Dealer, Ticket
from backtester.engine.market import Market
from backtester.engine.orders import Declined, Order, Unwind
from backtester.engine.strategy import Strategy
from backtester.engine.tracebacks import plugin_error
from backtester.ledger import marking
from backtester.ledger.ledger import Ledger
from backtester.marketdata.dealing_rates import NoQuoteError, RefusedError
from backtester.marketdata.timing import Moment


class DayRecord(NamedTuple):
    """A desk at one day's settlement."""

    day: int
    cash_cents: int
    interest_cents: int
    """The part of cash that is interest on cash."""
    unpaid_value: float
    """The worth of open trades that cash does not yet show."""
    gross_notional: float
    margined_contracts: int
    is_stale: bool
    dv01: float
    locked_in: float
    """What hedged futures have still to gain. This and `dv01` are 0 unless the setup measures them."""


class Desk:
    """The clock makes one for each strategy, and calls it in each phase of a day."""

    def __init__(self, name: str, strategy: Strategy, context: RunContext, trade_ids: Iterator[int]) -> None:
        self.name, self.strategy, self.context = name, strategy, context
        self.ledger = Ledger(context.valuation, context.first_day, context.risk.capital or 0.0, trade_ids)
        self.dealer = Dealer(context, self.ledger)
        self.market, self.book = Market(context), Book(self)
        self.tickets: list[Ticket] = []
        """Every order given."""
        self.waiting: list[Ticket] = []
        self.refusals: dict[int, Refusal] = {}
        """By the order's number."""
        self.records: list[tuple[int, str, float]] = []
        self.breaches: list[tuple[int, float, float]] = []
        """The day on which each began, with the cash and the margin required."""
        self.days: list[DayRecord] = []
        self.last_active_day = context.last_signal_day
        """Where the clock would have stopped had this strategy run alone."""
        self.opens_early = context.valuation.timing.now == Moment.EARLY_OPEN
        self.unseen_cents = 0
        """The morning's postings, which an early open comes before: they tell of a fixing not yet out."""
        self._has_capital = context.risk.capital is not None
        self._hears_fills = type(strategy).on_fill is not Strategy.on_fill
        try:
            strategy.on_start()
        except BaseException as error:
            raise plugin_error(error, f"strategy {name} failed in on_start") from None

    @property
    def is_busy(self) -> bool:
        return bool(self.ledger.open_trades or self.waiting)

    @property
    def priced_days(self) -> dict[Financing, list[int]]:
        """The days on which the strategy looked at its bases, by financing."""
        return self.market._priced

    def start(self, day: int) -> None:
        """Posts the interest on cash and the payments due."""
        self.market._day = day
        before = self.ledger.journal.cash_cents
        self.ledger.start_day(day)
        if self.opens_early:
            self.unseen_cents = self.ledger.journal.cash_cents - before

    def expire(self) -> None:
        """Settles the contracts that expire today, and tells the strategy."""
        settled, self.unseen_cents = self.ledger.expire(), 0
        try:
            for contract, price in settled:
                self.strategy.on_expiry(contract, price)
        except BaseException as error:
            raise self._failed(error) from None

    def trade(self, day: int) -> None:
        """Deals the orders that were waiting, then those that the strategy gives."""
        context = self.context
        try:
            if self.dealer.in_breach and context.risk.on_breach == "unwind":
                self._unwind_all()
            if self.waiting:
                waiting, self.waiting = self.waiting, []
                for ticket in waiting:
                    self._deal(ticket, may_wait=True)
            in_period = day <= context.last_signal_day
            if in_period or self._manages(day):
                orders = self.strategy.on_quote(self.market, self.book)
                for order in () if orders is None else [orders] if isinstance(orders, Order) else orders:
                    if not isinstance(order, Order):
                        raise BacktesterError(
                            f"on_quote gave {order!r}, not an order such as basis.cash_and_carry()"
                        )
                    for part in (order,) if in_period else split_at_flat(order, self.ledger):
                        self._submit(part, day)
        except BaseException as error:
            raise self._failed(error) from None
        if context.on_end == "unwind" and day >= context.unwind_day:
            self.lapse("the period ended, and on_end is unwind")
            self._unwind_all()

    def settle(self, day: int) -> None:
        """Variation margin, the margin check and marks."""
        ledger, context = self.ledger, self.context
        lacks_a_price = ledger.pay_margin() if ledger.positions else False
        if self._has_capital:
            self._check_margin(day)
        if context.marked:
            value, is_stale = marking.unpaid_value(ledger, lacks_a_price)
            self.days.append(
                DayRecord(
                    day,
                    ledger.journal.cash_cents,
                    ledger.interest_cents,
                    value,
                    ledger.gross_notional,
                    ledger.margined_contracts,
                    is_stale,
                    marking.dv01(ledger) if context.measures_dv01 else 0.0,
                    marking.locked_in(ledger) if context.measures_locked_in else 0.0,
                )
            )

    def lapse(self, reason: str) -> None:
        waiting, self.waiting = self.waiting, []
        try:
            for ticket in waiting:
                self.strategy.on_refusal(self._note(ticket, "lapsed", reason))
        except BaseException as error:
            raise plugin_error(error, f"strategy {self.name} failed on {to_date(self.ledger.day)}") from None

    def _failed(self, error: BaseException) -> BacktesterError:
        when = f"on {to_date(self.ledger.day)} at the {self.market.phase}"
        return plugin_error(error, f"strategy {self.name} failed {when}")

    def _manages(self, day: int) -> bool:
        """Whether the strategy runs on after the period, to close what it holds."""
        if self.context.on_end != "manage" or not self.ledger.open_trades:
            return False
        return day <= self.context.valuation.data.settlement.data_end

    def _submit(self, order: Order, day: int) -> None:
        ticket = Ticket(len(self.tickets), day, order)
        self.tickets.append(ticket)
        if self.context.next_quote and not isinstance(order, Declined):
            self.waiting.append(ticket)
        else:
            self._deal(ticket, may_wait=False)

    def _deal(self, ticket: Ticket, may_wait: bool) -> None:
        try:
            if ticket.day > self.context.last_signal_day and not only_closes(ticket.order, self.ledger):
                raise RefusedError("the period has ended, so orders may only close")
            self.dealer.fill(ticket)
        except RefusedError as error:
            if may_wait and isinstance(error, NoQuoteError) and not self._has_expired(ticket):
                self.waiting.append(ticket)
            else:
                outcome = "lapsed" if may_wait and self._has_expired(ticket) else "refused"
                self.strategy.on_refusal(self._note(ticket, outcome, str(error)))
            return
        if self._hears_fills and (trade := self.dealer.opened.get(ticket.number)):
            self.strategy.on_fill(Trade.of(trade))

    def _has_expired(self, ticket: Ticket) -> bool:
        contracts, day = self.ledger.valuation.data.contracts, self.ledger.day
        held = (contracts.get(name) for name, _ in ticket.order.futures)
        return any(contract and not contract.trades_on(day) for contract in held)

    def _note(self, ticket: Ticket, outcome: str, reason: str) -> Refusal:
        contract, contracts = next(iter(ticket.order.futures), ("", 0))
        self.refusals[ticket.number] = Refusal(to_date(self.ledger.day), contract, contracts, outcome, reason)
        return self.refusals[ticket.number]

    def _unwind_all(self) -> None:
        for trade in list(self.ledger.open_trades.values()):
            order = Unwind(self.dealer.tickets[trade.id].number, trade.contract)
            with suppress(RefusedError):  # tried again tomorrow
                self.dealer.fill(ticket := Ticket(len(self.tickets), self.ledger.day, order))
                self.tickets.append(ticket)

    def _check_margin(self, day: int) -> None:
        cash, margin = self.ledger.journal.cash_cents / 100, self.context.risk.margin(self.ledger)
        if cash < margin and not self.dealer.in_breach:
            self.breaches.append((day, cash, margin))
        self.dealer.in_breach = cash < margin
