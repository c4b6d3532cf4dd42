"""The page that compares saved runs."""

from collections.abc import Mapping

import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.breakdowns import wins
from backtester.analysis.causes import CAUSES
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.run_record import RunRecord, lacks_of
from backtester.analysis.strategy_run import WINDOW, StrategyRun
from backtester.exhibits.sections import Chart, Section
from backtester.exhibits.tables import FigureRow, figure_table
from backtester.report.render import Page
from backtester.report.run_page import title_of
from backtester.report.run_tables import figure_groups, ladder_figures
from backtester.report.sections import sections_page
from backtester.wording.assumptions import provenance
from backtester.wording.phrases import hit_rate
from backtester.wording.window import WINDOW_NOTE


def comparison_report(runs: Mapping[str, RunRecord]) -> Page:
    """A column for each strategy of each run."""
    columns: dict[str, list[FigureRow]] = {}
    curves, verdicts, warnings = {}, [], []
    for folder, result in runs.items():
        own_warnings = [*lacks_of(result).values(), *result.summary["warnings"]]
        warnings += [f"{folder}: {each}" for each in own_warnings]
        for name in result.summary["strategies"]:
            run, number = StrategyRun.of(result, name), len(columns) + 1
            label = f"{number}. {folder}: {name}{' (simulated)' if result.summary['simulated'] else ''}"
            columns[label] = _column(run)
            measure, note = ("trading_pnl", "") if run.has_trading_pnl else ("pnl", ", with interest")
            curves[f"{number}. {name}{note}"] = run.equity.set_index("date")[measure]
            verdicts.append(Section(label, " ".join(run.figures["verdict"])))
    differences = _differences(runs)
    sections = [
        Section("Trading P&L", charts=(Chart("equity", pd.DataFrame(curves), "", "In each run's currency"),)),
        Section(
            "Side by side", "A blank is a figure that is zero, or was not measured.", figure_table(columns)
        ),
        *verdicts,
        Section("Settings that differ", table=differences),
    ]
    summaries = [result.summary for result in runs.values()]
    simulated = any(summary["simulated"] for summary in summaries)
    subtitle = ", ".join(runs) + (". Their settings are the same." if differences.empty else ".")
    if WINDOW in summaries[0]:
        subtitle += f" This is a window of each run. {WINDOW_NOTE}"
    title = f"Runs compared: {title_of(*runs.values())}"
    return sections_page(title, subtitle, sections, warnings, simulated)


def _column(run: StrategyRun) -> list[FigureRow]:
    """One strategy's figures, under the same labels as any other's."""
    reality, attribution = run.figures["reality"], run.figures["attribution"]
    causes = reality.get("causes", {})
    return [
        FigureRow("Conclusion", CONCLUSIONS.get(reality.get("conclusion"), "not measured")),
        FigureRow("Main cause", CAUSES.get(reality.get("main_cause"))),
        FigureRow("Currency", run.currency),
        *ladder_figures(run.figures),
        FigureRow("Trades", run.figures["trades"]),
        FigureRow("Hit rate", hit_rate(*wins(run.closed))),
        *(row for group in figure_groups(run).values() for row in group),
        *(FigureRow(f"Gap: {label.lower()}", causes.get(key) or None) for key, label in CAUSES.items()),
        *(FigureRow(f"Result: {label.lower()}", attribution[key] or None, 2) for key, label in LINES.items()),
    ]


def _differences(runs: Mapping[str, RunRecord]) -> pd.DataFrame:
    """A row for each setting, input file, plug-in file or release on which the runs do not all agree."""
    given = pd.DataFrame({run: provenance(result.manifest) for run, result in runs.items()}).fillna("not set")
    return given[given.nunique(axis=1) > 1].add_prefix("Run ").reset_index(names="Setting")
