"""One capital, margin and set of limits, over the ledger of one strategy or those of several."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from backtester.conventions.contracts import Contract
from backtester.conventions.days import to_date
from backtester.engine.context import RunContext
from backtester.engine.record import Breach
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.ledger import Ledger
from backtester.ledger.trade_values import futures_dv01, trade_dv01
from backtester.marketdata.dealing_rates import LapsedError, RefusedError

_HALF_A_CENT = 0.005


class Account:
    """What the broker sees. The clock makes one for each strategy, or one for all of them.

    Each strategy keeps its own ledger, with an equal part of the capital. The account's cash is their sum,
    and its margin is on their positions netted together.
    """

    def __init__(self, context: RunContext, first_day: int, members: int, trade_ids: Iterator[int]) -> None:
        self.risk, self._valuation = context.risk, context.valuation
        self._entries = list(context.markets)
        part_cents, left_over = divmod(round((self.risk.capital or 0.0) * 100), members)
        self.ledgers = [
            Ledger(context.valuation, first_day, part_cents + (place < left_over), trade_ids)
            for place in range(members)
        ]
        limits = self.risk.capital, self.risk.max_gross_notional, self.risk.max_dv01
        self.has_limits = any(limit is not None for limit in limits)
        self.needs_settling = self.risk.capital is not None or self.risk.has_margin
        self.in_breach = False
        """Whether cash was below the margin at the last settlement."""
        self.breaches: list[Breach] = []
        self.margins: dict[Ledger, dict[int, float]] = {ledger: {} for ledger in self.ledgers}
        """The account's margin by day, shared among the running ledgers by what each needs alone."""
        self._dealt: Counter[tuple[int, Contract]] = Counter()

    @property
    def cash(self) -> float:
        return sum(ledger.cash_cents for ledger in self.ledgers) / 100

    def settle(self, day: int) -> None:
        """Pays every ledger's variation margin, and works out the margin required."""
        for ledger in self.ledgers:
            ledger.settle()
        margin = self.risk.margin(_net(self.ledgers), day, self._entries)
        if margin and len(self.ledgers) > 1:
            running = [ledger for ledger in self.ledgers if ledger.day == day]
            alone = {ledger: self.risk.margin(_net([ledger]), day, self._entries) for ledger in running}
            whole = sum(alone.values())
            for ledger, own in alone.items():
                self.margins[ledger][day] = margin * (own / whole if whole else 1 / len(alone))
        elif margin:
            self.margins[self.ledgers[0]][day] = margin
        if self.risk.capital is not None:
            if (cash := self.cash) < margin and not self.in_breach:
                self.breaches.append(Breach(day, cash, margin))
            self.in_breach = cash < margin

    def check(self, trade: BookedTrade, closing: int = 0, closing_fee: float = 0.0) -> None:
        """Raises `RefusedError` if the trade would leave the account past a limit, at today's prices.

        The same order first deals `closing` of the trade's first future, and pays `closing_fee` for that.
        """
        if (limit := self.risk.max_gross_notional) is not None and trade.cash:
            gross = sum(each.gross_notional for each in self.ledgers) + trade.gross
            if gross > limit:
                raise RefusedError(f"gross notional would be {gross:,.0f}, past the limit of {limit:,.0f}")
        if (limit := self.risk.max_dv01) is not None:
            self._check_dv01(trade, closing, limit)
        if self.risk.capital is not None:
            held = _net(self.ledgers)
            for leg in trade.futures:
                held[leg.contract] += leg.contracts + closing
            margin = self.risk.margin(held, trade.entry_day, self._entries)
            cash = round(self._cash_at_todays_prices(trade.entry_day) - trade.fee - closing_fee, 2)
            if cash < margin:
                raise RefusedError(f"cash of {cash:,.2f} would not cover margin of {margin:,.2f}")

    def check_volume(self, wanted: Mapping[Contract, int], day: int) -> None:
        """Raises `LapsedError` if these deals, with the day's earlier ones, are too large for the market."""
        share = (self.risk.max_volume_pct or 0.0) / 100
        for contract, contracts in wanted.items():
            counted_on = self._volume_day(contract, day)
            volume = self._valuation.data.futures[contract.entry].volume(contract.name, counted_on)
            total = self._dealt[day, contract] + contracts
            if volume is not None and total > round(share * volume, 6):
                raise LapsedError(
                    f"{total:,} {contract.name} in the day would be over {self.risk.max_volume_pct:g}% of "
                    f"its volume of {volume:,.0f} on {to_date(counted_on)}"
                )

    def count_volume(self, dealt: Mapping[Contract, int], day: int) -> None:
        self._dealt.update({(day, contract): contracts for contract, contracts in dealt.items()})

    def _cash_at_todays_prices(self, day: int) -> float:
        """A strategy that has stopped adds the cash that it stopped with."""
        cents = (
            each.known_cash_cents + each.margin_due_cents if each.day == day else each.cash_cents
            for each in self.ledgers
        )
        return sum(cents) / 100

    def _volume_day(self, contract: Contract, day: int) -> int:
        """At the open the day's volume is still to come, so that of the contract's last day stands for it."""
        if self._valuation.price_field == "close":
            return day
        days = self._valuation.data.futures[contract.entry].quoted_days[contract.name]
        return days[place - 1] if (place := bisect_left(days, day)) else 0

    def _check_dv01(self, trade: BookedTrade, closing: int, limit: float) -> None:
        """An order that lessens the risk is let through, even where what is left is still past the limit."""
        now = sum(ledger.dv01 for ledger in self.ledgers)
        after = now + trade_dv01(self._valuation, trade, trade.entry_day)
        if closing:
            after += futures_dv01(self._valuation, trade.futures[0].contract, trade.entry_day, closing)
        if abs(after) > max(limit, abs(now)) + _HALF_A_CENT:
            raise RefusedError(f"DV01 would be {after:,.2f}, past the limit of {limit:,.2f}")


def _net(ledgers: Iterable[Ledger]) -> Counter[Contract]:
    held: Counter[Contract] = Counter()
    for ledger in ledgers:
        for position in ledger.positions.values():
            held[position.contract] += position.contracts
    return held
