"""Finding each hedged future on the pricing sheet, whether it came as a cash-and-carry or a package."""

from collections import defaultdict
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from backtester.analysis.spreads import is_strip, offsets_itself
from backtester.authoring.records import SheetKey
from backtester.carry.sheet import LONG, SHORT, CarrySheet
from backtester.carry.sheets import SHEET_KINDS
from backtester.conventions.days import Floats, Ints
from backtester.engine.record import DeskRecord
from backtester.ledger.booked_trades import BookedTrade

HedgeKind: TypeAlias = Literal["locked", "rolled", "unmeasured", "strip", "spread", "none"]
"""Cash at fixed rates; cash that is partly rolled overnight; a hedge that the curve does not price; futures
that replicate each other on one rate; legs on different dates or rates that offset a parallel move; or
none."""


class SheetRows(NamedTuple):
    """The hedged futures on one side of one sheet, as columns. A package may have several."""

    key: SheetKey
    sheet: CarrySheet
    side: int
    places: Ints
    """Each one's trade, by its place among the desk's trades."""
    signal_rows: Ints
    fill_rows: Ints
    contracts: Floats
    """The number that cash legs offset, without sign."""

    def gap_on(self, rows: Ints) -> Floats:
        """The future less the forward, in money for each one's side and size."""
        return np.asarray(
            self.money_per_rate(rows) * (self.sheet.rows.futures_rate - self.sheet.forward)[rows]
        )

    def money_per_rate(self, rows: Ints) -> Floats:
        return self.side * self.contracts * self.sheet.hedges[self.side].unit[rows]


class Hedges(NamedTuple):
    """How a desk's trades were hedged."""

    kinds: list[HedgeKind]
    """For each trade."""
    carries: list[SheetRows]
    packages: list[SheetRows]

    @property
    def strips(self) -> list[int]:
        """The places of the trades that are hedged with other futures."""
        return [place for place, kind in enumerate(self.kinds) if kind == "strip"]


class _Found(NamedTuple):
    """One item of `SheetRows`."""

    place: int
    signal_row: int
    fill_row: int
    contracts: float


_Groups: TypeAlias = defaultdict[tuple[SheetKey, int], list[_Found]]


def find_hedges(desk: DeskRecord) -> Hedges:
    kinds: list[HedgeKind] = []
    carries: _Groups = defaultdict(list)
    packages: _Groups = defaultdict(list)
    for place, trade in enumerate(desk.books.trades):
        if fill := desk.orders.carry_fills.get(trade.id):
            size = abs(trade.futures[0].contracts)
            carries[fill.sheet, fill.side].append(_Found(place, fill.signal_row, fill.fill_row, size))
            kinds.append("locked" if fill.sheet.financing == "term" else "rolled")
        else:
            kinds.append(_add_package(desk, trade, place, packages))
    return Hedges(kinds, _as_columns(desk, carries), _as_columns(desk, packages))


def _add_package(desk: DeskRecord, trade: BookedTrade, place: int, groups: _Groups) -> HedgeKind:
    """Adds its futures to the groups if all of them are hedged, and the sheet prices them all."""
    is_rolled = any(leg.fixed_on is None for leg in trade.legs)
    if not (trade.is_hedged or (is_rolled and trade.has_hedged_futures)):
        if len(trade.futures) + len(trade.legs) == 1 or not offsets_itself(trade):
            return "none"
        return "strip" if is_strip(trade) else "spread"
    context, signal_day, found = desk.context, desk.signal_day(trade), []
    for leg in trade.futures:
        market, name = leg.contract.market, leg.contract.name
        is_rolled_here = is_rolled and "overnight" in SHEET_KINDS[market.settlement]
        key = SheetKey(leg.contract.entry, "overnight" if is_rolled_here else "term")
        if (fill_row := context.sheet(key).row(trade.entry_day, name)) is None:
            return "none" if is_rolled else "unmeasured"
        signal_row, size = context.sheet(key).row(signal_day, name), abs(leg.contracts) * leg.hedged
        item = _Found(place, fill_row if signal_row is None else signal_row, fill_row, size)
        found.append(((key, LONG if leg.contracts > 0 else SHORT), item))
    for group, item in found:
        groups[group].append(item)
    return "rolled" if is_rolled else "locked"


def _as_columns(desk: DeskRecord, groups: _Groups) -> list[SheetRows]:
    return [
        SheetRows(key, desk.context.sheet(key), side, *map(np.array, zip(*found, strict=True)))
        for (key, side), found in groups.items()
    ]
