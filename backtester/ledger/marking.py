"""What a strategy's open trades are worth at a day's settlement, and how that moves with rates."""

from backtester.conventions.contracts import Contract
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.holdings import payment_value
from backtester.ledger.ledger import Ledger
from backtester.marketdata.valuation import Valuation


def unpaid_value(ledger: Ledger, lacks_a_price: bool) -> tuple[float, bool]:
    """The worth of all that cash does not yet show, and whether any of it rests on a carried mark.

    That is the payments to come, and the corrections that keep a hedge from being marked on one side alone.
    `lacks_a_price` says whether any future that is held had no close today.
    """
    valuation, day, value, is_stale = ledger.valuation, ledger.day, 0.0, lacks_a_price
    if ledger.holdings.fixed and ledger.open_trades:
        value = ledger.holdings.value(day)
        is_stale = is_stale or (ledger.gross_notional > 0 and day not in valuation.curve_days)
        for position in ledger.positions.values():
            if position.hedged and (price := _carried_price(valuation, position.contract, day)) is not None:
                value += position.hedged * valuation.point_value * (price - position.mark)
                is_stale = True
    if lacks_a_price:
        value += sum(_spread_correction(ledger, trade) for trade in ledger.spreads.values())
    return value, is_stale


def trade_value(ledger: Ledger, trade: BookedTrade) -> float:
    """An open trade's result at the day's marks, from its own record."""
    valuation, day = ledger.valuation, ledger.day
    growth = valuation.cash_growth[day]
    value = (trade.futures_flows + trade.cash_flows) * growth
    value += sum(payment_value(payment, valuation, day) for payment in trade.unpaid)
    for leg in (leg for leg in trade.futures if leg.held):
        mark = ledger.positions[leg.contract.name].mark
        value += leg.held * valuation.point_value * valuation.deflated_price(leg.contract, day, mark) * growth
        if leg.hedged and (price := _carried_price(valuation, leg.contract, day)) is not None:
            value += leg.held * leg.hedged * valuation.point_value * (price - mark)
    return value + (_spread_correction(ledger, trade) if trade.id in ledger.spreads else 0.0)


def locked_in(ledger: Ledger) -> float:
    """What the hedged futures have still to gain by meeting the curve at expiry, in today's money.

    The marks of a hedged trade start at minus its costs. With this added they show its promise instead.
    """
    valuation, day, total = ledger.valuation, ledger.day, 0.0
    for position in (each for each in ledger.positions.values() if each.hedged):
        contract, prices = position.contract, valuation.beside_curve(position.contract)
        carried = _carried_price(valuation, contract, day)
        gap = prices.fair[day - prices.first_day] - (position.mark if carried is None else carried)
        total += position.hedged * valuation.point_value * gap * valuation.discount(day, contract.settles_on)
    return total


def dv01(ledger: Ledger) -> float:
    """The gain if every rate that is not yet fixed rises by one basis point.

    The cash legs are marked again on the raised curve. A hedged future moves as its forward does, so that the
    gap stays as it is. Any other future falls by 0.01, less the share of its fixings that are already known.
    """
    valuation, day, gain = ledger.valuation, ledger.day, 0.0
    if ledger.holdings.fixed and ledger.open_trades:
        gain = ledger.holdings.value(day, valuation.bumped) - ledger.holdings.value(day)
    for position in ledger.positions.values():
        if position.hedged:
            prices = valuation.beside_curve(position.contract)
            gain += position.hedged * valuation.point_value * prices.move_per_bp[day - prices.first_day]
        if bare := position.contracts - position.hedged:
            gain -= (
                bare
                * valuation.point_value
                / 100
                * valuation.data.settlement.unfixed_share(position.contract, day)
            )
    return gain


def _carried_price(valuation: Valuation, contract: Contract, day: int) -> float | None:
    prices = valuation.beside_curve(contract)
    return prices.carried[day - prices.first_day]


def _spread_correction(ledger: Ledger, trade: BookedTrade) -> float:
    """Moves a spread's futures back to the last day on which all of them had a price."""
    valuation = ledger.valuation
    legs = [leg for leg in trade.futures if leg.held and leg.hedged < 1]
    if not legs:
        return 0.0
    closes = valuation.closes_together(frozenset(leg.contract.name for leg in legs), ledger.day)
    points = sum(
        leg.held * (1 - leg.hedged) * (closes[leg.contract.name] - ledger.positions[leg.contract.name].mark)
        for leg in legs
    )
    return points * valuation.point_value
