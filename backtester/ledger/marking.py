"""What a strategy's open trades are worth at a day's settlement, and how that moves with rates."""

from backtester.conventions.contracts import Contract
from backtester.ledger.booked_trades import TradeRecord
from backtester.ledger.holdings import payment_value
from backtester.ledger.ledger import Books
from backtester.marketdata.valuation import Marks


def unpaid_value(books: Books, lacks_a_price: bool) -> tuple[float, bool]:
    """The worth of all that cash does not yet show, and whether any of it rests on a carried mark.

    That is the payments to come, and the corrections that keep a hedge from being marked on one side alone.
    `lacks_a_price` says whether any future that is held had no close today.
    """
    marks, day, value, is_stale = books.marks, books.day, 0.0, lacks_a_price
    if books.holdings.fixed and books.open_trades:
        value = books.holdings.value(day)
        is_stale = is_stale or (books.gross_notional > 0 and day not in marks.curve_days)
        for position in books.positions.values():
            if position.hedged and (price := _carried_price(marks, position.contract, day)) is not None:
                value += position.hedged * marks.point_value * (price - position.mark)
                is_stale = True
    if lacks_a_price:
        value += sum(_spread_correction(books, trade) for trade in books.spreads.values())
    return value, is_stale


def trade_value(books: Books, trade: TradeRecord) -> float:
    """An open trade's result at the day's marks, from its own record."""
    marks, day = books.marks, books.day
    growth = marks.cash_growth[day]
    value = (trade.futures_flows + trade.cash_flows) * growth
    value += sum(payment_value(payment, marks, day) for payment in trade.unpaid)
    for leg in (leg for leg in trade.futures if leg.held):
        mark = books.positions[leg.contract.name].mark
        value += leg.held * marks.point_value * marks.deflated_price(leg.contract, day, mark) * growth
        if leg.hedged and (price := _carried_price(marks, leg.contract, day)) is not None:
            value += leg.held * leg.hedged * marks.point_value * (price - mark)
    return value + (_spread_correction(books, trade) if trade.id in books.spreads else 0.0)


def locked_in(books: Books) -> float:
    """What the hedged futures have still to gain by meeting the curve at expiry, in today's money.

    The marks of a hedged trade start at minus its costs. With this added they show its promise instead.
    """
    marks, day, total = books.marks, books.day, 0.0
    for position in (each for each in books.positions.values() if each.hedged):
        contract, prices = position.contract, marks.beside_curve(position.contract)
        carried = _carried_price(marks, contract, day)
        gap = prices.fair[day - prices.first_day] - (position.mark if carried is None else carried)
        total += position.hedged * marks.point_value * gap * marks.discount(day, contract.settles_on)
    return total


def dv01(books: Books) -> float:
    """The gain if every rate that is not yet fixed rises by one basis point.

    The cash legs are marked again on the raised curve. A hedged future moves as its forward does, so that the
    gap stays as it is. Any other future falls by 0.01, less the share of its fixings that are already known.
    """
    marks, day, gain = books.marks, books.day, 0.0
    if books.holdings.fixed and books.open_trades:
        gain = books.holdings.value(day, marks.bumped) - books.holdings.value(day)
    for position in books.positions.values():
        if position.hedged:
            prices = marks.beside_curve(position.contract)
            gain += position.hedged * marks.point_value * prices.move_per_bp[day - prices.first_day]
        if bare := position.contracts - position.hedged:
            gain -= (
                bare * marks.point_value / 100 * marks.market.settlement.unfixed_share(position.contract, day)
            )
    return gain


def _carried_price(marks: Marks, contract: Contract, day: int) -> float | None:
    prices = marks.beside_curve(contract)
    return prices.carried[day - prices.first_day]


def _spread_correction(books: Books, trade: TradeRecord) -> float:
    """Moves a spread's futures back to the last day on which all of them had a price."""
    marks = books.marks
    legs = [leg for leg in trade.futures if leg.held and leg.hedged < 1]
    if not legs:
        return 0.0
    closes = marks.closes_together(frozenset(leg.contract.name for leg in legs), books.day)
    points = sum(
        leg.held * (1 - leg.hedged) * (closes[leg.contract.name] - books.positions[leg.contract.name].mark)
        for leg in legs
    )
    return points * marks.point_value
