"""Rebuilding a saved run's page, or comparing several runs."""

from pathlib import Path

from backtester.report.comparison_page import comparison_report
from backtester.report.run_page import run_report
from backtester.store.folders import hold
from backtester.store.ownership import PAGE
from backtester.store.pages import save_page, save_report
from backtester.store.run_folder import read_record


def write_report(folders: list[Path], out: Path | None) -> Path:
    """Writes one run's page, by default into its own folder, or a page that compares several.

    Returns the page's path.
    """
    if len(set(folders)) > 1:
        out = out or Path("reports/comparison.html")
        save_page(out, comparison_report({str(folder): read_record(folder) for folder in folders}).content)
    elif out is not None:
        save_page(out, run_report(read_record(folders[0])).content)
    else:
        out = folders[0] / PAGE
        with hold(folders[0]):
            page = run_report(read_record(folders[0]))
            save_report(folders[0], page.content, page.charts)
    return out
