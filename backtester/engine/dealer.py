"""Turning orders into trades at the day's quotes."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from functools import cache, partial
from operator import attrgetter
from typing import Any, TypeAlias

from backtester.authoring.legs import CashAmount, FixingDeposit, Future, Leg, market_named_by
from backtester.authoring.orders import (
    CashAndCarry,
    Declined,
    Given,
    GivenExit,
    Order,
    Outright,
    Package,
    StripPackage,
    Unwind,
    as_outright,
    futures_in,
)
from backtester.authoring.records import CarryFill, OrderRecord, SheetKey, StripFill
from backtester.authoring.strip import TenorPackage, sized_on
from backtester.carry.sheet import LONG, SHORT, CarrySheet, Financing
from backtester.conventions.contracts import Contract
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.engine.account import Account
from backtester.engine.context import RunContext
from backtester.engine.given import booked_trade
from backtester.engine.leg_pricing import price_leg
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
    quoted_future,
)

Fill: TypeAlias = Callable[[Any, int], BookedTrade | None]
"""From an order and the day of its signal, the trade that it opens, if any."""


class Dealer:
    """Reads one strategy's orders, prices them, checks them against the limits and books them.

    The strategy's desk makes it, and decides when each order is dealt.
    """

    def __init__(self, context: RunContext, account: Account, ledger: Ledger, orders: OrderRecord) -> None:
        self._context, self._account, self._ledger, self._orders = context, account, ledger, orders
        self._long_lots: defaultdict[str, deque[BookedTrade]] = defaultdict(deque)
        self._short_lots: defaultdict[str, deque[BookedTrade]] = defaultdict(deque)
        """The trades in bare futures, by contract and oldest first."""
        self._latest_rates: dict[str, DealingRates] = {}
        self._charges = {name: context.of(name).futures_charges for name in context.markets}
        """These two are by market."""
        self._bare_until, self._sheet_of = context.bare_until, cache(partial(_sheet_of, context))
        self._has_checks = account.has_limits or len(context.markets) > 1
        self.fills: defaultdict[type[Order], Fill] = defaultdict(lambda: self._fill)
        """By the kind of order, what books all of it, or raises `RefusedError` and books nothing."""
        if context.risk.max_volume_pct is None:
            self.fills |= {Outright: self._outright, CashAndCarry: self._cash_and_carry}  # the commonest
        else:
            self.fills.default_factory = lambda: self._fill_within_volume
        self.fills |= {Given: self._given, GivenExit: self._given_exit}

    def follow_conversions(self, settled: list[Settled]) -> None:
        """Lets bare futures that were converted be closed by orders in the contracts that they became."""
        valuation = self._ledger.valuation
        for name, _ in settled:
            if successor := valuation.successor(valuation.data.contracts[name]):
                for lots in (self._long_lots, self._short_lots):
                    both = (*lots.pop(name, ()), *lots[successor.name])
                    lots[successor.name] = deque(sorted(both, key=attrgetter("id")))

    def force(self, order: Unwind) -> None:
        """Fills an unwind that a breach or the period's end demands. The cap on volume gives way."""
        wanted, day = self._futures_in(order), self._ledger.day
        self._unwind(order)
        if self._context.risk.max_volume_pct is not None:
            try:
                self._account.check_volume(wanted, day)
            except LapsedError:
                self._orders.forced_past_volume.append(day)
            self._account.count_volume(wanted, day)

    def _fill_within_volume(self, order: Order, signal_day: int) -> BookedTrade | None:
        wanted, day = self._futures_in(order), self._ledger.day
        self._account.check_volume(wanted, day)
        trade = self._fill(order, signal_day)
        self._account.count_volume(wanted, day)
        return trade

    def _futures_in(self, order: Order) -> Counter[Contract]:
        """How many of each contract an order would buy or sell."""
        contracts = self._ledger.valuation.data.contracts
        wanted: Counter[Contract] = Counter()
        for name, size in futures_in(self._sized_today(order) if isinstance(order, TenorPackage) else order):
            if size and name in contracts:
                wanted[contracts[name]] += abs(size)
        if isinstance(order, Unwind) and (trade := self._orders.trades.get(order.opened_by)):
            for leg in trade.futures:
                wanted[leg.contract] += min(order.contracts or abs(leg.held), abs(leg.held))
        return +wanted

    def _fill(self, order: Order, signal_day: int) -> BookedTrade | None:
        match order:
            case Outright():
                return self._outright(order, signal_day)
            case CashAndCarry():
                return self._cash_and_carry(order, signal_day)
            case TenorPackage():
                return self._tenor_strip(order, signal_day)
            case Package() if outright := as_outright(order):
                return self._outright(outright, signal_day)
            case Package():
                return self._package(order, signal_day)
            case Unwind():
                self._unwind(order)
                return None
            case Declined():
                raise RefusedError(order.reason)
        raise BacktesterError(f"{order!r} is not an order that can be dealt; build yours as a Package")

    def _cash_and_carry(self, order: CashAndCarry, signal_day: int) -> BookedTrade:
        context, day = self._context, self._ledger.day
        key, sheet = self._sheet_of(order.contract, order.financing)
        row = sheet.row(day, order.contract)
        if row is None or sheet.period_days[row] != order.period_days:
            quoted_future(context.valuation, order.contract, day)  # a fault in the future comes first
            raise NoQuoteError(f"the cash quotes of {to_date(day)} do not price {order.contract}")
        side = LONG if order.contracts > 0 else SHORT
        trade = sheet.trade(row, side, abs(order.contracts))
        self._check(trade)
        self._ledger.open(trade)
        signal_row = row if signal_day == day else sheet.row(signal_day, order.contract)
        fill = CarryFill(key, side, row if signal_row is None else signal_row, row)
        self._orders.carry_fills[trade.id] = fill
        return trade

    def priced(self, order: Package) -> BookedTrade:
        """The trade that a package would be at today's quotes. It may raise `RefusedError`."""
        order = self._sized_today(order) if isinstance(order, TenorPackage) else order
        dealt = [price_leg(leg, self._rates(self._market_for(leg))) for leg in order.legs]
        futures = [leg for leg in dealt if isinstance(leg, FutureLeg)]
        cash_legs = [leg for leg in dealt if isinstance(leg, CashLeg)]
        fee = sum([self._fee(leg.contract, leg.contracts) for leg in futures], 0.0)
        return BookedTrade(self._ledger.day, futures, cash_legs, fee, order.promised, order.name or "")

    def _sized_today(self, order: TenorPackage) -> TenorPackage:
        sheet, day = self._context.of(order.market).sheets.strips, self._ledger.day
        if (row := sheet.row(day, order.tenor)) is None:
            raise NoQuoteError(f"the quotes of {to_date(day)} give no strip for {order.tenor}")
        return sized_on(order, sheet, row)

    def _tenor_strip(self, order: TenorPackage, signal_day: int) -> BookedTrade:
        sheet, sized = self._context.of(order.market).sheets.strips, self._sized_today(order)
        trade, side = self.priced(sized), LONG if order.side == "long" else SHORT
        if not trade.futures or trade.side != order.side:
            raise RefusedError(
                f"{order.notional:,.0f} of {order.tenor} is too little to hedge in whole contracts"
            )
        for leg in trade.futures:
            leg.hedged, leg.curve = 1.0, trade.legs[0].terms.projected_on
        trade.gross = sum(leg.gross for leg in trade.legs)
        self._check(trade)
        self._ledger.open(trade)
        row, signal_row = (sheet.row(day, order.tenor) for day in (trade.entry_day, signal_day))
        assert row is not None
        rows = row if signal_row is None else signal_row, row
        fill = StripFill(order.market, side, order.notional, *rows, sized.remainder_dv01, sized.risk)
        self._orders.strip_fills[trade.id] = fill
        return trade

    def _package(self, order: Package, signal_day: int) -> BookedTrade:
        trade = self.priced(order)
        if isinstance(order, StripPackage) and trade.promised is not None:
            trade.promised -= gain_between(self._ledger.valuation, trade, signal_day, trade.entry_day) or 0.0
        _take_stock(trade)
        self._check(trade)
        self._ledger.open(trade)
        return trade

    def _given(self, order: Given, signal_day: int) -> BookedTrade | None:
        """Bare futures first close opposite lots, as a strategy's do.

        Each contract bears its share of the fee.
        """
        if order.is_lot:
            (fill,) = order.legs
            left, fee = int(fill.size), order.fee / abs(fill.size)
            opposite = (self._short_lots if left > 0 else self._long_lots)[fill.contract]
            while left and opposite:
                leg = opposite[0].futures[-1]
                if size := leg.held if abs(leg.held) < abs(left) else -left:
                    opposite[0].given_exits += (len(leg.exits),)
                    self._ledger.reduce(opposite[0], leg, size, fill.price_or_rate, fee)
                    left += size
                if not leg.held:
                    opposite.popleft()
            if not left:
                return None
            order = order.resized(left)
        _take_stock(trade := booked_trade(order, self._ledger.valuation))
        self._ledger.open(trade)
        if order.is_lot:
            (self._long_lots if trade.side == "long" else self._short_lots)[trade.contract].append(trade)
        return trade

    def _given_exit(self, order: GivenExit, signal_day: int) -> None:
        if (trade := self._orders.trades.get(order.opened_by)) and (leg := trade.futures[-1]).held:
            size = min(order.contracts, abs(leg.held))
            self._ledger.reduce(trade, leg, size if leg.held > 0 else -size, order.price, order.fee)

    def _outright(self, order: Outright, signal_day: int) -> BookedTrade | None:
        """Closes opposite lots, oldest first, and opens a new lot with whatever is left."""
        ledger, day, left = self._ledger, self._ledger.day, order.contracts
        contract, price = quoted_future(ledger.valuation, order.contract, day)
        charges = self._charges[contract.entry]
        opposite = (self._short_lots if left > 0 else self._long_lots)[order.contract]
        if self._has_checks or day > self._bare_until:
            self._check_outright(contract, price, left, opposite)
        while left and opposite:
            leg = opposite[0].futures[-1]  # the one that it holds, after any conversion
            if size := leg.held if abs(leg.held) < abs(left) else -left:
                ledger.reduce(opposite[0], leg, size, price, charges.to_close[day - charges.first_day])
                left += size
            if not leg.held:
                opposite.popleft()
        if not left:
            return None
        leg = FutureLeg(contract, left, price, contract.deliverable)
        ledger.open(
            trade := BookedTrade(day, [leg], (), abs(left) * charges.to_open[day - charges.first_day])
        )
        (self._long_lots if left > 0 else self._short_lots)[order.contract].append(trade)
        return trade

    def _check_outright(
        self, contract: Contract, price: float, contracts: int, opposite: Iterable[BookedTrade]
    ) -> None:
        """The part of an order that would open a lot."""
        left = contracts
        for lot in opposite:
            if (left := left + lot.futures[-1].held) * contracts <= 0:
                return
        leg = FutureLeg(contract, left, price, contract.deliverable)
        self._check(BookedTrade(self._ledger.day, [leg], (), self._fee(contract, left)), contracts - left)

    def _unwind(self, order: Unwind) -> None:
        if (trade := self._orders.trades.get(order.opened_by)) is None:
            is_given_up = order.opened_by in self._orders.refusals
            raise (LapsedError if is_given_up else NoQuoteError)("the trade has not been opened")
        if trade.closed_on:
            raise RefusedError(f"trade {trade.id} is already closed")
        if not order.contracts:
            self._ledger.unwind(trade, self._rates, self._half_spread)
            return
        leg = trade.futures[-1]
        _, price = quoted_future(self._ledger.valuation, leg.contract.name, self._ledger.day)
        size = order.contracts if leg.held > 0 else -order.contracts
        self._ledger.reduce(trade, leg, size, price, self._half_spread(leg.contract))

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
        charges = self._charges[contract.entry]
        return abs(contracts) * charges.to_open[self._ledger.day - charges.first_day]

    def _half_spread(self, contract: Contract) -> float:
        charges = self._charges[contract.entry]
        return charges.to_close[self._ledger.day - charges.first_day]

    def _check(self, trade: BookedTrade, closing: int = 0) -> None:
        if trade.entry_day > self._bare_until and trade.has_bare_futures:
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


def _sheet_of(context: RunContext, name: str, financing: Financing) -> tuple[SheetKey, CarrySheet]:
    """The one that prices a contract."""
    contract = context.valuation.data.contracts.get(name)
    key = SheetKey(contract.entry if contract else context.name, financing)
    return key, context.sheet(key)


def _take_stock(trade: BookedTrade) -> None:
    """Sets how far a new trade of any legs is hedged, and its gross notional."""
    match_hedges(trade)
    count_new_money(trade.legs)
    trade.gross = sum([leg.gross for leg in trade.legs], 0.0)
