"""What a sweep keeps of each run. It is plain data, so that it can travel and be saved as JSON."""

from dataclasses import replace
from typing import Any

import numpy as np

from backtester.analysis import statistics
from backtester.analysis.performance import Performance
from backtester.analysis.summary import main_figures, sharpe_figures
from backtester.conventions.days import Floats, Ints
from backtester.engine.context import RunContext
from backtester.engine.desk import Desk
from backtester.jobs.sweeps.daily import packed
from backtester.jobs.sweeps.tasks import DAILY, Role
from backtester.ledger.marking import trade_locked_in, trade_value


def context_for(role: Role, context: RunContext) -> RunContext:
    """A training run's clock stops on its window's last day, so that nothing later can reach the choice."""
    context = replace(context, measures_dv01=False, measures_locked_in=role != "point")
    return (
        replace(context, stop_day=context.last_signal_day, on_end="hold") if role == "training" else context
    )


def measure(role: Role, desk: Desk) -> dict[str, Any]:
    """One strategy's figures for a row of `sweep.csv`, for a walk-forward's choice, or for its test."""
    performance = Performance(desk)
    days = performance.days[: performance.active_days]
    if role == "point":
        daily = packed(days, performance.trading_pnl[: len(days)])
        return main_figures(desk, performance) | {
            "sharpe": sharpe_figures(performance)["sharpe"],
            DAILY: daily,
        }
    locked_in = performance.locked_in_pnl[: len(days)]
    if role == "training":
        sharpe = window_sharpe(days, np.diff(locked_in, prepend=0))
        return {"trades": len(desk.ledger.trades), "pnl": float(locked_in[-1]), "sharpe": sharpe}
    trades = desk.ledger.trades
    return {
        "days": days.tolist(),
        "trading_pnl": performance.trading_pnl[: len(days)].tolist(),
        "locked_in_pnl": locked_in.tolist(),
        "signal_days": [desk.orders.opened_by[trade.id].day for trade in trades],
        "to_gain": [0.0 if trade.closed_on else trade_locked_in(desk.ledger, trade) for trade in trades],
        "results": [
            trade.realised if trade.closed_on else trade_value(desk.ledger, trade) for trade in trades
        ],
    }


def window_sharpe(days: Ints, gains: Floats) -> float | None:
    """The yearly Sharpe ratio of the gains on some days; None if they are too few, or all the same."""
    if not len(days):
        return None
    days_a_year = len(days) * 365.25 / (days[-1] - days[0] + 1)
    ratio = statistics.sharpe(gains, days_a_year, lags=0).ratio
    return None if np.isnan(ratio) else round(ratio, 4) + 0.0
