"""Flags for what a trade touches. They look at later days, so they only ever label."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from backtester.carry.sheet import CarrySheet
from backtester.conventions.days import MONTH_OF, Bools, Ints, to_days
from backtester.engine.record import DeskRecord
from backtester.ledger.booked_legs import CashLeg, SwapLeg
from backtester.ledger.booked_trades import BookedTrade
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


class Suspects:
    """The audit's suspect quotes, by day."""

    def __init__(self, findings: pd.DataFrame, valuation: Valuation, entry: str) -> None:
        suspect = findings[findings["suspect"]]
        suspect = suspect[(suspect["kind"] != "open_out_of_range") | (valuation.price_field == "open")]
        self._entry, self._cash = entry, valuation.rates.curves[entry]
        self._on: dict[int, set[str]] = {}
        for day, series in zip(to_days(suspect["date"]).tolist(), suspect["series"], strict=True):
            self._on.setdefault(day, set()).add(series)
        self.days = list(self._on)

    def behind(self, day: int, contracts: list[str], ends: list[int]) -> bool:
        """Whether a price of `contracts`, or a quote behind the rates to `ends`, is suspect that day."""
        if not (named := self._on.get(day)):
            return False
        cash = self._cash
        if not ends:
            return not named.isdisjoint(contracts)
        row, knots = int(cash.last_row(day)), cash.curves.knots
        days = np.array(ends, dtype=np.int64) - cash.spot[row]
        days = days[days > 0]
        points = np.concatenate(knots.around(np.full(len(days), row), days))
        if len(days) and cash.interpolation.method not in ("linear", "log_linear"):
            points = np.arange(knots.size[row])  # every quote moves such a curve
        return not named.isdisjoint([*contracts, *(cash.label(row, point) for point in points)])

    def in_sheet(self, sheet: CarrySheet) -> Bools:
        """Whether each row of a pricing sheet rests on a suspect quote."""
        rows, flags = sheet.rows, np.zeros(len(sheet.names), bool)
        ends = np.column_stack(sheet.curve_days(rows)) + sheet.cash.spot[rows.curve_row, None]
        for day in self._on:
            for row in sheet.rows_on.get(day, ()):
                flags[row] = self.behind(day, [sheet.names[row]], ends[row].tolist())
        return flags

    def touch(self, trade: BookedTrade, signal_day: int) -> bool:
        """Whether the trade was signalled, dealt or unwound on a suspect quote."""
        days = {signal_day, trade.entry_day}
        if trade.closed_on and (trade.exit_cost is not None or not trade.cash):
            days.add(trade.closed_on)
        if self._on.keys().isdisjoint(days):
            return False
        contracts = [leg.contract.name for leg in trade.futures]
        fixed = _fixed_legs(trade, self._entry, trade.entry_day)
        ends = [leg.end for leg in fixed] + [leg.start for leg in fixed if isinstance(leg, SwapLeg)]
        return any(self.behind(day, contracts, ends) for day in days)


def on_suspects(desk: DeskRecord, suspects: Mapping[str, Suspects]) -> Bools:
    """Whether each of a desk's trades touches a suspect quote of any of these markets."""
    signals = ((trade, desk.signal_day(trade)) for trade in desk.books.trades)
    return np.array([any(each.touch(*signal) for each in suspects.values()) for signal in signals], bool)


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
    own = (leg for leg in trade.legs if leg.terms.entry == entry)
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
