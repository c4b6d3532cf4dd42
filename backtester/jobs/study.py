"""A paper's tables, worked out on a config's data."""

from collections.abc import Mapping
from typing import Any

from backtester.assembly.cautions import data_cautions
from backtester.assembly.contexts import study_context
from backtester.assembly.dataset import Dataset
from backtester.assembly.ready import buckets_for
from backtester.jobs.arguments import ConfigSource, PathLike, claim_if_given, one_of, open_document
from backtester.report.progress import showing_progress
from backtester.report.study_result import StudyResult, study_report
from backtester.store.csv_files import write_csv
from backtester.studies.catalogue import STUDIES
from backtester.studies.study import Sample


def study(
    name: str,
    config: ConfigSource,
    *,
    data_dir: PathLike | None = None,
    out: PathLike | None = None,
    set: Mapping[str, Any] | None = None,
    latex: bool = False,
    progress: bool = True,
) -> StudyResult:
    """Makes the tables of mispricing, forward_futures, convexity_sign, bill_forwards or gaps.

    Nothing is written unless `out` names a folder, which has each table as LaTeX too if `latex` is true.
    Raises `BacktesterError` for a fault in the config or data.
    """
    work_out = STUDIES[one_of(name, STUDIES, "study")]
    document = open_document(config, data_dir, set)
    settings, options = document.config.on_the_papers_terms(), document.config.study
    if name == "gaps":  # it follows no paper
        settings, options = document.config, options.model_copy(update={"conventions": "market"})
    with document.naming_places(), claim_if_given(out, "study") as output, showing_progress(progress) as bar:
        bar.begin("Reading the data")
        dataset = Dataset.of(settings, document.data_folder)
        bar.begin("Working out the tables")
        context, market = study_context(settings, dataset), settings.first_market
        sample = Sample(
            context,
            options,
            dataset.is_simulated,
            market.quotes == "live",
            buckets_for(settings),
            lambda: dataset.gap_causes(settings)[market.name].suspects,
        )
        found = work_out(sample)
        if len(changes := dataset.audit.changes):
            found.files["changes"] = changes
        found.warnings += data_cautions(settings, dataset)
        result = StudyResult(found, sample)
        if output:
            bar.begin("Drawing the report")
            manifest = {"study": name, "simulated": dataset.is_simulated, **dataset.manifest(settings)}
            with output.staging(manifest | {"warnings": found.warnings}) as folder:
                for stem, table in result.tables.items():
                    write_csv(table, folder / f"{stem}.csv")
                    if latex:
                        (folder / f"{stem}.tex").write_bytes(result.to_latex(stem).encode())
                study_report(found, sample).write(folder)
    return result
