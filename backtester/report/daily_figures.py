"""Performance from saved daily P&L, for a window or a shared account, where the summary has no figure."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import statistics
from backtester.analysis.luck import Resamples
from backtester.analysis.summary import rounded
from backtester.conventions.days import to_days

_FEWEST_DAYS, _FEWEST_BLOCKS = 20, 4
_LEAST_MONEY = 1.0
"""A P&L that never reaches this is only rounding, and has no Sharpe ratio."""


def interval_of(days: pd.DataFrame, trades: pd.DataFrame) -> list[float] | None:
    """A 95% interval for the last `trading_pnl` of `days`, which starts from zero; None under 20 days.

    It is the run's own block bootstrap, on the daily gains at the marks, in blocks as long as nine trades in
    ten.
    """
    gains = np.diff(days["trading_pnl"], prepend=0)
    if len(gains) < _FEWEST_DAYS or not gains.any():
        return None
    life = np.quantile(_lives(days, trades), 0.9)
    block = min(int(np.ceil(max(life, len(gains) ** (1 / 3)))), len(gains) // _FEWEST_BLOCKS)
    resamples = Resamples(len(gains), block)
    return list(resamples.interval(resamples.sums(gains), 2))


def risk_of(days: pd.DataFrame, trades: pd.DataFrame) -> dict[str, Any]:
    """Those figures of a summary's `risk` that follow from rows of `equity.csv`, which start from zero."""
    pnl = days["trading_pnl"].to_numpy()
    years = ((days["date"].iloc[-1] - days["date"].iloc[0]).days + 1) / 365.25
    lags = max(min(int(np.median(_lives(days, trades))), len(pnl) // 4), statistics.default_lags(len(pnl)))
    sharpe = statistics.sharpe(np.diff(pnl, prepend=0), len(pnl) / years, lags)
    if np.abs(pnl).max() < _LEAST_MONEY:
        sharpe = sharpe._replace(ratio=np.nan, error=np.nan)
    return {
        "max_drawdown": rounded(statistics.max_drawdown(pnl)),
        "peak_margin": rounded(days["margin"].max()),
        "peak_gross_notional": rounded(days["gross_notional"].max()),
        "peak_dv01": rounded(days["dv01"].abs().max()),
        "sharpe": rounded(sharpe.ratio, 4),
        "sharpe_error": rounded(sharpe.error, 4),
    }


def _lives(days: pd.DataFrame, trades: pd.DataFrame) -> Any:
    """For how many of the days each trade that was held on any of them was open."""
    clock = to_days(days["date"])
    entries, ends = (to_days(trades[name]) for name in ("entry_date", "end_date"))
    held = (entries <= clock[-1]) & (ends >= clock[0])
    return np.searchsorted(clock, ends[held]) - np.searchsorted(clock, entries[held]) if held.any() else [0]
