"""From the desks at the end of a run to its `RunRecord`."""

from typing import Any

import pandas as pd

from backtester.analysis import funding, summary, tables
from backtester.analysis.doubts import Suspects
from backtester.analysis.performance import Performance
from backtester.analysis.run_record import FORMAT, RunRecord
from backtester.analysis.trades import trades_table
from backtester.analysis.verdict import verdict
from backtester.conventions.days import to_date
from backtester.engine.desk import Desk
from backtester.history.audit import Audit


def assemble(desks: list[Desk], audit: Audit, about: dict[str, Any], manifest: dict[str, Any]) -> RunRecord:
    """`about` goes into the summary beside the strategies."""
    context = desks[0].context
    market = context.market
    suspects = Suspects(audit.findings, context.quotes.cash, context.valuation.price_field)
    trades, equity, strategies = [], [], {}
    for desk in desks:
        performance, bp_costs = Performance(desk), funding.funding_bp_costs(desk)
        trades.append(own_trades := trades_table(desk, suspects, bp_costs))
        equity.append(own_equity := tables.equity_table(desk, performance))
        closed_bp_cost = bp_costs[own_trades["status"] == "closed"].sum()
        breakeven_bp = funding.breakeven_bp(desk, own_trades["realised"].sum(), closed_bp_cost)
        figures = summary.main_figures(desk, performance) | {
            "market": market.name,
            "currency": market.index.currency,
            "start": str(to_date(context.first_day)),
            "end": str(to_date(context.last_signal_day)),
            "refusals": len(desk.orders.refusals),
            "attribution": summary.attribution_figures(own_trades),
            "reality": summary.reality_figures(own_trades, breakeven_bp),
            "risk": summary.risk_figures(desk, performance, own_trades, own_equity),
        }
        strategies[desk.name] = figures | {
            "verdict": verdict(figures, own_trades, market, context.next_quote)
        }

    def joined(parts: Any, key: str = "date") -> pd.DataFrame:
        parts = list(parts)
        table: pd.DataFrame = pd.concat([part for part in parts if len(part)] or parts[:1])
        return table.sort_values(key, kind="stable", ignore_index=True)

    return RunRecord(
        {"format": FORMAT, **about, "strategies": strategies},
        manifest,
        signals=joined(map(tables.signals_table, desks)),
        trades=joined(trades, "trade"),
        legs=joined(map(tables.legs_table, desks), "trade"),
        refusals=joined(map(tables.refusals_table, desks)),
        journal=tables.journal_table(desks),
        equity=joined(equity),
        breaches=joined(map(tables.breaches_table, desks)),
        records=joined(map(tables.records_table, desks)),
        findings=audit.findings,
        changes=audit.changes,
    )
