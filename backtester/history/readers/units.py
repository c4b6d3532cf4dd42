"""Putting a column of rates into percent, and refusing one that holds another kind of number."""

from dataclasses import replace

import numpy as np
import pandas as pd

from backtester.conventions.days import Floats
from backtester.history.readers import day_checks
from backtester.history.readers.names import derived_kind
from backtester.history.readers.numbers import text_of
from backtester.history.readers.read_columns import ReadColumn

_DECIMALS_BELOW = 0.3
_TO_PERCENT = {"decimal": 100.0, "bp": 0.01}
_LOWEST_PCT, _HIGHEST_PCT = -25, 100
LOWEST_PRICE = 70
"""Of a bill or a future. No rate that these markets have seen comes near it."""
_MOST_SINGLE_FAULTS = 10


def in_percent(quotes: ReadColumn, futures_pct: "pd.Series[float]") -> ReadColumn:
    """Rates in percent. Small ones with no stated unit must agree with the futures' rates, by day."""
    table, values, units = quotes.table, quotes.values, quotes.table.source.units
    signed = {cell for cell in set(quotes.column.cells) if "%" in str(cell)}
    is_bare = (
        np.array([cell not in signed for cell in quotes.column.cells], bool)
        if signed
        else np.ones(len(values), bool)
    )
    if units in ("price", "yield") and table.reading.key != "bills":
        table.fault(None, f"`units: {units}` is only for bills")
    if units is None and _may_be_decimals(quotes, is_bare, np.asarray(futures_pct.reindex(quotes.days))):
        which = " that have no % sign" if signed else ""
        table.fault(
            None,
            f"the rates in column {quotes.column.heading}{which} are all "
            f"under {_DECIMALS_BELOW}, so they may be decimals and not percent; set `units: decimal` or "
            "`units: percent`",
        )
    if units in _TO_PERCENT:
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.where(is_bare, np.round(values * _TO_PERCENT[units], 10), values)
    quotes = replace(quotes, values=values)
    if not (_refused_for_mixed_scales(quotes) or _refused_as_prices(quotes)):
        _refuse_wild_rates(quotes)
    return quotes


def _may_be_decimals(quotes: ReadColumn, is_bare: np.ndarray, futures_pct: Floats) -> bool:
    values = np.where(is_bare, quotes.values, np.nan)
    quoted = np.abs(values[~np.isnan(values)])
    if not quoted.any() or quoted.max() >= _DECIMALS_BELOW:
        return False
    if not is_bare.all():
        signed = pd.Series(np.where(is_bare, np.nan, quotes.values))
        futures_pct = np.asarray(signed.ffill().bfill(), dtype=np.float64)
    both = ~np.isnan(values) & ~np.isnan(futures_pct)
    if not both.any():
        return True
    values, futures_pct = values[both], futures_pct[both]
    return bool(np.median(np.abs(100 * values - futures_pct)) < np.median(np.abs(values - futures_pct)))


def _refused_for_mixed_scales(quotes: ReadColumn) -> bool:
    """A spreadsheet may read 3.902 as 3,902 and leave 3.9 alone; or two sources may be joined."""
    rows = quotes.known()
    sizes = np.abs(quotes.values[rows])
    if not isinstance(quotes.series, str):
        order = np.argsort(quotes.series[rows], kind="stable")
        rows, sizes = rows[order], sizes[order]
    low, high = np.minimum(sizes[:-1], sizes[1:]), np.maximum(sizes[:-1], sizes[1:])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        powers = np.log10(high / low)
        is_step = (high > 1) & (powers > 1.9) & (np.abs(powers - np.round(powers)) < 0.04)
    if not is_step.any():
        return False
    step = int(is_step.argmax())
    # One or two cells are typos, for the audit or for a message of their own.
    if min((sizes < 10 * low[step]).sum(), (sizes > high[step] / 10).sum()) < 3:
        return False
    before, after = (text_of(quotes.column.cells[row]) for row in rows[step : step + 2])
    quotes.table.fault(
        int(rows[step + 1]),
        f"column {quotes.column.heading} has mixed scales: {after} follows {before}. A spreadsheet may have "
        "taken some decimal points for thousands. No `units` can mend that, so go back to the original file",
    )
    return True


def _refused_as_prices(quotes: ReadColumn) -> bool:
    rows, table = quotes.known(), quotes.table
    if not len(rows) or table.source.units or not LOWEST_PRICE < np.median(quotes.values[rows]) < 200:
        return False
    if table.reading.key == "bills":
        advice = "if they are bills' prices for 100 of face, set `units: price`"
    else:
        advice = "give a file of rates. If they are basis points, set `units: bp`"
    cell = text_of(quotes.column.cells[rows[0]])
    table.fault(
        int(rows[0]),
        f"{cell} in column {quotes.column.heading}, like most of that column, looks like a price or an index "
        f"and not a rate; {advice}",
    )
    return True


def _refuse_wild_rates(quotes: ReadColumn) -> None:
    rows, heading = quotes.known(), quotes.column.heading
    wild = rows[(quotes.values[rows] > _HIGHEST_PCT) | (quotes.values[rows] < _LOWEST_PCT)].tolist()
    is_whole_column = len(wild) > _MOST_SINGLE_FAULTS or len(wild) == len(rows)
    may_be_bp = (
        is_whole_column
        and not quotes.table.source.units
        and np.abs(quotes.values[rows]).max(initial=0) <= 2500
    )
    advice = (
        "if its rates are basis points, set `units: bp`"
        if may_be_bp
        else "correct it, as it may have lost its decimal point"
    )
    for row in wild[: 1 if is_whole_column else None]:
        others = f", nor are {len(wild) - 1:,} more" if is_whole_column and len(wild) > 1 else ""
        quotes.table.fault(
            row, f"{quotes.values[row]:g}% in column {heading} is not a plausible rate{others}; {advice}"
        )


def check_fixings(quotes: ReadColumn, settles_to_them: bool) -> None:
    """Refuses what publishers offer beside a night's rate: its index, its averages and its monthly means."""
    table, rows = quotes.table, quotes.known()
    rows = rows[np.argsort(quotes.days[rows], kind="stable")]
    if not len(rows):
        return
    days, heading = quotes.days[rows], quotes.column.heading
    said = quotes.column.words if quotes.column.role != "value" else f"{quotes.column.words} {table.name}"
    kind = "an index" if _compounds(days, quotes.values[rows]) else derived_kind(said)
    if kind and not (table.source.units or quotes.column.is_renamed):
        table.fault(
            int(rows[0]),
            f"{text_of(quotes.column.cells[rows[0]])} in column {heading} seems to be {kind}, and not one "
            "night's rate; download the daily rate. If it is that rate, set `units: percent`",
        )
    elif day_checks.is_monthly(days):
        cause = (
            f"column {heading} has one figure a month, so these are monthly means; download the daily series"
        )
        if settles_to_them:
            table.fault(None, cause)
        else:
            table.doubt(cause)


def _compounds(days: np.ndarray, values: Floats) -> bool:
    """Whether it starts near 1 and rises a little every day, as money left at the overnight rate does."""
    if (
        len(days) < 5
        or not ((values > 0.99) & (values < 2)).all()
        or (np.round(values, 4) == values).mean() > 0.5
    ):
        return False
    yearly = np.diff(values) / values[:-1] * 360 / np.maximum(np.diff(days), 1)
    return bool(((yearly >= 0) & (yearly < 0.15)).all() and (yearly > 0).mean() > 0.9)
