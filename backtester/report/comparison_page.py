"""The page that compares saved runs."""

from collections.abc import Iterator, Mapping

import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.breakdowns import wins
from backtester.analysis.causes import CAUSES
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.portfolio import portfolio_equity
from backtester.analysis.run_record import PORTFOLIO, RunRecord, lacks_of
from backtester.analysis.strategy_run import WINDOW, StrategyRun, from_zero
from backtester.exhibits.sections import Chart, Section
from backtester.exhibits.tables import FigureRow, Table, figure_table
from backtester.report.render import Page
from backtester.report.run_page import title_of
from backtester.report.run_tables import figure_groups, ladder_figures
from backtester.report.sections import COLOURS, sections_page
from backtester.wording.assumptions import provenance
from backtester.wording.phrases import hit_rate, result_in_words
from backtester.wording.window import WINDOW_NOTE

_FIRST_SETTINGS = 8
"""So that the results are on the first screen too."""
_RESULTS = ("Could have been dealt", "On paper", "95% interval, on paper")


def comparison_report(runs: Mapping[str, RunRecord]) -> Page:
    """A column for each strategy of each run, and for each shared account."""
    columns: dict[str, list[FigureRow]] = {}
    curves: dict[str, dict[str, pd.Series[float]]] = {}
    results: list[tuple[str, ...]] = []
    totals, verdicts, warnings = [], [], []
    for folder, result in runs.items():
        own_warnings = [*lacks_of(result).values(), *result.summary["warnings"]]
        warnings += [f"{folder}: {each}" for each in own_warnings]
        run_name = f"{folder}{' (simulated)' if result.summary['simulated'] else ''}"
        for name, figures in result.summary["strategies"].items():
            run = StrategyRun.of(result, name)
            columns[f"{run_name}: {name}"] = _column(run)
            measure, note = ("trading_pnl", "") if run.has_trading_pnl else ("pnl", ", with interest")
            curves.setdefault(name, {})[f"{folder}: {name}{note}"] = _curve(result, run.equity, measure)
            conclusion = CONCLUSIONS.get(figures["reality"].get("conclusion"), "not judged")
            results.append(
                (run_name, name, conclusion, *result_in_words(figures, figures["reality"]["interval"]))
            )
            verdicts.append(Section(f"{run_name}: {name}", " ".join(figures["verdict"])))
        if account := result.summary.get(PORTFOLIO):
            curve = _curve(result, portfolio_equity(result.equity), "trading_pnl")
            curves = {"Portfolio": {}} | curves
            curves["Portfolio"][f"{folder}: portfolio"] = curve
            totals.append(len(results))
            results.append(
                (run_name, "Portfolio", "All together", *result_in_words(account, account["interval"]))
            )
    differences = _differences(runs)
    entered = " on the trades entered" if any(WINDOW in each.summary for each in runs.values()) else ""
    headings = ["Run", "Strategy", f"Conclusion{entered}", *_RESULTS]
    blank = "A blank is a figure that is zero, or was not measured."
    sections = [
        Section("Settings that differ", table=differences, rows_shown=_FIRST_SETTINGS),
        Section("Results", table=Table(headings, [each in _RESULTS for each in headings], results, totals)),
        Section("Trading P&L on paper", charts=tuple(_charts(curves))),
        Section("Side by side", blank, figure_table(columns), rows_shown=100),
        *verdicts,
    ]
    summaries = [result.summary for result in runs.values()]
    simulated = any(summary["simulated"] for summary in summaries)
    subtitle = ", ".join(runs) + (". Their settings are the same." if differences.empty else ".")
    if WINDOW in summaries[0]:
        subtitle += f" This is a window of each run. {WINDOW_NOTE}"
    title = f"Runs compared: {title_of(*runs.values())}"
    return sections_page(title, subtitle, sections, warnings, simulated, 1 if differences.empty else 2)


def _curve(result: RunRecord, equity: pd.DataFrame, measure: str) -> "pd.Series[float]":
    days = equity.set_index("date")[[measure]]
    return (from_zero(days) if WINDOW in result.summary else days)[measure]


def _charts(by_strategy: dict[str, dict[str, "pd.Series[float]"]]) -> Iterator[Chart]:
    """One with every curve or, if their colours would repeat, one for each strategy's name."""
    every = {label: curve for own in by_strategy.values() for label, curve in own.items()}
    for number, curves in enumerate([every] if len(every) <= len(COLOURS) else by_strategy.values(), 1):
        yield Chart(f"equity-{number}", pd.DataFrame(curves), "", "In each run's currency")


def _column(run: StrategyRun) -> list[FigureRow]:
    """One strategy's figures, under the same labels as any other's."""
    reality, attribution = run.figures["reality"], run.figures["attribution"]
    causes = reality.get("causes", {})
    return [
        FigureRow("Conclusion", CONCLUSIONS.get(reality.get("conclusion"), "not judged")),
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
