"""What dearer borrowing would have cost the same trades, found by dealing them again."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from backtester.analysis.replays import at_other_costs
from backtester.authoring.records import SheetKey
from backtester.carry.sheet import CarrySheet
from backtester.carry.sheets import SHEET_KINDS
from backtester.conventions.costs import Costs
from backtester.conventions.days import Floats, Ints
from backtester.engine.record import DeskRecord, Replay
from backtester.ledger.booked_legs import SwapLeg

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


def breakeven_bp(desk: DeskRecord, profit: float, cost_per_bp: float, replay: Replay) -> float | None:
    """The extra spread on borrowing that takes the closed trades' profit; None if there is no such spread."""
    if profit <= 0 or cost_per_bp <= 0:
        return None
    # The cost is nearly linear in the spread, so one step of the secant method lands within cents.
    first = min(profit / cost_per_bp, _MOST_BP)
    cost = float(_extra_cost(desk, replay, lambda each: each.dearer_borrowing(first)).sum())
    return first * profit / cost if cost > 0 else first


class BillBorrowing(NamedTuple):
    """What a strategy assumed about the bills that it sells, after Vignola and Dale."""

    arbitrage: Literal["pure", "quasi"] | None
    """Pure if it paid to borrow them, and quasi if it is taken to hold them already. None without bills."""
    breakeven_bill_borrow_bp: float | None
    """The yearly cost of borrowing them at which its closed trades would have realised nothing."""


def bill_borrowing(desk: DeskRecord, profit: float, replay: Replay) -> BillBorrowing:
    markets = map(desk.context.of, desk.markets_used)
    if not (
        costs := [each.costs for each in markets if SHEET_KINDS[each.market.settlement]["term"].borrows_bills]
    ):
        return BillBorrowing(None, None)
    # The cost is linear in the level, so two levels give the line.
    at_no_cost, at_trial = (
        float(_extra_cost(desk, replay, partial(Costs.with_bill_borrowing_at, level_bp=level)).sum())
        for level in (0.0, _TRIAL_BP)
    )
    period = np.arange(desk.context.first_day, desk.context.last_signal_day + 1)
    holders_profit, per_bp = profit - at_no_cost, (at_trial - at_no_cost) / _TRIAL_BP
    return BillBorrowing(
        "pure" if any(each.on(period).bill_borrow.any() for each in costs) else "quasi",
        round(holders_profit / per_bp, 2) if holders_profit > 0 and per_bp > _LEAST_COST else None,
    )


def _extra_cost(desk: DeskRecord, replay: Replay, changed: Callable[[Costs], Costs]) -> Floats:
    """By how much each closed trade's result falls at other costs.

    A cash-and-carry that was held to its end is repriced by formula. Any other trade is replayed.
    """
    context, trades = desk.context, desk.books.trades
    cost = np.zeros(len(trades))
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
        costs = context.markets[key.market].costs
        as_dealt, at_dearer = (
            _held_result(context.sheet(key), side, rows, each) for each in (costs, changed(costs))
        )
        cost[places] = contracts * (as_dealt - at_dearer)
    if replayed:
        chosen = [trades[place] for place in replayed]
        cost[replayed] = np.array([trade.realised for trade in chosen]) - at_other_costs(
            desk, chosen, changed, replay
        )
    return cost


def _held_result(sheet: CarrySheet, side: int, fill_rows: Ints, costs: Costs) -> Floats:
    """One contract's result at these costs, apart from the fee and the interest on margin."""
    rows = sheet.rows.where(fill_rows)
    rows = replace(rows, costs=costs.on(rows.day))
    hedge = sheet.hedge(rows, side)
    misses = sheet.misses(rows, side, hedge, sheet.final_rates(rows))
    return np.asarray(side * hedge.unit * (rows.futures_rate - hedge.locked) + sum(misses.values()))
