"""A paper's tables, worked out on a config's data."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from backtester.assembly.cautions import data_cautions
from backtester.assembly.contexts import study_context
from backtester.assembly.dataset import Dataset
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.exhibits.cards import Card, ShownAsCard
from backtester.jobs.arguments import ConfigSource, PathLike, claim_if_given, one_of, open_document
from backtester.report.progress import showing_progress
from backtester.report.sections import drawing_of
from backtester.report.study_page import study_report
from backtester.store.csv_files import write_csv
from backtester.studies.catalogue import STUDIES
from backtester.studies.study import Sample, Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DECIMALS = 10


def study(
    name: str,
    config: ConfigSource,
    *,
    data_dir: PathLike | None = None,
    out: PathLike | None = None,
    set: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> "StudyResult":
    """Makes the tables of mispricing, forward_futures, convexity_sign or bill_forwards.

    Nothing is written unless `out` names a folder. Raises `BacktesterError` for a fault in the config or
    data.
    """
    work_out = STUDIES[one_of(name, STUDIES, "study")]
    document = open_document(config, data_dir, set)
    settings = document.config
    with document.naming_places(), claim_if_given(out, "study") as output, showing_progress(progress) as bar:
        bar.begin("Reading the data")
        dataset = Dataset.of(settings, document.data_folder)
        bar.begin("Working out the tables")
        sample = Sample(study_context(settings, dataset), settings.study, dataset.is_simulated)
        found, about = work_out(sample), _about(sample)
        if len(changes := dataset.audit.changes):
            found.files["changes"] = changes
        warnings = [*found.warnings, *data_cautions(settings, dataset)]
        result = StudyResult(found, about, warnings, dataset.is_simulated)
        if output:
            bar.begin("Drawing the report")
            manifest = {"study": name, "simulated": dataset.is_simulated, **dataset.manifest(settings)}
            with output.staging(manifest | {"warnings": warnings}) as folder:
                for stem, table in result.tables.items():
                    write_csv(table, folder / f"{stem}.csv")
                study_report(found, about, warnings, dataset.is_simulated).write(folder)
    return result


class StudyResult(ShownAsCard):
    """What `study` gives."""

    tables: dict[str, pd.DataFrame]
    """Each table, by the name that its file has without `.csv`."""
    description: str
    """The paper, and the data and conventions that were used."""
    summary: str
    """What this data says of the paper's claim."""
    warnings: list[str]
    """They include each of the paper's tables that this data cannot support."""
    simulated: bool

    def __init__(self, found: Study, about: str, warnings: list[str], simulated: bool) -> None:
        self._found = found
        self.tables = {stem: _rounded(table) for stem, table in found.files.items()}
        self.description = f"{found.title}, after {found.source}. {about}"
        self.summary = found.summary
        self.warnings = [*_unsupported(found), *warnings]
        self.simulated = simulated

    def plot(self, chart: str | None = None) -> "Figure":
        """The study's charts as one matplotlib figure, or only the one of this name."""
        from backtester.report.figures import Titled, stacked_figure

        charts = {
            each.name: Titled(section.title, drawing_of(each))
            for section in self._found.sections
            for each in section.charts
        }
        if not charts:
            raise BacktesterError(
                " ".join(["on this data the study has no chart:", *_unsupported(self._found)]).rstrip(":")
            )
        names = list(charts) if chart is None else [one_of(chart, charts, "chart")]
        return stacked_figure([charts[name] for name in names], self.simulated)

    def _card(self) -> Card:
        shapes = {stem: table.shape for stem, table in self.tables.items()}
        table = pd.DataFrame.from_dict(shapes, orient="index", columns=["rows", "columns"])
        return Card(
            self._found.title, table.rename_axis("table"), [self.description, self.summary], self.warnings
        )


def _about(sample: Sample) -> str:
    return (
        f"On {'simulated ' * sample.is_simulated}{sample.market.name} data from "
        f"{to_date(sample.context.first_day)} to {to_date(sample.context.last_signal_day)}, with the "
        f"{'paper' if sample.as_paper else 'market'}'s conventions."
    )


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.round(dict.fromkeys(table.select_dtypes("float"), _DECIMALS)).reset_index(drop=True)


def _unsupported(found: Study) -> Iterator[str]:
    """A sentence for each thing that the data lacks, naming the tables that need it."""
    for needs in dict.fromkeys(section.needs for section in found.sections if section.needs):
        labels = dict.fromkeys(section.label for section in found.sections if section.needs == needs)
        yield f"this data cannot support {', '.join(labels)}: it needs {needs}."
