"""Saying how each file was read, what it covers, and which of its quotes are suspect."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.assembly.cautions import cautions_before_running
from backtester.assembly.dataset import Dataset
from backtester.conventions.days import Ints, to_dates, to_days
from backtester.jobs.arguments import ConfigSource, open_document
from backtester.marketdata.tables import History
from backtester.store.csv_files import write_csv
from backtester.store.folders import claim

_GAP_DAYS = 7


class DataCheck(NamedTuple):
    """All that `backtester check` says of a config's data."""

    simulated: bool
    inputs: list[dict[str, Any]]
    """Each file's key, name, digest and how it was read, as a manifest has them."""
    coverage: pd.DataFrame
    findings: pd.DataFrame
    changes: pd.DataFrame
    warnings: list[str]
    refusal: str
    """Why every other job would refuse the files as the wrong ones; empty if it would not."""


def check_data(source: ConfigSource, out: Path) -> DataCheck:
    """Reads and audits the data, and writes the audit's two tables into `out`."""
    document = open_document(source)
    with document.naming_places(), claim(out, "check") as output:
        dataset = Dataset.as_read(document.config, document.data_folder)
        manifest, audit = dataset.manifest(document.config), dataset.audit
        with output.staging(manifest) as folder:
            write_csv(audit.findings, folder / "findings.csv")
            write_csv(audit.changes, folder / "changes.csv")
    return DataCheck(
        dataset.is_simulated,
        manifest["inputs"],
        dataset.joined({name: coverage(each.original) for name, each in dataset.markets.items()}),
        audit.findings,
        audit.changes,
        cautions_before_running(document.config, dataset, document.message),
        dataset.wrong_files.refusal,
    )


def coverage(history: History) -> pd.DataFrame:
    """A row for each series, with its first and last dates, its days, and its gaps of over a week."""
    rows = []
    for key, series, quoted in _series_in(history):
        days = np.unique(quoted)
        steps = np.diff(days)
        gaps = steps[steps > _GAP_DAYS]
        first, last = to_dates(days[[0, -1]])
        rows.append([key, series, first, last, len(days), len(gaps), gaps.max() if len(gaps) else None])
    columns = ["key", "series", "first", "last", "days", "gaps", "longest_gap_days"]
    return pd.DataFrame(rows, columns=columns).astype({"longest_gap_days": "Int64"})


class _Covered(NamedTuple):
    """One column of one table, and the days on which it has a value."""

    key: str
    name: str
    days: Ints


def _series_in(history: History) -> Iterator[_Covered]:
    names = list(history.contracts)
    for key, rows in history.tables().items():
        for column in rows.columns.drop(["date", "contract", "maturity", "delivery"], errors="ignore"):
            name = column
            if (key, column) == ("futures", "close"):
                name += f" ({len(names)} contracts, {names[0]} to {names[-1]})"
            if (is_quoted := rows[column].notna()).any():
                yield _Covered(key, name, to_days(rows["date"][is_quoted]))
    for name, series in history.series.items():
        yield _Covered("series", name, to_days(pd.DatetimeIndex(series.index)))
