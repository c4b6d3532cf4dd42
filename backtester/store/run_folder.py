"""A result as a folder of files, and back."""

import json
from pathlib import Path

from backtester.analysis.run_record import FORMAT, TABLES, RunRecord
from backtester.conventions.errors import BacktesterError
from backtester.store.csv_files import read_csv, write_csv
from backtester.store.folders import put_back
from backtester.store.manifest import (
    MANIFEST,
    has_digests,
    is_as_listed,
    is_edited,
    read_manifest,
    write_json,
)
from backtester.store.migration import check_without_digest, up_to_date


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
        put_back(folder)
        manifest = read_manifest(folder)
        if manifest and manifest["kind"] != "run" and not is_edited(manifest):
            page = f". Its page is {folder / 'report.html'}" if (folder / "report.html").exists() else ""
            raise BacktesterError(
                f"{folder} holds a {manifest['kind']}, and only a run can be opened or reported again{page}"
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
        for file in ("summary.json", *(f"{name}.csv" for name in TABLES)):
            path = folder / file
            if has_digests(manifest) and not is_as_listed(folder, file, manifest):
                raise ValueError(f"its SHA-256 is not the one in {MANIFEST}")
        tables = {}
        for name in TABLES:
            tables[name] = read_csv(path := folder / f"{name}.csv")
            if not has_digests(manifest):
                check_without_digest(name, tables[name], manifest)
        tables["journal"] = tables["journal"].astype({"trade": "Int64"})
        path = folder  # from here, a fault may lie in any of its files
        return up_to_date(RunRecord(summary, manifest, **tables))
    except FileNotFoundError as error:
        raise BacktesterError(f"{path}: {error.strerror}; {folder} is not a whole run folder") from None
    except OSError as error:
        raise BacktesterError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BacktesterError(
            f"{path}: not as a run wrote it; this file has changed since the run ({error}). "
            "Put back the original, or run again into a new folder"
        ) from None
