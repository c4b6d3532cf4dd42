"""A saved run cut down to some of its days, with every figure worked out again for those days alone."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from backtester.analysis import statistics
from backtester.analysis.attribution import LINES
from backtester.analysis.conclusion import evidence_by_trade, judge
from backtester.analysis.daily_gains import luck_of, measured_gains
from backtester.analysis.doubts import doubts_in
from backtester.analysis.luck import Luck
from backtester.analysis.portfolio import portfolio_equity
from backtester.analysis.run_record import PORTFOLIO, RunRecord
from backtester.analysis.summary import interval_figures, judgement_figures, ratio_figures, rounded
from backtester.conventions.errors import BacktesterError
from backtester.report.strategy_run import WINDOW, closed_trades, dated_between, entered_trades
from backtester.wording.phrases import counted, money
from backtester.wording.verdict import headline

WINDOW_NOTE = (
    "Trading P&L, its interval, the Sharpe ratio, drawdown and exposure are of the window's days, counted "
    "from zero at the close before it, with every open trade at its marks. Realised figures are of the "
    "trades that closed in the window, each over its whole life. Promises, conclusions and causes are of the "
    'trades entered in it. Neither need add up to that P&L. Anything else is marked "whole run".'
)
_DATED_TABLES = ("signals", "refusals", "journal", "breaches", "records", "findings", "changes")


def window_of(run: RunRecord, start: date, end: date, name: str) -> RunRecord:
    """The run from `start` to `end`, both included. `name` is its folder's, for an error.

    The summary is built afresh, so a figure that cannot be had from the saved tables is absent, and is never
    the whole run's. A strategy with no day in the window is left out, with a warning. The trades are all that
    were open on any of its days.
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
    return replace(cut, summary=cut.summary | _summary(run, cut))


def _while_running(run: RunRecord, equity: pd.DataFrame) -> pd.DataFrame:
    """Those rows of `equity` that run from each strategy's first day to its last signal or trade.

    Another strategy can keep the clock going before and after, and those idle days would dilute a Sharpe
    ratio.
    """
    last_trades = run.trades.groupby("strategy", observed=True)["end_date"].max()
    first_days, last_days = {}, {}
    for name, each in run.summary["strategies"].items():
        measured = each.get("measured", each)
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


def _summary(run: RunRecord, cut: RunRecord) -> dict[str, Any]:
    whole, running = run.summary, set(cut.equity["strategy"])
    strategies = {name: _strategy(run, cut, name) for name in whole["strategies"] if name in running}
    warnings = [f"{name} has no day in this window." for name in whole["strategies"] if name not in running]
    summary = {
        "simulated": whole["simulated"],
        "warnings": warnings + [f"Whole run: {each}" for each in whole["warnings"]],
        "strategies": strategies,
        "convexity_bias": whole.get("convexity_bias", {}),
    }
    if PORTFOLIO in whole:
        days = portfolio_equity(cut.equity)
        luck = luck_of(measured_gains(cut.equity, whole["strategies"]), cut.trades)
        summary[PORTFOLIO] = _totals(days, entered_trades(cut), closed_trades(cut)) | {
            "currency": whole[PORTFOLIO]["currency"],
            **interval_figures(luck),
            "risk": _risk(days, luck) | {"breaches": len(cut.breaches)},
        }
    return summary


def _strategy(run: RunRecord, cut: RunRecord, name: str) -> dict[str, Any]:
    """One strategy's part of the window's summary, under the keys that a whole run's has."""
    whole = run.summary["strategies"][name]
    days, held, entered, closed = (
        table[table["strategy"] == name]
        for table in (cut.equity, cut.trades, entered_trades(cut), closed_trades(cut))
    )
    breaches = cut.breaches if PORTFOLIO in run.summary else cut.breaches[cut.breaches["strategy"] == name]
    luck, currency = luck_of(measured_gains(days, {name: whole}), held), whole["currency"]
    totals, reality = _totals(days, entered, closed), _checks(closed) | interval_figures(luck)
    verdict = [f"In this window the trading P&L was {money(totals['trading_pnl'], currency)}."]
    verdict += _comings_and_goings(held, entered, closed, currency)
    if "hedge" in entered and (len(entered) or held.empty):
        judgement = judge(evidence_by_trade(entered))
        reality |= judgement_figures(judgement)
        if len(entered):
            verdict.append(f"The trades entered, followed to their ends. {headline(judgement, currency)}")
    exposure = {
        "peak_contracts": int(days["margined_contracts"].max()),
        "stale_days": int(days["stale"].sum()),
        "breaches": len(breaches),
    }
    return {
        **totals,
        **_span(days),
        "market": whole["market"],
        "currency": currency,
        "attribution": {line: rounded(closed[line].sum()) for line in LINES if line in closed},
        "reality": reality,
        "risk": _risk(days, luck) | exposure,
        "verdict": [
            *verdict,
            *_still_open(entered, currency),
            f"Whole run, with signals from {whole['start']} to {whole['end']}. {whole['verdict'][0]}",
        ],
    }


def _comings_and_goings(
    held: pd.DataFrame, entered: pd.DataFrame, closed: pd.DataFrame, currency: str
) -> Iterator[str]:
    if carried_in := len(held) - len(entered):
        yield f"It carried in {counted(carried_in, 'trade')} from before the window."
    yield f"It entered {counted(len(entered), 'trade')}." if len(entered) else "No trade was entered."
    if len(closed):
        realised = money(closed["realised"].sum(), currency)
        yield f"The {counted(len(closed), 'trade')} that closed in the window realised {realised}."
    if left := len(held) - len(closed):
        yield f"It ended the window with {counted(left, 'trade')} open."


def _still_open(entered: pd.DataFrame, currency: str) -> Iterator[str]:
    if len(left := entered[entered["status"] == "open"]):
        yield (
            f"Of the trades entered, {len(left):,} had not ended when the data did, and are marked at "
            f"{money(left['unrealised'].sum(), currency)}."
        )


def _risk(days: pd.DataFrame, luck: Luck) -> dict[str, Any]:
    """Those figures of a summary's `risk` that follow from rows of `equity.csv`, which start from zero."""
    return {
        "max_drawdown": rounded(statistics.max_drawdown(days["trading_pnl"].to_numpy())),
        "peak_margin": rounded(days["margin"].max()),
        "peak_gross_notional": rounded(days["gross_notional"].max()),
        "peak_dv01": rounded(days["dv01"].abs().max()),
        **ratio_figures(luck),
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


def _checks(closed: pd.DataFrame) -> dict[str, Any]:
    """What the trades realised under each flag that the folder has, and when dealt a quote later."""
    flags, late = closed[list(doubts_in(closed))].astype(bool), closed["realised_next_quote"]
    return {str(name): rounded(closed["realised"][flags[name]].sum()) for name in flags} | {
        "undoubted": rounded(closed["realised"][~flags.any(axis=1)].sum()),
        "at_next_quote": rounded(late.sum(skipna=False)),
        "clean_at_next_quote": rounded(late[~flags["suspect_quote"]].sum(skipna=False)),
    }
