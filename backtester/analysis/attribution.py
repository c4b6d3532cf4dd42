"""Where each closed trade's result came from.

Every line is a formula on the trade's terms and market data. None is read from the cash that the books paid,
so their sum is a check on the ledger, and `rounding` shows any fault in it.
"""

from dataclasses import replace

import numpy as np

from backtester.carry.sheet import Carry, Deal
from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_legs import CashLeg, FutureLeg
from backtester.ledger.booked_trades import TradeRecord
from backtester.ledger.holdings import payment_value
from backtester.marketdata.valuation import Marks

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


def entry_lines(carry: Carry, side: int, signal_rows: Ints, fill_rows: Ints) -> dict[str, Floats]:
    """For one contract. They sum to the promise at the fill."""
    rows, deal = carry.rows.where(fill_rows), carry.deals[side]
    gap = side * deal.unit * (carry.rows.futures_rate - carry.forward)
    free = replace(rows, costs=rows.costs._replace(commission=np.zeros(len(fill_rows))))
    before_commission, unit = carry.deal(free, side).locked, side * deal.unit[fill_rows]
    return {
        "gross_gap": gap[signal_rows],
        "slippage": gap[fill_rows] - gap[signal_rows],
        "cash_spread": unit * (carry.forward[fill_rows] - before_commission),
        "commissions": unit * (before_commission - deal.locked[fill_rows]),
        "futures_fees": -rows.costs.fee,
    }


def holding_lines(carry: Carry, side: int, fill_rows: Ints) -> dict[str, Floats]:
    """For one contract held to its end. They sum to the realised result less the promise."""
    marks, rows = carry.marks, carry.rows.where(fill_rows)
    contracts = [carry.contract(row) for row in fill_rows.tolist()]
    growth, interest = marks.cash_growth, []
    for contract, day, price, fee in zip(
        contracts, rows.day.tolist(), rows.price.tolist(), rows.costs.fee.tolist(), strict=True
    ):
        expiry, last = marks.next_clock_day[contract.settles_on], marks.final_price(contract)
        at_end = growth[expiry if contract.deliverable else marks.next_clock_day[contract.end]]
        margin = marks.deflated_price(contract, expiry, last) - marks.deflated_price(contract, day, price)
        interest.append(
            side * marks.point_value * (margin * at_end - (last - price)) - fee * (at_end / growth[day] - 1)
        )
    deal = Deal(*(column[fill_rows] for column in carry.deals[side]))
    return carry.misses(rows, side, deal, carry.final_rates(rows)) | {"margin_interest": np.array(interest)}


def priced_lines(trade: TradeRecord, marks: Marks, explained: float | None) -> dict[str, float]:
    """For a closed trade that no sheet follows to its end: a package, bare futures, or anything unwound.

    `explained` is the promise, if `entry_lines` has already accounted for it.
    """
    growth, end = marks.cash_growth, trade.end_day
    price_move, margin_with_interest = 0.0, 0.0
    for future in trade.futures:
        move, with_interest = _futures_result(future, trade, marks)
        price_move, margin_with_interest = price_move + move, margin_with_interest + with_interest
    interest_on_fee = trade.fee * (growth[end] / growth[trade.entry_day] - 1)
    lines = {
        "margin_interest": margin_with_interest - price_move - interest_on_fee,
        "unwind_cost": -(trade.exit_cost or 0.0),
    }
    if explained is None:
        amounts = [
            (abs(leg.notional) * (leg.end - leg.start) / marks.year_days, leg.charge) for leg in trade.legs
        ]
        lines["cash_spread"] = -sum(amount * charge.spread for amount, charge in amounts)
        lines["commissions"] = -sum(amount * charge.commission for amount, charge in amounts)
        lines["futures_fees"] = -trade.fee
        explained = lines["cash_spread"] + lines["commissions"] - trade.fee
    before_exit = price_move + sum(_cash_result(leg, end, marks) for leg in trade.legs) - trade.fee
    return lines | {"market_move": before_exit - explained}


def _futures_result(future: FutureLeg, trade: TradeRecord, marks: Marks) -> tuple[float, float]:
    """From the market's prices on its days: the plain gain, and that with its interest to the trade's end."""
    contract, expiry = future.contract, marks.next_clock_day[future.contract.settles_on]
    entry_price = marks.dealing_prices[trade.entry_day][contract.name]
    deflated_entry = marks.deflated_price(contract, trade.entry_day, entry_price)
    points, deflated_points = 0.0, 0.0
    for day, contracts in future.exits:
        price = marks.final_price(contract) if day == expiry else marks.dealing_prices[day][contract.name]
        points += contracts * (price - entry_price)
        deflated_points += contracts * (marks.deflated_price(contract, day, price) - deflated_entry)
    return points * marks.point_value, deflated_points * marks.point_value * marks.cash_growth[trade.end_day]


def _cash_result(leg: CashLeg, end: int, marks: Marks) -> float:
    """A leg's payments up to `end` with their interest, plus the rest at that day's curve."""
    paid, left = 0.0, 0.0
    for payment in leg.payments(marks.year_days):
        if (paid_on := marks.next_clock_day[payment.day]) <= end:
            amount = payment.fixed + (payment.units * payment.claim.payoff(marks) if payment.claim else 0.0)
            paid += round(amount, 2) * marks.cash_growth[end] / marks.cash_growth[paid_on]
        else:
            left += payment_value(payment, marks, end)
    # An unwind pays the value less its cost in whole cents, which adds up over thousands of legs.
    return paid + round(left - leg.paid_to_exit, 2) + leg.paid_to_exit
