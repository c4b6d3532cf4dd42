"""What one open trade is worth from its own record, and how that moves with rates.

`day` is the one on which its books stand. The netted books are marked apart, so that each checks the other.
"""

from typing import Any

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.ledger.booked_legs import FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.marketdata.valuation import Valuation


def trade_value(valuation: Valuation, trade: BookedTrade, day: int, marked_on: int | None = None) -> float:
    """An open trade's result so far, at the marks of `day` or at those of an earlier settlement."""
    marked_on = marked_on or day
    growth = valuation.cash_growth[marked_on]
    value = (trade.futures_flows + trade.cash_flows) * growth
    value += sum(payment.value(valuation, marked_on) for payment in trade.unpaid(valuation, day))
    for leg in (leg for leg in trade.futures if leg.held):
        contract, close = leg.contract, _mark(valuation, leg, marked_on)
        value += (
            leg.held * contract.point_value * valuation.deflated_price(contract, marked_on, close) * growth
        )
        value += leg.held * contract.point_value * _correction(valuation, leg, marked_on)
    if trade.is_spread:
        return value + spread_correction(valuation, trade, day, marked_on)
    return value + sum(_settlement_undone(valuation, leg, marked_on) for leg in trade.futures if not leg.held)


def trade_locked_in(valuation: Valuation, trade: BookedTrade, day: int) -> float:
    """What an open trade's hedged futures have still to gain by meeting the curve at expiry."""
    hedged = (leg for leg in trade.futures if leg.held and leg.hedged)
    return float(
        sum(
            leg.held * leg.hedged * convergence_value(valuation, leg.contract, leg.curve, day)
            for leg in hedged
        )
    )


def trade_dv01(valuation: Valuation, trade: BookedTrade, day: int) -> float:
    """What a trade, open or about to be, gains if every rate not yet fixed rises by 1 bp."""
    unpaid = (each for each in trade.payments if each.paid_on(valuation) > day)
    gain = sum(each.value(valuation.bumped, day) - each.value(valuation, day) for each in unpaid)
    for leg in trade.futures:
        if held := leg.held_on(day):
            gain += futures_dv01(valuation, leg.contract, day, held, held * leg.hedged, leg.curve)
    return float(gain)


def futures_dv01(
    valuation: Valuation, contract: Contract, day: Any, contracts: Any, hedged: Any = 0.0, curve: str = ""
) -> Any:
    """What futures gain if every rate not yet fixed rises by 1 bp. Cash on `curve` offsets `hedged` of them.

    A hedged future moves as its forward does, so that the gap stays as it is. Any other future falls by 0.01,
    less the share of its fixings that are already known. It takes numbers or arrays.
    """
    unfixed_share = valuation.data.settlement(contract).unfixed_share(contract, day)
    gain = (hedged - contracts) * contract.point_value / 100 * unfixed_share
    if np.count_nonzero(hedged):
        marks = valuation.hedged_marks(contract, curve)
        gain = gain + hedged * contract.point_value * marks.move_per_bp[day - marks.first_day]
    return gain


def convergence_value(valuation: Valuation, contract: Contract, curve: str, day: Any) -> Any:
    """Present value, in money, of one long future converging to a curve's price by expiry."""
    marks, rates = valuation.hedged_marks(contract, curve), valuation.rates
    discount = rates[rates.terms[contract.entry].discounted_on].discount(day, contract.settles_on)
    return contract.point_value * marks.to_converge[day - marks.first_day] * discount


def gain_between(valuation: Valuation, trade: BookedTrade, first_day: int, last_day: int) -> float | None:
    """What the trade's futures gain from one day's prices to another's; None if a price is missing."""
    gain, (before, after) = 0.0, (valuation.dealing_prices.get(day, {}) for day in (first_day, last_day))
    for leg in trade.dealt_futures:
        if (name := leg.contract.name) not in before or name not in after:
            return None
        gain += leg.contracts * leg.contract.point_value * (after[name] - before[name])
    return gain


def spread_correction(valuation: Valuation, trade: BookedTrade, day: int, marked_on: int) -> float:
    """Moves a spread's futures back to the last day, up to `marked_on`, on which all of them had a price.

    That includes a leg that has expired since then, whose final price would otherwise move the spread alone.
    """

    def last_priced(legs: list[FutureLeg]) -> int | None:
        return valuation.last_priced_together(frozenset(leg.contract.name for leg in legs), marked_on)

    begun = [
        leg
        for leg in trade.futures
        if not leg.converted_from or valuation.expiry_day(leg.converted_from) <= day
    ]
    held = [leg for leg in begun if leg.held_on(day)]
    if not held or (priced_on := last_priced(held)) is None:
        return 0.0
    # A contract that was converted lives on in the leg that it became.
    gone = (leg for leg in begun if leg not in held and not valuation.successor(leg.contract))
    legs = [*held, *(leg for leg in gone if leg.exits[-1].day > priced_on)]
    if (priced_on := last_priced(legs)) is None:
        return 0.0
    correction = 0.0
    for leg in legs:
        contract = leg.contract
        booked = _mark(valuation, leg, marked_on) if leg in held else valuation.final_price(contract)
        correction += (
            leg.contracts * (valuation.closes[priced_on][contract.name] - booked) * contract.point_value
        )
    return correction


def _mark(valuation: Valuation, leg: FutureLeg, day: int) -> float:
    """A held future's last close. One that a conversion has made since then has not moved from its price."""
    if leg.converted_from and day < valuation.expiry_day(leg.converted_from):
        return leg.price
    return valuation.last_close(leg.contract, day)


def _correction(valuation: Valuation, leg: FutureLeg, day: int) -> float:
    """The points that keep a future beside its cash legs on a day that lacks a quote for one of them."""
    if not leg.curve:
        return 0.0
    marks = valuation.hedged_marks(leg.contract, leg.curve)
    return float(marks.correction[day - marks.first_day])


def _settlement_undone(valuation: Valuation, leg: FutureLeg, day: int) -> float:
    """Moves a future that has settled in cash since `day` back to that day's mark, beside its hedge."""
    contract, last = leg.contract, leg.exits[-1]
    if last.day <= day or last.day != valuation.expiry_day(contract) or leg.deliverable or contract.is_void:
        return 0.0
    close = valuation.last_close(contract, day)
    settled = valuation.deflated_price(contract, last.day, valuation.final_price(contract))
    points = (valuation.deflated_price(contract, day, close) - settled) * valuation.cash_growth[day]
    return last.contracts * contract.point_value * (points + _correction(valuation, leg, day))
