"""From the desks at the end of a run to its `RunRecord`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from backtester.analysis import funding, summary, tables
from backtester.analysis.causes.split import GapCauses
from backtester.analysis.conclusion import Judged, eras, evidence_by_trade, judge
from backtester.analysis.convexity_bias import convexity_by_years
from backtester.analysis.luck import stability
from backtester.analysis.performance import Performance
from backtester.analysis.portfolio import portfolio_summary
from backtester.analysis.run_record import FORMAT, PORTFOLIO, RunRecord
from backtester.analysis.trades import trades_table
from backtester.conventions.days import to_date
from backtester.engine.record import DeskRecord, Replay
from backtester.history.audit import AuditTables


class Analysed(NamedTuple):
    """A run's tables and figures, with the judgements that its verdicts are to be worded from."""

    record: RunRecord
    judged: dict[str, Judged]
    """By strategy."""


def assemble(
    desks: list[DeskRecord],
    audit: AuditTables,
    causes: Mapping[str, GapCauses],
    about: dict[str, Any],
    manifest: dict[str, Any],
    replay: Replay,
    buckets: Mapping[str, int],
) -> Analysed:
    """`about` goes into the summary beside the strategies. `causes` is by market.

    `buckets` are those of months to expiry, into which the trades are sorted.
    """
    trades, equity, strategies, judged = [], [], {}, {}
    performances = list(map(Performance, desks))
    for desk, performance in zip(desks, performances, strict=True):
        bp_costs = funding.funding_bp_costs(desk, replay)
        trades.append(own_trades := trades_table(desk, causes, bp_costs, replay, buckets))
        equity.append(own_equity := tables.equity_table(desk, performance))
        closed_bp_cost = bp_costs[own_trades["status"] == "closed"].sum()
        profit = own_trades["realised"].sum()
        breakevens = (
            funding.breakeven_bp(desk, profit, closed_bp_cost, replay),
            funding.bill_borrowing(desk, profit, replay),
        )
        evidence, known_break = evidence_by_trade(own_trades), desk.context.market.index.credit_premium_from
        judged[desk.name] = Judged(judge(evidence), eras(evidence, own_trades["signal_date"], known_break))
        strategies[desk.name] = _strategy_summary(
            desk, performance, own_trades, own_equity, judged[desk.name], *breakevens
        )

    def joined(parts: Any, key: str = "date") -> pd.DataFrame:
        parts = list(parts)
        table: pd.DataFrame = pd.concat([part for part in parts if len(part)] or parts[:1])
        return table.sort_values(key, kind="stable", ignore_index=True)

    all_equity, all_trades = joined(equity), joined(trades, "trade")
    whole_run = {"format": FORMAT, **about, "strategies": strategies}
    if desks[0].context.is_shared:
        whole_run[PORTFOLIO] = portfolio_summary(desks, performances, strategies, all_equity, all_trades)
    if bias := _convexity_bias(desks, causes):
        whole_run["convexity_bias"] = bias
    record = RunRecord(
        whole_run,
        manifest,
        signals=joined(map(tables.signals_table, desks)),
        trades=all_trades,
        legs=joined(map(tables.legs_table, desks), "trade"),
        refusals=joined(map(tables.refusals_table, desks)),
        journal=tables.journal_table(desks),
        equity=all_equity,
        breaches=joined(map(tables.breaches_table, desks[:1] if desks[0].context.is_shared else desks)),
        records=joined(map(tables.records_table, desks)),
        findings=audit.findings,
        changes=audit.changes,
    )
    return Analysed(record, judged)


def _convexity_bias(
    desks: list[DeskRecord], causes: Mapping[str, GapCauses]
) -> dict[str, list[dict[str, Any]]]:
    """For each market that prices futures over a year ahead, in the period of its first strategy."""
    first_users = {name: desk for desk in desks[::-1] for name in desk.markets_used}
    tables = {
        name: convexity_by_years(first_users[name], name, causes[name])
        for name in causes
        if name in first_users
    }
    return {name: rows for name, rows in tables.items() if rows}


def _strategy_summary(
    desk: DeskRecord,
    performance: Performance,
    trades: pd.DataFrame,
    equity: pd.DataFrame,
    judged: Judged,
    breakeven_bp: float | None,
    bills: funding.BillBorrowing,
) -> dict[str, Any]:
    """One strategy's part of `summary.json`."""
    context, index = desk.context, desk.context.market.index
    judgement, by_era = judged
    reality = summary.reality_figures(trades, breakeven_bp) | summary.judgement_figures(judgement)
    reality |= {"eras": list(map(summary.era_figures, by_era))}
    reality |= summary.luck_figures(performance.luck, stability(desk, trades))
    reality |= bills._asdict()
    measured_days = performance.measured_gains.days
    return summary.main_figures(desk, performance) | {
        "market": " and ".join(context.of(name).market.name for name in desk.markets_used),
        "currency": index.currency,
        "start": str(to_date(context.first_day)),
        "end": str(to_date(context.last_signal_day)),
        "measured": {"start": str(to_date(measured_days[0])), "end": str(to_date(measured_days[-1]))},
        "refusals": len(desk.orders.refusals),
        "attribution": summary.attribution_figures(trades),
        "reality": reality,
        "risk": summary.risk_figures(desk, performance, trades, equity),
    }
