"""The command that rebuilds a saved run's page, or compares several runs."""

from pathlib import Path

from backtester.cli.terminal import say
from backtester.conventions.errors import BacktesterError
from backtester.folders import replace_file
from backtester.report.pages import comparison_report
from backtester.report.run import run_report
from backtester.runner import open_run


def report(folders: list[Path], out: Path | None) -> None:
    runs = {str(folder): open_run(folder) for folder in folders}
    page = comparison_report(runs) if len(runs) > 1 else run_report(runs[str(folders[0])])
    target = out or (Path("reports/comparison.html") if len(runs) > 1 else folders[0] / "report.html")
    if target.is_dir():
        raise BacktesterError(
            f"{target} is a folder; here --out takes a file, such as {target / 'report.html'}"
        )
    if target.is_file() and target.suffix.lower() not in (".html", ".htm") and target.stat().st_size:
        raise BacktesterError(f"{target} exists and is not a page, so it is left alone")
    replace_file(target, page.content)
    if out is None and len(runs) == 1:
        for name, image in page.charts.items():
            replace_file(folders[0] / "charts" / f"{name}.png", image)
    say(f"Wrote {target}")
