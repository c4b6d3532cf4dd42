"""The commands that make and show runs."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.analysis.breakdowns import by_contract_and_bucket
from backtester.analysis.run_record import PORTFOLIO
from backtester.cli.as_json import print_json
from backtester.cli.replacing import telling_what_is_replaced
from backtester.cli.streams import output_to_errors
from backtester.cli.terminal import paragraph, say, say_if_simulated, show_frame, show_verdict, table, warn_of
from backtester.conventions.counts import counted
from backtester.jobs.arguments import ConfigSource
from backtester.jobs.result import Result
from backtester.jobs.run import run as run_backtest
from backtester.plugins.loading import BUNDLED
from backtester.store.ownership import PAGE
from backtester.store.workbooks import WORKBOOK
from backtester.wording.phrases import NOT_TESTED, number

_PLANTED_IN_DEMO = {
    "term_carry": "true mispricings of SOFR futures, each lasting nine days.",
    "overnight_roll": "a premium on term deposits, earned only by borrowing at unknown overnight rates.",
    "tbill_discount": "typing errors in the bill rates, and no mispricing.",
}
"""What `configs/demo.yaml` plants in each strategy's market. The verdict is not told of it."""
_TOTALS = {
    "dealable_pnl": "could have been dealt",
    "trading_pnl": "trading P&L on paper",
    "trades": "trades",
    "promised": "promised at entry",
    "realised": "realised by closed trades",
    "unrealised": "value of open trades",
    "rounding": "rounding to cents",
    "cash_interest": "interest on cash",
    "pnl": "P&L with that interest",
}
"""The summary's figures in the order that they are shown, each with its label."""
_MOST_SPREADS = 15
_ANNUALISED = (
    "promised_annualised",
    "realised_annualised",
    "promised_annualised_held",
    "realised_annualised_held",
)


def run(
    config: ConfigSource, out: Path, *, report: bool, xlsx: bool, as_json: bool, by_contract: bool
) -> None:
    with (
        telling_what_is_replaced(out),
        output_to_errors() if as_json else nullcontext(),
    ):  # a plug-in may print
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
    result = run_backtest(BUNDLED / "configs" / "demo.yaml", out=out)
    say_if_simulated(result.summary["simulated"])
    say("What was planted in each strategy's market")
    for name, planted in _PLANTED_IN_DEMO.items():
        paragraph(f"{name}: {planted}")
    say()
    _show(result, out, has_page=True, by_contract=False)


def _show(result: Result, folder: Path, *, has_page: bool, by_contract: bool) -> None:
    """The verdict, then the totals, then the detail."""
    strategies, annualised = result.summary["strategies"], result.annualised
    say("Was it real?")
    for name, figures in strategies.items():
        show_verdict(name, [*figures["verdict"], *_mishaps(figures)])
    say()
    _show_totals(result.summary)
    for name, figures in strategies.items():
        say(f"{name}: {figures['market']}, for the period from {figures['start']} to {figures['end']}")
        if len(own := annualised[annualised["strategy"] == name]):
            _show_annualised(own, figures["currency"], by_contract)
        say()
    if len(spreads := result.spreads):
        _show_spreads(spreads)
        say()
    for name, rows in result.summary.get("convexity_bias", {}).items():
        say(f"{name}: the future less the forward in bp, by years until its period starts")
        show_frame(pd.DataFrame(rows))
        say()
    if len(annualised) and not by_contract:
        places = f"annualised.csv and {PAGE}" if has_page else "annualised.csv"
        say(f"The rows by contract are in {places}, and `run --by-contract` prints them.")
    warn_of(result.summary["warnings"])
    say(f"Wrote {folder / PAGE if has_page else folder}")


def _show_spreads(spreads: pd.DataFrame) -> None:
    largest = spreads["result"].abs().nlargest(_MOST_SPREADS).index
    show_frame(spreads.loc[largest.sort_values()])
    if len(spreads) > _MOST_SPREADS:
        say(f"  These are the largest {_MOST_SPREADS} results of {len(spreads):,}. trades.csv has all.")


def _show_totals(summary: dict[str, Any]) -> None:
    """A column for each strategy, and one for a shared account."""
    columns = summary["strategies"] | ({PORTFOLIO: summary[PORTFOLIO]} if PORTFOLIO in summary else {})
    rows = ([label, *(_total(key, each[key]) for each in columns.values())] for key, label in _TOTALS.items())
    say(f"Totals, in {next(iter(columns.values()))['currency']}")
    table([["", *columns], *rows])
    say()


def _total(key: str, value: float | None) -> str:
    return NOT_TESTED if value is None else number(value, 0 if key == "trades" else 2)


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
    say("  Promised is of all the trades, and realised is of the closed ones alone.")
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
        yield f"It had {counted(refused, 'order')} refused or lapsed; see refusals.csv."
    if breaches := figures["risk"]["breaches"]:
        yield f"Cash fell below the margin required {counted(breaches, 'time')}; see breaches.csv."
