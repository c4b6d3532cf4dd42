"""What a strategy's open trades were worth at each day's settlement, and how that moved with rates."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Bools, Floats, Ints
from backtester.ledger.claims import Certain, Claim
from backtester.ledger.holdings import Holdings, netted
from backtester.ledger.payments import PaymentTable
from backtester.ledger.positions import FuturesLog
from backtester.ledger.trade_values import convergence_value, futures_dv01, spread_correction
from backtester.marketdata.valuation import Valuation


class HeldFutures(NamedTuple):
    """One contract's `Position` on each of the days on which it was held, as columns."""

    contract: Contract
    place: Ints
    day: Ints
    contracts: Floats
    beside: dict[str, tuple[Floats, Floats]]
    """By a curve's name, the contracts that are marked beside it, and those of them that its cash offsets."""


class Marks:
    """Netted flows times discount factors, for some days in order.

    Each figure is an array with an item a day, and is not worked out until it is asked for.
    """

    def __init__(
        self, valuation: Valuation, days: Ints, payments: PaymentTable, futures: Sequence[FuturesLog]
    ) -> None:
        self._valuation, self._days, self._payments, self._logs = valuation, days, payments, futures

    @cached_property
    def futures(self) -> list[HeldFutures]:
        """One for each log."""
        return [_held_on(self._days, log) for log in self._logs]

    @cached_property
    def unpaid_value(self) -> Floats:
        """The worth that cash does not yet show: the payments to come, and the corrections that keep a hedge
        from being marked on one side alone."""
        return self.payments_value + self.hedge_corrections + self.spread_corrections

    @cached_property
    def hedge_corrections(self) -> Floats:
        """What keeps each hedged future beside its curve on a day that lacks a quote for one of them."""
        value = np.zeros(len(self._days))
        for each, curve, following, _ in self.beside_curves():
            marks = self._valuation.hedged_marks(each.contract, curve)
            points = marks.correction[each.day - marks.first_day]
            value[each.place] += following * each.contract.point_value * points
        return value

    @cached_property
    def spread_corrections(self) -> Floats:
        """What keeps the futures of each spread on the last day that priced them all."""
        value, unpriced = np.zeros(len(self._days)), np.flatnonzero(self._lacks_a_price)
        days = self._days[unpriced]
        trades = (trade for log in self._logs if len(days) for trade in log.cells("trade"))
        for trade in dict.fromkeys(each for each in trades if each.is_spread):
            is_open = (days >= trade.entry_day) & (days < (trade.closed_on or np.inf))
            for place, day in zip(unpriced[is_open], days[is_open].tolist(), strict=True):
                value[place] += spread_correction(self._valuation, trade, day, day)
        return value

    @cached_property
    def is_stale(self) -> Bools:
        """Whether any of that worth rests on a carried mark."""
        is_stale = self._lacks_a_price.copy()
        for claim, (places, _, ends, _) in self._holdings.items():
            # Every payment has a certain part, which tells of the curve that discounts it.
            if isinstance(claim, Certain) or claim.projected_on != claim.discounted_on:
                curve = self._valuation.rates[claim.projected_on]
                is_stale[places[curve.is_stale(self._days[places], ends)]] = True
        for each, name, following, _ in self.beside_curves():
            marks = self._valuation.hedged_marks(each.contract, name)
            is_stale[each.place] |= marks.is_carried[each.day - marks.first_day] & (following != 0)
        return is_stale

    @cached_property
    def dv01(self) -> Floats:
        """The gain if every rate not yet fixed had risen by 1 bp."""
        gain = np.zeros(len(self._days))
        if self._holdings:
            gain += self.value_on(self._valuation.bumped) - self.payments_value
        for each in self.futures:
            gain[each.place] += futures_dv01(self._valuation, each.contract, each.day, each.contracts)
        for each, curve, _, hedged in self.beside_curves():
            gain[each.place] += futures_dv01(self._valuation, each.contract, each.day, 0, hedged, curve)
        return gain

    @cached_property
    def locked_in(self) -> Floats:
        """What the hedged futures have still to gain by meeting the curve at expiry, in that day's money.

        The marks of a hedged trade start at minus its costs. With this added they show its promise instead.
        """
        gain = np.zeros(len(self._days))
        for each, curve, _, hedged in self.beside_curves():
            gain[each.place] += hedged * convergence_value(self._valuation, each.contract, curve, each.day)
        return gain

    @cached_property
    def margined_contracts(self) -> Ints:
        """The net position in each contract, summed without sign."""
        total = np.zeros(len(self._days))
        for each in self.futures:
            total[each.place] += np.abs(each.contracts)
        return total.astype(np.int64)

    @cached_property
    def _holdings(self) -> dict[Claim, Holdings]:
        return netted(self._valuation, self._payments, self._days)

    @cached_property
    def payments_value(self) -> Floats:
        return sum(self.value_by_curve.values(), np.zeros(len(self._days)))

    @cached_property
    def value_by_curve(self) -> dict[str, Floats]:
        """That of the payments to come, by the name of the curve that discounts them."""
        return self._values_on(self._valuation)

    def value_on(self, valuation: Valuation) -> Floats:
        """That of them all under a scenario."""
        return sum(self._values_on(valuation).values(), np.zeros(len(self._days)))

    def _values_on(self, valuation: Valuation) -> dict[str, Floats]:
        values = {claim.discounted_on: np.zeros(len(self._days)) for claim in self._holdings}
        for claim, (places, starts, ends, units) in self._holdings.items():
            worth = units * claim.value(valuation, self._days[places], starts, ends)
            values[claim.discounted_on] += np.bincount(places, worth, len(self._days))
        return values

    def beside_curves(self) -> Iterator[tuple[HeldFutures, str, Floats, Floats]]:
        for each in self.futures:
            for curve, (following, hedged) in each.beside.items():
                if following.any() or hedged.any():
                    yield each, curve, following, hedged

    @cached_property
    def _lacks_a_price(self) -> Bools:
        lacks = np.zeros(len(self._days), bool)
        for each in self.futures:
            closes = self._valuation.daily_closes(each.contract)
            lacks[each.place] |= ~closes.is_fresh[each.day - closes.first_day]
        return lacks


def _held_on(days: Ints, log: FuturesLog) -> HeldFutures:
    since, dealt = np.searchsorted(days, log.column("day")), log.column("contracts")
    counts = np.where(log.column("legs"), np.diff(since, append=len(days)), 0)
    latest_deal = np.repeat(np.arange(len(dealt)), counts)
    places = np.arange(len(latest_deal)) + (since - np.cumsum(counts) + counts)[latest_deal]
    beside = {
        name: (following[latest_deal], hedged[latest_deal])
        for name, (following, hedged) in (log.beside.items() if len(places) else ())
    }
    return HeldFutures(log.contract, places, days[places], np.cumsum(dealt, dtype=float)[latest_deal], beside)
