"""A strategy's figures."""

import math
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import statistics
from backtester.analysis.attribution import LINES
from backtester.analysis.conclusion import Era, Judgement
from backtester.analysis.doubts import DOUBTS
from backtester.analysis.luck import Luck, SubPeriod
from backtester.analysis.performance import Performance
from backtester.engine.record import DeskRecord


def rounded(value: Any, digits: int = 2) -> float | None:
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


def ratio_figures(luck: Luck) -> dict[str, Any]:
    return {"sharpe": luck.sharpe, "sharpe_error": luck.sharpe_error, "sharpe_lags": luck.stretch_days}


def interval_figures(luck: Luck) -> dict[str, Any]:
    return {
        "interval": luck.pnl_interval and list(luck.pnl_interval),
        "sharpe_interval": luck.sharpe_interval and list(luck.sharpe_interval),
    }


def peak_figures(days: pd.DataFrame) -> dict[str, Any]:
    """The deepest drawdown and the peaks of some rows of `equity.csv`, whose P&L starts from zero."""
    return {
        "max_drawdown": rounded(statistics.max_drawdown(days["trading_pnl"].to_numpy())),
        **{f"peak_{name}": rounded(days[name].abs().max()) for name in ("margin", "gross_notional", "dv01")},
    }


def risk_figures(
    desk: DeskRecord, performance: Performance, trades: pd.DataFrame, equity: pd.DataFrame
) -> dict[str, Any]:
    """The summary's `risk`. None of it depends on the capital, but the two returns and the breaches."""
    realised = trades["realised"].dropna()
    return_pct = statistics.ratio(100 * performance.trading_pnl[-1], desk.context.risk.capital or 0.0)
    lowest_cash = performance.cash_without_capital[: performance.active_days].min()
    return {
        "hit_rate_pct": rounded(statistics.ratio(100 * (realised > 0).sum(), len(realised))),
        **peak_figures(equity),
        "peak_contracts": int(equity["margined_contracts"].max()),
        "peak_cash_drawn": rounded(max(-lowest_cash, 0)),
        "return_on_capital_pct": rounded(return_pct),
        "yearly_return_on_capital_pct": rounded(return_pct / performance.years),
        "breaches": len(desk.breaches),
        "stale_days": int(equity["stale"].sum()),
        **ratio_figures(performance.luck),
    }


def attribution_figures(trades: pd.DataFrame) -> dict[str, Any]:
    return {name: rounded(trades[name].sum()) for name in LINES}


def reality_figures(trades: pd.DataFrame, breakeven_bp: float | None) -> dict[str, Any]:
    """The realised result of the trades under each flag, of which one can have several; and a quote later."""
    realised, closed = trades["realised"], trades["status"] == "closed"
    late = trades["realised_next_quote"]
    return {name: rounded(realised[trades[name]].sum()) for name in DOUBTS} | {
        "undoubted": rounded(realised[~trades[list(DOUBTS)].any(axis=1)].sum()),
        "at_next_quote": rounded(late[closed].sum(skipna=False)),
        "breakeven_funding_bp": rounded(breakeven_bp),
        "clean_at_next_quote": rounded(late[closed & ~trades["suspect_quote"]].sum(skipna=False)),
    }


def judgement_figures(judgement: Judgement) -> dict[str, Any]:
    return {
        "causes": judgement.causes,
        "main_cause": judgement.main_cause,
        "conclusion": judgement.conclusion,
    }


def era_figures(era: Era) -> dict[str, Any]:
    evidence = era.judgement.evidence
    result = rounded(evidence["result"] + evidence["open_hedges"])
    dates = {"start": str(era.start), "end": str(era.end)}
    return (
        dates
        | {"trades": round(evidence["trades"]), "trading_pnl": result}
        | judgement_figures(era.judgement)
    )


def luck_figures(luck: Luck, parts: list[SubPeriod]) -> dict[str, Any]:
    stability = [part._asdict() | {"start": str(part.start), "end": str(part.end)} for part in parts]
    return interval_figures(luck) | {"stability": stability}
