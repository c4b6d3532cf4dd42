"""A run's page, from its folder's contents alone."""

from dataclasses import replace
from typing import Any

import pandas as pd

from backtester.analysis.breakdowns import wins
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.run_record import PORTFOLIO, RunRecord, lacks_of
from backtester.analysis.strategy_run import WINDOW, StrategyRun, closed_trades
from backtester.exhibits.tables import Table, table_of
from backtester.report.audit_tables import audit_tables
from backtester.report.canvas import Drawing
from backtester.report.charts import RUN_CHARTS
from backtester.report.render import Page, render
from backtester.report.run_tables import exposure_table, strategy_tables
from backtester.report.trade_list import MOST_TRADES, trade_data
from backtester.report.whole_run_charts import WHOLE_RUN_CHARTS
from backtester.wording.assumptions import settings
from backtester.wording.labels import markets_in_words, source_in_words
from backtester.wording.phrases import hit_rate
from backtester.wording.setting_labels import setting_label, setting_value
from backtester.wording.verdict import gathered_conclusions
from backtester.wording.window import WINDOW_NOTE, window_result

_PAGE_CHARTS = ("equity", "causes_by_year", "band", "expiry", "promise", "exposure", "records")
"""The rest of `RUN_CHARTS` are on the page as bars beside the rows of a table, which cost no time to draw."""
_BIAS_HEADINGS = {"observed_bp": "Observed (bp)", "model_bp": "Model (bp)"}
_SPREAD_HEADINGS = {"open": "Still open", "mean_bp": "Mean result (bp)"}


def run_report(result: RunRecord) -> Page:
    """Fills the page, and draws its charts."""
    summary = result.summary
    summed = replace(result, trades=closed_trades(result)) if WINDOW in summary else result
    annualised, spreads = summed.annualised, summed.spreads
    strategies = []
    drawings: dict[str, Drawing | None] = {}
    for number, name in enumerate(summary["strategies"], 1):
        run = StrategyRun.of(result, name)
        strategies.append(_strategy(run, name, number, annualised[annualised["strategy"] == name]))
        drawings |= {f"{number}-{key}": RUN_CHARTS[key].drawing(run) for key in _PAGE_CHARTS}
    drawings |= {name: chart.drawing(result) for name, chart in WHOLE_RUN_CHARTS.items()}
    parts = {
        "title": title_of(summary),
        "simulated": summary["simulated"],
        "warnings": [*lacks_of(result).values(), *summary["warnings"]],
        "window": summary.get(WINDOW),
        "window_note": WINDOW_NOTE,
        "strategies": strategies,
        "portfolio": _portfolio(result) if PORTFOLIO in summary else None,
        "convexity_bias": {
            name: table_of(pd.DataFrame(rows).rename(columns=_BIAS_HEADINGS))
            for name, rows in summary.get("convexity_bias", {}).items()
        },
        "spreads": table_of(spreads.rename(columns=_SPREAD_HEADINGS), most_rows=None),
        "trade_count": len(result.trades),
        "most_trades": MOST_TRADES,
        "trade_data": trade_data(result, has_spreads=len(result.spreads) > 0),
        "audit": audit_tables(result),
        "assumptions": _settings_table(result.manifest),
        "inputs": _inputs(result),
    }
    images = {name: drawing.png() for name, drawing in drawings.items() if drawing}
    return render("run.html", images, **parts)


def title_of(*summaries: dict[str, Any]) -> str:
    """The markets of some runs and the period that they cover, or that of their window."""
    strategies = [each for summary in summaries for each in summary["strategies"].values()]
    start, end = min(each["start"] for each in strategies), max(each["end"] for each in strategies)
    return f"{markets_in_words(each['market'] for each in strategies)}, {start} to {end}"


def _strategy(run: StrategyRun, name: str, number: int, annualised: pd.DataFrame) -> dict[str, Any]:
    """What the template shows of one strategy: its summary, with the words and tables made from it."""
    reality = run.figures["reality"]
    return {
        **run.figures,
        "has_trading_pnl": run.has_trading_pnl,
        "name": name,
        "number": number,
        "market": markets_in_words([run.figures["market"]]),
        "conclusion": CONCLUSIONS.get(reality.get("conclusion")),
        "interval": reality["interval"],
        "sharpe_interval": reality["sharpe_interval"],
        "hit_rate": hit_rate(*wins(run.closed)),
        "tables": strategy_tables(run, annualised),
    }


def _portfolio(result: RunRecord) -> dict[str, Any]:
    """A shared account's card."""
    figures: dict[str, Any] = result.summary[PORTFOLIO]
    sentences = [window_result(figures)] if WINDOW in result.summary else []
    sentences += gathered_conclusions(result.summary["strategies"])
    return figures | {
        "verdict": " ".join(sentences),
        "hit_rate": hit_rate(*wins(closed_trades(result))),
        "exposure": exposure_table(figures),
    }


def _settings_table(manifest: dict[str, Any]) -> Table:
    """The assumptions in force, in words."""
    rows = [(setting_label(key), setting_value(key, value)) for key, value in settings(manifest)]
    return table_of(pd.DataFrame(rows, columns=["Setting", "Value"]), most_rows=None)


def _inputs(result: RunRecord) -> Table:
    rows = [
        (source_in_words(row["key"], row.get("market", "")), row["file"], row["sha256"])
        for row in result.manifest["inputs"]
    ]
    return table_of(pd.DataFrame(rows, columns=["Data", "File", "SHA-256"]), most_rows=None)
