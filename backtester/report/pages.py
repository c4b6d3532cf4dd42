"""The plainer pages: a study, a comparison of runs, and a sweep."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.result import Result, main_figures_of
from backtester.analysis.verdict import DOUBTS
from backtester.report.canvas import heat_map, line_chart
from backtester.report.page import Page, number, render
from backtester.report.run import settings
from backtester.studies.study import Chart, Section, Study

_MOST_MAPS = 6


def _page(
    title: str,
    subtitle: str,
    simulated: bool,
    sections: list[Section],
    images: dict[str, bytes] | None = None,
) -> Page:
    """`images` stands in for the drawing of any chart that it names."""
    charts = {
        chart.name: (images or {}).get(chart.name) or line_chart(chart.lines, chart.x_label, chart.y_label)
        for section in sections
        for chart in section.charts
    }
    return render(
        "sections.html", charts, title=title, subtitle=subtitle, simulated=simulated, sections=sections
    )


def study_report(study: Study, about: str, simulated: bool) -> Page:
    return _page(study.title, f"After {study.source}. {about}", simulated, study.sections)


def comparison_report(runs: Mapping[str, Result]) -> Page:
    """A column for each strategy of each run."""
    columns: dict[str, dict[str, str]] = {}
    curves, verdicts = {}, []
    for run, result in runs.items():
        for name, each in result.summary["strategies"].items():
            label = f"{len(columns) + 1}. {run}: {name}" + " (simulated)" * result.summary["simulated"]
            figures = main_figures_of(each)
            figures |= {LINES[key]: amount for key, amount in each["attribution"].items()}
            figures |= {DOUBTS.get(key, key): amount for key, amount in each["reality"].items()} | each[
                "risk"
            ]
            spelled = {
                key.replace("_", " "): number(value, 0 if isinstance(value, int) else 2)
                for key, value in figures.items()
            }
            columns[label] = {"currency": each["currency"], **spelled}
            equity = result.equity[result.equity["strategy"] == name]
            curves[f"{len(columns)}. {name}"] = equity.set_index("date")["pnl"]
            verdicts.append(Section(label, " ".join(each["verdict"])))
    given = pd.DataFrame({run: dict(settings(result.manifest)) for run, result in runs.items()}).fillna("")
    differences = given[given.nunique(axis=1) > 1].rename_axis("setting").reset_index(allow_duplicates=True)
    sections = [
        *verdicts,
        Section("P&L", charts=(Chart("equity", pd.DataFrame(curves), "", "P&L, in each run's currency"),)),
        Section("Side by side", table=pd.DataFrame(columns).rename_axis("figure").reset_index()),
        Section(
            "Settings that differ",
            "" if len(differences) else "None.",
            differences if len(differences) else None,
        ),
    ]
    simulated = any(result.summary["simulated"] for result in runs.values())
    return _page("Runs compared", ", ".join(runs), simulated, sections)


def sweep_report(
    table: pd.DataFrame, keys: Sequence[str], folds: pd.DataFrame | None, currency: str, simulated: bool
) -> Page:
    """`table` is `sweep.csv`, and `folds` is `walk_forward.csv`."""
    sections, images = [] if folds is None else _walk_forward(folds, currency), {}
    varied = [key for key in keys if table[key].astype(str).nunique() > 1] or list(keys[:1])
    pairs = list(combinations(varied, 2))[:_MOST_MAPS] or [(varied[0], "strategy")]
    for index, (name, rows) in enumerate(table.groupby("strategy", sort=False), 1):
        charts = []
        for count, (across, up) in enumerate(pairs, 1):
            axes = [rows[key].astype(str) for key in (up, across)]
            cells = (
                rows["pnl"]
                .astype(float)
                .groupby(axes)
                .mean()
                .unstack()
                .reindex(index=axes[0].unique(), columns=axes[1].unique())
            )
            charts.append(Chart(f"{index}-map{count}", cells, across, f"P&L by {across} and {up}"))
            images[charts[-1].name] = heat_map(cells, f"P&L ({currency})")
        text = (
            "P&L over the whole period, so all of it is in sample."
            + " Each cell is the mean over the other keys." * (len(varied) > 2)
        )
        sections.append(Section(str(name), text, charts=tuple(charts)))
    if len(failed := table[table["error"] != ""]):
        sections.append(Section("Failed points", table=failed[[*keys, "strategy", "error"]]))
    ranked = (
        table[table["error"] == ""].drop(columns="error").sort_values("pnl", ascending=False, kind="stable")
    )
    sections.append(Section("Every point, best first", table=ranked))
    return _page("Sweep", f"Over {', '.join(keys)}. Money is in {currency}.", simulated, sections, images)


def _walk_forward(folds: pd.DataFrame, currency: str) -> list[Section]:
    sections = []
    for index, (name, rows) in enumerate(folds.groupby("strategy", sort=False), 1):
        yearly = rows.set_index("test_start")[
            ["in_sample_pnl_per_year", "out_of_sample_pnl_per_year"]
        ].astype(float)
        inside, outside = (number(mean, 0) for mean in yearly.mean())
        text = (
            f"The chosen parameters made {currency} {inside} a year in the windows that chose them, and "
            f"{outside} a year in the windows that followed: {number(rows['out_of_sample_pnl'].sum(), 0)} "
            "in all. Each choice counts trades still open on its date at their marks."
        )
        hidden = [
            "fold",
            "strategy",
            "train_end",
            "in_sample_pnl",
            *["error"] * bool((rows["error"] == "").all()),
        ]
        lines = yearly.set_axis(["In sample", "Out of sample"], axis=1)
        chart = Chart(f"{index}-walk-forward", lines, "Start of the traded window", f"{currency} a year")
        sections.append(Section(f"Walk-forward: {name}", text, rows.drop(columns=hidden), (chart,)))
    return sections
