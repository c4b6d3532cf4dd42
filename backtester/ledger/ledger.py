"""One strategy's books while it runs.

A deal is noted as it is made, and little is worked out. Payments, margin and interest follow from the deals,
so they wait for `catch_up`: at the end of the run, or sooner if a strategy or a limit asks.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Ints
from backtester.ledger.booked_legs import CashLeg, FutureLeg, Payment
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.books import Books
from backtester.ledger.cash import Cash, on_days
from backtester.ledger.claims import Claim, TermRate
from backtester.ledger.holdings import netted
from backtester.ledger.marks import Marks
from backtester.ledger.payments import Payments, Rows
from backtester.ledger.positions import Position
from backtester.ledger.trade_values import futures_dv01
from backtester.marketdata.dealing_rates import DealingRates, quoted_future
from backtester.marketdata.valuation import Valuation

_HALF_A_CENT = 0.005


class Settled(NamedTuple):
    """A contract that was held to its expiry."""

    contract: str
    final_price: float


class Ledger:
    """One strategy's cash, futures positions and payments, all in one currency.

    Its desk moves it through each day, and its dealer books trades into it. It ends as frozen `Books`.
    """

    def __init__(
        self, valuation: Valuation, first_day: int, capital_cents: int, trade_ids: Iterator[int]
    ) -> None:
        self.valuation, self.capital_cents = valuation, capital_cents
        self.first_day = self.day = first_day
        self.days: list[int] = []
        """Those that it has been taken through."""
        self.trades: dict[int, BookedTrade] = {}
        self.open_trades: dict[int, BookedTrade] = {}
        self.positions: dict[str, Position] = {}
        """In the contracts that it has dealt and that have not yet expired. Some may hold nothing."""
        self.open_contracts = 0
        """Summed over trades, with no netting."""
        self.gross_notional = 0.0
        self.entries: set[str] = set()
        """The entries of `markets` in which it has dealt futures or cash."""
        self._trade_ids, self._steps, self._growth = trade_ids, count(), valuation.cash_growth
        self._cash, self._payments = Cash(valuation, self.days, first_day, capital_cents), Payments(valuation)
        self._expired: list[Position] = []
        self._ending: defaultdict[int, list[BookedTrade]] = defaultdict(list)
        """The trades whose last payment is made on each day."""
        self._closed: list[BookedTrade] = []
        """Those whose results are still to be worked out."""
        self._gross_by_day: dict[int, float] = {}
        self._scheduled_cents: defaultdict[int, int] = defaultdict(int)
        """What each morning's payments have added to cash."""
        self._settled_on = 0

    def start_day(self, day: int) -> None:
        """Begins a day, and closes the trades that its morning's payments end."""
        self.day = day
        self.days.append(day)
        if day in self._ending:
            for trade in self._ending.pop(day):
                self._close_if_done(trade)

    def open(self, trade: BookedTrade) -> None:
        """Books a new trade: its fee, its futures and its cash legs."""
        trade.id = number = next(self._trade_ids)
        self.trades[number] = self.open_trades[number] = trade
        fee_cents = round(trade.fee * 100)
        for leg in trade.futures:
            self._hold(trade, leg, fee_cents)
            fee_cents = 0
        if trade.cash:
            self._payments.book(trade, next(self._steps))
            self._add_gross(trade.gross)
            if isinstance(trade.cash, list):
                self.entries.update(leg.terms.entry for leg in trade.cash)
                trade.paid_until = self._last_pay_day(trade)
            self._ending[trade.paid_until].append(trade)

    def reduce(
        self,
        trade: BookedTrade,
        leg: FutureLeg,
        contracts: int,
        price: float,
        half_spread: float = 0.0,
        is_netted: bool = False,
    ) -> None:
        """Closes some of a future's contracts, signed as they are held. Each pays `half_spread`, in money."""
        position, size, day = self.positions[leg.contract.name], abs(contracts), self.day
        cents = round(size * half_spread * 100) if half_spread else 0
        position.contracts -= contracts
        leg.held -= contracts
        trade.held -= size
        self.open_contracts -= size
        leg.exit_cells += day, contracts, price, cents / 100, is_netted
        if not leg.held:
            del position.legs[leg]
        step, legs = next(self._steps), len(position.legs)
        position.deals += day, step, trade, leg, -contracts, price, cents, legs
        self._close_if_done(trade)

    def unwind(
        self,
        trade: BookedTrade,
        rates_of: Callable[[str], DealingRates],
        half_spread: Callable[[Contract], float],
    ) -> None:
        """Closes every leg at today's quotes, or raises `RefusedError` and changes nothing."""
        valuation, day = self.valuation, self.day
        held = [leg for leg in trade.futures if leg.held]
        prices = [quoted_future(valuation, leg.contract.name, day)[1] for leg in held]
        unpaid: dict[CashLeg, list[Payment]] = {}
        for payment in trade.unpaid(valuation, day):
            unpaid.setdefault(payment.leg, []).append(payment)
        costs = {
            leg: _exit_cost(leg, payments, rates_of(leg.terms.entry)) for leg, payments in unpaid.items()
        }
        closing = []
        for leg, payments in unpaid.items():
            leg.paid_to_exit = costs[leg]
            amount = sum(payment.value(valuation, day) for payment in payments) - costs[leg]
            closing.append(
                Payment(leg, day, amount, leg.principal_in(amount, payments, rates_of(leg.terms.entry)))
            )
        if closing:
            self._cancel(trade, trade.unpaid(valuation, day))
            self._payments.add(trade, closing, day, next(self._steps))
        trade.exit_cost = sum(costs.values())
        for future, price in zip(held, prices, strict=True):
            self.reduce(trade, future, future.held, price, half_spread(future.contract))
        self._close_if_done(trade)

    def expire(self) -> list[Settled]:
        """Settles the day's contracts that are still held, and gives their final prices."""
        valuation, settled = self.valuation, []
        for name, position in list(self.positions.items()):
            if valuation.expiry_day(contract := position.contract) != self.day:
                continue
            if position.legs:
                settled.append(Settled(name, price := valuation.final_price(contract)))
                successor = valuation.successor(contract)
                for leg, trade in list(position.legs.items()):
                    if leg.deliverable:
                        self._deliver(trade, leg.delivered_bill(valuation.rates.terms[contract.entry], price))
                    if successor:
                        self._convert(trade, leg, successor)
                    self.reduce(trade, leg, leg.held, price)
                position.pay_at(price, self.day, next(self._steps))
            position.catch_up(self.day - 1)
            self._expired.append(self.positions.pop(name))
        return settled

    def settle(self) -> None:
        """Ends the day, so that cash counts its variation margin. The next `start_day` does so by itself."""
        self._settled_on = self.day

    def catch_up(self) -> None:
        """Works out the payments, margin and results that have come about so far."""
        through = self.day if self._settled_on == self.day else self.day - 1
        for position in self.positions.values():
            position.catch_up(through)
        if self._payments.may_be_due(self.day):
            self._post(self._payments.pay(self.day, self.last_settled))
        for trade in self._closed:
            flows = trade.futures_flows + trade.cash_flows
            trade.realised = round(flows * self._growth[trade.closed_on or 0], 2)
        self._closed.clear()

    def books(self) -> Books:
        """The books as they stand at the end of the day."""
        self.settle()
        self.catch_up()
        days = np.fromiter(self.days, np.int64, len(self.days))
        return Books(
            self.valuation,
            self.first_day,
            self.capital_cents,
            tuple(self.trades.values()),
            days,
            on_days(days, self._cash.net_cents),
            dict(self._gross_by_day),
            self._payments.whole(),
            tuple(each.log for each in (*self._expired, *self.positions.values())),
        )

    @property
    def held(self) -> list[Position]:
        """The positions in which any trade holds futures."""
        return [each for each in self.positions.values() if each.legs]

    @property
    def cash_cents(self) -> int:
        self.catch_up()
        return self._cash.balance_cents()

    @property
    def known_cash_cents(self) -> int:
        """Cash as a strategy may know it: without postings that would tell of a fixing before it is out."""
        return self.cash_cents - self._unpublished_cents(len(self.days))

    @property
    def margin_due_cents(self) -> float:
        """The variation margin that the futures have made since it was last paid, at today's prices."""
        self.catch_up()
        valuation, prices = self.valuation, self.valuation.dealing_prices.get(self.day, {})
        return sum(
            each.margin_due_cents(
                prices.get(each.contract.name) or valuation.last_close(each.contract, self.day - 1)
            )
            for each in self.positions.values()
            if each.is_owing(self.day)
        )

    @property
    def last_settled(self) -> int:
        """The last day that has ended; 0 if none has."""
        if self._settled_on == self.day:
            return self.day
        return self.days[-2] if len(self.days) > 1 else 0

    @property
    def known_pnl(self) -> float:
        """The P&L at the last settlement, without postings that would tell of a fixing before it is out."""
        if not (day := self.last_settled):
            return 0.0
        cash_cents = self.cash_cents - self._unpublished_cents(len(self.days) - 1)
        if day < self.day:
            cash_cents -= self._cash.net_cents[self.day] + self._cash.interest_cents.get(self.day, 0)
        held = [each.log for each in (*self._expired, *self.positions.values()) if each.is_owing(day + 1)]
        marks = Marks(self.valuation, np.array([day]), self._payments.recent(), held)
        return (cash_cents - self.capital_cents) / 100 + float(marks.unpaid_value[0])

    @property
    def dv01(self) -> float:
        """What all that is open now gains if every rate not yet fixed rises by 1 bp."""
        valuation, day, gain = self.valuation, self.day, 0.0
        holdings = netted(valuation, self._payments.recent(), np.array([day]))
        if holdings and valuation.opens_early(day):  # today's curve is still to come
            day -= 1
        for claim, (_, *columns) in holdings.items():
            for start, end, units in zip(*(each.tolist() for each in columns), strict=True):
                bumped, base = (claim.value(each, day, start, end) for each in (valuation.bumped, valuation))
                gain += units * (bumped - base)
        for each in self.held:
            gain += futures_dv01(valuation, each.contract, day, each.contracts)
            for curve, hedged in each.hedged_by_curve.items():
                gain += futures_dv01(valuation, each.contract, day, 0, hedged, curve)
        return float(gain)

    @property
    def has_resets(self) -> bool:
        """Whether it has ever dealt a leg that resets at a term fixing."""
        return any(isinstance(claim, TermRate) for claim in self._payments.claims)

    def floating(self) -> Iterator[tuple[Claim, Rows]]:
        """The payments to come that hang on each claim."""
        table = self._payments.recent()
        rows = table.rows.compress((table.rows["ends_on"] > self.day) & (table.rows["units"] != 0))
        return ((claim, rows.take(places)) for claim, places in table.by_claim(rows["claim"]))

    def is_fixed(self, entries: Container[str]) -> bool:
        """Whether all the open trades' cash flows on these entries' rates follow from the data."""
        valuation = self.valuation
        contracts = (each.contract for each in self.held if each.contract.entry in entries)
        return all(
            np.all(claim.is_fixed(valuation, rows["start"], rows["due"]))
            for claim, rows in self.floating()
            if claim.projected_on in entries
        ) and all(valuation.data.settlement(each).is_fixed(each) for each in contracts)

    def _post(self, paid: Rows) -> None:
        if not len(paid):
            return
        days, cents = paid["ends_on"], paid["cents"]
        for trade, flows in _sums(paid["trade"], cents / 100 / self.valuation.cash_rate.cash_growth[days]):
            self.trades[trade].cash_flows += flows
        for day, net in _sums(days, cents):
            self._cash.net_cents[day] += net
        for day, scheduled in _sums(days, cents * (paid["booked_on"] < days)):
            self._scheduled_cents[day] += scheduled

    def _unpublished_cents(self, mornings: int) -> int:
        """What the first so many mornings added to cash on rates that are not yet out."""
        is_published, days, cents = self.valuation.is_publication_day, self.days, 0
        if is_published[self.day] and not self.valuation.opens_early(self.day):
            return 0
        for place in reversed(range(mornings)):
            if is_published[days[place]] and days[place] != self.day:
                break
            cents += self._cash.interest_cents.get(days[place], 0) + self._scheduled_cents[days[place]]
        return cents

    def _hold(self, trade: BookedTrade, leg: FutureLeg, fee_cents: int) -> None:
        """Buys or sells a new leg. No margin moves until the evening."""
        contract, contracts = leg.contract, leg.contracts
        if (position := self.positions.get(contract.name)) is None:
            position = self.positions[contract.name] = Position(self.valuation, contract, self._cash)
            self.entries.add(contract.entry)
        position.contracts += contracts
        position.legs[leg], leg.held = trade, contracts
        trade.held += (size := abs(contracts))
        self.open_contracts += size
        step, legs = next(self._steps), len(position.legs)
        position.deals += self.day, step, trade, leg, contracts, leg.price, fee_cents, legs

    def _convert(self, trade: BookedTrade, leg: FutureLeg, successor: Contract) -> None:
        """Opens the contracts that the exchange gives in place of a leg's, in the same trade and for no fee.

        They cancel any opposite contracts that the trade already holds.
        """
        valuation, price = self.valuation, self.valuation.converted_price(leg.contract)
        trade.futures.append(new := FutureLeg(successor, leg.held, price, converted_from=leg.contract))
        self._hold(trade, new, 0)
        for other in trade.futures:
            if other.contract is successor and other.held * new.held < 0:
                offset = min(other.held, -new.held, key=abs)
                for each, contracts in ((other, offset), (new, -offset)):
                    self.reduce(trade, each, contracts, price, is_netted=True)
        if successor.name not in valuation.closes.get(self.day, ()):
            # No margin will be paid tonight, and its interest counts from the contract's own last close.
            last_close = valuation.last_close(successor, self.day)
            self.positions[successor.name].pay_at(last_close, self.day, next(self._steps))

    def _deliver(self, trade: BookedTrade, new: CashLeg) -> None:
        """What is delivered closes a short sale of the same thing, or leaves with the one that was held."""
        self._payments.write_out(trade)
        trade.payments.extend(payments := new.payments())
        trade.legs.append(new)
        self._payments.add(trade, payments, self.day, next(self._steps))
        maturing = [payment for payment in trade.payments if payment.day == new.end]
        if abs(sum(payment.principal for payment in maturing)) >= _HALF_A_CENT:
            trade.gross += new.gross
            self._add_gross(new.gross)
        else:
            self._cancel(trade, maturing)
            for fee in (payment for payment in maturing if not payment.principal):
                share = (self.day - fee.leg.start) / (fee.day - fee.leg.start)
                so_far = Payment(fee.leg, self.day, fee.fixed * share, 0.0)
                self._payments.add(trade, [so_far], self.day, next(self._steps))
                fee.leg.stop_borrowing(self.day)
        trade.paid_until = self._last_pay_day(trade)
        self._ending[trade.paid_until].append(trade)

    def _cancel(self, trade: BookedTrade, payments: list[Payment]) -> None:
        self._payments.cancel(trade, payments, self.day)
        cancelled = set(payments)
        trade.payments[:] = [each for each in trade.payments if each not in cancelled]
        trade.paid_until = self._last_pay_day(trade)

    def _last_pay_day(self, trade: BookedTrade) -> int:
        return max((each.paid_on(self.valuation) for each in trade.payments), default=0)

    def _add_gross(self, notional: float) -> None:
        self.gross_notional = self.gross_notional + notional if self.open_trades else 0.0
        self._gross_by_day[self.day] = self.gross_notional

    def _close_if_done(self, trade: BookedTrade) -> None:
        if trade.held or trade.paid_until > self.day or trade.closed_on:
            return
        trade.closed_on = self.day
        del self.open_trades[trade.id]
        self._closed.append(trade)
        if self.gross_notional:
            self._add_gross(-trade.gross)


def _sums(keys: Ints, amounts: Any) -> Iterator[tuple[int, Any]]:
    places = keys - (least := keys.min())
    distinct = np.flatnonzero(np.bincount(places))
    np.add.at(sums := np.zeros(distinct[-1] + 1, amounts.dtype), places, amounts)
    return zip((least + distinct).tolist(), sums[distinct].tolist(), strict=True)


def _exit_cost(leg: CashLeg, unpaid: list[Payment], rates: DealingRates) -> float:
    """A bill that an auction has already closed has no last payment left, and nothing to deal again."""
    return leg.exit_cost(rates) if any(each.day == leg.end > rates.spot for each in unpaid) else 0.0
