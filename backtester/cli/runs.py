"""The commands that make and show runs."""

from pathlib import Path

from backtester.analysis.result import HEADLINE_FIRST, Result, combine
from backtester.cli.terminal import paragraph, say, say_if_simulated, table, warn
from backtester.config.document import Document
from backtester.jobs.plugins.loading import BUNDLED
from backtester.jobs.run import backtest, save
from backtester.report.render import number
from backtester.report.run_page import annualised_rows, buckets_in
from backtester.store.folders import claim


def document(config: Path, data_dir: Path | None, settings: list[str] | None) -> Document:
    return Document.open(config, data_dir).with_settings(settings or [])


def run(config: Document, out: Path, with_report: bool) -> None:
    with claim(out, "run") as output:
        save(result := backtest(config), output, with_report)
    _show(result, out / "report.html" if with_report else out)


def demo(out: Path) -> None:
    with claim(out, "run") as output:
        parts = (
            backtest(Document.open(BUNDLED / "configs" / f"{name}.yaml")) for name in ("eurodollar", "tbill")
        )
        save(result := combine(*parts), output, report=True)
    _show(result, out / "report.html")


def _show(result: Result, written: Path) -> None:
    say_if_simulated(result.summary["simulated"])
    strategies, annualised = result.summary["strategies"], result.annualised
    for name, figures in strategies.items():
        say(f"{name}: {figures['market']}, signals from {figures['start']} to {figures['end']}")
        if len(own := annualised[annualised["strategy"] == name]):
            buckets, held = buckets_in(own), ("promised_annualised_held", "realised_annualised_held")
            say(
                f"  Annualised profit per contract ({figures['currency']}, x 365 / days in its period), "
                "by months to expiry"
            )
            rows = [
                ["", *(cell for bucket in buckets for cell in (bucket, "", ""))],
                ["contract", *["trades", "promised", "realised"] * len(buckets)],
            ]
            by_contract = annualised_rows(own)
            lines = [
                (contract, cells, ("promised_annualised", "realised_annualised"))
                for contract, cells in by_contract.items()
            ]
            for label, cells, keys in [*lines, ("all, by days held", by_contract["all"], held)]:
                figures_of = (
                    number(cells[b][key], 0) if b in cells else ""
                    for b in buckets
                    for key in ("trades", *keys)
                )
                rows.append([label, *figures_of])
            table(rows)
        say()
    totals = (
        [name, each["currency"], *(number(each[key], 0 if key == "trades" else 2) for key in HEADLINE_FIRST)]
        for name, each in strategies.items()
    )
    table([["strategy", "", *HEADLINE_FIRST], *totals], left=2)
    say("\nWas it real?")
    for name, figures in strategies.items():
        paragraph(f"{name}: {figures['verdict'][0]}")
        for sentence in figures["verdict"][1:]:
            paragraph(f"- {sentence}", "    ")
        if refused := figures["refusals"]:
            paragraph(f"- {refused:,} order(s) were refused or lapsed; see refusals.csv.", "    ")
        if breaches := figures["risk"]["breaches"]:
            paragraph(
                f"- Cash fell below the margin required {breaches:,} time(s); see breaches.csv.", "    "
            )
    for warning in result.summary["warnings"]:
        warn(f"warning: {warning}")
    say(f"\nWrote {written}")
