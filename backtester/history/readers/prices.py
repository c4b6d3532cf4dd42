"""One column of futures prices or volumes. A bad open, high or low never stops a run."""

import re
from typing import Any

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.history.readers.cells import parse_number, parse_numbers
from backtester.history.readers.read_columns import ReadColumn, read_column
from backtester.history.readers.tables import Column, DatedTable
from backtester.marketdata.tables import UnreadPrice

_LOWEST, _HIGHEST = 50, 125
_MOST_UNREAD = 0.2
"""A column with a larger share of impossible prices is probably not what its heading says."""
_QUOTE_MARK = re.compile(r"(?<=\d)[ABs]$")
"""Exchanges mark a price that was an ask, a bid or a settlement."""
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' ]\d{3})+")
"""Volumes are whole numbers, so a comma or a point before three digits marks thousands."""
_POWERS = {"K": "e3", "M": "e6"}
"""As in a volume of 1.2K."""
_NO_PRICE = 9e18
"""A fixed-point feed gives the largest whole number where it has no price."""


def price_column(table: DatedTable, column: Column, days: Ints, names: Any, field: str) -> ReadColumn:
    """`names` has each row's contract, and is empty for a row that is left out."""
    if field == "volume":
        return _volumes(table, column, days, names)
    quotes = read_column(table, column, days, names, _prices(table, column, field), field)
    is_wild = (quotes.values < _LOWEST) | (quotes.values > _HIGHEST)
    wild = quotes.where(is_wild)
    for row, day, name in zip(wild.rows.tolist(), wild.days.tolist(), wild.series, strict=True):
        cause = f"{column.cells[row][:40]} in column {column.heading} is not a futures price, such as 95.25"
        if field == "close":
            table.fault(cause, row)
        else:
            detail = f"{cause}, and is read as missing ({table.place(row)})"
            table.reading.unread_prices.append(UnreadPrice(day, name, field, detail))
    if field != "close" and len(wild.rows) > max(_MOST_UNREAD * len(days), 1):
        cause = f"{len(wild.rows):,} cells of column {column.heading} are not futures prices"
        table.warn(f"{cause}, and are read as missing", wild.rows[0])
    return quotes.where(~is_wild) if len(wild.rows) else quotes


def _volumes(table: DatedTable, column: Column, days: Ints, names: Any) -> ReadColumn:
    """A column that is not all counts stops only a run that caps its share of them."""
    digits = {cell: re.sub(r"\D", "", cell) for cell in set(column.cells) if _GROUPED.fullmatch(cell)}
    cells = (digits.get(cell, cell) for cell in column.cells)
    counts = parse_numbers(
        [cell[:-1] + _POWERS[cell[-1]] if cell[-1:] in _POWERS else cell for cell in cells]
    )
    volumes = read_column(table, column, days, names, counts, "volume")
    if not len(bad := volumes.rows[(volumes.values < 0) | np.isinf(volumes.values)]):
        return volumes
    for row in bad if table.wanted.needs_volume else ():
        table.refuse(column, row, "a number of contracts")
    cause = f"{column.cells[bad[0]][:40]} in column {column.heading} is not a number of contracts"
    table.warn(f"{cause}, so the column is not read, and prices with no volume are not set aside", bad[0])
    return volumes.where(np.zeros(len(volumes.rows), bool))


def _prices(table: DatedTable, column: Column, field: str) -> Floats:
    """With infinity for a cell that is not a number. Whole millionths, or smaller parts, are fixed point."""
    prices = parse_numbers(column.cells, table.source.decimal)
    for row in np.flatnonzero(np.isinf(prices)):
        prices[row] = parse_number(_QUOTE_MARK.sub("", column.cells[row]), table.source.decimal)
    prices[np.isfinite(prices) & (prices > _NO_PRICE)] = np.nan
    if field != "close" and (prices == 0).any():
        table.reading.note(f"a zero in column {column.heading} is read as no trade")
        prices[prices == 0] = np.nan
    known = prices[np.isfinite(prices)]
    for scale in (1e6, 1e7, 1e8, 1e9) if len(known) and not (known % 1).any() else ():
        if _LOWEST * scale <= np.median(known) <= _HIGHEST * scale:
            table.reading.note(f"its prices are in fixed point, and are divided by {scale:,.0f}")
            return np.asarray(prices / scale)
    return prices
