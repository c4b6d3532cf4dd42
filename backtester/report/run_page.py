"""A run's page, from its folder's contents alone."""

from dataclasses import replace
from typing import Any

import pandas as pd

from backtester.analysis.breakdowns import days_by_finding, dead_by_reason, suspect_quotes, wins
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.run_record import PORTFOLIO, RunRecord, lacks_of
from backtester.analysis.strategy_run import WINDOW, StrategyRun, closed_trades
from backtester.exhibits.tables import figure_table
from backtester.report.charts import RUN_CHARTS, WHOLE_RUN_CHARTS
from backtester.report.render import Page, render
from backtester.report.run_tables import exposure_figures, strategy_tables
from backtester.report.trade_list import MOST_TRADES, trade_data
from backtester.wording.assumptions import market_names, settings
from backtester.wording.labels import codes_in_words, markets_in_words
from backtester.wording.phrases import hit_rate
from backtester.wording.setting_labels import setting_label, setting_value
from backtester.wording.verdict import gathered_conclusions
from backtester.wording.window import WINDOW_NOTE, window_result

_PAGE_CHARTS = (
    "equity",
    "causes_by_year",
    "band",
    "expiry",
    "strips",
    "promise",
    "daily",
    "exposure",
    "records",
)
"""The rest of `RUN_CHARTS` are on the page as bars beside the rows of a table, which cost no time to draw."""
_MOST_IN_FULL = 8
"""With more strategies than this, each has its equity curve alone."""
_CHANGES = {"field": "price", "old": "was", "new": "became"}


def run_report(result: RunRecord) -> Page:
    """Fills the page, and draws its charts."""
    summary, biases = result.summary, result.summary.get("convexity_bias", {})
    summed = replace(result, trades=closed_trades(result)) if WINDOW in summary else result
    annualised, strategies = summed.annualised, []
    drawings = {name: chart.drawing(result) for name, chart in WHOLE_RUN_CHARTS.items()}
    shown = _PAGE_CHARTS if len(summary["strategies"]) <= _MOST_IN_FULL else ("equity",)
    for number, name in enumerate(summary["strategies"], 1):
        run = StrategyRun.of(result, name)
        strategies.append(_strategy(run, name, number, annualised[annualised["strategy"] == name]))
        drawings |= {f"{number}-{key}": RUN_CHARTS[key].drawing(run) for key in shown}
    parts = {
        "title": title_of(result),
        "warnings": [*lacks_of(result).values(), *summary["warnings"]],
        "window": WINDOW_NOTE if WINDOW in summary else "",
        "strategies": strategies,
        "portfolio": _portfolio(result) if PORTFOLIO in summary else None,
        "convexity_bias": {name: pd.DataFrame(rows) for name, rows in biases.items()},
        "strip_bias": {name: pd.DataFrame(rows) for name, rows in summary.get("strip_bias", {}).items()},
        "spreads": summed.spreads.rename(columns={"open": "Still open", "mean_bp": "Mean result (bp)"}),
        "trade_count": len(result.trades),
        "most_trades": MOST_TRADES,
        "trade_data": trade_data(result),
    }
    return render("run.html", drawings, summary["simulated"], **parts, **_appendices(result))


def title_of(*runs: RunRecord) -> str:
    """The markets of some runs and the period that they cover, or that of their window."""
    strategies = [each for run in runs for each in run.summary["strategies"].values()]
    start, end = min(each["start"] for each in strategies), max(each["end"] for each in strategies)
    return (
        f"{markets_in_words(name for run in runs for name in market_names(run.manifest))}, {start} to {end}"
    )


def _strategy(run: StrategyRun, name: str, number: int, annualised: pd.DataFrame) -> dict[str, Any]:
    """What the template shows of one strategy: its summary, with the words and tables made from it."""
    return {
        **run.figures,
        **run.figures["reality"],
        "has_trading_pnl": run.has_trading_pnl,
        "name": name,
        "number": number,
        "market": markets_in_words([run.figures["market"]]),
        "conclusion": CONCLUSIONS.get(run.figures["reality"].get("conclusion")),
        "hit_rate": hit_rate(*wins(run.closed)),
        "tables": strategy_tables(run, annualised),
    }


def _portfolio(result: RunRecord) -> dict[str, Any]:
    """A shared account's card."""
    figures: dict[str, Any] = result.summary[PORTFOLIO]
    sentences = [window_result(figures)] if WINDOW in result.summary else []
    return figures | {
        "verdict": " ".join([*sentences, *gathered_conclusions(result.summary["strategies"])]),
        "hit_rate": hit_rate(*wins(closed_trades(result))),
        "exposure": figure_table({f"Value ({figures['currency']})": exposure_figures(figures)}),
    }


def _appendices(run: RunRecord) -> dict[str, pd.DataFrame]:
    """What the audit found, what the desk could not do, and what was assumed, with their codes in words."""
    findings = codes_in_words(run.findings)
    inputs = pd.DataFrame(run.manifest["inputs"]).rename(columns={"key": "source"})
    actions = [setting_value(("risk", "on_breach"), action) for action in run.breaches["action"]]
    assumed = [(setting_label(key), setting_value(key, value)) for key, value in settings(run.manifest)]
    return {
        "findings": days_by_finding(findings).iloc[::-1],
        "suspects": suspect_quotes(findings),
        "dead_quotes": dead_by_reason(codes_in_words(run.dead_quotes)),
        "changes": codes_in_words(run.changes).rename(columns=_CHANGES),
        "refusals": run.refusals,
        "breaches": run.breaches.assign(action=actions),
        "assumptions": pd.DataFrame(assumed, columns=["Setting", "Value"]),
        "inputs": codes_in_words(inputs).filter(["source", "file", "sha256"]),
    }
