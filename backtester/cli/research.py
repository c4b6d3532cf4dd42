"""The commands for studies and sweeps."""

from collections.abc import Callable, Iterator
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from backtester.cli.terminal import paragraph, say, say_if_simulated, table, warn
from backtester.config.document import Document
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError, suggest
from backtester.jobs.cautions import data_cautions
from backtester.jobs.dataset import Dataset
from backtester.jobs.sweeps.sweep import sweep as run_sweep
from backtester.report.ranking import RANKED_BY, SIDES, ranked, yearly_by_fold, yearly_pnl
from backtester.report.render import number
from backtester.report.study_page import study_report
from backtester.store.csv_files import write_csv
from backtester.store.folders import claim
from backtester.studies import bill_forwards, convexity_sign, forward_futures, mispricing
from backtester.studies.study import Sample, Study

STUDIES: dict[str, Callable[[Sample], Study]] = {
    "mispricing": mispricing.study,
    "forward_futures": forward_futures.study,
    "convexity_sign": convexity_sign.study,
    "bill_forwards": bill_forwards.study,
}
_SHOWN_POINTS = 10


def study(name: str, document: Document, out: Path) -> None:
    if name not in STUDIES:
        raise BacktesterError(f"unknown study {name!r}. {suggest(name, STUDIES)}")
    config = document.config
    with claim(out, "study") as output:
        dataset = Dataset.of(document)
        sample = Sample(dataset.study_context(document), config.study, dataset.is_simulated)
        result = STUDIES[name](sample)
        warnings = data_cautions(config, dataset)
        about = (
            f"On {'simulated ' * dataset.is_simulated}{config.market.name} data from "
            f"{to_date(sample.context.first_day)} to {to_date(sample.context.last_signal_day)}, with the "
            f"{'paper' if sample.as_paper else 'market'}'s conventions."
        )
        with output.staging(
            {
                "study": name,
                "simulated": dataset.is_simulated,
                **dataset.manifest(config),
                "warnings": warnings,
            }
        ) as folder:
            for file, rows in result.files.items():
                write_csv(rows.round(dict.fromkeys(rows.select_dtypes("float"), 10)), folder / f"{file}.csv")
            study_report(result, about, warnings, dataset.is_simulated).write(folder)
    say_if_simulated(dataset.is_simulated)
    paragraph(f"{result.title}, after {result.source}. {about}", "")
    table([f"{file}.csv", f"{len(rows):,} rows"] for file, rows in result.files.items())
    for needs in dict.fromkeys(section.needs for section in result.sections if section.needs):
        titles = dict.fromkeys(section.label for section in result.sections if section.needs == needs)
        warn(f"warning: this data cannot support {', '.join(titles)}: it needs {needs}.")
    for warning in warnings:
        warn(f"warning: {warning}")
    say(f"Wrote {out / 'report.html'}")


def sweep(document: Document, out: Path, jobs: int, scheduler: str | None) -> None:
    try:
        with claim(out, "sweep") as output:
            result = run_sweep(document, output, jobs, scheduler, _Terminal())
    except KeyboardInterrupt:
        warn("Interrupted. The same command resumes from the points that were finished.")
        raise SystemExit(130) from None
    say_if_simulated(result.is_simulated)
    keys, best_first = [*result.keys, "strategy"], ranked(result.labelled)
    for index, (currency, points) in enumerate(best_first.items()):
        say("\n" * bool(index) + "The best points, in sample" + f", in {currency}" * (len(best_first) > 1))
        rows = (
            [*(row[key] for key in keys), row["trades"], number(row[RANKED_BY]), number(row["sharpe"])]
            for row in points.head(_SHOWN_POINTS).to_dict("records")
        )
        table([[*keys, "trades", RANKED_BY, "sharpe"], *rows], left=len(keys))
    if result.walked:
        folds = result.walked.folds
        say("\nWalk-forward, in trading P&L a year")
        rows = (
            [
                f"{row['test_start']:%Y-%m-%d}",
                *(row[key] for key in keys),
                *(number(row[side]) for side in SIDES),
            ]
            for row in folds.join(yearly_by_fold(folds)).to_dict("records")
        )
        table([["traded from", *keys, "in sample", "out of sample"], *rows], left=len(keys) + 1)
        for name, own in folds.groupby("candidates", sort=False):
            inside, outside = (number(yearly_pnl(own, side)) for side in SIDES.values())
            total = number(own[SIDES["Out of sample"].pnl].sum(min_count=1))
            paragraph(f"{name}: {inside} a year in sample, and {outside} out of sample ({total} in all).")
    for warning in result.warnings:
        warn(f"warning: {warning}")
    if result.failures:
        warn(
            f"warning: {len(result.failures):,} point(s) failed; see the error column. The first: "
            f"{result.failures[0]}"
        )
    say(f"\nWrote {out / 'report.html'}")


class _Terminal:
    """Shows a sweep's progress on standard error."""

    def tell(self, message: str) -> None:
        warn(message)

    def track(self, finished: Iterator[int], label: str, total: int, done: int) -> Iterator[int]:
        if done:
            warn(f"{label}: resuming with {done:,} of {total:,} points done")
        with Progress(
            *Progress.get_default_columns(),
            MofNCompleteColumn(),
            console=Console(stderr=True),
            redirect_stdout=False,
            refresh_per_second=2,
        ) as progress:
            bar = progress.add_task(label, total=total, completed=done)
            for each in finished:
                yield each
                progress.advance(bar)
