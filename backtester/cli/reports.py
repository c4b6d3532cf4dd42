"""The command that rebuilds a saved run's page, or compares several runs."""

from pathlib import Path

from backtester.cli.terminal import say
from backtester.jobs.run import open_run
from backtester.report.comparison_page import comparison_report
from backtester.report.run_page import run_report
from backtester.store.folders import hold
from backtester.store.ownership import PAGE
from backtester.store.pages import save_page, save_report


def report(folders: list[Path], out: Path | None) -> None:
    """Writes one run's page, by default into its own folder, or a page that compares several."""
    if len(set(folders)) > 1:
        out = out or Path("reports/comparison.html")
        save_page(out, comparison_report({str(folder): open_run(folder) for folder in folders}).content)
    elif out is not None:
        save_page(out, run_report(open_run(folders[0])).content)
    else:
        out = folders[0] / PAGE
        with hold(folders[0]):
            page = run_report(open_run(folders[0]))
            save_report(folders[0], page.content, page.charts)
    say(f"Wrote {out}")
