"""A saved run cut down to some of its days, with every figure worked out again for those days alone."""

from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from backtester.analysis.conclusion import Judgement, evidence_by_trade, judge
from backtester.analysis.daily_gains import luck_of, measured_gains
from backtester.analysis.portfolio import portfolio_equity
from backtester.analysis.run_record import DAILY_TRADING_PNL, PORTFOLIO, RunRecord, lacks_of
from backtester.analysis.strategy_run import WINDOW, closed_trades, dated_between, entered_trades
from backtester.analysis.summary import (
    attribution_figures,
    interval_figures,
    judgement_figures,
    peak_figures,
    ratio_figures,
    reality_figures,
    rounded,
)
from backtester.conventions.errors import BacktesterError

_DATED_TABLES = ("signals", "refusals", "journal", "breaches", "records", "findings", "changes")


class Turnover(NamedTuple):
    """How many of one strategy's trades came and went in a window."""

    carried_in: int
    closed: int
    carried_out: int
    unended: int
    """Those that were entered in it, and were still open when the data ended."""
    unended_value: float
    judgement: Judgement | None
    """Of the trades entered, followed to their ends."""


class WindowedRun(NamedTuple):
    """A window's tables and figures, with what its verdicts are to be worded from."""

    record: RunRecord
    whole: RunRecord
    turnover: dict[str, Turnover]
    """By strategy."""


def window_of(run: RunRecord, start: date, end: date, name: str) -> WindowedRun:
    """The run from `start` to `end`, both included. `name` is its folder's, for an error.

    The summary is built afresh, so a figure that cannot be had from the saved tables is absent, and is never
    the whole run's. A strategy with no day in the window is left out. The trades are all that were open on
    any of its days.
    """
    if DAILY_TRADING_PNL in lacks_of(run):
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
    close_before = run.equity["date"][run.equity["date"] < pd.Timestamp(start)].max()
    is_over = (run.trades["status"] == "closed") & (run.trades["end_date"] <= close_before)
    trades = run.trades[(run.trades["entry_date"] <= pd.Timestamp(end)) & ~is_over]
    cut = replace(
        run,
        equity=equity,
        trades=trades,
        legs=run.legs[run.legs["trade"].isin(trades["trade"])],
        **{table: dated_between(getattr(run, table), start, end) for table in _DATED_TABLES},  # type: ignore[arg-type]
    )
    cut = replace(cut, summary={WINDOW: _span(equity)})
    running = set(equity["strategy"])
    turnover = {each: _turnover(cut, each) for each in run.summary["strategies"] if each in running}
    return WindowedRun(replace(cut, summary=cut.summary | _summary(run, cut, turnover)), run, turnover)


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


def _trades_of(cut: RunRecord, name: str) -> list[pd.DataFrame]:
    """A strategy's trades that were held in the window, those entered in it, and those that closed in it."""
    return [each[each["strategy"] == name] for each in (cut.trades, entered_trades(cut), closed_trades(cut))]


def _turnover(cut: RunRecord, name: str) -> Turnover:
    held, entered, closed = _trades_of(cut, name)
    unended = entered["unrealised"][entered["status"] == "open"]
    is_judged = len(entered) or held.empty
    judgement = judge(evidence_by_trade(entered)) if is_judged else None
    carried_in, carried_out = len(held) - len(entered), len(held) - len(closed)
    return Turnover(carried_in, len(closed), carried_out, len(unended), unended.sum(), judgement)


def _summary(run: RunRecord, cut: RunRecord, turnover: dict[str, Turnover]) -> dict[str, Any]:
    whole = run.summary
    summary = {
        "simulated": whole["simulated"],
        "strategies": {name: _strategy(run, cut, name, each.judgement) for name, each in turnover.items()},
        "convexity_bias": whole.get("convexity_bias", {}),
    }
    if PORTFOLIO in whole:
        days = portfolio_equity(cut.equity)
        luck = luck_of(measured_gains(cut.equity, whole["strategies"]), cut.trades)
        summary[PORTFOLIO] = _totals(days, entered_trades(cut), closed_trades(cut)) | {
            "currency": whole[PORTFOLIO]["currency"],
            **interval_figures(luck),
            "risk": peak_figures(days) | ratio_figures(luck) | {"breaches": len(cut.breaches)},
        }
    return summary


def _strategy(run: RunRecord, cut: RunRecord, name: str, judgement: Judgement | None) -> dict[str, Any]:
    """One strategy's part of the window's summary, under the keys that a whole run's has."""
    whole, days = run.summary["strategies"][name], cut.equity[cut.equity["strategy"] == name]
    held, entered, closed = _trades_of(cut, name)
    breaches = cut.breaches if PORTFOLIO in run.summary else cut.breaches[cut.breaches["strategy"] == name]
    luck = luck_of(measured_gains(days, {name: whole}), held)
    reality = reality_figures(closed, breakeven_bp=None) | interval_figures(luck)
    exposure = {
        "peak_contracts": int(days["margined_contracts"].max()),
        "stale_days": int(days["stale"].sum()),
        "breaches": len(breaches),
    }
    return {
        **_totals(days, entered, closed),
        **_span(days),
        "market": whole["market"],
        "currency": whole["currency"],
        "attribution": attribution_figures(closed),
        "reality": reality | (judgement_figures(judgement) if judgement else {}),
        "risk": peak_figures(days) | ratio_figures(luck) | exposure,
    }


def _span(days: pd.DataFrame) -> dict[str, str]:
    return {"start": f"{days['date'].min():%Y-%m-%d}", "end": f"{days['date'].max():%Y-%m-%d}"}


def _totals(days: pd.DataFrame, entered: pd.DataFrame, closed: pd.DataFrame) -> dict[str, Any]:
    pnl, trading_pnl = days[["pnl", "trading_pnl"]].iloc[-1]
    return {
        "trades": len(entered),
        "promised": rounded(entered["promised"].sum()),
        "realised": rounded(closed["realised"].sum()),
        "cash_interest": rounded(pnl - trading_pnl),
        "pnl": rounded(pnl),
        "trading_pnl": rounded(trading_pnl),
    }
