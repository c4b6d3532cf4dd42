"""The commands that make and show runs."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.analysis.run_record import HEADLINE_FIRST, PORTFOLIO
from backtester.cli.as_json import print_json
from backtester.cli.streams import output_to_errors
from backtester.cli.terminal import say, say_if_simulated, show_verdict, table, warn_of
from backtester.config.document import Document
from backtester.jobs.reports import write_report
from backtester.jobs.result import Result
from backtester.jobs.run import run as run_backtest
from backtester.jobs.run import run_demo
from backtester.report.render import number
from backtester.report.run_page import AnnualisedBlock, annualised_blocks
from backtester.store.ownership import PAGE
from backtester.store.workbooks import WORKBOOK


def document(config: Path, data_dir: Path | None, settings: list[str] | None) -> Document:
    return Document.open(config, data_dir).with_settings(settings or [])


def run(config: Document, out: Path, *, report: bool, xlsx: bool, as_json: bool, by_contract: bool) -> None:
    with output_to_errors() if as_json else nullcontext():  # a plug-in may print
        result = run_backtest(config, out=out, report=report, xlsx=xlsx)
    if as_json:
        print_json(result.summary)
        warn_of(result.summary["warnings"])
    else:
        _show(result, out / PAGE if report else out, by_contract)
        if xlsx:
            say(f"Wrote {out / WORKBOOK}")


def demo(out: Path) -> None:
    _show(run_demo(out), out / PAGE)


def report(folders: list[Path], out: Path | None, start: str | None = None, end: str | None = None) -> None:
    say(f"Wrote {write_report(folders, out, start, end)}")


def _show(result: Result, written: Path, by_contract: bool = False) -> None:
    say_if_simulated(result.summary["simulated"])
    strategies, annualised = result.summary["strategies"], result.annualised
    say("Was it real?")
    for name, figures in strategies.items():
        show_verdict(name, [*figures["verdict"], *_mishaps(figures)])
    say()
    for name, figures in strategies.items():
        say(f"{name}: {figures['market']}, signals from {figures['start']} to {figures['end']}")
        if len(own := annualised[annualised["strategy"] == name]):
            say(
                f"  Annualised profit per contract ({figures['currency']}, x 365 / days in its period), by "
                "months to expiry"
            )
            for block in annualised_blocks(own):
                _show_annualised(block, by_contract)
        say()
    _show_spreads(result.spreads)
    _show_convexity(result.summary.get("convexity_bias", {}))
    with_total = strategies | ({PORTFOLIO: result.summary[PORTFOLIO]} if PORTFOLIO in result.summary else {})
    totals = (
        [name, each["currency"], *(number(each[key], 0 if key == "trades" else 2) for key in HEADLINE_FIRST)]
        for name, each in with_total.items()
    )
    table([["strategy", "", *HEADLINE_FIRST], *totals], left=2)
    warn_of(result.summary["warnings"])
    say(f"\nWrote {written}")


def _show_spreads(spreads: pd.DataFrame) -> None:
    if len(spreads):
        rows = (
            [
                row.strategy,
                row.spread,
                number(row.trades, 0),
                number(row.open, 0),
                number(row.result),
                number(row.mean_bp),
            ]
            for row in spreads.itertuples()
        )
        table([["strategy", "spread", "trades", "still open", "result", "mean result in bp"], *rows], left=2)
        say()


def _show_convexity(by_market: dict[str, list[dict[str, Any]]]) -> None:
    for name, rows in by_market.items():
        say(f"{name}: the future less the forward in bp, by years until its period starts")
        table(
            [
                ["years", *(row["years_ahead"] for row in rows)],
                ["median", *(number(row["observed_bp"], 1) for row in rows)],
                ["convexity model", *(number(row["model_bp"], 1) for row in rows)],
            ]
        )
        say()


def _show_annualised(block: AnnualisedBlock, has_each_contract: bool) -> None:
    buckets, by_contract = block

    def row(label: str, by_bucket: dict[str, Any], suffix: str = "") -> list[str]:
        keys = ("trades", f"promised_annualised{suffix}", f"realised_annualised{suffix}")
        cells = (number(by_bucket[b][key], 0) if b in by_bucket else "" for b in buckets for key in keys)
        return [label, *cells]

    table(
        [
            ["", *(cell for bucket in buckets for cell in (bucket, "", ""))],
            ["contract", *["trades", "promised", "realised"] * len(buckets)],
            *(
                row(contract, by_bucket)
                for contract, by_bucket in by_contract.items()
                if has_each_contract or contract == "all"
            ),
            row("all, by days held", by_contract["all"], "_held"),
        ]
    )


def _mishaps(figures: dict[str, Any]) -> Iterator[str]:
    if refused := figures["refusals"]:
        yield f"{refused:,} order(s) were refused or lapsed; see refusals.csv."
    if breaches := figures["risk"]["breaches"]:
        yield f"Cash fell below the margin required {breaches:,} time(s); see breaches.csv."
