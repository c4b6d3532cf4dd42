"""A result as a folder of files, and back."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.analysis.run_record import FORMAT, TABLES, RunRecord
from backtester.conventions.errors import BacktesterError
from backtester.store.csv_files import holds_words, read_csv, write_csv
from backtester.store.manifest import MANIFEST, Manifest, has_digests, is_edited, read_manifest
from backtester.store.ownership import Contents


def write_json(content: dict[str, Any], path: Path) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8", newline="")


def write_record(result: RunRecord, folder: Path) -> None:
    write_json(result.summary, folder / "summary.json")
    for name in (*TABLES, "annualised"):
        write_csv(getattr(result, name), folder / f"{name}.csv")


def read_record(folder: Path) -> RunRecord:
    """Reads a run folder, and refuses it if the manifest, the summary or a table has changed.

    A folder that has no digests opens as it is, if its tables can still be read.
    """
    path = folder / MANIFEST
    try:
        manifest = read_manifest(folder)
        if manifest and manifest["kind"] != "run" and not is_edited(manifest):
            raise BacktesterError(
                f"{folder} holds a {manifest['kind']}, and only a run can be opened or reported again"
                + f". Its page is {folder / 'report.html'}" * ("report.html" in manifest["files"])
            )
        summary = json.loads((path := folder / "summary.json").read_text(encoding="utf-8"))
        if summary["format"] > FORMAT:
            raise BacktesterError(
                f"{path}: this run has format {summary['format']}, and this release reads up to {FORMAT}. "
                "Upgrade stir-backtester to open it"
            )
        (path := folder / MANIFEST).stat()
        if manifest is None or is_edited(manifest):
            raise ValueError("it is not the manifest that was written")
        contents = Contents(folder, manifest)
        for file in ("summary.json", *(f"{name}.csv" for name in TABLES)):
            path = folder / file
            if has_digests(manifest) and (change := contents.change(file)):
                raise ValueError(change)
        tables = {}
        for name in TABLES:
            tables[name] = read_csv(path := folder / f"{name}.csv")
            if not has_digests(manifest):
                _check_table(name, tables[name], manifest)
    except FileNotFoundError as error:
        raise BacktesterError(f"{path}: {error.strerror}; {folder} is not a whole run folder") from None
    except OSError as error:
        raise BacktesterError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BacktesterError(
            f"{path}: not as a run wrote it; this file has changed since the run ({error}). "
            "Put back the original, or run again into a new folder"
        ) from None
    tables["journal"] = tables["journal"].astype({"trade": "Int64"})
    return RunRecord(summary, manifest, **tables)


def _check_table(name: str, table: pd.DataFrame, manifest: Manifest) -> None:
    """Raises `ValueError` unless it has the rows and the columns that the manifest gives, with figures."""
    if len(table) != (written := manifest["rows"][name]):
        raise ValueError(f"it has {len(table):,} rows, and {written:,} were written")
    for column in manifest["columns"][name]:
        if column not in table:
            raise ValueError(f"it has no column {column!r}")
        if holds_words(table[column]):
            raise ValueError(f"its column {column!r} holds words")
