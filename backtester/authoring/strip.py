"""A quoted swap or deposit beside the strip of futures that covers it, as a strategy sees it."""

from dataclasses import dataclass, field
from datetime import date
from math import isfinite
from typing import Any

import numpy as np

from backtester.authoring.legs import CashAmount, Deposit, Future, ResetDeposit, Swap
from backtester.authoring.orders import Package, Side
from backtester.carry.sheet import LONG, SHORT
from backtester.carry.tenor_strips import StripSheet
from backtester.conventions.days import to_date, to_dates

NOTIONAL = 100_000_000
"""Enough for whole contracts to match a month's swap within a few percent."""


class TenorPackage(Package):
    """A strip and its quoted tenor. If it is dealt on a later day, it is sized and promised afresh there."""

    market: str
    tenor: str
    side: Side
    notional: float
    remainder_dv01: float
    """What it gains if rates rise by 1 bp, since its contracts are whole."""
    risk: float
    """Two standard deviations of its result about its promise, in money."""
    _sheet: StripSheet
    _row: int


def sized_on(package: TenorPackage, sheet: StripSheet, row: int) -> TenorPackage:
    """The same order on another row, or on its own."""
    is_its_own = sheet is package._sheet and row == package._row  # noqa: SLF001 (private to plug-ins alone)
    return package if is_its_own else _on_row(sheet, row, package.side, package.notional, package.name)


def _on_row(sheet: StripSheet, row: int, side: Side, notional: float, name: str | None) -> TenorPackage:
    sign, tenor = LONG if side == "long" else SHORT, sheet.labels[sheet.tenor[row]]
    sized = sheet.sized(row, sign, notional)
    # The first future gives a trade its side and its time to expiry, so the furthest of the strip leads.
    main = [each for each, size in sized.contracts.items() if 4 * size > max(sized.contracts.values())]
    names = dict.fromkeys([*main[-1:], *sized.contracts])
    futures = (Future(each, sign * sized.contracts[each]) for each in names)
    cash = (each.on(sheet.entry) for each in _cash_legs(sheet, row, sign, notional))
    package = TenorPackage(*futures, *cash, promised=sized.promised, name=name or f"{tenor} strip")
    vars(package).update(
        market=sheet.entry, tenor=tenor, side=side, notional=notional, _sheet=sheet, _row=row
    )
    vars(package).update(remainder_dv01=sign * sized.remainder_dv01, risk=sized.risk)
    return package


def _cash_legs(sheet: StripSheet, row: int, sign: int, notional: float) -> list[CashAmount]:
    tenor = sheet.labels[sheet.tenor[row]]
    if sheet.rates.kind != "deposit":
        return [Swap(-sign * notional, tenor)]
    _, *dates = map(to_date, sheet.terms(row).dates)
    amounts = (sign * notional * sheet.rolled(row, sign)).tolist()
    again = map(ResetDeposit, amounts, dates, dates[1:])
    return [Deposit(-sign * notional, tenor), Deposit(sign * notional, dates[0]), *again]


@dataclass(frozen=True)
class Strip:
    """One quoted swap or deposit beside the futures that cover it.

    `market.strips` gives them. Rates are in percent.
    """

    date: date
    """The day."""
    tenor: str
    """Such as `3M` or `2Y`."""
    quoted_rate: float
    """The swap's mid, or the deposit's offer."""
    strip_rate: float
    """The same tenor's rate on the curve through the futures."""
    gap_bp: float
    """The strip's rate less the quoted one, less any convexity adjustment."""
    lower: float
    """The band's lower edge, for the strip's rate."""
    upper: float
    """Its upper edge. Between the two, the costs and the doubt exceed the gap."""
    excess_bp: float
    """How far the strip's rate is outside the band; negative inside it."""
    side: Side
    """Of the futures, on the nearer edge of the band. Long buys them, and pays the quoted rate."""
    convexity_bp: float
    """The model's adjustment."""
    doubt_bp: float
    """One standard deviation of the strip's rate."""
    days: int
    """From spot to the tenor's end."""
    live: bool
    """False if its quote, or the price of a future that it needs, is dead."""
    _sheet: StripSheet = field(repr=False, compare=False)
    _row: int = field(repr=False, compare=False)

    def package(
        self, notional: float = NOTIONAL, side: Side | None = None, name: str | None = None
    ) -> TenorPackage:
        """The swap or deposit for `notional`, against whole contracts sized by its sensitivity to each.

        By default it is on this strip's own side, and is named for its tenor, as in "3M strip". The package
        also has its `remainder_dv01` and `risk`.
        """
        if not (isfinite(notional) and notional > 0) or side not in (None, "long", "short"):
            raise ValueError("give a positive notional, and a side of 'long' or 'short'")
        return _on_row(self._sheet, self._row, side or self.side, float(notional), name)


def strip_columns(sheet: StripSheet) -> dict[str, Any]:
    """Each public field of `Strip`, as an array with an item for each row of the sheet."""
    above, below = sheet.strip - sheet.upper, sheet.lower - sheet.strip
    return {
        "date": to_dates(sheet.day).astype("M8[D]"),
        "tenor": np.array(sheet.labels, object)[sheet.tenor],
        "quoted_rate": np.round(sheet.quoted * 100, 10),
        "strip_rate": sheet.strip * 100,
        "gap_bp": (sheet.strip - sheet.quoted - sheet.bias) * 1e4,
        "lower": sheet.lower * 100,
        "upper": sheet.upper * 100,
        "excess_bp": np.maximum(above, below) * 1e4,
        "side": np.array(["short", "long"], object)[(above > below).astype(int)],
        "convexity_bp": sheet.bias * 1e4,
        "doubt_bp": sheet.doubt * 1e4,
        "days": sheet.end - sheet.spot,
        "live": ~sheet.rests_on(sheet.pricing.valuation.dead(sheet.entry)),
    }


def strip_records(sheet: StripSheet) -> list[Strip]:
    rows = zip(*(each.tolist() for each in strip_columns(sheet).values()), strict=True)
    return [Strip(*cells, sheet, row) for row, cells in enumerate(rows)]  # type: ignore[call-arg]
