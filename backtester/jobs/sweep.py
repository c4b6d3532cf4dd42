"""A sweep, from its config to its result and its folder."""

from collections.abc import Mapping
from typing import Any

from backtester.jobs.arguments import ConfigSource, PathLike, as_count, claim_if_given, open_document
from backtester.jobs.sweep_result import SweepResult
from backtester.report.progress import showing_progress
from backtester.sweeps.sweeping import sweeping

MAX_JOBS = 1024


def sweep(
    config: ConfigSource,
    *,
    data_dir: PathLike | None = None,
    out: PathLike | None = None,
    jobs: int = 1,
    set: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> SweepResult:
    """Runs the config's grid of backtests, and any walk-forward, on `jobs` processes or a Dask `scheduler`.

    Nothing is written unless `out` names a folder. With one, the same call resumes after an interruption,
    unless a strategy is given as a class or an instance, whose code cannot be hashed. A point that fails has
    its message in the `error` column. Raises `BacktesterError` if every point does, or for a fault in the
    sweep itself.
    """
    document, jobs = open_document(config, data_dir, set), as_count(jobs, "jobs", MAX_JOBS)
    with claim_if_given(out, "sweep") as output, showing_progress(progress, at_once=True) as bar:
        bar.begin("Reading the data")
        progress_file = output.beside("stir-backtester-progress") if output else None
        with sweeping(document, progress_file, jobs, scheduler, bar) as found:
            if output:
                bar.begin("Drawing the report")
                with output.staging(found.manifest) as folder:
                    found.write(folder)
    return SweepResult(found)
