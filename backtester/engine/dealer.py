"""Turning orders into trades at the day's quotes."""

from collections import Counter
from collections.abc import Callable

from backtester.authoring.legs import CashAmount, FixingDeposit, Future, Leg, market_named_by
from backtester.authoring.orders import (
    CashAndCarry,
    Declined,
    Outright,
    Package,
    StripPackage,
    Unwind,
    as_outright,
    futures_in,
)
from backtester.authoring.records import CarryFill, OrderRecord, SheetKey, Ticket
from backtester.carry.sheet import LONG, SHORT
from backtester.conventions.contracts import Contract
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.engine.account import Account
from backtester.engine.context import RunContext
from backtester.engine.leg_pricing import future_leg, price_leg
from backtester.engine.lots import Lots
from backtester.ledger.booked_legs import CashLeg, FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.hedges import count_new_money, match_hedges
from backtester.ledger.ledger import Ledger, Settled
from backtester.ledger.trade_values import gain_between
from backtester.marketdata.dealing_rates import (
    DealingRates,
    LapsedError,
    NoQuoteError,
    RefusedError,
    dealing_price,
    live_contract,
)


class Dealer:
    """Reads one strategy's orders, prices them, checks them against the limits and books them.

    The strategy's desk makes it, and decides when each order is dealt.
    """

    def __init__(self, context: RunContext, account: Account, ledger: Ledger, orders: OrderRecord) -> None:
        self._context, self._account, self._ledger, self._orders = context, account, ledger, orders
        self._lots = Lots()
        self._latest_rates: dict[str, DealingRates] = {}
        self._charges = {name: context.of(name).futures_charges for name in context.markets}
        """These two are by market."""
        self._has_checks = account.has_limits or len(context.markets) > 1
        self.fill: Callable[[Ticket], None] = self._fill
        """Books all of an order, or raises `RefusedError` and books nothing."""
        if context.risk.max_volume_pct is not None:
            self.fill = self._fill_within_volume

    def follow_conversions(self, settled: list[Settled]) -> None:
        """Lets bare futures that were converted be closed by orders in the contracts that they became."""
        valuation = self._ledger.valuation
        for name, _ in settled:
            if successor := valuation.successor(valuation.data.contracts[name]):
                self._lots.move(name, successor.name)

    def force(self, ticket: Ticket) -> None:
        """As `fill`, for an unwind that a breach or the period's end demands. The cap on volume gives way."""
        wanted, day = self._futures_in(ticket), self._ledger.day
        self._fill(ticket)
        if self._context.risk.max_volume_pct is not None:
            try:
                self._account.check_volume(wanted, day)
            except LapsedError:
                self._orders.forced_past_volume.append(day)
            self._account.count_volume(wanted, day)

    def _fill_within_volume(self, ticket: Ticket) -> None:
        wanted, day = self._futures_in(ticket), self._ledger.day
        self._account.check_volume(wanted, day)
        self._fill(ticket)
        self._account.count_volume(wanted, day)

    def _futures_in(self, ticket: Ticket) -> Counter[Contract]:
        """How many of each contract an order would buy or sell."""
        contracts = self._ledger.valuation.data.contracts
        wanted: Counter[Contract] = Counter()
        for name, size in futures_in(ticket.order):
            if size and name in contracts:
                wanted[contracts[name]] += abs(size)
        if isinstance(ticket.order, Unwind) and (trade := self._orders.trades.get(ticket.order.opened_by)):
            for leg in trade.futures:
                wanted[leg.contract] += abs(leg.held)
        return +wanted

    def _fill(self, ticket: Ticket) -> None:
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
        context, day = self._context, self._ledger.day
        contract = context.valuation.data.contracts.get(order.contract)
        key = SheetKey(contract.entry if contract else context.name, order.financing)
        sheet = context.sheet(key)
        row = sheet.row(day, order.contract)
        if row is None or sheet.period_days[row] != order.period_days:
            # A fault in the future comes first.
            future_leg(self._context.valuation, day, order.contract, order.contracts)
            raise NoQuoteError(f"the cash quotes of {to_date(day)} do not price {order.contract}")
        side = LONG if order.contracts > 0 else SHORT
        trade = sheet.trade(row, side, abs(order.contracts))
        self._check(trade)
        self._open(ticket, trade)
        signal_row = row if ticket.day == day else sheet.row(ticket.day, order.contract)
        fill = CarryFill(key, side, row if signal_row is None else signal_row, row)
        self._orders.carry_fills[trade.id] = fill

    def _package(self, ticket: Ticket, order: Package) -> None:
        dealt = [price_leg(leg, self._rates(self._market_for(leg))) for leg in order.legs]
        futures = [leg for leg in dealt if isinstance(leg, FutureLeg)]
        cash_legs = [leg for leg in dealt if isinstance(leg, CashLeg)]
        fee = sum([self._fee(leg.contract, leg.contracts) for leg in futures], 0.0)
        trade = BookedTrade(self._ledger.day, futures, cash_legs, fee, order.promised, order.name or "")
        if isinstance(order, StripPackage) and trade.promised is not None:
            trade.promised -= gain_between(self._ledger.valuation, trade, ticket.day, trade.entry_day) or 0.0
        match_hedges(trade)
        count_new_money(cash_legs)
        trade.gross = sum([leg.gross for leg in cash_legs], 0.0)
        self._check(trade)
        self._open(ticket, trade)

    def _outright(self, ticket: Ticket, order: Outright) -> None:
        """Closes opposite lots, oldest first, and opens a new lot with whatever is left."""
        ledger, name = self._ledger, order.contract
        contract = live_contract(ledger.valuation, name, ledger.day)
        price = dealing_price(ledger.valuation, name, ledger.day)
        closing, left = self._lots.closed_by(name, order.contracts)
        trade = None
        if left:
            leg = FutureLeg(contract, left, price, contract.deliverable)
            trade = BookedTrade(ledger.day, [leg], [], self._fee(contract, left))
            self._check(trade, order.contracts - left)
        for lot, size in closing.items():
            ledger.reduce(lot, lot.futures[-1], size, price, self._half_spread(contract))
        if trade:
            self._open(ticket, trade)
            self._lots.by_contract[name].append(trade)

    def _unwind(self, order: Unwind) -> None:
        if (trade := self._orders.trades.get(order.opened_by)) is None:
            raise NoQuoteError("the trade has not been opened")
        if trade.closed_on:
            raise RefusedError(f"trade {trade.id} is already closed")
        self._ledger.unwind(trade, self._rates, self._half_spread)

    def _market_for(self, leg: Leg) -> str:
        """A contract's own; else the one that the leg was put `on`; else the strategy's."""
        context = self._context
        named = (
            context.of(market_named_by(leg) or context.name).name
            if isinstance(leg, CashAmount)
            else context.name
        )
        if isinstance(leg, Future | FixingDeposit) and (
            contract := context.valuation.data.contracts.get(leg.contract)
        ):
            own = contract.entry
            if isinstance(leg, FixingDeposit) and market_named_by(leg) not in (None, own):
                raise RefusedError(
                    f"a deposit at the fixing of {leg.contract} is on market {own}, not {named}"
                )
            return own
        return named

    def _rates(self, name: str) -> DealingRates:
        rates, day = self._latest_rates.get(name), self._ledger.day
        if rates is None or rates.day != day:
            costs = self._context.markets[name].costs
            rates = self._latest_rates[name] = DealingRates(self._context.valuation, name, costs, day)
        return rates

    def _fee(self, contract: Contract, contracts: int) -> float:
        return (
            abs(contracts) * self._charges[contract.entry].to_open[self._ledger.day - self._context.first_day]
        )

    def _half_spread(self, contract: Contract) -> float:
        return self._charges[contract.entry].to_close[self._ledger.day - self._context.first_day]

    def _check(self, trade: BookedTrade, closing: int = 0) -> None:
        if trade.entry_day > self._context.bare_until and trade.has_bare_futures:
            raise LapsedError("the period ended, and bare futures are not held after it")
        if not self._has_checks:
            return
        cash_legs = trade.cash if isinstance(trade.cash, list) else []  # a sheet's are in its future's market
        for name in (*(leg.contract.entry for leg in trade.futures), *(leg.terms.entry for leg in cash_legs)):
            if trade.entry_day > (data_end := self._context.of(name).quotes.data_end):
                raise RefusedError(f"the data that settles market {name} ended on {to_date(data_end)}")
        if self._account.has_limits:
            closing_fee = abs(closing) * self._half_spread(trade.futures[0].contract) if closing else 0.0
            self._account.check(trade, closing, closing_fee)

    def _open(self, ticket: Ticket, trade: BookedTrade) -> None:
        self._ledger.open(trade)
        self._orders.trades[ticket.number] = trade
        self._orders.opened_by[trade.id] = ticket
