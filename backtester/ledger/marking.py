"""What a strategy's open trades are worth at a day's settlement, and how that moves with rates."""

from backtester.conventions.contracts import Contract
from backtester.ledger.booked_legs import FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.ledger import Ledger, Position
from backtester.marketdata.valuation import Valuation


def record_day(ledger: Ledger, lacks_a_price: bool, with_dv01: bool, with_locked_in: bool) -> None:
    """Adds the ledger's `DayRecord` after the day's margin.

    `lacks_a_price` says whether any future held had no close today. The unpaid value is that of the payments
    to come, with the corrections that keep a hedge from being marked on one side alone.
    """
    value, dv01, locked_in, is_stale = 0.0, 0.0, 0.0, lacks_a_price
    if ledger.open_trades:
        valuation, day, holdings = ledger.valuation, ledger.day, ledger.holdings
        if holdings.has_payments():
            value = holdings.value(valuation, day)
            if with_dv01:
                dv01 = holdings.value(valuation.bumped, day) - value
        if ledger.gross_notional > 0:
            is_stale |= holdings.is_stale(day)
            if (carried := _with_carried_prices(ledger, value)) is not None:
                value, is_stale = carried, True
        if lacks_a_price:
            value += sum(_spread_correction(ledger, trade, ledger.day) for trade in ledger.spreads.values())
        if with_dv01:
            dv01 = _with_futures_dv01(ledger, dv01, day)
        if with_locked_in:
            locked_in = _locked_in(ledger)
    # In the order of `DayRecord`'s fields. Making one a day would take a sixth of the clock's time.
    ledger.days.cells += (
        ledger.day,
        ledger.journal.cash_cents,
        ledger.interest_cents,
        value,
        ledger.gross_notional,
        ledger.margined_contracts,
        is_stale,
        dv01,
        locked_in,
    )


def _with_carried_prices(ledger: Ledger, value: float) -> float | None:
    """`value` with the hedged futures moved to their carried prices; None if each has a price of its own."""
    is_carried = False
    for position in ledger.positions.values():
        held, contract = position.following_curve, position.contract
        if held and (price := _carried_price(ledger.valuation, contract, ledger.day)) is not None:
            value += held * contract.point_value * (price - position.mark)
            is_carried = True
    return value if is_carried else None


def trade_value(ledger: Ledger, trade: BookedTrade, marked_on: int | None = None) -> float:
    """An open trade's result from its own record, at the day's marks or at those of the last settlement."""
    valuation, day = ledger.valuation, marked_on or ledger.day
    growth = valuation.cash_growth[day]
    value = (trade.futures_flows + trade.cash_flows) * growth
    value += sum(payment.value(valuation, day) for payment in trade.unpaid)
    for leg in (leg for leg in trade.futures if leg.held):
        contract, mark = leg.contract, ledger.positions[leg.contract.name].mark
        value += leg.held * contract.point_value * valuation.deflated_price(contract, day, mark) * growth
        if leg.follows_curve and (price := _carried_price(valuation, contract, day)) is not None:
            value += leg.held * contract.point_value * (price - mark)
    if trade.id in ledger.spreads:
        return value + _spread_correction(ledger, trade, day)
    return value + sum(_settlement_undone(valuation, leg, day) for leg in trade.futures if not leg.held)


def _settlement_undone(valuation: Valuation, leg: FutureLeg, day: int) -> float:
    """Moves a future that has settled in cash since `day` back to that day's mark, beside its hedge."""
    contract, last = leg.contract, leg.exits[-1]
    if last.day <= day or last.day != valuation.expiry_day(contract) or leg.deliverable or contract.is_void:
        return 0.0
    close = valuation.last_close(contract, day)
    carried = _carried_price(valuation, contract, day) if leg.follows_curve else None
    settled = valuation.deflated_price(contract, last.day, valuation.final_price(contract))
    points = (valuation.deflated_price(contract, day, close) - settled) * valuation.cash_growth[day]
    return last.contracts * contract.point_value * (points + (0.0 if carried is None else carried - close))


def gain_between(valuation: Valuation, trade: BookedTrade, first_day: int, last_day: int) -> float | None:
    """What the trade's futures gain from one day's prices to another's; None if a price is missing."""
    gain, (before, after) = 0.0, (valuation.dealing_prices.get(day, {}) for day in (first_day, last_day))
    for leg in trade.dealt_futures:
        if (name := leg.contract.name) not in before or name not in after:
            return None
        gain += leg.contracts * leg.contract.point_value * (after[name] - before[name])
    return gain


def trade_locked_in(ledger: Ledger, trade: BookedTrade) -> float:
    """One open trade's part of `DayRecord.locked_in`."""
    hedged = (leg for leg in trade.futures if leg.held and leg.hedged)
    return sum(
        leg.held * leg.hedged * _to_gain(ledger, ledger.positions[leg.contract.name]) for leg in hedged
    )


def _locked_in(ledger: Ledger) -> float:
    """What the hedged futures have still to gain by meeting the curve at expiry, in today's money.

    The marks of a hedged trade start at minus its costs. With this added they show its promise instead.
    """
    return sum(each.hedged * _to_gain(ledger, each) for each in ledger.positions.values() if each.hedged)


def _to_gain(ledger: Ledger, position: Position) -> float:
    """For one long contract."""
    valuation, day, contract = ledger.valuation, ledger.day, position.contract
    prices, carried = valuation.beside_curve(contract), _carried_price(valuation, contract, day)
    gap = prices.fair[day - prices.first_day] - (position.mark if carried is None else carried)
    discount = valuation.discounting[contract.market.index.name].discount(day, contract.settles_on)
    return contract.point_value * gap * discount


def ledger_dv01(ledger: Ledger) -> float:
    """What all that is open now gains if every rate not yet fixed rises by 1 bp."""
    holdings, valuation, day = ledger.holdings, ledger.valuation, ledger.day
    if not holdings.has_payments():
        return _with_futures_dv01(ledger, 0.0, day)
    if valuation.opens_early(day):  # today's curve is still to come
        day -= 1
    return _with_futures_dv01(
        ledger, holdings.value(valuation.bumped, day) - holdings.value(valuation, day), day
    )


def trade_dv01(ledger: Ledger, trade: BookedTrade) -> float:
    """One open trade's part of that."""
    valuation, day = ledger.valuation, ledger.day
    gain = sum(each.value(valuation.bumped, day) - each.value(valuation, day) for each in trade.unpaid)
    for leg in (leg for leg in trade.futures if leg.held):
        gain += futures_dv01(valuation, leg.contract, day, leg.held, leg.held * leg.hedged)
    return gain


def new_trade_dv01(valuation: Valuation, trade: BookedTrade) -> float:
    """The same for a trade that is about to be booked."""
    day = trade.entry_day
    payments = [payment for leg in trade.legs for payment in leg.payments() if payment.day > day]
    gain = sum(payment.value(valuation.bumped, day) - payment.value(valuation, day) for payment in payments)
    for leg in trade.futures:
        gain += futures_dv01(valuation, leg.contract, day, leg.contracts, leg.contracts * leg.hedged)
    return gain


def futures_dv01(
    valuation: Valuation, contract: Contract, day: int, contracts: int, hedged: float = 0.0
) -> float:
    """What futures gain if every rate not yet fixed rises by 1 bp. Cash offsets `hedged` of them.

    A hedged future moves as its forward does, so that the gap stays as it is. Any other future falls by 0.01,
    less the share of its fixings that are already known.
    """
    gain = 0.0
    if hedged:
        prices = valuation.beside_curve(contract)
        gain = hedged * contract.point_value * prices.move_per_bp[day - prices.first_day]
    if bare := contracts - hedged:
        gain -= (
            bare
            * contract.point_value
            / 100
            * valuation.data.settlement(contract).unfixed_share(contract, day)
        )
    return gain


def _with_futures_dv01(ledger: Ledger, gain: float, day: int) -> float:
    valuation = ledger.valuation
    for position in ledger.positions.values():
        gain += futures_dv01(valuation, position.contract, day, position.contracts, position.hedged)
    return gain


def _carried_price(valuation: Valuation, contract: Contract, day: int) -> float | None:
    prices = valuation.beside_curve(contract)
    return prices.carried[day - prices.first_day]


def _spread_correction(ledger: Ledger, trade: BookedTrade, day: int) -> float:
    """Moves a spread's futures back to the last day on which all of them had a price.

    That includes a leg that has expired since then, whose final price would otherwise move the spread alone.
    """
    valuation = ledger.valuation

    def last_priced(legs: list[FutureLeg]) -> int | None:
        return valuation.last_priced_together(frozenset(leg.contract.name for leg in legs), day)

    held = [leg for leg in trade.futures if leg.held]
    if not held or (priced_on := last_priced(held)) is None:
        return 0.0
    # A contract that was converted lives on in the leg that it became.
    gone = (leg for leg in trade.futures if not leg.held and not valuation.successor(leg.contract))
    legs = [*held, *(leg for leg in gone if leg.exits[-1].day > priced_on)]
    if (priced_on := last_priced(legs)) is None:
        return 0.0
    correction = 0.0
    for leg in legs:
        contract = leg.contract
        booked = ledger.positions[contract.name].mark if leg.held else valuation.final_price(contract)
        correction += (
            leg.contracts * (valuation.closes[priced_on][contract.name] - booked) * contract.point_value
        )
    return correction
