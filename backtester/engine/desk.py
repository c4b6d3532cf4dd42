"""One strategy at work: its views, its orders and its ledger, taken through each phase of a day."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from inspect import isgeneratorfunction
from itertools import groupby
from operator import attrgetter
from types import GeneratorType

from backtester.authoring.book import Book, Trade
from backtester.authoring.market import Market
from backtester.authoring.orders import Declined, FuturesWanted, Given, GivenExit, Order, Unwind, futures_in
from backtester.authoring.records import Diary, OrderRecord, Refusal, Ticket
from backtester.authoring.strategy import Strategy
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.engine.account import Account
from backtester.engine.closing import only_closes, split_at_flat
from backtester.engine.context import RunContext
from backtester.engine.dead_orders import DeadQuotes
from backtester.engine.dealer import Dealer
from backtester.engine.record import DeskRecord
from backtester.engine.shortfalls import shortfall
from backtester.engine.tracebacks import plugin_error
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.ledger import Ledger
from backtester.marketdata.dealing_rates import LapsedError, NoQuoteError, RefusedError
from backtester.marketdata.flagged import LONGEST_WAIT_DAYS


class Desk:
    """Runs one strategy. The clock makes a desk for each, and calls it in each phase of a day.

    It calls the strategy's hooks, and decides when the dealer sees each order. It ends as a `DeskRecord`.
    """

    def __init__(
        self, name: str, strategy: Strategy, context: RunContext, account: Account, ledger: Ledger
    ) -> None:
        self.name, self.strategy, self.context = name, strategy, context
        self.account, self.ledger = account, ledger
        self.orders, self.diary = OrderRecord(), Diary(context.first_day)
        self.diary.entries.update(context.needed, (leg.market for each in context.given for leg in each.legs))
        self._given = {day: list(own) for day, own in groupby(context.given, attrgetter("day"))}
        self.market = Market(context.name, context, self.diary)
        self.book = Book(ledger, self.orders, self.diary, account.ledgers)
        self.last_active_day = context.last_signal_day
        """Where the clock would have stopped had this strategy run alone."""
        self.stopped_because: str | None = None
        """What the data lacked, if the desk had to stop with its trades open."""
        closing_days = [context.of(name).closing_day for name in context.markets]
        self._first_closing_day = min(
            context.unwind_day if context.on_end == "unwind" else closing_days[0], *closing_days
        )
        self._last_signal_day, self._next_quote = context.last_signal_day, context.next_quote
        self._dealer = Dealer(context, account, ledger, self.orders)
        self._fills = self._dealer.fills
        self._dead = DeadQuotes(context, self.orders, self._dealer.priced)
        self._dead_days, self._held_back = self._dead.days, set[int]()
        """The days that have a dead quote, and the numbers of the exits that one has made to wait."""
        self._may_sit_out = len(context.markets) > 1 or bool(context.given or context.first_signal_day)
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
    def markets_used(self) -> tuple[str, ...]:
        """Its own market, and then any other that it has looked at or dealt in."""
        used, context = self.diary.entries | self.ledger.entries, self.context
        return tuple(dict.fromkeys([context.name, *(name for name in context.markets if name in used)]))

    def record(self) -> DeskRecord:
        """How it stands at the end of the day."""
        return DeskRecord(
            self.name,
            self.context,
            self.ledger.books(),
            self.orders,
            self.diary,
            self.markets_used,
            self.last_active_day,
            self.stopped_because,
            dict(self.account.margins[self.ledger]),
            tuple(self.account.breaches),
            self.account.in_breach,
            isgeneratorfunction(self.strategy.on_quote),
        )

    def close(self) -> DeskRecord:
        """Its last record. The dealer, which refers to itself, is let go, so that the ledger can be freed."""
        vars(self._dealer).clear()
        return self.record()

    def is_open(self, day: int) -> bool:
        """Whether its period has begun, and one of the markets that it uses is open."""
        open_days = self.context.valuation.data.open_days
        return day >= self.context.first_day and any(
            open_days[name][day] for name in self.diary.entries | self.ledger.entries
        )

    def outlives(self, name: str, data_end: int, ended: set[str]) -> bool:
        """Is told that the data of a market has ended. Returns whether it can go on without it."""
        if name == self.context.name:
            self.lapse(f"the data ended on {to_date(data_end)}")
        if not self.ledger.is_fixed(ended):
            self._stop(f"the data that settles market {name} ends on {to_date(data_end)}")
        return self.stopped_because is None

    def reaches(self, day: int) -> bool:
        """Whether the data can take its open trades to a day. If not, it stops where it is."""
        if self.ledger.open_trades and (reason := shortfall(self.ledger, day, self.context.bare_until)):
            self._stop(reason)
        return self.stopped_because is None

    def expire(self, day: int) -> None:
        """Settles the contracts that expire today, and tells the strategy."""
        self.diary.day = day
        settled = self.ledger.expire()
        self._dealer.follow_conversions(settled)
        try:
            for contract, price in settled:
                self.strategy.on_expiry(contract, price)
        except BaseException as error:
            raise self._failed(error) from None

    def trade(self, day: int) -> None:
        """Deals the orders that were waiting, then those that the strategy gives."""
        self.diary.day = day
        try:
            if self._may_sit_out and self._sits_out(day):
                return
            if self.orders.waiting or self.account.in_breach:
                self._before_the_strategy(day)
            if day <= self._last_signal_day:
                orders = self.strategy.on_quote(self.market, self.book)
            else:
                orders = self._orders_after_the_period(day)
            for order in orders if type(orders) is GeneratorType else _returned(orders):
                if not isinstance(order, Order):
                    raise BacktesterError(
                        f"on_quote gave {order!r}, not an order such as basis.cash_and_carry()"
                    )
                if (
                    day in self._dead_days
                    and not isinstance(order, GivenExit)
                    and (reason := self._dead.behind(order, day))
                ):
                    self._hold_back(order, reason, day)
                    continue
                number = len(self.orders.days)
                self.orders.orders.append(order)
                self.orders.days.append(day)
                if self._next_quote and not isinstance(order, Declined | Given | GivenExit):
                    self.orders.waiting.append(Ticket(number, day, order))
                else:
                    self._deal(number, day, order, False)
            if self._given:
                self._book_given(day, True)
        except BaseException as error:
            raise self._failed(error) from None
        if day >= self._first_closing_day:
            self._close_at_the_end(day)

    def _sits_out(self, day: int) -> bool:
        """Whether the strategy is not called today. Any fills that come before it are booked."""
        if len(self.context.markets) > 1 and not self.is_open(day):
            return True
        is_early = day < self.context.first_signal_day
        self._book_given(day, is_early or self.context.timing.price == "close")
        return is_early

    def _book_given(self, day: int, is_due: bool) -> None:
        """A day's fills of the config's `positions` come after its open, and before its close."""
        for given in self._given.pop(day, ()) if is_due else ():
            self._deal(*self._numbered(given, day), may_wait=False)

    def lapse(self, reason: str) -> None:
        """Gives up every order that is waiting for a quote."""
        try:
            for ticket in self._take_waiting():
                self._refuse(ticket, "lapsed", reason)
        except BaseException as error:
            raise plugin_error(error, f"strategy {self.name} failed on {to_date(self.ledger.day)}") from None

    def _before_the_strategy(self, day: int) -> None:
        if self.account.in_breach and self.context.risk.on_breach == "unwind":
            for unwind in self._force_unwinds(self.ledger.open_trades.values()):
                self._numbered(unwind, day)
        for ticket in self._take_waiting():
            if ticket.number in self._held_back and not only_closes(ticket.order, self.ledger):
                self._refuse(ticket, "lapsed", "what it was to close is no longer held")
            elif not (reason := self._dead.behind(ticket.order, day)):
                self._deal(*ticket, may_wait=True)
            elif day - ticket.day < LONGEST_WAIT_DAYS:
                self.orders.waiting.append(ticket)
            elif only_closes(ticket.order, self.ledger):
                self._deal(*ticket, may_wait=True)
            else:
                self.orders.refused_as_dead += 1
                self._refuse(ticket, "lapsed", reason)

    def _hold_back(self, order: Order, reason: str, day: int) -> None:
        """What would open on a dead quote is refused. What would close waits for a live one."""
        for part in split_at_flat(order, self.ledger):
            ticket = self._numbered(part, day)
            is_repeated = any(each.order == part for each in self.orders.waiting)
            if not only_closes(part, self.ledger):
                self.orders.refused_as_dead += 1
                self._refuse(ticket, "refused", reason)
            elif is_repeated and not (isinstance(part, Unwind) and part.contracts):
                self._refuse(ticket, "refused", "the same order is already waiting for a live quote")
            else:
                self.orders.waiting.append(ticket)
                self._held_back.add(ticket.number)

    def _numbered(self, order: Order, day: int) -> Ticket:
        self.orders.orders.append(order)
        self.orders.days.append(day)
        return Ticket(len(self.orders.days) - 1, day, order)

    def _close_at_the_end(self, day: int) -> None:
        """Unwinds what may not be held past the period."""
        if self.context.on_end == "unwind" and day >= self.context.unwind_day:
            self.lapse("the period ended, and on_end is unwind")
            may_wait = day - self.context.unwind_day < LONGEST_WAIT_DAYS
            self._force_unwinds(self.ledger.open_trades.values(), may_wait)
        elif day <= self.context.bare_until:
            self._force_unwinds(filter(self._is_due_to_close, self.ledger.open_trades.values()))

    def _stop(self, reason: str) -> None:
        """Raises `BacktesterError` if that would leave out a fill of the config's `positions`."""
        if later := [day for day in self._given if day > self.ledger.day]:
            raise BacktesterError(
                f"`positions` has a fill on {to_date(later[0])}, but the book of {self.name} cannot be taken "
                f"past {to_date(self.ledger.day)}, because {reason}. Add the data that is missing, or end "
                "`period` before that fill"
            )
        self.stopped_because = reason
        self.ledger.settle()
        self.last_active_day = min(self.last_active_day, self.ledger.day)

    def _orders_after_the_period(self, day: int) -> Iterator[Order]:
        """A strategy may run on to close what it holds.

        Under `manage`, an order that opens is passed on to be refused. Otherwise only unwinds are heard.
        """
        if not self.context.runs_on or not self.ledger.open_trades:
            return
        if all(day > self.context.of(name).quotes.data_end for name in self.markets_used):
            return
        for order in _returned(self.strategy.on_quote(self.market, self.book)):
            if self.context.on_end == "manage":
                yield from split_at_flat(order, self.ledger)
            elif isinstance(order, Unwind):
                yield order

    def _is_due_to_close(self, trade: BookedTrade) -> bool:
        markets = (self.context.of(leg.contract.entry) for leg in trade.futures if leg.held)
        return trade.has_bare_futures and any(each.closing_day <= self.ledger.day for each in markets)

    def _deal(self, number: int, signal_day: int, order: Order, may_wait: bool) -> None:
        """Fills an order. With `may_wait`, one that lacks only a quote is kept for another day."""
        try:
            if signal_day > self._last_signal_day and not only_closes(order, self.ledger):
                raise RefusedError("the period has ended, so orders may only close")
            trade = self._fills[type(order)](order, signal_day)
        except RefusedError as error:
            ticket = Ticket(number, signal_day, order)
            if may_wait and (isinstance(error, LapsedError) or self._has_expired(ticket)):
                self._refuse(ticket, "lapsed", str(error))
            elif may_wait and isinstance(error, NoQuoteError):
                self.orders.waiting.append(ticket)
            else:
                self._refuse(ticket, "refused", str(error))
            return
        if trade is not None:
            self.orders.trades[number], self.orders.opened_by[trade.id] = trade, number
            if self._hears_fills:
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

    def _force_unwinds(self, trades: Iterable[BookedTrade], may_wait: bool = False) -> list[Unwind]:
        """Unwinds those that can be today, and gives the orders. With `may_wait`, it needs live quotes."""
        dealt = []
        for trade in list(trades):
            order = Unwind(self.orders.opened_by[trade.id], trade.contract)
            if not (may_wait and self._dead.behind(order, self.ledger.day)):
                with suppress(RefusedError):
                    self._dealer.force(order)
                    dealt.append(order)
        return dealt

    def _failed(self, error: BaseException) -> BacktesterError:
        when = f"on {to_date(self.ledger.day)} at the {self.market.phase}"
        return plugin_error(error, f"strategy {self.name} failed {when}")


def _returned(orders: Iterable[Order] | Order | None) -> Iterable[Order]:
    """`on_quote` may yield its orders, or return several, one or none."""
    if orders is None:
        return ()
    return (orders,) if isinstance(orders, Order) else orders
