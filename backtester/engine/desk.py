"""One strategy at work: its views, its orders and its ledger, taken through each phase of a day."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import GeneratorType
from typing import NamedTuple

from backtester.authoring.book import Book, Trade
from backtester.authoring.market import Market
from backtester.authoring.orders import Declined, FuturesWanted, Order, Unwind, futures_in
from backtester.authoring.records import Diary, OrderRecord, Refusal, Ticket
from backtester.authoring.strategy import Strategy
from backtester.carry.sheet import Financing
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.engine.closing import only_closes, split_at_flat
from backtester.engine.context import RunContext
from backtester.engine.dealer import Dealer
from backtester.engine.tracebacks import plugin_error
from backtester.ledger.ledger import Ledger
from backtester.ledger.marking import record_day
from backtester.marketdata.dealing_rates import NoQuoteError, RefusedError


class Breach(NamedTuple):
    """The first day of a stretch in which cash was below the margin required."""

    day: int
    cash: float
    margin: float


class Desk:
    """Runs one strategy. The clock makes a desk for each, and calls it in each phase of a day.

    It calls the strategy's hooks, and decides when the dealer sees each order. At the end, the analysis reads
    its ledger and its records.
    """

    def __init__(self, name: str, strategy: Strategy, context: RunContext, trade_ids: Iterator[int]) -> None:
        self.name, self.strategy, self.context = name, strategy, context
        self.ledger = Ledger(context.valuation, context.first_day, context.risk.capital or 0.0, trade_ids)
        self.orders, self.diary = OrderRecord(), Diary(context.first_day)
        self.market, self.book = Market(context.bases, self.diary), Book(self.ledger, self.orders, self.diary)
        self.breaches: list[Breach] = []
        self.last_active_day = context.last_signal_day
        """Where the clock would have stopped had this strategy run alone."""
        self._dealer = Dealer(context, self.ledger, self.orders)
        self._has_capital = context.risk.capital is not None
        self._hears_fills = type(strategy).on_fill is not Strategy.on_fill
        try:
            strategy.on_start()
        except BaseException as error:
            raise plugin_error(error, f"strategy {name} failed in on_start") from None

    @property
    def is_busy(self) -> bool:
        """Whether it has a trade open or an order waiting."""
        return bool(self.ledger.open_trades or self.orders.waiting)

    @property
    def priced_days(self) -> dict[Financing, list[int]]:
        """The days of the period on which the strategy looked at its bases, by financing."""
        last = self.context.last_signal_day
        looked_on = self.diary.priced_days
        return {financing: [day for day in days if day <= last] for financing, days in looked_on.items()}

    def trade_before_morning(self, day: int) -> None:
        """As `trade`, at an open before the fixings, of which the morning's postings would tell."""
        self.diary.is_before_morning = True
        self.trade(day)
        self.diary.is_before_morning = False

    def expire(self) -> None:
        """Settles the contracts that expire today, and tells the strategy."""
        self.diary.day = self.ledger.day
        settled = self.ledger.expire()
        try:
            for contract, price in settled:
                self.strategy.on_expiry(contract, price)
        except BaseException as error:
            raise self._failed(error) from None

    def trade(self, day: int) -> None:
        """Deals the orders that were waiting, then those that the strategy gives."""
        context, self.diary.day = self.context, day
        try:
            if self._dealer.in_breach and context.risk.on_breach == "unwind":
                self._unwind_all()
            if self.orders.waiting:
                for ticket in self._take_waiting():
                    self._deal(ticket, may_wait=True)
            if day <= context.last_signal_day:
                orders = self.strategy.on_quote(self.market, self.book)
                for order in orders if isinstance(orders, GeneratorType) else _returned(orders):
                    self._submit(order, day)
            elif self._manages(day):
                for order in _returned(self.strategy.on_quote(self.market, self.book)):
                    for part in split_at_flat(order, self.ledger):
                        self._submit(part, day)
        except BaseException as error:
            raise self._failed(error) from None
        if context.on_end == "unwind" and day >= context.unwind_day:
            self.lapse("the period ended, and on_end is unwind")
            self._unwind_all()

    def settle(self, day: int) -> None:
        """Pays variation margin, checks that cash covers the margin required, and marks what is open."""
        ledger, context = self.ledger, self.context
        lacks_a_price = ledger.pay_margin() if ledger.positions else False
        if self._has_capital:
            self._check_margin(day)
        if context.marked:
            record_day(ledger, lacks_a_price, context.measures_dv01, context.measures_locked_in)

    def lapse(self, reason: str) -> None:
        """Gives up every order that is waiting for a quote."""
        try:
            for ticket in self._take_waiting():
                self._refuse(ticket, "lapsed", reason)
        except BaseException as error:
            raise plugin_error(error, f"strategy {self.name} failed on {to_date(self.ledger.day)}") from None

    def _manages(self, day: int) -> bool:
        """Whether the strategy runs on after the period, to close what it holds."""
        if self.context.on_end != "manage" or not self.ledger.open_trades:
            return False
        return day <= self.context.quotes.data_end

    def _submit(self, order: Order, day: int) -> None:
        if not isinstance(order, Order):
            raise BacktesterError(f"on_quote gave {order!r}, not an order such as basis.cash_and_carry()")
        ticket = self.orders.add(order, day)
        if self.context.next_quote and not isinstance(order, Declined):
            self.orders.waiting.append(ticket)
        else:
            self._deal(ticket, may_wait=False)

    def _deal(self, ticket: Ticket, may_wait: bool) -> None:
        """Fills an order. With `may_wait`, one that lacks only a quote is kept for another day."""
        try:
            if ticket.day > self.context.last_signal_day and not only_closes(ticket.order, self.ledger):
                raise RefusedError("the period has ended, so orders may only close")
            self._dealer.fill(ticket)
        except RefusedError as error:
            if may_wait and self._has_expired(ticket):
                self._refuse(ticket, "lapsed", str(error))
            elif may_wait and isinstance(error, NoQuoteError):
                self.orders.waiting.append(ticket)
            else:
                self._refuse(ticket, "refused", str(error))
            return
        if self._hears_fills and (trade := self.orders.trades.get(ticket.number)):
            self.strategy.on_fill(Trade.of(trade))

    def _take_waiting(self) -> list[Ticket]:
        waiting, self.orders.waiting = self.orders.waiting, []
        return waiting

    def _has_expired(self, ticket: Ticket) -> bool:
        """Whether any contract that the order names has stopped trading."""
        contracts = self.context.valuation.data.contracts
        named = (contracts.get(wanted.contract) for wanted in futures_in(ticket.order))
        return any(contract and not contract.trades_on(self.ledger.day) for contract in named)

    def _refuse(self, ticket: Ticket, outcome: str, reason: str) -> None:
        first = next(iter(futures_in(ticket.order)), FuturesWanted("", 0))
        refusal = Refusal(to_date(self.ledger.day), first.contract, first.contracts, outcome, reason)
        self.orders.refusals[ticket.number] = refusal
        self.strategy.on_refusal(refusal)

    def _unwind_all(self) -> None:
        for trade in list(self.ledger.open_trades.values()):
            order = Unwind(self.orders.opened_by[trade.id].number, trade.contract)
            with suppress(RefusedError):  # tried again tomorrow, so only one that is dealt is recorded
                self._dealer.fill(Ticket(len(self.orders.given), self.ledger.day, order))
                self.orders.add(order, self.ledger.day)

    def _check_margin(self, day: int) -> None:
        cash, margin = self.ledger.journal.cash_cents / 100, self.context.risk.margin(self.ledger)
        if cash < margin and not self._dealer.in_breach:
            self.breaches.append(Breach(day, cash, margin))
        self._dealer.in_breach = cash < margin

    def _failed(self, error: BaseException) -> BacktesterError:
        when = f"on {to_date(self.ledger.day)} at the {self.market.phase}"
        return plugin_error(error, f"strategy {self.name} failed {when}")


def _returned(orders: Iterable[Order] | Order | None) -> Iterable[Order]:
    """`on_quote` may yield its orders, or return several, one or none."""
    if orders is None:
        return ()
    return (orders,) if isinstance(orders, Order) else orders
