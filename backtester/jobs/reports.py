"""Rebuilding a saved run's page, drawing a window of it, or comparing several runs."""

from collections.abc import Sequence
from pathlib import Path

from backtester.analysis.run_record import RunRecord
from backtester.analysis.windows import window_of
from backtester.conventions.days import FIRST_DATE, LAST_DATE
from backtester.jobs.arguments import DateLike, PathLike, Window, as_path
from backtester.report.comparison_page import comparison_report
from backtester.report.run_page import run_report
from backtester.store.folders import hold
from backtester.store.ownership import PAGE
from backtester.store.pages import save_page, save_report
from backtester.store.run_folder import read_record
from backtester.wording.window import add_window_verdicts


def write_report(
    folders: PathLike | Sequence[PathLike],
    *,
    out: PathLike | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
) -> Path:
    """Writes one run's page, by default into its own folder, or a page that compares several.

    With `start` or `end` the page is of that window. Returns the page's path.
    """
    several = folders if isinstance(folders, list | tuple) and folders else [folders]
    window = None if start is None and end is None else Window.of(start, end)
    page = None if out is None else as_path(out, "out")
    return write_pages([as_path(each, "folders") for each in several], page, window)


def write_pages(folders: list[Path], out: Path | None, window: Window | None) -> Path:
    """A window's page goes beside the run's folder, which could not be replaced if it held another file."""
    if len(set(folders)) > 1:
        out = out or Path(f"reports/comparison{_suffix(window)}.html")
        save_page(out, comparison_report({str(folder): _read(folder, window) for folder in folders}).content)
    elif out is not None or window is not None:
        page = run_report(_read(folders[0], window))
        named = folders[0].resolve() if folders[0].name in ("", "..") else folders[0]
        out = out or named.with_name(f"{named.name}{_suffix(window)}.html")
        save_page(out, page.content)
    else:
        out = folders[0] / PAGE
        with hold(folders[0]):
            page = run_report(read_record(folders[0]))
            save_report(folders[0], page.content, page.charts)
    return out


def _read(folder: Path, window: Window | None) -> RunRecord:
    record = read_record(folder)
    return record if window is None else add_window_verdicts(window_of(record, *window, str(folder)), record)


def _suffix(window: Window | None) -> str:
    """What a window adds to a file's name, such as -from-2007-08-09-to-2009-06-30."""
    if window is None:
        return ""
    start = f"-from-{window.start}" if window.start > FIRST_DATE else ""
    return start + (f"-to-{window.end}" if window.end < LAST_DATE or not start else "")
