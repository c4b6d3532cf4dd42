"""Finding each hedged future on the pricing sheet, whether it came as a cash-and-carry or a package."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from backtester.analysis.spreads import is_strip, offsets_itself
from backtester.authoring.orders import StripPackage
from backtester.authoring.records import CarryFill, SheetKey
from backtester.carry.sheet import LONG, SHORT, CarrySheet
from backtester.carry.sheets import SHEET_KINDS
from backtester.conventions.days import Bools, Floats, Ints
from backtester.engine.record import DeskRecord
from backtester.ledger.booked_trades import BookedTrade

HedgeKind: TypeAlias = Literal["locked", "rolled", "unmeasured", "tenor_strip", "strip", "spread", "none"]
"""Cash at fixed rates; cash that is partly rolled overnight; a hedge that the curve does not price; a quoted
tenor against its strip; futures that replicate each other on one rate; legs on different dates or rates that
offset a parallel move; or none."""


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


_CARRIES = WeakKeyDictionary[DeskRecord, list[SheetRows]]()


def held_carries(desk: DeskRecord) -> Bools:
    """Whether each trade is a cash-and-carry that ran to its end, which its sheet's formulas then explain."""
    trades, fills = desk.books.trades, desk.orders.carry_fills
    return np.array([each.id in fills and each.exit_cost is None and each.closed_on for each in trades], bool)


def carry_rows(desk: DeskRecord, is_wanted: Bools) -> list[SheetRows]:
    """Those of the wanted trades that are cash-and-carries."""
    if desk not in _CARRIES:
        fills = desk.orders.carry_fills
        places = enumerate(desk.books.trades)
        _CARRIES[desk] = _by_sheet(desk, ((n, fills[t.id], t.contracts) for n, t in places if t.id in fills))
    wanted: Any = ((group, is_wanted[group.places]) for group in _CARRIES[desk])
    return [SheetRows(*group[:3], *(each[own] for each in group[3:])) for group, own in wanted if own.any()]


def find_hedges(desk: DeskRecord) -> tuple[list[HedgeKind], list[SheetRows]]:
    """How each trade was hedged; and the rows of the packages whose futures are all hedged and priced."""
    kinds: list[HedgeKind] = []
    found: list[tuple[int, CarryFill, float]] = []
    for place, trade in enumerate(desk.books.trades):
        if carry := desk.orders.carry_fills.get(trade.id):
            kinds.append("locked" if carry.sheet.financing == "term" else "rolled")
            continue
        if trade.id in desk.orders.strip_fills:
            kinds.append("tenor_strip")
            continue
        is_rolled = any(leg.fixed_on is None for leg in trade.legs)
        if not (trade.is_hedged or (is_rolled and trade.has_hedged_futures)):
            is_spread = len(trade.futures) + len(trade.legs) > 1 and offsets_itself(trade)
            is_a_spreads = isinstance(desk.order_of(trade), StripPackage) and trade.promised is not None
            kinds.append(("strip" if is_a_spreads or is_strip(trade) else "spread") if is_spread else "none")
        elif fills := _package_fills(desk, trade, is_rolled):
            kinds.append("rolled" if is_rolled else "locked")
            found += [(place, fill, size) for fill, size in fills]
        else:
            kinds.append("none" if is_rolled else "unmeasured")
    return kinds, _by_sheet(desk, found)


def _package_fills(desk: DeskRecord, trade: BookedTrade, is_rolled: bool) -> list[tuple[CarryFill, float]]:
    """Each future's rows, and how many of its contracts are hedged. It is empty unless all are priced."""
    fills = []
    for leg in () if trade.is_given else trade.futures:  # the sheet's gap is not that of its own prices
        if leg.curve not in (
            "",
            leg.contract.entry,
        ):  # no sheet prices one future against swaps on its fixing
            return []
        is_rolled_here = is_rolled and "overnight" in SHEET_KINDS[leg.contract.market.settlement]
        key = SheetKey(leg.contract.entry, "overnight" if is_rolled_here else "term")
        sheet, side = desk.context.sheet(key), LONG if leg.contracts > 0 else SHORT
        if (fill_row := sheet.row(trade.entry_day, leg.contract.name)) is None:
            return []
        signal_row = sheet.row(desk.signal_day(trade), leg.contract.name)
        fill = CarryFill(key, side, fill_row if signal_row is None else signal_row, fill_row)
        fills.append((fill, abs(leg.contracts) * leg.hedged))
    return fills


def _by_sheet(desk: DeskRecord, found: Iterable[tuple[int, CarryFill, float]]) -> list[SheetRows]:
    """From each future's trade, its rows and its contracts."""
    groups = defaultdict(list)
    for place, fill, contracts in found:
        groups[fill.sheet, fill.side].append((place, fill.signal_row, fill.fill_row, contracts))
    return [
        SheetRows(key, desk.context.sheet(key), side, *map(np.array, zip(*rows, strict=True)))
        for (key, side), rows in groups.items()
    ]
