"""Putting a column of rates into percent, and refusing one that holds another kind of number."""

from dataclasses import replace

import numpy as np
import pandas as pd

from backtester.conventions.days import Bools, Floats, Ints
from backtester.conventions.tenors import by_length
from backtester.history.gathering import day_checks
from backtester.history.readers.parser import Quotes

DECIMALS_BELOW = 0.3
LOWEST_BILL_PRICE = 70
"""No rate that these markets have seen comes near it."""
_TO_PERCENT = {"decimal": 100.0, "bp": 0.01}
_LOWEST_PCT, _HIGHEST_PCT = -25, 100
_MOST_SINGLE_FAULTS = 10


def in_percent(quotes: Quotes, futures_pct: "pd.Series[float]") -> Quotes:
    """Rates in percent. Small ones with no stated unit must agree with the futures' rates, by day."""
    if quotes.figures.units in ("price", "discount_factor"):
        return quotes
    if quotes.figures.units is None and _may_be_decimals(quotes, _are_bare(quotes), futures_pct):
        quotes.table.fault(
            f"the rates in column {quotes.column.heading} that have no % sign are all under "
            f"{DECIMALS_BELOW}, so they may be decimals; set `units: decimal` or `units: percent`"
        )
    if quotes.figures.units is None and _may_be_factors(quotes, futures_pct):
        quotes.table.fault(
            f"the figures in column {quotes.column.heading} are all near 1, so they may be discount factors; "
            "set `units: discount_factor` or `units: percent`"
        )
    with np.errstate(all="ignore"):
        quotes = replace(quotes, values=as_typed(scaled(quotes)))
        _refuse_other_numbers(quotes)
    return quotes


def _are_bare(quotes: Quotes) -> Bools:
    """Which have no % sign of their own."""
    if "%" not in "".join(cells := quotes.column.cells):
        return np.ones(len(quotes.rows), bool)
    return np.array(["%" not in cells[row] for row in quotes.rows.tolist()], bool)


def scaled(quotes: Quotes) -> Floats:
    if (scale := _TO_PERCENT.get(quotes.figures.units or "")) is None:
        return quotes.values
    return np.where(_are_bare(quotes), np.round(quotes.values * scale, 10), quotes.values)


def as_typed(values: Floats) -> Floats:
    """Figures of five decimals or fewer, from a column in which all went through single precision.

    There 95.005 becomes 95.00499725341797, or 95.004997 once it is printed.
    """
    with np.errstate(all="ignore"):
        typed = values.round(5)
        is_single = (values == typed) | (np.abs(typed.astype(np.float32) - values) < 5.1e-7)
    return typed if is_single.all() else values


def _may_be_decimals(quotes: Quotes, is_bare: Bools, futures_pct: "pd.Series[float]") -> bool:
    """Judged by the nearest cells with a % sign, if there are any, and otherwise by the futures."""
    values = quotes.values[is_bare]
    if not values.any() or np.abs(values).max() >= DECIMALS_BELOW:
        return False
    signed = pd.Series(quotes.values).mask(is_bare).ffill().bfill()
    sure_pct = (futures_pct.reindex(quotes.days) if is_bare.all() else signed)[is_bare].astype(float)
    return not _usual_size(sure_pct - values) <= _usual_size(sure_pct - 100 * values)


def _may_be_factors(quotes: Quotes, futures_pct: "pd.Series[float]") -> bool:
    """Whether a short tenor is much nearer to the futures when it is taken for a discount factor."""
    if not quotes.table.slot.key.startswith("curve") or (np.abs(quotes.values - 1) > 0.03).any():
        return False
    days, sure_pct = by_length(quotes.series[0]), futures_pct.reindex(quotes.days)
    implied_pct = -100 * np.log(quotes.values) * 365 / max(days, 1)
    return days < 100 and _usual_size(sure_pct - quotes.values) > 0.5 + 2 * _usual_size(
        sure_pct - implied_pct
    )


def _usual_size(misses: "pd.Series[float]") -> float:
    """NaN if none is known."""
    return float(misses.dropna().abs().median())


def _refuse_other_numbers(quotes: Quotes) -> None:
    table, column, values, has_units = quotes.table, quotes.column, quotes.values, quotes.figures.units
    wild = np.flatnonzero((values > _HIGHEST_PCT) | (values < _LOWEST_PCT)).tolist()
    if step := _change_of_scale(quotes):
        before, after = (column.cells[row] for row in step)
        table.fault(
            f"column {column.heading} has mixed scales: {after} follows {before}. A spreadsheet may "
            "have taken some decimal points for thousands, so go back to the original file",
            step[1],
        )
    elif not has_units and LOWEST_BILL_PRICE < np.median(values) < 200:
        advice = "give a file of rates. If they are basis points, set `units: bp`"
        if table.slot.key in ("bills", "auctions"):
            advice = "if they are bills' prices for 100 of face, set `units: price`"
        cause = "like most of that column, looks like a price or an index and not a rate"
        table.fault(f"{values[0]:g} in column {column.heading}, {cause}; {advice}", quotes.rows[0])
    elif wild:
        is_whole_column = len(wild) > _MOST_SINGLE_FAULTS or len(wild) == len(values)
        advice = "correct it, as it may have lost its decimal point"
        if is_whole_column and not has_units and np.abs(values).max() <= 2500:
            advice = "if its rates are basis points, set `units: bp`"
        for at in wild[:1] if is_whole_column else wild:
            cause = f"{values[at]:g}% in column {column.heading} is not a plausible rate"
            table.fault(f"{cause} ({len(wild):,} in all); {advice}", quotes.rows[at])


def _change_of_scale(quotes: Quotes) -> list[int]:
    """The rows either side of it. A spreadsheet may read 3.902 as 3,902 and leave 3.9 alone."""
    order = np.argsort(pd.factorize(quotes.series)[0], kind="stable")
    sizes = np.abs(quotes.values[order])
    low, high = np.minimum(sizes[:-1], sizes[1:]), np.maximum(sizes[:-1], sizes[1:])
    powers = np.log10(high / low)
    for step in np.flatnonzero((high > 1) & (powers > 1.9) & (np.abs(powers - np.round(powers)) < 0.04))[:1]:
        # One or two cells are typos, for the audit or for a message of their own.
        if min((sizes < 10 * low[step]).sum(), (sizes > high[step] / 10).sum()) >= 3:
            return list(quotes.rows[order[step : step + 2]])
    return []


def check_fixings(quotes: Quotes) -> None:
    """Refuses an index or monthly means, which their numbers show whatever they are called."""
    table, column, order = quotes.table, quotes.column, np.argsort(quotes.days, kind="stable")
    if _compounds(quotes.days[order], quotes.values[order]) and not (table.source.units or column.is_renamed):
        cause = f"in column {column.heading} seems to be an index, and not one night's rate"
        advice = "download the daily rate. If it is that rate, set `units: percent`"
        table.fault(f"{column.cells[quotes.rows[0]]} {cause}; {advice}", quotes.rows[0])
    elif day_checks.is_monthly(quotes.days):
        record = table.fault if table.market.index.curve == "swap" else table.doubt
        record(f"column {column.heading} seems to have monthly means; download the daily series")


def _compounds(days: Ints, values: Floats) -> bool:
    """Whether it starts near 1 and rises a little every day, as money left at the overnight rate does."""
    is_near_one = len(days) >= 5 and ((values > 0.99) & (values < 2)).all()
    if not is_near_one or (np.round(values, 4) == values).mean() > 0.5:
        return False
    yearly = np.diff(values) / values[:-1] * 360 / np.maximum(np.diff(days), 1)
    return bool(((yearly >= 0) & (yearly < 0.15)).all() and (yearly > 0).mean() > 0.9)
