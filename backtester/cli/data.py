"""The commands that check and make data."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtester.cli.terminal import paragraph, say, say_if_simulated, table, warn
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.conventions.days import Ints, to_date, to_days
from backtester.conventions.errors import BacktesterError
from backtester.jobs.cautions import data_cautions
from backtester.jobs.dataset import Dataset
from backtester.jobs.scaffold import write_simulation
from backtester.marketdata.tables import History
from backtester.store.csv_files import write_csv
from backtester.store.folders import claim

_SHOWN_SUSPECTS = 30
_GAP_DAYS = 7


def check(document: Document, out: Path) -> None:
    with claim(out, "check") as output:
        dataset = Dataset.of(document)
        findings = dataset.audit.findings
        with output.staging(dataset.manifest(document.config)) as folder:
            write_csv(findings, folder / "findings.csv")
            write_csv(dataset.audit.changes, folder / "changes.csv")
    say_if_simulated(dataset.is_simulated)
    for reading in dataset.readings:
        paragraph(f"{reading.key}: {reading.file}" + "".join(f"; {note}" for note in reading.notes), "")
    say()
    table(
        [
            ["key", "series", "first", "last", "days", "gaps over a week", "longest, in days"],
            *_coverage(dataset.original),
        ],
        left=4,
    )
    suspect = findings[findings["suspect"]]
    say(f"\nSuspect quotes on {suspect['date'].nunique():,} day(s)")
    groups = suspect.groupby(["source", "kind", "detail"], sort=False)
    for (source, kind, detail), rows in list(groups)[:_SHOWN_SUSPECTS]:
        paragraph(
            f"{rows['date'].iloc[0]:%Y-%m-%d} {source} {' '.join(rows['series'].unique())}: {kind}: {detail}"
        )
    if len(groups) > _SHOWN_SUSPECTS:
        say(f"  and {len(groups) - _SHOWN_SUSPECTS:,} more")
    if len(notes := findings[~findings["suspect"]]):
        say("\nNotes, which mostly fall on true quotes")
        table(notes.groupby(["source", "kind"]).size().reset_index().to_numpy().tolist(), left=2)
    for warning in data_cautions(document.config, dataset):
        warn(f"warning: {warning}")
    try:
        dataset.context(document)
    except BacktesterError as error:
        warn(f"warning: a backtest would stop at {error}")
    say(f"\nWrote {out / 'findings.csv'}")


def _coverage(history: History) -> Iterator[list[Any]]:
    def row(key: str, series: str, days: Ints) -> list[Any]:
        steps = np.diff(days := np.unique(days))
        gaps = steps[steps > _GAP_DAYS]
        return [
            key,
            series,
            to_date(days[0]),
            to_date(days[-1]),
            f"{len(days):,}",
            len(gaps),
            gaps.max() if len(gaps) else "",
        ]

    names = list(history.contracts)
    for key, rows in history.tables().items():
        what = f"{len(names)} contracts, {names[0]} to {names[-1]}" if key == "futures" else ""
        for column in rows.columns.drop(["date", "contract", "maturity", "delivery"], errors="ignore"):
            yield row(
                key,
                f"{column} ({what})" if what and column == "close" else column,
                to_days(rows["date"][rows[column].notna()]),
            )
    for name, series in history.series.items():
        yield row("series", name, to_days(pd.DatetimeIndex(series.index)))


def simulate(config: Path | None, options: dict[str, Any], settings: list[str], out: Path | None) -> None:
    document = Document.open(config or {"market": "eurodollar", "data": {"simulate": {}}})
    document = document.with_values(
        {key: value for key, value in options.items() if value is not None}, "the options"
    )
    full = [
        each if each.replace("=", ".").partition(".")[0] in Config.model_fields else f"data.simulate.{each}"
        for each in settings
    ]
    out = out or Path("reports/simulated")
    write_simulation(document.with_settings(full), out)
    say(f"Wrote a simulated market to {out}. Try: backtester run {out / 'config.yaml'}")
