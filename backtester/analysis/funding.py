"""What dearer borrowing would have cost the same trades, found by dealing them again."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from backtester.analysis.hedged import carry_rows, held_carries
from backtester.analysis.replays import at_other_costs
from backtester.carry.sheet import CarrySheet
from backtester.carry.sheets import SHEET_KINDS
from backtester.conventions.costs import Costs
from backtester.conventions.days import Floats, Ints
from backtester.engine.record import DeskRecord, Replay

_TRIAL_BP = 10.0
"""Large enough that the cents do not show in the cost of one basis point."""
_LEAST_COST = 1e-4
"""Less than this for a basis point is only rounding."""
_MOST_BP = 10_000.0
"""The most that a config can charge."""


def funding_bp_costs(desk: DeskRecord, replay: Replay) -> Floats:
    """For each trade, what one basis point more on its borrowing costs. An open trade's is to its end."""
    costs = _extra_cost(desk, replay, lambda each: each.dearer_borrowing(_TRIAL_BP)) / _TRIAL_BP
    for place, trade in enumerate(desk.books.trades):
        if not trade.closed_on:
            money_years = sum(
                leg.borrowed * max(min(leg.end, trade.end_day) - leg.start, 0) / leg.index.year_days
                for leg in trade.legs
            )
            costs[place] = money_years / 10_000
    return costs


def breakeven_figures(desk: DeskRecord, bp_costs: Floats, replay: Replay) -> dict[str, Any]:
    """The costs of borrowing at which the closed trades would have realised nothing, if there are any.

    After Vignola and Dale, an arbitrage in bills is pure if it paid to borrow those that it sold, and quasi
    if it is taken to hold them already.
    """
    figures: dict[str, Any] = dict.fromkeys(("breakeven_funding_bp", "arbitrage", "breakeven_bill_borrow_bp"))
    realised, markets = desk.books.realised.round(2), map(desk.context.of, desk.markets_used)
    profit, cost_per_bp = float(np.nansum(realised)), float(bp_costs[~np.isnan(realised)].sum())

    def cost_with(changed: Callable[[Costs], Costs]) -> float:
        return float(_extra_cost(desk, replay, changed).sum())

    if profit > 0 and cost_per_bp > 0:
        # The cost is nearly linear in the spread, so one step of the secant method lands within cents.
        first = min(profit / cost_per_bp, _MOST_BP)
        cost = cost_with(lambda costs: costs.dearer_borrowing(first))
        figures["breakeven_funding_bp"] = round(first * profit / cost if cost > 0 else first, 2)
    if on_bills := [each for each in markets if SHEET_KINDS[each.market.settlement]["term"].borrows_bills]:
        period = np.arange(desk.context.first_day, desk.context.last_signal_day + 1)
        has_paid = any(each.costs.on(period).bill_borrow.any() for each in on_bills)
        figures["arbitrage"] = "pure" if has_paid else "quasi"
        # The cost is linear in the level, so two levels give the line.
        at_no_cost = cost_with(lambda costs: costs.with_bill_borrowing_at(0.0))
        per_bp = (cost_with(lambda costs: costs.with_bill_borrowing_at(_TRIAL_BP)) - at_no_cost) / _TRIAL_BP
        if profit > at_no_cost and per_bp > _LEAST_COST:
            figures["breakeven_bill_borrow_bp"] = round((profit - at_no_cost) / per_bp, 2)
    return figures


def _extra_cost(desk: DeskRecord, replay: Replay, changed: Callable[[Costs], Costs]) -> Floats:
    """By how much each closed trade's result falls at other costs.

    A cash-and-carry that was held to its end is repriced by formula. Any other that borrows is replayed.
    """
    trades, is_held = desk.books.trades, held_carries(desk)
    cost = np.zeros(len(trades))
    for key, sheet, side, places, _, rows, contracts in carry_rows(desk, is_held):
        costs = desk.context.markets[key.market].costs
        as_dealt, at_dearer = (_held_result(sheet, side, rows, each) for each in (costs, changed(costs)))
        cost[places] = contracts * (as_dealt - at_dearer)
    replayed = [
        place
        for place in np.flatnonzero(~is_held & ~np.isnan(desk.books.realised)).tolist()
        if any(leg.kind != "swap" and not leg.is_delivered for leg in trades[place].legs)
    ]
    if replayed:
        again = at_other_costs(desk, replayed, changed, replay)
        cost[replayed] = desk.books.realised[replayed] - again
    return cost


def _held_result(sheet: CarrySheet, side: int, fill_rows: Ints, costs: Costs) -> Floats:
    """One contract's result at these costs, apart from the fee and the interest on margin."""
    rows = sheet.rows.where(fill_rows)
    rows = replace(rows, costs=costs.on(rows.day))
    hedge = sheet.hedge(rows, side)
    misses = sheet.misses(rows, side, hedge, sheet.final_rates(rows))
    return np.asarray(side * hedge.unit * (rows.futures_rate - hedge.locked) + sum(misses.values()))
