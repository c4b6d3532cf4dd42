"""A result as a folder of files, and back."""

import json
from pathlib import Path

from backtester.analysis.run_record import FORMAT, TABLES, RunRecord
from backtester.conventions.errors import BacktesterError
from backtester.store.csv_files import read_csv, write_csv
from backtester.store.folders import put_back
from backtester.store.manifest import (
    MANIFEST,
    Manifest,
    has_digests,
    is_edited,
    read_manifest,
    reading,
    write_json,
)
from backtester.store.migration import check_without_digest, tables_never_written, up_to_date


def write_record(result: RunRecord, folder: Path) -> None:
    write_json(result.summary, folder / "summary.json")
    for name in (*TABLES, "annualised"):
        write_csv(getattr(result, name), folder / f"{name}.csv")


def checked_manifest(folder: Path) -> Manifest:
    """That of a folder of any kind. Raises `BacktesterError` if it is missing or has changed."""
    with reading(folder, MANIFEST) as path:
        put_back(folder)
        path.stat()
        if (manifest := read_manifest(folder)) is None or is_edited(manifest):
            raise ValueError("it is not the manifest that was written")
    return manifest


def read_record(folder: Path) -> RunRecord:
    """Reads a run folder, and refuses it if the manifest, the summary or a table has changed.

    A folder that has no digests opens as it is, if its tables can still be read.
    """
    manifest = checked_manifest(folder)
    if manifest["kind"] != "run":
        page = f". Its page is {folder / 'report.html'}" if (folder / "report.html").exists() else ""
        raise BacktesterError(
            f"{folder} holds a {manifest['kind']}, and only a run can be opened or reported again{page}"
        )
    with reading(folder, "summary.json", manifest) as path:
        summary = json.loads(path.read_bytes())
        if summary["format"] > FORMAT:
            raise BacktesterError(
                f"{path}: this run has format {summary['format']}, and this release reads up to {FORMAT}. "
                "Upgrade stir-backtester to open it"
            )
    tables = tables_never_written(manifest)
    for name in (each for each in TABLES if each not in tables):
        with reading(folder, f"{name}.csv", manifest) as path:
            tables[name] = read_csv(path)
            if not has_digests(manifest):
                check_without_digest(name, tables[name], manifest)
    with reading(folder):  # from here, a fault may lie in any of its files
        tables["journal"] = tables["journal"].astype({"trade": "Int64"})
        return up_to_date(RunRecord(summary, manifest, **tables))
