"""Saying how each file was read, what it covers, and which of its quotes are suspect."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from backtester.analysis.coverage import coverage
from backtester.assembly.cautions import cautions_before_running
from backtester.assembly.dataset import Dataset
from backtester.assembly.positions import given_trades
from backtester.jobs.arguments import ConfigSource, open_document
from backtester.store.csv_files import write_csv
from backtester.store.folders import claim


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
        if dataset.positions and not dataset.wrong_files.refusal:  # so that a row's fault is told here too
            labels = [entry.label for entry in document.config.strategies]
            given_trades(dataset.positions, dataset.valuation(document.config), labels)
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
