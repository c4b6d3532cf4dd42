"""Where each closed trade's result came from.

Every line is a formula on the trade's terms and market data. None is read from the cash that the books paid,
so their sum is a check on the ledger, and `rounding` shows any fault in it.
"""

from dataclasses import replace

import numpy as np

from backtester.carry.sheet import CarrySheet, Hedge
from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_legs import CashLeg, FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.holdings import payment_value
from backtester.marketdata.valuation import Valuation

LINES = {
    "gross_gap": "Gross gap at entry",
    "cash_spread": "Cash spread",
    "commissions": "Commissions",
    "futures_fees": "Futures fees",
    "slippage": "Late fill",
    "overnight_surprise": "Overnight surprise",
    "hedge_error": "Hedge error",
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
    valuation, rows = sheet.valuation, sheet.rows.where(fill_rows)
    contracts = [sheet.contract(row) for row in fill_rows.tolist()]
    growth, interest = valuation.cash_growth, []
    for contract, day, price, fee in zip(
        contracts, rows.day.tolist(), rows.price.tolist(), rows.costs.fee.tolist(), strict=True
    ):
        expiry, last = valuation.next_clock_day[contract.settles_on], valuation.final_price(contract)
        at_end = growth[expiry if contract.deliverable else valuation.next_clock_day[contract.end]]
        margin = valuation.deflated_price(contract, expiry, last) - valuation.deflated_price(
            contract, day, price
        )
        interest.append(
            side * valuation.point_value * (margin * at_end - (last - price))
            - fee * (at_end / growth[day] - 1)
        )
    hedge = Hedge(*(column[fill_rows] for column in sheet.hedges[side]))
    return sheet.misses(rows, side, hedge, sheet.final_rates(rows)) | {"margin_interest": np.array(interest)}


def priced_lines(trade: BookedTrade, valuation: Valuation, explained: float | None) -> dict[str, float]:
    """For a closed trade that no sheet follows to its end: a package, bare futures, or anything unwound.

    `explained` is the promise, if `entry_lines` has already accounted for it.
    """
    growth, end = valuation.cash_growth, trade.end_day
    price_move, margin_with_interest = 0.0, 0.0
    for future in trade.futures:
        move, with_interest = _futures_result(future, trade, valuation)
        price_move, margin_with_interest = price_move + move, margin_with_interest + with_interest
    interest_on_fee = trade.fee * (growth[end] / growth[trade.entry_day] - 1)
    lines = {
        "margin_interest": margin_with_interest - price_move - interest_on_fee,
        "unwind_cost": -(trade.exit_cost or 0.0),
    }
    if explained is None:
        amounts = [
            (abs(leg.notional) * (leg.end - leg.start) / valuation.year_days, leg.charge)
            for leg in trade.legs
        ]
        lines["cash_spread"] = -sum(amount * charge.spread for amount, charge in amounts)
        lines["commissions"] = -sum(amount * charge.commission for amount, charge in amounts)
        lines["futures_fees"] = -trade.fee
        explained = lines["cash_spread"] + lines["commissions"] - trade.fee
    before_exit = price_move + sum(_cash_result(leg, end, valuation) for leg in trade.legs) - trade.fee
    return lines | {"market_move": before_exit - explained}


def _futures_result(future: FutureLeg, trade: BookedTrade, valuation: Valuation) -> tuple[float, float]:
    """From the market's prices on its days: the plain gain, and that with its interest to the trade's end."""
    contract, expiry = future.contract, valuation.next_clock_day[future.contract.settles_on]
    entry_price = valuation.dealing_prices[trade.entry_day][contract.name]
    deflated_entry = valuation.deflated_price(contract, trade.entry_day, entry_price)
    points, deflated_points = 0.0, 0.0
    for day, contracts in future.exits:
        price = (
            valuation.final_price(contract) if day == expiry else valuation.dealing_prices[day][contract.name]
        )
        points += contracts * (price - entry_price)
        deflated_points += contracts * (valuation.deflated_price(contract, day, price) - deflated_entry)
    return points * valuation.point_value, deflated_points * valuation.point_value * valuation.cash_growth[
        trade.end_day
    ]


def _cash_result(leg: CashLeg, end: int, valuation: Valuation) -> float:
    """A leg's payments up to `end` with their interest, plus the rest at that day's curve."""
    paid, left = 0.0, 0.0
    for payment in leg.payments(valuation.year_days):
        if (paid_on := valuation.next_clock_day[payment.day]) <= end:
            amount = payment.fixed + (
                payment.units * payment.claim.payoff(valuation) if payment.claim else 0.0
            )
            paid += round(amount, 2) * valuation.cash_growth[end] / valuation.cash_growth[paid_on]
        else:
            left += payment_value(payment, valuation, end)
    # An unwind pays the value less its cost in whole cents, which adds up over thousands of legs.
    return paid + round(left - leg.paid_to_exit, 2) + leg.paid_to_exit
