"""The figures of a summary that a strategy, a shared account and a window of either have in common."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import statistics
from backtester.analysis.attribution import LINES
from backtester.analysis.doubts import DOUBTS
from backtester.analysis.luck import Luck, luck
from backtester.analysis.performance import Performance
from backtester.conventions.days import Ints, to_days
from backtester.engine.record import DeskRecord


def rounded(value: Any, digits: int = 2) -> Any:
    """As JSON holds a figure: with None for NaN, and no negative zero."""
    return None if value is None or math.isnan(value) else round(float(value), digits) + 0.0


def main_figures(desk: DeskRecord, performance: Performance) -> dict[str, Any]:
    """Those of `run_record.FIGURES`.

    `realised` and `unrealised` come from each trade's own record, and `trading_pnl` from the netted books, so
    `rounding` is a check of one against the other.
    """
    books = desk.books
    realised = round(np.nansum(books.realised), 2)
    unrealised = round(sum(map(books.result, books.open_trades)), 2)
    pnl, trading_pnl = performance.pnl[-1].round(2), performance.trading_pnl[-1]
    money = {
        "promised": sum([round(trade.promised, 2) for trade in books.trades if trade.promised]),
        "realised": realised,
        "unrealised": unrealised,
        "cash_interest": pnl - trading_pnl,
        "rounding": trading_pnl - realised - unrealised,
        "pnl": pnl,
        "trading_pnl": trading_pnl,
    }
    return {"trades": len(books.trades), **{key: rounded(amount) for key, amount in money.items()}}


def luck_of(equity: pd.DataFrame, trades: pd.DataFrame, strategies: Mapping[str, dict[str, Any]]) -> Luck:
    """Of some strategies' trading P&L together, each on the days that its summary measures.

    The tables have their rows of `trades.csv` and `equity.csv`, with each `trading_pnl` starting from zero.
    """
    parts = []
    for name, figures in strategies.items():
        so_far = equity[equity["strategy"] == name].set_index("date")["trading_pnl"]
        span = figures["measured"] or {}
        parts.append((so_far - so_far.shift(fill_value=0.0)).loc[span.get("start") : span.get("end")])
    gains, spans = pd.concat(parts).groupby(level=0).sum(), (trades["entry_date"], trades["end_date"])
    return luck(to_days(gains.index), gains.to_numpy(float), *map(to_days, spans))


def ratio_figures(luck: Luck) -> dict[str, Any]:
    return {"sharpe": luck.sharpe, "sharpe_error": luck.sharpe_error, "sharpe_lags": luck.stretch_days}


def interval_figures(luck: Luck) -> dict[str, Any]:
    return {"interval": luck.pnl_interval, "sharpe_interval": luck.sharpe_interval}


def risk_figures(days: pd.DataFrame, luck: Luck, breaches: int) -> dict[str, Any]:
    """Of some rows of `equity.csv`, whose P&L starts from zero."""
    peaks = {f"peak_{name}": rounded(days[name].abs().max()) for name in ("margin", "gross_notional", "dv01")}
    drawdown = rounded(statistics.max_drawdown(days["trading_pnl"].to_numpy()))
    return {"max_drawdown": drawdown, **peaks, "breaches": breaches, **ratio_figures(luck)}


def capital_figures(
    trading_pnl: float, lowest_cash: float, capital: float | None, days: Ints
) -> dict[str, Any]:
    """The part of `risk` that only a whole run has. `lowest_cash` is without the capital."""
    return_pct = statistics.ratio(100 * trading_pnl, capital or 0.0)
    return {
        "peak_cash_drawn": rounded(max(-lowest_cash, 0)),
        "return_on_capital_pct": rounded(return_pct),
        "yearly_return_on_capital_pct": rounded(return_pct / statistics.years_of(days)),
    }


def strategy_figures(days: pd.DataFrame, closed: pd.DataFrame, luck: Luck, breaches: int) -> dict[str, Any]:
    """Its `attribution`, `reality` and `risk`, from its rows of `equity.csv` and its closed trades."""
    realised, late = closed["realised"], closed["realised_next_quote"]
    reality = {
        **{flag: rounded(realised[closed[flag]].sum()) for flag in DOUBTS},  # a trade can have several
        "undoubted": rounded(realised[~closed[list(DOUBTS)].any(axis=1)].sum()),
        "at_next_quote": rounded(late.sum(skipna=False)),
        "breakeven_funding_bp": None,
        "clean_at_next_quote": rounded(late[~closed["suspect_quote"]].sum(skipna=False)),
    }
    held = {"peak_contracts": int(days["margined_contracts"].max()), "stale_days": int(days["stale"].sum())}
    return {
        "attribution": {name: rounded(closed[name].sum()) for name in LINES},
        "reality": reality | interval_figures(luck),
        "risk": risk_figures(days, luck, breaches) | held,
    }
