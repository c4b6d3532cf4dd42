"""Strips against quoted tenors in a finished run: their trades' gaps and resets, and the bias by tenor."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.carry.tenor_strips import StripSheet
from backtester.conventions.days import Bools, Floats, Ints
from backtester.conventions.notices import Notice, notice
from backtester.conventions.tenors import Tenor, in_years
from backtester.engine.record import DeskRecord
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.claims import TermRate


class StripRows(NamedTuple):
    """The trades on one market's sheet of strips, as columns."""

    sheet: StripSheet
    places: Ints
    """Among the desk's trades."""
    sides: Ints
    notionals: Floats
    signal_rows: Ints
    fill_rows: Ints
    remainder_dv01: Floats
    risk: Floats

    @property
    def units(self) -> Floats:
        """The money that each gains for one unit of the strip's rate over the quoted one."""
        return np.asarray(self.sides * self.notionals * self.sheet.years[self.signal_rows])

    def gross_gaps(self, rows: Ints) -> Floats:
        return self.notionals * self.sheet.gross_gap(rows, self.sides)


def strip_rows(desk: DeskRecord) -> list[StripRows]:
    by_market = defaultdict(list)
    for place, trade in enumerate(desk.books.trades) if desk.orders.strip_fills else ():
        if fill := desk.orders.strip_fills.get(trade.id):
            by_market[fill.market].append((place, *fill[1:]))
    return [
        StripRows(desk.context.of(name).sheets.strips, *map(np.array, zip(*rows, strict=True)))
        for name, rows in by_market.items()
    ]


def reset_risk(desk: DeskRecord, trade: BookedTrade) -> float:
    """What a strip that was held to its end made because its resets fell between the futures' fixings.

    Each reset was hedged as if its fixing would lie on a line in time between the final rates on either side.
    """
    valuation, fill = desk.books.valuation, desk.orders.strip_fills[trade.id]
    resets = [each for each in trade.payments if isinstance(each.claim, TermRate)]
    sheet = desk.context.of(fill.market).sheets.strips
    terms, spot = sheet.terms(fill.fill_row), sheet.spot[fill.fill_row]
    legs = sorted(trade.futures, key=lambda leg: leg.contract.start)
    days = [spot, *(leg.contract.start for leg in legs)]
    rates = [terms.forwards[0], *(1 - leg.exits[-1].price / 100 for leg in legs)]
    fixings = valuation.rates.curves[fill.market].resets
    missed = (
        each.units
        * (fixings.rate_from(np.array(each.start), at_bid=False) - np.interp(each.start, days, rates))
        for each in resets
    )
    return float(sum(missed))


def rows_seen(desk: DeskRecord) -> Iterator[tuple[StripSheet, Bools]]:
    """Each sheet of strips that the strategy looked at, and which of its rows it saw within its period."""
    for name in desk.diary.strips_seen:
        sheet = desk.context.of(name).sheets.strips
        is_seen = np.zeros(len(sheet.day), bool)
        for number, label in enumerate(sheet.labels):
            is_seen |= (sheet.tenor == number) & np.isin(sheet.day, days_seen(desk, name, label))
        yield sheet, is_seen


def days_seen(desk: DeskRecord, name: str, label: str) -> list[int]:
    """Those of its period on which the strategy asked for one tenor's strip."""
    wanted, last = (None, Tenor.parse(label)), desk.context.last_signal_day
    return [day for day, tenor in desk.diary.strips_seen[name] if tenor in wanted and day <= last]


def unquoted_tenors(desk: DeskRecord, sheet: StripSheet) -> list[str]:
    """Those that the strategy asked for by name, where the market has strips of others alone."""
    asked = {tenor for _, tenor in desk.diary.strips_seen[sheet.entry] if tenor and sheet.labels}
    return [in_years(str(each)) for each in sorted(asked - set(map(Tenor.parse, sheet.labels)))]


def unpriced_days(desk: DeskRecord, sheet: StripSheet) -> Iterator[tuple[str, Notice, Ints]]:
    """Each tenor, a cause other than a missing future, and the days on which that left it no strip."""
    for number, (label, rates) in enumerate(sheet.rates.tenors.items()):
        assert sheet.rates.chain is not None
        waiting = np.setdiff1d(sheet.rates.chain.days[rates.row], sheet.day[sheet.tenor == number])
        yield (
            label,
            notice("volatility_unknown"),
            np.intersect1d(waiting, days_seen(desk, sheet.entry, label)),
        )
    for label, days in sheet.rates.curves.left_out().items():
        yield (
            in_years(label),
            notice("swap_left_out"),
            np.intersect1d(days, days_seen(desk, sheet.entry, label)),
        )


def bias_by_tenor(desks: list[DeskRecord]) -> dict[str, list[dict[str, Any]]]:
    """By market, the medians of the strip's rate less the quoted one, and of the config's convexity bias.

    They are over the live quotes that the first strategy to look at that market saw.
    """
    found: dict[str, list[dict[str, Any]]] = {}
    for sheet, was_seen in (each for desk in desks for each in rows_seen(desk)):
        is_seen = was_seen & ~sheet.rests_on(sheet.pricing.valuation.dead(sheet.entry))
        if sheet.entry not in found and is_seen.any():
            gaps = pd.DataFrame(
                {"observed_bp": sheet.strip - sheet.quoted, "model_bp": sheet.bias}, sheet.tenor
            )
            found[sheet.entry] = [
                {
                    "tenor": sheet.labels[own.index[0]],
                    "quotes": len(own),
                    **{key: round(1e4 * float(own[key].median()), 2) for key in own.columns},
                }
                for _, own in gaps[is_seen].groupby(level=0)
            ]
    return found
