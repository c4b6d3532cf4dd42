"""A saved run cut down to some of its days, with every figure worked out again for those days alone."""

from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from backtester.analysis.breakdowns import suspect_trades_days
from backtester.analysis.conclusion import evidence_by_trade, judge
from backtester.analysis.portfolio import portfolio_equity
from backtester.analysis.run_record import DAILY_TRADING_PNL, PORTFOLIO, RunRecord, lacks_of
from backtester.analysis.strategy_run import WINDOW, closed_trades, dated_between, entered_trades
from backtester.analysis.summary import interval_figures, luck_of, risk_figures, rounded, strategy_figures
from backtester.conventions.errors import BacktesterError

_DATED_TABLES = (
    "signals",
    "refusals",
    "breaches",
    "records",
    "changes",
    "dead_quotes",
    "daily_attribution",
)
_RUNNING = ["pnl", "trading_pnl", "dealable_pnl"]


def window_of(run: RunRecord, start: date, end: date, name: str) -> RunRecord:
    """The run from `start` to `end`, both included. `name` is its folder's, for an error.

    The summary is built afresh, so a figure that cannot be had from the saved tables is absent, and is never
    the whole run's. A strategy with no day in the window is left out. The trades are all that were open on
    any of its days, with their whole journals and the findings that made them suspect.
    """
    if DAILY_TRADING_PNL in lacks_of(run):
        raise BacktesterError(
            f"{name} was saved without its daily trading P&L, which a window needs; run it again"
        )
    equity = _while_running(run, _from_zero(run.equity, start, end))
    if equity.empty:
        dates = _while_running(run, run.equity)["date"]
        raise BacktesterError(
            f"{name} has no day in that window: its business days run from {dates.min():%Y-%m-%d} to "
            f"{dates.max():%Y-%m-%d}"
        )
    close_before = run.equity["date"][run.equity["date"] < pd.Timestamp(start)].max()
    is_over = (run.trades["status"] == "closed") & (run.trades["end_date"] <= close_before)
    trades = run.trades[(run.trades["entry_date"] <= pd.Timestamp(end)) & ~is_over]
    found_on = run.findings["date"]
    is_wanted = found_on.between(pd.Timestamp(start), pd.Timestamp(end))
    is_wanted |= found_on.isin(suspect_trades_days(trades)["date"]) & run.findings["suspect"].astype(bool)
    cut = replace(
        run,
        summary={WINDOW: _span(equity), "simulated": run.summary["simulated"]},
        equity=equity,
        trades=trades,
        legs=run.legs[run.legs["trade"].isin(trades["trade"])],
        journal=run.journal[run.journal["trade"].isin(trades["trade"])],
        findings=run.findings[is_wanted],
        **{table: dated_between(getattr(run, table), start, end) for table in _DATED_TABLES},  # type: ignore[arg-type]
    )
    whole, running = run.summary, set(equity["strategy"])
    names = (each for each in whole["strategies"] if each in running)
    cut.summary["strategies"] = {each: _strategy(run, cut, each) for each in names}
    cut.summary["convexity_bias"] = whole.get("convexity_bias", {})
    if PORTFOLIO in whole:
        days, luck = portfolio_equity(equity), luck_of(equity, trades, whole["strategies"])
        cut.summary[PORTFOLIO] = _totals(days, entered_trades(cut), closed_trades(cut)) | {
            "currency": whole[PORTFOLIO]["currency"],
            **interval_figures(luck),
            "risk": risk_figures(days, luck, len(cut.breaches)),
        }
    return cut


def _while_running(run: RunRecord, equity: pd.DataFrame) -> pd.DataFrame:
    """Those rows of `equity` that run from each strategy's first day to its last signal or trade.

    Another strategy can keep the clock going before and after, and those idle days would dilute a Sharpe
    ratio.
    """
    last_trades = run.trades.groupby("strategy", observed=True)["end_date"].max()
    first_days, last_days = {}, {}
    for name, each in run.summary["strategies"].items():
        measured = each["measured"] or each
        first_days[name] = pd.Timestamp(min(each["start"], measured["start"]))
        last_day = pd.Timestamp(max(each["end"], measured["end"]))
        last_days[name] = max(last_day, last_trades.get(name, last_day))
    names = equity["strategy"].astype(object)
    first, last = (pd.to_datetime(names.map(ends)) for ends in (first_days, last_days))
    return equity[equity["date"].between(first, last)]


def _from_zero(equity: pd.DataFrame, start: date, end: date) -> pd.DataFrame:
    """The window's rows, with each running total less its level at the last close before the window."""
    earlier = equity[equity["date"] < pd.Timestamp(start)].groupby("strategy", observed=True).last()
    days = dated_between(equity, start, end)
    names = days["strategy"].astype(object)
    totals = {key: days[key] - names.map(earlier[key]).fillna(0.0) for key in _RUNNING}
    return days.assign(**{key: each.astype(float).round(2) for key, each in totals.items()})


def _strategy(run: RunRecord, cut: RunRecord, name: str) -> dict[str, Any]:
    """One strategy's part of the window's summary: a whole run's keys, and the `turnover` of its trades."""
    tables = cut.equity, cut.trades, entered_trades(cut), closed_trades(cut), cut.breaches
    days, held, entered, closed, own_breaches = (table[table["strategy"] == name] for table in tables)
    whole = run.summary["strategies"][name]
    breaches = cut.breaches if PORTFOLIO in run.summary else own_breaches
    figures = strategy_figures(days, closed, luck_of(days, held, {name: whole}), len(breaches))
    judgement = judge(evidence_by_trade(entered))
    if len(entered) or held.empty:
        figures["reality"] |= judgement.figures
    unended = entered["unrealised"][entered["status"] == "open"]
    figures["turnover"] = {
        "carried_in": len(held) - len(entered),
        "closed": len(closed),
        "carried_out": len(held) - len(closed),
        "unended": len(unended),  # entered in the window, and still open when the data ended
        "unended_value": unended.sum(),
        "judgement": judgement,
    }
    about = {"market": whole["market"], "currency": whole["currency"]}
    return _totals(days, entered, closed) | _span(days) | about | figures


def _span(days: pd.DataFrame) -> dict[str, str]:
    return {"start": f"{days['date'].min():%Y-%m-%d}", "end": f"{days['date'].max():%Y-%m-%d}"}


def _totals(days: pd.DataFrame, entered: pd.DataFrame, closed: pd.DataFrame) -> dict[str, Any]:
    pnl, trading_pnl, dealable_pnl = days[_RUNNING].iloc[-1]
    return {
        "dealable_pnl": rounded(dealable_pnl),
        "trades": len(entered),
        "promised": rounded(entered["promised"].sum()),
        "realised": rounded(closed["realised"].sum()),
        "cash_interest": rounded(pnl - trading_pnl),
        "pnl": rounded(pnl),
        "trading_pnl": rounded(trading_pnl),
    }
