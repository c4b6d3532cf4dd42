"""One column of futures prices or volumes. A bad open, high or low never stops a run."""

import math
import re
from typing import Any

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.history.readers.numbers import parse_number, plain_numbers, text_of
from backtester.history.readers.read_columns import ReadColumn
from backtester.history.readers.tables import NO_DAY, Column, Table
from backtester.marketdata.tables import UnreadPrice

_LOWEST, _HIGHEST = 50, 125
_MOST_UNREAD = 0.2
"""A column with a larger share of impossible prices is probably not what its heading says."""
_QUOTE_MARK = re.compile(r"(?<=\d)[ABs]$")
"""Exchanges mark a price that was an ask, a bid or a settlement."""
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' ]\d{3})+")
_NO_PRICE = 9e18
"""A fixed-point feed gives the largest whole number where it has no price."""


def price_column(table: Table, column: Column, days: Ints, names: Any, field: str) -> ReadColumn:
    """`names` has each row's contract, and is empty for a row that is left out."""
    if field == "volume":
        return ReadColumn(table, column, days, names, _volumes(table, column, names != ""), field)
    prices = _figures(column, table.source.decimal)
    if field != "close" and (prices == 0).any():
        table.reading.note(f"a zero in column {column.heading} is read as no trade")
        prices[prices == 0] = np.nan
    prices = _unscaled(table, column, prices)
    is_wild = ((prices < _LOWEST) | (prices > _HIGHEST)) & (names != "") & (days != NO_DAY)
    for row in np.flatnonzero(is_wild).tolist():
        cell = text_of(column.cells[row])[:40]
        cause = (
            f"{cell if np.isfinite(prices[row]) else repr(cell)} in column {column.heading} is not a futures "
            "price, such as 95.25"
        )
        if field == "close":
            table.fault(row, cause)
        else:
            detail = f"{cause}, and is read as missing ({table.place(row)})"
            table.reading.unread_prices.append(UnreadPrice(int(days[row]), names[row], field, detail))
    if field != "close" and is_wild.sum() > max(_MOST_UNREAD * len(prices), 1):
        table.warn(
            int(is_wild.argmax()),
            f"{is_wild.sum():,} cells of column {column.heading} are not futures prices, and are read as "
            "missing",
        )
    return ReadColumn(table, column, days, names, np.where(is_wild, np.nan, prices), field)


def _figures(column: Column, decimal: str | None) -> Floats:
    """With infinity for a cell that is not a number."""
    if decimal != "," and (plain := plain_numbers(column.cells)) is not None:
        return plain
    parsed = {}
    for cell in set(column.cells):
        number = parse_number(_QUOTE_MARK.sub("", cell) if isinstance(cell, str) else cell, decimal)
        parsed[cell] = math.inf if number is None else number
    return np.array([parsed[cell] for cell in column.cells], dtype=float)


def _unscaled(table: Table, column: Column, prices: Floats) -> Floats:
    """Prices that are all whole numbers, of millionths or smaller, are in fixed point."""
    prices = np.where(np.isfinite(prices) & (prices > _NO_PRICE), np.nan, prices)
    known = prices[np.isfinite(prices)]
    for scale in (1e6, 1e7, 1e8, 1e9) if len(known) and not (known % 1).any() else ():
        if _LOWEST * scale <= np.median(known) <= _HIGHEST * scale:
            table.reading.note(f"its prices are in fixed point, and are divided by {scale:,.0f}")
            return np.asarray(prices / scale)
    return prices


def _volumes(table: Table, column: Column, is_wanted: Any) -> Floats:
    """Volumes are whole numbers, so a comma or a point before three digits marks thousands."""
    volumes = np.full(len(column.cells), np.nan)
    for row in np.flatnonzero(is_wanted).tolist():
        cell = column.cells[row]
        is_grouped = isinstance(cell, str) and _GROUPED.fullmatch(text_of(cell))
        number = parse_number(re.sub(r"\D", "", cell) if is_grouped else cell)
        if number is None or number < 0:
            table.fault(row, f"{text_of(cell)!r} in column {column.heading} is not a number of contracts")
        else:
            volumes[row] = number
    return volumes
