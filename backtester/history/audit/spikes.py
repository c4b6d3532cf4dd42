"""Single quotes out of line: one-day spikes that other series do not share, and bids above their offers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.days import MONTH_OF, to_days
from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.history.audit.findings import Finding
from backtester.history.audit.moves import QuoteSeries, following, out_and_back
from backtester.marketdata.tables import History

FLOOR_BP = 10
LOCAL_MULTIPLE = 6
"""A spike must be this many times the nearby moves, and twice that with no other series to compare."""
SHORT_FLOOR_BP = 40
"""For tenors under a month, which policy dates and month ends really do throw about."""
TURN_FLOOR_BP = 75
"""For a tenor of up to a month that spans a year end."""


def find(history: History) -> list[Finding]:
    found = _in_rows(history.futures, "futures", "contract", history.futures["close"])
    if (bills := history.bills) is not None:
        named = bills.assign(maturity=bills["maturity"].dt.strftime("%Y-%m-%d"))
        found += _in_rows(named, "bills", "maturity", bills[["bid", "ask"]].mean(axis=1))
    tables = {history.cash_key: history.curve, "curve_bid": history.curve_bid, "swaps": history.swaps}
    for source, table in tables.items():
        if table is not None:
            found += _in_curve(table.drop(columns=OVERNIGHT, errors="ignore"), source)
    return found


def crossed_bids(history: History) -> list[Finding]:
    """Deposit bids that are above their offers."""
    if history.curve is None or history.curve_bid is None:
        return []
    above = history.curve_bid - history.curve
    days, sizes = to_days(above.index), above.to_numpy()
    return [
        Finding(
            int(days[row]),
            "curve_bid",
            above.columns[column],
            "crossed_bid",
            f"{100 * sizes[row, column]:.1f} bp above the offer",
        )
        for row, column in np.argwhere(sizes > 0)
    ]


def _in_rows(rows: pd.DataFrame, source: str, key: str, values: "pd.Series[float]") -> list[Finding]:
    numbers, names = pd.factorize(rows[key])
    series = QuoteSeries.of(to_days(rows["date"]), numbers.astype(np.int64), np.asarray(values * 100))
    return _spikes(series, FLOOR_BP, source, list(names))


def _in_curve(table: pd.DataFrame, source: str) -> list[Finding]:
    days, numbers = np.meshgrid(to_days(table.index), np.arange(table.shape[1]), indexing="ij")
    series = QuoteSeries.of(days.ravel(), numbers.ravel(), table.to_numpy(dtype=float).ravel() * 100)
    length = np.array([by_length(tenor) for tenor in table.columns], dtype=np.int64)[series.number]
    spans_turn = MONTH_OF[series.day + length + 7] // 12 > MONTH_OF[series.day] // 12
    floor = np.select([spans_turn & (length <= 30), length < 28], [TURN_FLOOR_BP, SHORT_FLOOR_BP], FLOOR_BP)
    return _spikes(series, floor, source, list(table.columns))


def _spikes(series: QuoteSeries, floor_bp: Any, source: str, names: Sequence[str]) -> list[Finding]:
    """Quotes that move out and back in a day, by far more than they usually move and than their neighbours
    do.
    """
    change = series.change()
    others = series.others(change)
    shared = np.nan_to_num(others)
    apart, own = out_and_back(change - shared), out_and_back(change)
    multiple = np.where(np.isnan(others), 2 * LOCAL_MULTIPLE, LOCAL_MULTIPLE)
    usual = np.maximum(
        multiple * series.local_size(change - shared), 2 * np.fmin(abs(shared), abs(following(shared)))
    )
    return [
        Finding(
            int(series.day[i]),
            source,
            names[series.number[i]],
            "spike",
            f"{series.bp[i] / 100:g} is {abs(apart[i]):.0f} bp out of line for one day, "
            f"between {series.bp[i - 1] / 100:g} and {series.bp[i + 1] / 100:g}",
            error=float(change[i] - shared[i]) / 100,
        )
        for i in np.flatnonzero((np.abs(apart) > np.maximum(floor_bp, usual)) & (own * apart > apart**2 / 2))
    ]
