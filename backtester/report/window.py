"""A saved run cut down to some of its days, with every figure worked out again for those days alone."""

from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.conclusion import evidence_by_trade, judge
from backtester.analysis.doubts import doubts_in
from backtester.analysis.portfolio import portfolio_equity
from backtester.analysis.run_record import PORTFOLIO, RunRecord
from backtester.analysis.summary import judgement_figures, rounded
from backtester.analysis.verdict import headline, money
from backtester.conventions.errors import BacktesterError
from backtester.report.daily_figures import interval_of, risk_of
from backtester.report.labels import counted
from backtester.report.strategy_run import dated_between

WINDOW = "window"
"""The key that a window's summary has and a whole run's lacks. It holds the first and last day shown."""
WINDOW_NOTE = (
    "Trading P&L, its interval, the Sharpe ratio, drawdown and exposure are of the window's days, counted "
    "from zero at the close before it, with every open trade at its marks. Conclusions and all figures of "
    "trades are of the trades entered in the window, whenever they ended, so they need not add up to that "
    'P&L. Anything else is marked "whole run".'
)
_DATED_TABLES = ("signals", "refusals", "journal", "breaches", "records", "findings", "changes")


def window_of(run: RunRecord, start: date, end: date, name: str) -> RunRecord:
    """The run from `start` to `end`, both included. `name` is its folder's, for an error.

    The summary is built afresh, so a figure that cannot be had from the saved tables is absent, and is never
    the whole run's. A strategy with no day in the window is left out, with a warning.
    """
    if "trading_pnl" not in run.equity:
        raise BacktesterError(
            f"{name} was saved without its daily trading P&L, which a window needs; run it again"
        )
    equity = _while_running(run, _from_zero(run.equity, start, end))
    if equity.empty:
        days = _while_running(run, run.equity)["date"]
        raise BacktesterError(
            f"{name} has no day in that window: its business days run from {days.min():%Y-%m-%d} to "
            f"{days.max():%Y-%m-%d}"
        )
    trades = dated_between(run.trades, start, end, "entry_date")
    cut = replace(
        run,
        equity=equity,
        trades=trades,
        legs=run.legs[run.legs["trade"].isin(trades["trade"])],
        **{table: dated_between(getattr(run, table), start, end) for table in _DATED_TABLES},  # type: ignore[arg-type]
    )
    return replace(cut, summary=_summary(run, cut))


def _while_running(run: RunRecord, equity: pd.DataFrame) -> pd.DataFrame:
    """Those rows of `equity` that run from each strategy's first day to its last signal or trade.

    Another strategy can keep the clock going before and after, and those idle days would dilute a Sharpe
    ratio.
    """
    last_trades = run.trades.groupby("strategy", observed=True)["end_date"].max()
    last_days = {
        name: max(pd.Timestamp(each["end"]), last_trades.get(name, pd.Timestamp(each["end"])))
        for name, each in run.summary["strategies"].items()
    }
    first_days = {name: pd.Timestamp(each["start"]) for name, each in run.summary["strategies"].items()}
    names = equity["strategy"].astype(object)
    return (
        equity[equity["date"].between(names.map(first_days), names.map(last_days))] if len(equity) else equity
    )


def _from_zero(equity: pd.DataFrame, start: date, end: date) -> pd.DataFrame:
    """The window's rows, with each running total less its level at the last close before the window."""
    earlier = equity[equity["date"] < pd.Timestamp(start)].groupby("strategy", observed=True).last()
    days = dated_between(equity, start, end)
    names = days["strategy"].astype(object)
    totals = {key: days[key] - names.map(earlier[key]).fillna(0.0) for key in ("pnl", "trading_pnl")}
    return days.assign(**{key: each.astype(float).round(2) for key, each in totals.items()})


def _summary(run: RunRecord, cut: RunRecord) -> dict[str, Any]:
    whole, running = run.summary, set(cut.equity["strategy"])
    strategies = {name: _strategy(run, cut, name) for name in whole["strategies"] if name in running}
    warnings = [f"{name} has no day in this window." for name in whole["strategies"] if name not in running]
    summary = {
        WINDOW: _span(cut.equity),
        "simulated": whole["simulated"],
        "warnings": warnings + [f"Whole run: {each}" for each in whole["warnings"]],
        "strategies": strategies,
        "convexity_bias": whole.get("convexity_bias", {}),
    }
    if PORTFOLIO in whole:
        days = portfolio_equity(cut.equity)
        summary[PORTFOLIO] = _totals(days, cut.trades) | {
            "currency": whole[PORTFOLIO]["currency"],
            "interval": interval_of(days, run.trades),
            "risk": risk_of(days, run.trades) | {"breaches": len(cut.breaches)},
        }
    return summary


def _strategy(run: RunRecord, cut: RunRecord, name: str) -> dict[str, Any]:
    """One strategy's part of the window's summary, under the keys that a whole run's has."""
    whole = run.summary["strategies"][name]
    days, trades, all_trades = (
        table[table["strategy"] == name] for table in (cut.equity, cut.trades, run.trades)
    )
    breaches = cut.breaches if PORTFOLIO in run.summary else cut.breaches[cut.breaches["strategy"] == name]
    reality = _checks(trades) | {"interval": interval_of(days, all_trades)}
    verdict = f"It entered {counted(len(trades), 'trade')} in the window."
    if "hedge" in trades:
        judgement = judge(evidence_by_trade(trades))
        reality |= judgement_figures(judgement)
        verdict = headline(judgement, whole["currency"]) if len(trades) else "No trade was entered."
    exposure = {
        "peak_contracts": int(days["margined_contracts"].max()),
        "stale_days": int(days["stale"].sum()),
        "breaches": len(breaches),
    }
    return {
        **_totals(days, trades),
        **_span(days),
        "market": whole["market"],
        "currency": whole["currency"],
        "attribution": {line: rounded(trades[line].sum()) for line in LINES if line in trades},
        "reality": reality,
        "risk": risk_of(days, all_trades) | exposure,
        "verdict": [
            verdict,
            *_still_open(trades, whole["currency"]),
            f"Whole run, {whole['start']} to {whole['end']}. {whole['verdict'][0]}",
        ],
    }


def _still_open(trades: pd.DataFrame, currency: str) -> list[str]:
    if (left := trades[trades["status"] == "open"]).empty:
        return []
    marks, realised = (money(each.sum(), currency) for each in (left["unrealised"], trades["realised"]))
    return [
        f"Of the trades entered, {len(left):,} had not ended when the data did, and are marked at {marks}. "
        f"The closed ones realised {realised}, and the hit rate is theirs."
    ]


def _span(days: pd.DataFrame) -> dict[str, str]:
    return {"start": f"{days['date'].min():%Y-%m-%d}", "end": f"{days['date'].max():%Y-%m-%d}"}


def _totals(days: pd.DataFrame, trades: pd.DataFrame) -> dict[str, Any]:
    pnl, trading_pnl = days[["pnl", "trading_pnl"]].iloc[-1]
    return {
        "trades": len(trades),
        "promised": rounded(trades["promised"].sum()),
        "realised": rounded(trades["realised"].sum()),
        "cash_interest": rounded(pnl - trading_pnl),
        "pnl": rounded(pnl),
        "trading_pnl": rounded(trading_pnl),
    }


def _checks(trades: pd.DataFrame) -> dict[str, Any]:
    """What the trades realised under each flag that the folder has, and when dealt a quote later."""
    closed = trades[trades["status"] == "closed"]
    flags, late = closed[list(doubts_in(closed))].astype(bool), closed["realised_next_quote"]
    return {str(name): rounded(closed["realised"][flags[name]].sum()) for name in flags} | {
        "undoubted": rounded(closed["realised"][~flags.any(axis=1)].sum()),
        "at_next_quote": rounded(late.sum(skipna=False)),
        "clean_at_next_quote": rounded(late[~flags["suspect_quote"]].sum(skipna=False)),
    }
