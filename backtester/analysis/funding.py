"""What dearer borrowing would have cost the same trades, found by dealing them again."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from backtester.authoring.records import SheetKey
from backtester.carry.sheet import CarrySheet
from backtester.conventions.costs import Costs
from backtester.conventions.days import Floats, Ints
from backtester.engine.desk import Desk
from backtester.engine.replay import at_other_costs
from backtester.ledger.booked_legs import SwapLeg

_TRIAL_BP = 10.0
"""Large enough that the cents do not show in the cost of one basis point."""
_MOST_BP = 10_000.0
"""The most that a config can charge."""


def funding_bp_costs(desk: Desk) -> Floats:
    """For each trade, what one basis point more on its borrowing costs. An open trade's is to its end."""
    costs = _extra_cost(desk, _TRIAL_BP) / _TRIAL_BP
    for place, trade in enumerate(desk.ledger.trades):
        if not trade.closed_on:
            money_years = sum(
                leg.borrowed * max(min(leg.end, trade.end_day) - leg.start, 0) / leg.index.year_days
                for leg in trade.legs
            )
            costs[place] = money_years / 10_000
    return costs


def breakeven_bp(desk: Desk, profit: float, cost_per_bp: float) -> float | None:
    """The extra spread on borrowing that takes the closed trades' profit; None if there is no such spread."""
    if profit <= 0 or cost_per_bp <= 0:
        return None
    # The cost is nearly linear in the spread, so one step of the secant method lands within cents.
    first = min(profit / cost_per_bp, _MOST_BP)
    cost = float(_extra_cost(desk, first).sum())
    return first * profit / cost if cost > 0 else first


def _extra_cost(desk: Desk, extra_bp: float) -> Floats:
    """By how much each closed trade's result falls.

    A cash-and-carry that was held to its end is repriced by formula. Any other trade is replayed.
    """
    context, trades = desk.context, desk.ledger.trades
    dearer, cost = context.with_dearer_borrowing(extra_bp), np.zeros(len(trades))
    held: defaultdict[tuple[SheetKey, int], list[tuple[int, int]]] = defaultdict(list)
    replayed = []
    for place, trade in enumerate(trades):
        if not trade.closed_on:
            continue
        if trade.exit_cost is None and (fill := desk.orders.carry_fills.get(trade.id)):
            held[fill.sheet, fill.side].append((place, fill.fill_row))
        elif any(not isinstance(leg, SwapLeg) and not leg.is_delivered for leg in trade.legs):
            replayed.append(place)
    for (key, side), members in held.items():
        places, rows = np.array(members).T
        contracts = np.array([trades[place].contracts for place in places.tolist()])
        as_dealt, at_dearer = (
            _held_result(context.sheet(key), side, rows, each.markets[key.market].costs)
            for each in (context, dearer)
        )
        cost[places] = contracts * (as_dealt - at_dearer)
    if replayed:
        chosen = [trades[place] for place in replayed]
        cost[replayed] = np.array([trade.realised for trade in chosen]) - at_other_costs(desk, chosen, dearer)
    return cost


def _held_result(sheet: CarrySheet, side: int, fill_rows: Ints, costs: Costs) -> Floats:
    """One contract's result at these costs, apart from the fee and the interest on margin."""
    rows = sheet.rows.where(fill_rows)
    rows = replace(rows, costs=costs.on(rows.day))
    hedge = sheet.hedge(rows, side)
    misses = sheet.misses(rows, side, hedge, sheet.final_rates(rows))
    return np.asarray(side * hedge.unit * (rows.futures_rate - hedge.locked) + sum(misses.values()))
