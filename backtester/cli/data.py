"""The command that checks data."""

from pathlib import Path

import pandas as pd

from backtester.analysis.coverage import suspect_days
from backtester.cli.as_json import print_json
from backtester.cli.terminal import paragraph, say, say_if_simulated, show_frame, warn_of
from backtester.conventions.counts import counted
from backtester.conventions.errors import BacktesterError
from backtester.jobs.arguments import ConfigSource
from backtester.jobs.check import check_data

_SHOWN_SUSPECTS = 30


def check(document: ConfigSource, out: Path, as_json: bool) -> None:
    found = check_data(document, out)
    if as_json:
        print_json({key: value for key, value in found._asdict().items() if key != "refusal"})
    else:
        say_if_simulated(found.simulated)
        for each in _with_market(pd.DataFrame(found.inputs), "key").to_dict("records"):
            paragraph("; ".join([f"{each['key']}: {each['file']}", *each["read_as"]]), "")
        say()
        show_frame(_with_market(found.coverage, "key").rename(columns={"gaps": "gaps over a week"}))
        _show_findings(_with_market(found.findings, "source"))
        say(f"\nWrote {out / 'findings.csv'}")
    warn_of(found.warnings)
    if found.refusal:
        raise BacktesterError(found.refusal)


def _with_market(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """With each market's name before its data keys, if the config has `markets`."""
    if "market" not in rows:
        return rows
    return rows.assign(**{column: rows["market"].str.cat(rows[column], " ")}).drop(columns="market")


def _show_findings(findings: pd.DataFrame) -> None:
    say(f"\nSuspect quotes on {counted(suspect_days(findings), 'day')}")
    groups = findings[findings["suspect"]].groupby(["source", "kind", "detail"], sort=False)
    for (source, kind, detail), rows in list(groups)[:_SHOWN_SUSPECTS]:
        paragraph(
            f"{rows['date'].iloc[0]:%Y-%m-%d} {source} {' '.join(rows['series'].unique())}: {kind}: {detail}"
        )
    if len(groups) > _SHOWN_SUSPECTS:
        say(f"  and {len(groups) - _SHOWN_SUSPECTS:,} more")
    if len(notes := findings[~findings["suspect"]]):
        say("\nNotes, which mostly fall on true quotes")
        show_frame(notes.groupby(["source", "kind"]).size().reset_index(name="count"))
