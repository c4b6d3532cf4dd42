"""The commands that check and make data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.analysis.coverage import suspect_days
from backtester.cli.as_json import print_json
from backtester.cli.terminal import paragraph, say, say_if_simulated, table, warn_of
from backtester.conventions.errors import BacktesterError
from backtester.jobs.arguments import ConfigSource
from backtester.jobs.check import DataCheck, check_data
from backtester.jobs.scaffold import simulate_files

_SHOWN_SUSPECTS = 30


def check(document: ConfigSource, out: Path, as_json: bool) -> None:
    found = check_data(document, out)
    if as_json:
        print_json({key: value for key, value in found._asdict().items() if key != "refusal"})
        warn_of(found.warnings)
    else:
        _show_check(found, out)
    if found.refusal:
        raise BacktesterError(found.refusal)


def _show_check(found: DataCheck, out: Path) -> None:
    say_if_simulated(found.simulated)
    for each in found.inputs:
        paragraph(
            f"{_in_market(each, 'key')}: {each['file']}" + "".join(f"; {note}" for note in each["read_as"]),
            "",
        )
    say()
    _show_coverage(found.coverage)
    _show_findings(found.findings)
    warn_of(found.warnings)
    say(f"\nWrote {out / 'findings.csv'}")


def _in_market(row: Mapping[Any, Any], column: str) -> str:
    """A data key, after its market's name if the config has `markets`."""
    return f"{row['market']} {row[column]}" if "market" in row else str(row[column])


def _show_coverage(coverage: pd.DataFrame) -> None:
    rows = (
        [
            _in_market(row, "key"),
            row["series"],
            row["first"].date(),
            row["last"].date(),
            f"{row['days']:,}",
            row["gaps"],
            row["longest_gap_days"] if row["gaps"] else "",
        ]
        for row in coverage.to_dict("records")
    )
    table([["key", "series", "first", "last", "days", "gaps over a week", "longest, in days"], *rows], left=4)


def _show_findings(findings: pd.DataFrame) -> None:
    findings = findings.assign(source=[_in_market(row, "source") for row in findings.to_dict("records")])
    suspect = findings[findings["suspect"]]
    say(f"\nSuspect quotes on {suspect_days(findings):,} day(s)")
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


def simulate(config: Path | None, options: dict[str, Any], settings: list[str], out: Path | None) -> None:
    out = out or Path("reports/simulated")
    simulate_files(config, options, settings, out)
    say(f"Wrote a simulated market to {out}. Try: backtester run {out / 'config.yaml'}")
