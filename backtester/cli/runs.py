"""The commands that make and show runs."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.analysis.breakdowns import by_contract_and_bucket
from backtester.analysis.run_record import PORTFOLIO
from backtester.cli.as_json import print_json
from backtester.cli.streams import output_to_errors
from backtester.cli.terminal import paragraph, say, say_if_simulated, show_verdict, table, warn_of
from backtester.jobs.arguments import ConfigSource
from backtester.jobs.reports import write_report
from backtester.jobs.result import Result
from backtester.jobs.run import PLANTED_IN_DEMO, run_demo
from backtester.jobs.run import run as run_backtest
from backtester.store.ownership import PAGE
from backtester.store.workbooks import WORKBOOK
from backtester.wording.phrases import number

_TOTALS = {
    "trading_pnl": "trading P&L",
    "trades": "trades",
    "promised": "promised at entry",
    "realised": "realised by closed trades",
    "unrealised": "value of open trades",
    "rounding": "rounding to cents",
    "cash_interest": "interest on cash",
    "pnl": "P&L with that interest",
}
"""The summary's figures in the order that they are shown, each with its label."""
_ANNUALISED = (
    "promised_annualised",
    "realised_annualised",
    "promised_annualised_held",
    "realised_annualised_held",
)


def run(
    config: ConfigSource, out: Path, *, report: bool, xlsx: bool, as_json: bool, by_contract: bool
) -> None:
    with output_to_errors() if as_json else nullcontext():  # a plug-in may print
        result = run_backtest(config, out=out, report=report, xlsx=xlsx)
    if as_json:
        print_json(result.summary)
        warn_of(result.summary["warnings"])
    else:
        say_if_simulated(result.summary["simulated"])
        _show(result, out, has_page=report, by_contract=by_contract)
        if xlsx:
            say(f"Wrote {out / WORKBOOK}")


def demo(out: Path) -> None:
    result = run_demo(out)
    say_if_simulated(result.summary["simulated"])
    say("What was planted in each strategy's market")
    for name, planted in PLANTED_IN_DEMO.items():
        paragraph(f"{name}: {planted}")
    say()
    _show(result, out, has_page=True, by_contract=False)


def report(folders: list[Path], out: Path | None, start: str | None = None, end: str | None = None) -> None:
    say(f"Wrote {write_report(folders, out, start, end)}")


def _show(result: Result, folder: Path, *, has_page: bool, by_contract: bool) -> None:
    """The verdict, then the totals, then the detail."""
    strategies, annualised = result.summary["strategies"], result.annualised
    say("Was it real?")
    for name, figures in strategies.items():
        show_verdict(name, [*figures["verdict"], *_mishaps(figures)])
    say()
    _show_totals(result.summary)
    for name, figures in strategies.items():
        say(f"{name}: {figures['market']}, signals from {figures['start']} to {figures['end']}")
        if len(own := annualised[annualised["strategy"] == name]):
            _show_annualised(own, figures["currency"], by_contract)
            if (result.trades["status"][result.trades["strategy"] == name] == "open").any():
                say("  Promised is of all the trades, and realised is of the closed ones alone.")
        say()
    _show_spreads(result.spreads)
    _show_convexity(result.summary.get("convexity_bias", {}))
    if len(annualised) and not by_contract:
        places = f"annualised.csv and {PAGE}" if has_page else "annualised.csv"
        say(f"The rows by contract are in {places}, and `run --by-contract` prints them.")
    warn_of(result.summary["warnings"])
    say(f"Wrote {folder / PAGE if has_page else folder}")


def _show_totals(summary: dict[str, Any]) -> None:
    """A column for each strategy, and one for a shared account."""
    columns = summary["strategies"] | ({PORTFOLIO: summary[PORTFOLIO]} if PORTFOLIO in summary else {})
    rows = (
        [label, *(number(each[key], 0 if key == "trades" else 2) for each in columns.values())]
        for key, label in _TOTALS.items()
    )
    say(f"Totals, in {next(iter(columns.values()))['currency']}")
    table([["", *columns], *rows])
    say()


def _show_spreads(spreads: pd.DataFrame) -> None:
    if len(spreads):
        rows = (
            [strategy, spread, number(trades, 0), number(still_open, 0), number(result), number(mean_bp)]
            for strategy, spread, trades, still_open, result, mean_bp in spreads.itertuples(index=False)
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


def _show_annualised(annualised: pd.DataFrame, currency: str, by_contract: bool) -> None:
    """One strategy's rows of `Result.annualised`: those of all its contracts together, or every one."""
    rows = []
    for row in by_contract_and_bucket(annualised).to_dict("records"):
        if by_contract or row["contract"] == "all":
            name = ["all contracts" if row["contract"] == "all" else row["contract"]] if by_contract else []
            figures = (number(row[key], 0) for key in ("trades", *_ANNUALISED))
            rows.append([*name, f"{row['bucket']} months", *figures])
    labels = ["contract", "time to expiry"] if by_contract else ["time to expiry"]
    say(f"  Annualised profit per contract, in {currency}: profit x 365 / contract-days")
    say("  Realised covers closed trades only.")
    table(
        [
            [*[""] * len(labels), "", "promised over", "realised over", "promised over", "realised over"],
            [*labels, "trades", "its period", "its period", "days held", "days held"],
            *rows,
        ],
        left=len(labels),
    )


def _mishaps(figures: dict[str, Any]) -> Iterator[str]:
    if refused := figures["refusals"]:
        yield f"{refused:,} order(s) were refused or lapsed; see refusals.csv."
    if breaches := figures["risk"]["breaches"]:
        yield f"Cash fell below the margin required {breaches:,} time(s); see breaches.csv."
