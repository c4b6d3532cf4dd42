"""Where each closed trade's result came from.

Every line is a formula on the trade's terms and market data. None is read from the cash that the books paid,
so their sum is a check on the ledger, and `rounding` shows any fault in it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from backtester.carry.sheet import CarrySheet
from backtester.conventions.contracts import Contract
from backtester.conventions.days import Floats, Ints
from backtester.conventions.grouping import places_by_key
from backtester.ledger.booked_legs import CashLeg, FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.marketdata.valuation import Valuation

LINES = {
    "gross_gap": "Gross gap at entry",
    "cash_spread": "Cash spread",
    "commissions": "Commissions",
    "futures_fees": "Futures fees",
    "slippage": "Late fill",
    "overnight_surprise": "Overnight surprise",
    "hedge_error": "Hedge error",
    "reset_risk": "Reset risk",
    "margin_interest": "Interest on margin",
    "market_move": "Market move",
    "unwind_cost": "Early unwind",
    "rounding": "Rounding",
}
"""The columns of `trades.csv`, and their names in a report."""


def entry_lines(sheet: CarrySheet, side: int, signal_rows: Ints, fill_rows: Ints) -> dict[str, Floats]:
    """For one contract. They sum to the promise at the fill."""
    rows, hedge = sheet.rows.where(fill_rows), sheet.hedges[side]
    gap = side * hedge.unit * (sheet.rows.futures_rate - sheet.forward)
    free = replace(rows, costs=rows.costs._replace(commission=np.zeros(len(fill_rows))))
    before_commission, unit = sheet.hedge(free, side).locked, side * hedge.unit[fill_rows]
    return {
        "gross_gap": gap[signal_rows],
        "slippage": gap[fill_rows] - gap[signal_rows],
        "cash_spread": unit * (sheet.forward[fill_rows] - before_commission),
        "commissions": unit * (before_commission - hedge.locked[fill_rows]),
        "futures_fees": -rows.costs.fee,
    }


def holding_lines(sheet: CarrySheet, side: int, fill_rows: Ints) -> dict[str, Floats]:
    """For one contract held to its end. They sum to the realised result less the promise."""
    rows = sheet.rows.where(fill_rows)
    misses = sheet.misses(rows, side, sheet.hedges[side].where(fill_rows), sheet.final_rates(rows))
    interest = np.zeros(len(fill_rows))
    for own in places_by_key(rows.contract):
        terms = rows.day[own], rows.price[own], rows.costs.fee[own]
        interest[own] = _interest_if_held(sheet, sheet.contract(fill_rows[own[0]]), side, *terms)
    return misses | {"margin_interest": interest}


def _interest_if_held(
    sheet: CarrySheet, contract: Contract, side: int, days: Ints, prices: Floats, fees: Floats
) -> Floats:
    """The interest on one contract's margin and fee, from each of some fills to the end of its hedge."""
    valuation, end = sheet.valuation, sheet.ends_on(contract)
    expiry, final = valuation.expiry_day(contract), valuation.final_price(contract)
    growth, deflated = valuation.cash_rate.cash_growth, partial(valuation.deflated_price, contract)
    gain = deflated(expiry, final) - np.array(list(map(deflated, days.tolist(), prices.tolist())))
    on_margin = side * contract.point_value * (gain * growth[end] - (final - prices))
    return np.asarray(on_margin - fees * (growth[end] / growth[days] - 1))


def priced_lines(trade: BookedTrade, valuation: Valuation, explained: float | None) -> dict[str, float]:
    """For a closed trade that no sheet follows to its end: a package, bare futures, or anything unwound.

    `explained` is the promise, if `entry_lines` has already accounted for it.
    """
    growth, end = valuation.cash_growth, trade.end_day
    futures = [_futures_gain(future, trade, valuation) for future in trade.futures]
    price_move = sum(plain for plain, _ in futures)
    interest_on_fee = trade.fee * (growth[end] / growth[trade.entry_day] - 1)
    exits = [closing for future in trade.futures for closing in future.exits if closing.spread_paid]
    interest_on_fee += sum(each.spread_paid * (growth[end] / growth[each.day] - 1) for each in exits)
    lines = {
        "margin_interest": sum(grown for _, grown in futures) - price_move - interest_on_fee,
        "unwind_cost": -(trade.exit_cost or 0.0) - sum(each.spread_paid for each in exits),
    }
    if explained is None:
        lines["cash_spread"] = -sum(abs(leg.notional) * leg.years * leg.charge.spread for leg in trade.legs)
        lines["commissions"] = -sum(
            abs(leg.notional) * leg.years * leg.charge.commission for leg in trade.legs
        )
        lines["futures_fees"] = -trade.fee
        explained = lines["cash_spread"] + lines["commissions"] - trade.fee
    before_exit = price_move + sum(_cash_result(leg, end, valuation) for leg in trade.legs) - trade.fee
    return lines | {"market_move": before_exit - explained}


def _futures_gain(future: FutureLeg, trade: BookedTrade, valuation: Valuation) -> tuple[float, float]:
    """A future's variation margin, without and with its interest to the trade's end.

    It is worked out from the market's prices on the days of the deals, and not from those booked.
    """
    contract, prices = future.contract, valuation.dealing_prices
    if (old := future.converted_from) is None:
        entry_day = trade.entry_day
        entry_price = future.price if trade.is_given else prices[entry_day][contract.name]
    else:
        entry_day, entry_price = valuation.expiry_day(old), valuation.converted_price(old)
    deflated_entry = valuation.deflated_price(contract, entry_day, entry_price)
    points, deflated_points = 0.0, 0.0
    given = trade.given_exits if future is trade.futures[-1] else ()
    for place, closing in enumerate(future.exits):
        day, contracts, price = closing.day, closing.contracts, closing.price
        if not closing.is_netted and place not in given:
            is_final = day == valuation.expiry_day(contract)
            price = valuation.final_price(contract) if is_final else prices[day][contract.name]
        points += contracts * (price - entry_price)
        deflated_points += contracts * (valuation.deflated_price(contract, day, price) - deflated_entry)
    growth = valuation.cash_growth[trade.end_day]
    return points * contract.point_value, deflated_points * contract.point_value * growth


def _cash_result(leg: CashLeg, end: int, valuation: Valuation) -> float:
    """A leg's payments up to `end` with their interest, plus the rest at that day's curve."""
    paid, left = 0.0, 0.0
    for payment in leg.payments():
        if (paid_on := payment.paid_on(valuation)) <= end:
            amount = payment.amount(valuation)
            paid += round(amount, 2) * valuation.cash_growth[end] / valuation.cash_growth[paid_on]
        else:
            left += payment.value(valuation, end)
    # An unwind pays the value less its cost in whole cents, which adds up over thousands of legs.
    return paid + round(left - leg.paid_to_exit, 2) + leg.paid_to_exit
