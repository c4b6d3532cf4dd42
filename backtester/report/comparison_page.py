"""The page that compares saved runs."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.breakdowns import wins
from backtester.analysis.causes import CAUSES
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.doubts import DOUBTS
from backtester.analysis.run_record import DAILY_TRADING_PNL, RunRecord, lacks_of
from backtester.analysis.strategy_run import WINDOW, closed_trades, is_dealt_late
from backtester.exhibits.sections import Chart, Section
from backtester.exhibits.tables import FigureRow
from backtester.report.render import Page
from backtester.report.run_page import title_of
from backtester.report.run_tables import exposure_figures
from backtester.report.sections import sections_page
from backtester.wording.assumptions import provenance
from backtester.wording.phrases import hit_rate
from backtester.wording.window import WINDOW_NOTE

_TOTALS = {
    "promised": "Promised",
    "realised": "Realised",
    "unrealised": "Open trades, at their marks",
    "cash_interest": "Interest on capital and past results",
    "pnl": "P&L with that interest",
}
_CHECKS = {
    "undoubted": "Realised under no flag",
    "at_next_quote": "Realised a quote later",
    "clean_at_next_quote": "Realised a quote later, without suspect trades",
}


def comparison_report(runs: Mapping[str, RunRecord]) -> Page:
    """A column for each strategy of each run."""
    columns: dict[str, list[FigureRow]] = {}
    curves, verdicts = {}, []
    for run, result in runs.items():
        closed, note = closed_trades(result), " (simulated)" if result.summary["simulated"] else ""
        for name, each in result.summary["strategies"].items():
            label = f"{len(columns) + 1}. {run}: {name}{note}"
            columns[label] = _column(each, closed[closed["strategy"] == name], is_dealt_late(result))
            equity = result.equity[result.equity["strategy"] == name]
            if DAILY_TRADING_PNL not in lacks_of(result):
                curves[f"{len(columns)}. {name}"] = equity.set_index("date")["trading_pnl"]
            else:
                curves[f"{len(columns)}. {name}, with interest"] = equity.set_index("date")["pnl"]
            verdicts.append(Section(label, " ".join(each["verdict"])))
    differences = _differences(runs)
    chart = Chart("equity", pd.DataFrame(curves), "", "In each run's currency")
    sections = [
        Section("Trading P&L", charts=(chart,)),
        Section("Side by side", table=_side_by_side(columns)),
        *verdicts,
        Section("Settings that differ", table=differences if len(differences) else None),
    ]
    summaries = [result.summary for result in runs.values()]
    simulated = any(summary["simulated"] for summary in summaries)
    warnings = [
        f"{run}: {each}"
        for run, result in runs.items()
        for each in (*lacks_of(result).values(), *result.summary["warnings"])
    ]
    subtitle = ", ".join(runs) + (". Their settings are the same." if differences.empty else ".")
    if WINDOW in summaries[0]:
        subtitle += f" This is a window of each run. {WINDOW_NOTE}"
    return sections_page(f"Runs compared: {title_of(*summaries)}", subtitle, sections, warnings, simulated)


def _column(strategy: dict[str, Any], trades: pd.DataFrame, is_late: bool) -> list[FigureRow]:
    """One strategy's figures, under the same labels as any other's."""
    reality, risk = strategy["reality"], strategy["risk"]
    if is_late:  # it was dealt at the next quote, and no further delay was tried
        reality = reality | {"at_next_quote": None, "clean_at_next_quote": None}
    low, high = reality["interval"] or (None, None)
    causes = reality.get("causes", {})
    return [
        FigureRow("Conclusion", CONCLUSIONS.get(reality.get("conclusion"), "not measured")),
        FigureRow("Main cause", CAUSES.get(reality.get("main_cause"))),
        FigureRow("Currency", strategy["currency"]),
        FigureRow("Trading P&L", strategy["trading_pnl"], 2, is_total=True),
        FigureRow("Low end of its 95% interval", low, 2),
        FigureRow("High end of its 95% interval", high, 2),
        FigureRow("Sharpe ratio", risk["sharpe"], 2),
        FigureRow("Its standard error", risk["sharpe_error"], 2),
        FigureRow("Trades", strategy["trades"], is_total=True),
        FigureRow("Hit rate", hit_rate(*wins(trades))),
        *(FigureRow(label, strategy.get(key), 2) for key, label in _TOTALS.items()),
        *(FigureRow(label, strategy["attribution"][key], 2) for key, label in LINES.items()),
        *(FigureRow(f"Gap: {label.lower()}", causes.get(key), 2) for key, label in CAUSES.items()),
        *(FigureRow(f"Realised on {label.lower()}", reality[key], 2) for key, label in DOUBTS.items()),
        *(FigureRow(label, reality[key], 2) for key, label in _CHECKS.items()),
        FigureRow("Funding spread that wipes it out (bp)", reality["breakeven_funding_bp"], 1),
        *exposure_figures(risk),
    ]


def _side_by_side(columns: Mapping[str, list[FigureRow]]) -> pd.DataFrame:
    """A row for each figure, but for any that is no total and is zero or missing in every column."""
    rows = [
        [figures[0].label, *("" if each.value is None else each.text for each in figures)]
        for figures in zip(*columns.values(), strict=True)
        if any(each.value for each in figures) or figures[0].is_total
    ]
    return pd.DataFrame(rows, columns=["Figure", *columns])


def _differences(runs: Mapping[str, RunRecord]) -> pd.DataFrame:
    """A row for each setting, input file, plug-in file or release on which the runs do not all agree."""
    given = pd.DataFrame({run: provenance(result.manifest) for run, result in runs.items()}).fillna("")
    differing = given[given.ne(given.iloc[:, 0], axis=0).any(axis=1)].replace("", "not set")
    return differing.add_prefix("Run ").rename_axis("Setting").reset_index()
