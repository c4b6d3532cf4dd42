"""From the desks at the end of a run to its `RunRecord`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from backtester.analysis import statistics, summary, tables
from backtester.analysis.causes.split import GapCauses
from backtester.analysis.conclusion import Era, Judgement, eras, evidence_by_trade, judge
from backtester.analysis.convexity_bias import convexity_by_years
from backtester.analysis.daily import daily_attribution
from backtester.analysis.funding import breakeven_figures, funding_bp_costs
from backtester.analysis.ladder import climb
from backtester.analysis.performance import Performance
from backtester.analysis.portfolio import portfolio_summary
from backtester.analysis.run_record import FORMAT, PORTFOLIO, RunRecord
from backtester.analysis.summary import rounded
from backtester.analysis.tenor_strips import bias_by_tenor
from backtester.analysis.trades import as_stored, trades_table
from backtester.conventions.days import Ints, to_date, to_days
from backtester.engine.record import DeskRecord, Replay
from backtester.history.audit import AuditTables

_SUB_PERIODS = 4

Verdict: TypeAlias = Callable[
    [Judgement, list[Era], dict[str, Any], pd.DataFrame, list[str], pd.DataFrame | None], Iterable[str]
]
"""Words one strategy's result, as `wording.verdict.verdict` does. A job hands one to the analysis."""


def assemble(
    desks: list[DeskRecord],
    audit: AuditTables,
    causes: Mapping[str, GapCauses],
    about: dict[str, Any],
    manifest: dict[str, Any],
    replay: Replay,
    verdict: Verdict,
    buckets: Mapping[str, int],
) -> RunRecord:
    """`about` goes into the summary beside the strategies. `causes` is by market.

    `buckets` are those of months to expiry, into which the trades are sorted.
    """
    trades, equity, strategies = [], [], dict[str, dict[str, Any]]()
    performances, is_shared = list(map(Performance, desks)), desks[0].context.is_shared
    ladders = climb(desks, performances, {name: each.suspects for name, each in causes.items()}, replay)
    for desk, performance, ladder in zip(desks, performances, ladders, strict=True):
        bp_costs = funding_bp_costs(desk, replay)
        trades.append(trades_table(desk, causes, bp_costs, replay, buckets).assign(**ladder.trade_columns))
        days = tables.equity_table(desk, performance)
        equity.append(days.assign(dealable_pnl=ladder.dealable_by(performance.days)))
        figures = strategies[desk.name] = {
            "dealable_pnl": ladder.rungs["next_quote"],
            "trading_pnl": ladder.rungs["paper"],
        }
        figures |= _strategy_summary(desk, performance, trades[-1], equity[-1])
        evidence, known_break = evidence_by_trade(trades[-1]), desk.context.market.index.credit_premium_from
        whole, by_era = judge(evidence, ladder), eras(evidence, trades[-1]["signal_date"], known_break)
        figures["reality"] |= ladder.figures | whole.figures | {"eras": [era.figures for era in by_era]}
        figures["reality"] |= breakeven_figures(desk, bp_costs, replay)
        figures["reality"]["set_aside"] = {
            "quotes": sum(len(each) for each in tables.set_aside([desk]).values()),
            "orders": desk.orders.refused_as_dead,
        }
        refused = [each.reason for each in desk.orders.refusals.values()]
        passed_over = None if desk.orders.days else tables.signals_table(desk)
        figures["verdict"] = list(verdict(whole, by_era, figures, trades[-1], refused, passed_over))
    del ladders, ladder  # their replays' books are as large as the run's
    all_equity, all_trades = _joined(equity), _joined(map(as_stored, trades), "trade")
    whole_run = {"format": FORMAT, **about, "strategies": strategies}
    if is_shared:
        whole_run[PORTFOLIO] = portfolio_summary(desks, performances, strategies, all_equity, all_trades)
    if bias := {name: rows for name in causes if (rows := convexity_by_years(desks, name, causes[name]))}:
        whole_run["convexity_bias"] = bias
    if by_tenor := bias_by_tenor(desks):
        whole_run["strip_bias"] = by_tenor
    return RunRecord(
        whole_run,
        manifest,
        signals=_joined(map(tables.signals_table, desks)),
        trades=all_trades,
        legs=_joined(map(tables.legs_table, desks), "trade"),
        refusals=_joined(map(tables.refusals_table, desks)),
        journal=tables.journal_table(desks),
        equity=all_equity,
        breaches=_joined(map(tables.breaches_table, desks[:1] if is_shared else desks)),
        records=_joined(map(tables.records_table, desks)),
        findings=audit.findings,
        changes=audit.changes,
        dead_quotes=tables.dead_quotes_table(desks, "market" in audit.findings),
        daily_attribution=_joined(map(daily_attribution, desks, performances)),
    )


def _joined(by_strategy: Iterable[pd.DataFrame], key: str = "date") -> pd.DataFrame:
    parts = list(by_strategy)
    table = pd.concat([part for part in parts if len(part)] or parts[:1])
    return table.sort_values(key, kind="stable", ignore_index=True)


def _strategy_summary(
    desk: DeskRecord, performance: Performance, trades: pd.DataFrame, equity: pd.DataFrame
) -> dict[str, Any]:
    """One strategy's part of `summary.json`, before it is judged."""
    context, closed = desk.context, trades[trades["status"] == "closed"]
    measured = performance.days[performance.measured]
    figures: dict[str, Any] = summary.main_figures(desk, performance) | {
        "market": " and ".join(context.of(name).market.name for name in desk.markets_used),
        "currency": context.market.index.currency,
        **_span([context.first_day, context.last_signal_day]),
        "measured": _span(measured),
        "refusals": len(desk.orders.refusals),
        **summary.strategy_figures(equity, closed, performance.luck, len(desk.breaches)),
    }
    figures["reality"]["stability"] = _stability(context.dealing_days, trades)
    lowest_cash = performance.cash_without_capital[: performance.active_days].min()
    capital, winners = context.risk.capital, (closed["realised"] > 0).sum()
    figures["risk"] |= summary.capital_figures(figures["trading_pnl"], lowest_cash, capital, measured)
    figures["risk"]["hit_rate_pct"] = rounded(statistics.ratio(100 * winners, len(closed)))
    return figures


def _stability(days: Ints, trades: pd.DataFrame) -> list[dict[str, Any]]:
    """The trades signalled in each of four equal parts of the days, with any that are open at their marks."""
    if trades.empty or len(days) < _SUB_PERIODS:
        return []
    parts = np.array_split(days, _SUB_PERIODS)
    place = np.searchsorted([part[0] for part in parts[1:]], to_days(trades["signal_date"]), side="right")
    results = trades["realised"].fillna(trades["unrealised"])
    by_part = ((part, results[place == number]) for number, part in enumerate(parts))
    return [_span(part) | {"trades": len(own), "trading_pnl": rounded(own.sum())} for part, own in by_part]


def _span(days: Any) -> dict[str, Any]:
    return {"start": str(to_date(days[0])), "end": str(to_date(days[-1]))}
