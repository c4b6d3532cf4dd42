"""Flags for what a trade touches. They look at later days, so they only ever label."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.hedged import carry_rows
from backtester.analysis.replays import dealt_exits
from backtester.analysis.tenor_strips import strip_rows
from backtester.carry.sheet import CarrySheet
from backtester.conventions.days import MONTH_OF, Bools, Ints
from backtester.engine.record import DeskRecord
from backtester.ledger.booked_legs import CashLeg, FutureLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.valuation import Valuation

DOUBTS = {
    "suspect_quote": "Suspect quotes",
    "across_year_end": "Forwards across a year end",
    "wide_tenor_gap": "Interpolation between distant tenors",
    "persistent_gap": "Gaps that lasted for weeks",
    "extrapolated": "Rates from beyond the curve's ends",
}
"""The flags in `trades.csv`, and their names in a report."""
WIDE_GAP_DAYS = 100
"""Between two tenors: 3M to 6M is not wide, and 6M to 12M is."""
PERSISTENT_DAYS = 42
BREAK_DAYS = 7
"""A future may be back inside its band this long without ending the stretch."""


def suspects_in(findings: pd.DataFrame, valuation: Valuation, entry: str) -> Flagged:
    """The quotes that an audit suspects, of those that a run deals on."""
    suspect = findings[findings["suspect"]]
    suspect = suspect[(suspect["kind"] != "open_out_of_range") | (valuation.price_field == "open")]
    table = suspect.rename(columns={"detail": "reason"})[["date", "source", "series", "reason"]]
    return Flagged(table, valuation.data.of(entry))


def rest_on(desk: DeskRecord, flagged: Mapping[str, Flagged]) -> tuple[Bools, Bools]:
    """Whether each trade was signalled or opened on one of these quotes; and whether it was closed on one."""
    trades, valuation = desk.books.trades, desk.books.valuation
    at_entry, at_exit = np.zeros((2, len(trades)), bool)
    for key, sheet, _, places, signal_rows, fill_rows, _ in carry_rows(desk, np.ones(len(trades), bool)):
        rows = sheet.rests_on(flagged[key.market])
        at_entry[places] = rows[signal_rows] | rows[fill_rows]

    for strips in strip_rows(desk):
        rows = strips.sheet.rests_on(flagged[strips.sheet.entry])
        at_entry[strips.places] = rows[strips.signal_rows] | rows[strips.fill_rows]

    def touches(trade: BookedTrade, day: int, legs: list[FutureLeg]) -> bool:
        names = [leg.contract.name for leg in legs]
        return any(each.behind(day, names, partial(trade.curve_ends, day=day)) for each in flagged.values())

    for place, trade in enumerate(trades):
        if trade.id not in desk.orders.carry_fills and not trade.is_given:
            days = {desk.signal_day(trade), trade.entry_day}
            at_entry[place] |= any(touches(trade, day, trade.dealt_futures) for day in days)
        if not trade.cash or trade.exit_cost is not None:
            exits = [(each.day, [leg]) for leg in trade.futures for each in dealt_exits(valuation, leg)]
            at_exit[place] = any(touches(trade, *each) for each in exits or [(trade.end_day, [])])
    return at_entry, at_exit


def had_only_dead_signals(desk: DeskRecord) -> bool:
    """Whether it was refused on a dead quote, or saw gaps beyond their costs on dead quotes alone.

    A bad cash quote can put its own curve so far in doubt that it gives no order to refuse.
    """
    on_dead = on_live = False
    for key, days in desk.priced_days.items():
        sheet, dead = desk.context.sheet(key), desk.context.of(key.market).set_aside
        is_seen, rate = np.isin(sheet.rows.day, days), sheet.rows.futures_rate
        is_dead = sheet.rests_on(dead) if dead else np.zeros(len(rate), bool)
        on_dead |= bool((is_seen & is_dead & (np.maximum(*sheet.promised.values()) > 0)).any())
        on_live |= bool((is_seen & ~is_dead & ((rate > sheet.upper) | (rate < sheet.lower))).any())
    return desk.orders.refused_as_dead > 0 or (on_dead and not on_live)


def interpolated(sheet: CarrySheet, rows: Ints) -> tuple[Bools, Bools]:
    """Whether each row's forward crosses a year end that has no turn given; and reads between distant tenors.

    It crosses one if its own period does, or if it reads the curve between two tenors that straddle one.
    """
    chosen, knots = sheet.rows.where(rows), sheet.cash.curves.knots
    turns = sheet.cash.interpolation.year_end_turn_bp

    def crosses(near: Ints, far: Ints) -> Any:
        near_year, far_year = (1900 + MONTH_OF[day] // 12 for day in (near, far))
        is_given = np.isin(near_year, list(turns)) if isinstance(turns, dict) else np.bool_(turns != 0)
        return (near_year < far_year) & ~is_given

    year_end, wide = crosses(np.maximum(chosen.start, chosen.spot), chosen.end), np.zeros(len(rows), bool)
    for days in sheet.curve_days(chosen):
        near, far = (knots.days[chosen.curve_row, point] for point in knots.around(chosen.curve_row, days))
        year_end |= crosses(*(sheet.cash.spot[chosen.curve_row] + point for point in (near, far)))
        wide |= far - near > WIDE_GAP_DAYS
    return year_end, wide


def extrapolated(desk: DeskRecord) -> Bools:
    """Whether each trade dealt or unwound a cash leg on a rate beyond the curve's first or last tenor."""
    flags = np.zeros(len(desk.books.trades), bool)
    for entry in desk.markets_used:
        cash = desk.context.of(entry).quotes.cash
        if not cash.interpolation.extrapolate or not len(cash.days):
            continue
        readings = [
            (place, day, leg.end)
            for place, trade in enumerate(desk.books.trades)
            for day in (trade.entry_day, *([] if trade.exit_cost is None else [trade.end_day]))
            for leg in _fixed_legs(trade, entry, day)
            if not leg.is_delivered
        ]
        places, days, ends = np.array(readings, dtype=np.int64).reshape(-1, 3).T
        rows = cash.last_row(days)
        from_spot = ends - cash.spot[rows]
        flags[places[(from_spot > 0) & ~cash.curves.knots.reach(rows, from_spot)]] = True
    return flags


def _fixed_legs(trade: BookedTrade, entry: str, day: int) -> list[CashLeg]:
    """A trade's cash legs on one market whose rates had been fixed by a day."""
    own = (leg for leg in trade.legs if leg.terms.projected_on == entry)
    return [leg for leg in own if leg.fixed_on is not None and leg.fixed_on <= day]


def persistent(sheet: CarrySheet, side: int) -> Bools:
    """For each row of the sheet, whether it is in a long stretch outside the band on that side."""
    rows, rate = sheet.rows, sheet.rows.futures_rate
    outside = np.flatnonzero(rate > sheet.upper if side > 0 else rate < sheet.lower)
    outside = outside[np.argsort(rows.contract[outside], kind="stable")]
    days = rows.day[outside]
    begins = (np.diff(rows.contract[outside], prepend=-1) != 0) | (np.diff(days, prepend=0) > BREAK_DAYS)
    flags = np.zeros(len(rate), bool)
    flags[outside] = (days[np.roll(begins, -1)] - days[begins] >= PERSISTENT_DAYS)[np.cumsum(begins) - 1]
    return flags


def doubts_in(trades: pd.DataFrame) -> dict[str, str]:
    """The doubts to show. `extrapolated` is left out where no trade has it."""
    has_extrapolated = trades["extrapolated"].any()
    return {name: label for name, label in DOUBTS.items() if name != "extrapolated" or has_extrapolated}
