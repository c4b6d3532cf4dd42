"""One strategy's account: what it holds, what it is due, and every posting."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from backtester.conventions.contracts import Contract
from backtester.conventions.indices import RateIndex
from backtester.ledger.booked_legs import CashLeg, Exit, FutureLeg, Payment
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.day_records import DayRecords
from backtester.ledger.holdings import Holdings
from backtester.ledger.journal import Journal
from backtester.marketdata.dealing_rates import DealingRates, dealing_price, live_contract
from backtester.marketdata.settlement import Settlement
from backtester.marketdata.valuation import Valuation


@dataclass(slots=True)
class Position:
    """All of a strategy's futures in one contract, netted so that margin is one posting a day."""

    contract: Contract
    settlement: Settlement
    account: str
    mark: float
    """The last price at which it paid margin."""
    point_cents: float
    contracts: int = 0
    hedged: float = 0.0
    """The net contracts that cash legs offset."""
    following_curve: int = 0
    """The net contracts that were dealt beside cash legs."""
    carried_cents: float = 0.0
    """Its cost plus the margin paid so far. Margin is the move from this, so no part of a cent is lost."""
    legs: dict[FutureLeg, BookedTrade] = field(default_factory=dict)


class Settled(NamedTuple):
    """A contract that was held to its expiry."""

    contract: str
    final_price: float


class Ledger:
    """One strategy's journal, futures positions and payments to come, all in one currency.

    Its desk makes it and moves it through each day, and its dealer books trades into it. `marking` values it.
    """

    def __init__(
        self, valuation: Valuation, first_day: int, capital_cents: int, trade_ids: Iterator[int]
    ) -> None:
        self.valuation, self.day, self._trade_ids = valuation, first_day, trade_ids
        self.journal = Journal()
        self.holdings = Holdings(valuation)
        self.positions: dict[str, Position] = {}
        self._flat: dict[str, Position] = {}
        """Those that have been closed out, to be used again if the contract is traded again."""
        self.trades: list[BookedTrade] = []
        self.open_trades: dict[int, BookedTrade] = {}
        self._expiries: dict[int, list[str]] = {}
        """The contracts that settle on each clock day."""
        self.open_contracts = 0
        """Summed over trades, with no netting."""
        self.margined_contracts = 0
        """The net position in each contract, summed without sign."""
        self.gross_notional = 0.0
        self.capital_cents = capital_cents
        self.indices: set[str] = set()
        """The names of those on which it has dealt futures or cash."""
        self.interest_cents = 0
        """All the interest that cash has earned, less all that it has paid."""
        self.spreads: dict[int, BookedTrade] = {}
        """The open trades of several futures with no cash at a fixed rate."""
        self._morning_cents = self._unpublished_cents = 0
        """What interest and payments added to cash today; and before, on rates that were not yet out."""
        self.days = DayRecords()
        self._due: defaultdict[int, dict[Payment, BookedTrade]] = defaultdict(dict)
        self._interest_owed_cents = 0.0
        self._growth = valuation.cash_growth
        self.journal.post(first_day, "capital", self.capital_cents)

    def start_day(self, day: int) -> None:
        """Posts the interest on cash, then the payments due."""
        journal, growth = self.journal, self._growth[day] / self._growth[self.day]
        was_published = self.valuation.is_publication_day[self.day]
        self._unpublished_cents = 0 if was_published else self._unpublished_cents + self._morning_cents
        self.day, overnight_cents = day, journal.cash_cents
        if growth != 1 and overnight_cents:
            owed = self._interest_owed_cents + overnight_cents * (growth - 1)
            journal.post(day, "cash_interest", cents := round(owed))
            self._interest_owed_cents = owed - cents
            self.interest_cents += cents
        if self._due:
            if day in self.holdings.pooling:
                self.holdings.pool(day)
            if day in self._due:
                self._make_payments(self._due.pop(day))
        self._morning_cents = journal.cash_cents - overnight_cents

    @property
    def known_cash_cents(self) -> int:
        """Cash as a strategy may know it: without postings that would tell of a fixing before it is out."""
        hidden_cents = 0 if self._knows_fixings else self._unpublished_cents + self._morning_cents
        return self.journal.cash_cents - hidden_cents

    @property
    def known_pnl(self) -> float:
        """The P&L at the last settlement, without such postings."""
        if (last := self.days.last) is None:
            return 0.0
        hidden_cents = 0 if self._knows_fixings else self._unpublished_cents
        return (last.cash_cents - hidden_cents - self.capital_cents) / 100 + last.unpaid_value

    @property
    def margin_due_cents(self) -> float:
        """The variation margin that the futures have made since it was last paid, at today's prices."""
        prices = self.valuation.dealing_prices.get(self.day, {})
        return sum(
            each.contracts * prices.get(name, each.mark) * each.point_cents - each.carried_cents
            for name, each in self.positions.items()
        )

    @property
    def _knows_fixings(self) -> bool:
        return self.valuation.is_publication_day[self.day] and not self.valuation.opens_early(self.day)

    def expire(self) -> list[Settled]:
        """Settles the day's contracts that are still held, and gives their final prices."""
        settled = []
        for name in self._expiries.pop(self.day, ()):
            if (position := self.positions.get(name)) is None:
                continue
            price = self.valuation.final_price(position.contract)
            for leg, trade in list(position.legs.items()):
                if delivered := leg.delivered(price):
                    self._deliver(trade, delivered)
                if successor := self.valuation.successor(leg.contract):
                    self._convert(trade, leg, successor)
                self.reduce(trade, leg, leg.held, price)
            self.journal.post(self.day, position.account, -round(position.carried_cents))
            del self.positions[name]
            settled.append(Settled(name, price))
        return settled

    def open(self, trade: BookedTrade) -> None:
        """Books a new trade: its fee, its futures and the payments of its cash legs."""
        trade.id = next(self._trade_ids)
        self.trades.append(trade)
        self.open_trades[trade.id] = trade
        self.journal.post(self.day, "fees", -(fee_cents := round(trade.fee * 100)), trade.id)
        trade.futures_flows = -fee_cents / 100 / self._growth[self.day]
        for leg in trade.futures:
            self._deal(trade, leg, leg.contracts, leg.price)
        if len(trade.futures) > 1 and not trade.futures[0].follows_curve:
            self.spreads[trade.id] = trade
        if trade.legs:
            trade.gross = sum([leg.gross for leg in trade.legs])
            self.gross_notional += trade.gross
            self._schedule(trade, trade.legs)

    def reduce(
        self, trade: BookedTrade, leg: FutureLeg, contracts: int, price: float, half_spread: float = 0.0
    ) -> None:
        """Closes some of a future's contracts, signed as they are held. Each pays `half_spread`, in money."""
        cents = round(abs(contracts) * half_spread * 100) if half_spread else 0
        if cents:
            self.journal.post(self.day, "fees", -cents, trade.id)
            trade.futures_flows -= cents / 100 / self._growth[self.day]
        leg.exits.append(Exit(self.day, contracts, cents / 100))
        self._deal(trade, leg, -contracts, price)
        self._close_if_done(trade)

    def unwind(
        self,
        trade: BookedTrade,
        rates_of: Callable[[RateIndex], DealingRates],
        half_spread: Callable[[Contract], float],
    ) -> None:
        """Closes every leg at today's quotes, or raises `RefusedError` and changes nothing."""
        valuation, day = self.valuation, self.day
        held = [leg for leg in trade.futures if leg.held]
        prices = [
            dealing_price(valuation, live_contract(valuation, leg.contract.name, day).name, day)
            for leg in held
        ]
        unpaid: dict[CashLeg, list[Payment]] = {}
        for payment in trade.unpaid:
            unpaid.setdefault(payment.leg, []).append(payment)
        rates = {leg: rates_of(leg.index) for leg in unpaid}
        # A bill that an auction has already closed has no last payment left, and nothing to deal again.
        running = {
            leg
            for leg, payments in unpaid.items()
            if any(each.day == leg.end > rates[leg].spot for each in payments)
        }
        costs = {leg: leg.exit_cost(rates[leg]) if leg in running else 0.0 for leg in unpaid}
        for leg, payments in unpaid.items():
            leg.paid_to_exit = costs[leg]
            value = sum(payment.value(valuation, day) for payment in payments)
            principal = sum(payment.principal for payment in payments)
            self._pay(trade, Payment(leg, day, value - costs[leg], principal))
        self._cancel(trade, list(trade.unpaid))
        trade.exit_cost = sum(costs.values())
        for future, price in zip(held, prices, strict=True):
            self.reduce(trade, future, future.held, price, half_spread(future.contract))
        if not held:
            self._close_if_done(trade)

    def pay_margin(self) -> bool:
        """Pays the day's variation margin. Returns whether any contract had no price, and kept its mark."""
        closes, is_stale, flat = self.valuation.closes.get(self.day) or {}, False, []
        for name, position in self.positions.items():
            if (price := closes.get(name)) is None:
                is_stale = True
                continue
            position.mark = price
            if cents := round(position.contracts * price * position.point_cents - position.carried_cents):
                position.carried_cents += cents
                self.journal.post(self.day, position.account, cents)
            if not position.legs:
                flat.append(name)
        for name in flat:
            self._flat[name] = self.positions.pop(name)
        return is_stale

    def is_fixed(self, indices: Container[str]) -> bool:
        """Whether all the open trades' cash flows on these indices follow from the data."""
        claims = {payment.claim for trade in self.open_trades.values() for payment in trade.unpaid}
        if not all(
            claim.is_fixed(self.valuation) for claim in claims if claim and claim.index_name in indices
        ):
            return False
        positions = (each for each in self.positions.values() if each.contract.market.index.name in indices)
        return all(each.settlement.is_fixed(each.contract) for each in positions)

    def _make_payments(self, due: dict[Payment, BookedTrade]) -> None:
        self.holdings.drop(due)
        for payment, trade in due.items():
            if payment in trade.unpaid:  # else an unwind or a delivery has cancelled it
                del trade.unpaid[payment]
                self._pay(trade, payment)
                if not trade.unpaid:
                    self._close_if_done(trade)

    def _deal(self, trade: BookedTrade, leg: FutureLeg, contracts: int, price: float) -> None:
        """Buys or sells for one leg. No cash moves until the day's margin is paid."""
        valuation, contract, day = self.valuation, leg.contract, self.day
        if (position := self.positions.get(contract.name)) is None:
            position = self._flat.pop(contract.name, None) or self._new_position(contract)
            position.mark, position.carried_cents = price, 0.0
            self.positions[contract.name] = position
        self.margined_contracts += abs(position.contracts + contracts) - abs(position.contracts)
        if leg.follows_curve:
            position.following_curve += contracts
            position.hedged += contracts * leg.hedged
            if abs(position.hedged) < 1e-6:  # less is what closing leaves of a sum of floats
                position.hedged = 0.0
        position.contracts += contracts
        position.carried_cents += contracts * price * position.point_cents
        opened = abs(leg.held + contracts) - abs(leg.held)
        self.open_contracts += opened
        trade.held += opened
        leg.held += contracts
        if leg.held:
            position.legs[leg] = trade
        else:
            del position.legs[leg]
        points = contracts * contract.point_value
        leg.margin -= points * price
        trade.futures_flows -= points * valuation.deflated_price(contract, day, price)

    def _new_position(self, contract: Contract) -> Position:
        valuation = self.valuation
        self.indices.add(contract.market.index.name)
        self._expiries.setdefault(valuation.expiry_day(contract), []).append(contract.name)
        settlement, account = valuation.data.settlement(contract), "margin:" + contract.name
        return Position(contract, settlement, account, 0.0, contract.point_value * 100)

    def _schedule(self, trade: BookedTrade, legs: list[CashLeg]) -> None:
        """Pays what these legs owe today, and files the rest under their days."""
        day = self.day
        for leg in legs:
            paid_on = self.valuation.paid_on[leg.index.name]
            self.indices.add(leg.index.name)
            for payment in leg.payments():
                if payment.day <= day:
                    self._pay(trade, payment)
                else:
                    trade.unpaid[payment] = None
                    self.holdings.add(payment, day)
                    self._due[paid_on[payment.day]][payment] = trade

    def _pay(self, trade: BookedTrade, payment: Payment) -> None:
        amount, leg = payment.amount(self.valuation), payment.leg
        cents, day = round(amount * 100), self.day
        if amount == payment.principal:
            self.journal.post(day, leg.account, cents, trade.id)
        else:
            self.journal.post(day, leg.account, principal_cents := round(payment.principal * 100), trade.id)
            self.journal.post(day, leg.interest_account, cents - principal_cents, trade.id)
        trade.cash_flows += cents / 100 / self._growth[day]
        if payment.is_opening:
            leg.opening_cents += cents
        else:
            leg.closing_cents += cents

    def _cancel(self, trade: BookedTrade, payments: list[Payment]) -> None:
        for payment in payments:
            del trade.unpaid[payment]
            self.holdings.add(payment, self.day, -1)

    def _convert(self, trade: BookedTrade, leg: FutureLeg, successor: Contract) -> None:
        """Opens the contracts that the exchange gives in place of a leg's, in the same trade and for no fee.

        They cancel any opposite contracts that the trade already holds.
        """
        price = self.valuation.converted_price(leg.contract)
        trade.futures.append(new := FutureLeg(successor, leg.held, price, converted_from=leg.contract))
        self._deal(trade, new, new.contracts, price)
        for other in trade.futures:
            if other.contract is successor and other.held * new.held < 0:
                netted = min(other.held, -new.held, key=abs)
                for each, contracts in ((other, netted), (new, -netted)):
                    each.exits.append(Exit(self.day, contracts, netted_at=price))
                    self._deal(trade, each, -contracts, price)
        if successor.name not in self.valuation.closes.get(self.day, ()):
            # No margin will be paid tonight, and its interest counts from the contract's own last close.
            position = self.positions[successor.name]
            position.mark = self.valuation.last_close(successor, self.day)
            cents = round(position.contracts * position.mark * position.point_cents - position.carried_cents)
            position.carried_cents += cents
            self.journal.post(self.day, position.account, cents)
            if not position.legs:
                self._flat[successor.name] = self.positions.pop(successor.name)

    def _deliver(self, trade: BookedTrade, delivered: list[CashLeg]) -> None:
        """What is delivered closes a short sale of the same thing, or leaves with the one that was held."""
        trade.legs += delivered
        self._schedule(trade, delivered)
        for new in delivered:
            maturing = [payment for payment in trade.unpaid if payment.day == new.end]
            if abs(sum(payment.principal for payment in maturing)) >= 0.005:
                trade.gross += new.gross
                self.gross_notional += new.gross
                continue
            self._cancel(trade, maturing)
            for fee in (payment for payment in maturing if not payment.principal):
                share = (self.day - fee.leg.start) / (fee.day - fee.leg.start)
                self._pay(trade, Payment(fee.leg, self.day, fee.fixed * share, 0.0))
                fee.leg.stop_borrowing(self.day)

    def _close_if_done(self, trade: BookedTrade) -> None:
        if trade.unpaid or trade.held:
            return
        trade.closed_on = self.day
        trade.realised = round((trade.futures_flows + trade.cash_flows) * self._growth[self.day], 2)
        del self.open_trades[trade.id]
        if self.spreads:
            self.spreads.pop(trade.id, None)
        self.gross_notional = self.gross_notional - trade.gross if self.open_trades else 0.0
