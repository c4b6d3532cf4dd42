"""The daily gains of any of a run's strategies, from its tables: for a shared account, or for a window."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from backtester.analysis.luck import Luck, luck
from backtester.analysis.performance import GainsByDay
from backtester.conventions.days import to_days


def measured_gains(equity: pd.DataFrame, strategies: Mapping[str, dict[str, Any]]) -> GainsByDay:
    """The changes in trading P&L, summed over the strategies, each on the days that its summary measures.

    `equity` has rows of `equity.csv` in which each strategy's `trading_pnl` starts from zero.
    """
    parts = []
    for name, figures in strategies.items():
        so_far = equity[equity["strategy"] == name].set_index("date")["trading_pnl"]
        span = figures["measured"] or {}
        parts.append((so_far - so_far.shift(fill_value=0.0)).loc[span.get("start") : span.get("end")])
    gains = pd.concat(parts).groupby(level=0).sum()
    return GainsByDay(to_days(gains.index), gains.to_numpy(float))


def luck_of(gains: GainsByDay, trades: pd.DataFrame) -> Luck:
    """`trades` has the rows of `trades.csv` that made the gains."""
    return luck(*gains, to_days(trades["entry_date"]), to_days(trades["end_date"]))
