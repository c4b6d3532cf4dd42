"""A finished study: its page, and what its Python caller has."""

from typing import TYPE_CHECKING

import pandas as pd

from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError, suggest
from backtester.exhibits.cards import Card, ShownAsCard
from backtester.exhibits.latex import as_latex
from backtester.report.render import Page
from backtester.report.sections import drawing_of, sections_page
from backtester.studies.study import OPENING_SECTIONS, Sample, Study, codes_in_words
from backtester.wording.labels import MARKETS
from backtester.wording.phrases import capitalised, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DECIMALS = 10


def study_report(study: Study, sample: Sample) -> Page:
    """The page opens with the warnings, and with what the data cannot support."""
    warnings = [*map(capitalised, _lacks(study)), *study.warnings]
    return sections_page(
        study.title, _about(study, sample), study.sections, warnings, sample.is_simulated, OPENING_SECTIONS
    )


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
    """Whether the data is simulated."""

    def __init__(self, found: Study, sample: Sample) -> None:
        self._found = found
        self.tables = {stem: _rounded(table) for stem, table in found.files.items()}
        self.description = f"{found.title}. {_about(found, sample)}"
        self.summary = found.summary
        self.warnings = [*_lacks(found), *found.warnings]
        self.simulated = sample.is_simulated

    def plot(self, chart: str | None = None) -> "Figure":
        """The study's charts as one matplotlib figure, or only the one of this name."""
        from backtester.report.figures import stacked_figure

        charts = {
            each.name: (section.title, drawing_of(each))
            for section in self._found.sections
            for each in section.charts
        }
        if not charts:
            raise BacktesterError(f"on this data the study has no chart: {' '.join(_lacks(self._found))}")
        if not (shown := [each for name, each in charts.items() if chart in (None, name)]):
            raise BacktesterError(f"unknown chart {chart!r}. {suggest(chart, charts)}")
        return stacked_figure(shown, self.simulated)

    def to_latex(self, table: str) -> str:
        """One of `tables` as a plain `tabular` that needs no package, in pieces of 40 rows and about a page's
        width.

        A character that plain LaTeX cannot set is given by its Unicode number.
        """
        if not isinstance(table, str) or table not in self.tables:
            raise BacktesterError(f"unknown table {table!r}. {suggest(table, self.tables)}")
        return as_latex(codes_in_words(self.tables[table]), "Simulated data" if self.simulated else "")

    def _card(self) -> Card:
        shapes = {stem: table.shape for stem, table in self.tables.items()}
        table = pd.DataFrame.from_dict(shapes, orient="index", columns=["rows", "columns"])
        return Card(
            self._found.title, table.rename_axis("table"), [self.description, self.summary], self.warnings
        )


def _about(study: Study, sample: Sample) -> str:
    market, context = MARKETS.get(sample.market.name, sample.market.name), sample.context
    return (
        f"After {study.source}. On {'simulated ' if sample.is_simulated else ''}{market} data from "
        f"{to_date(context.first_day)} to {to_date(context.last_signal_day)}, with the "
        f"{'paper' if sample.as_paper else 'market'}'s conventions."
    )


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.round(dict.fromkeys(table.select_dtypes("float"), _DECIMALS)).reset_index(drop=True)


def _lacks(study: Study) -> list[str]:
    """A warning for each thing that the data lacks, with the tables that need it."""
    return [
        f"this data cannot support {listed(tables)}. It needs {needs}."
        for needs, tables in study.unsupported.items()
    ]
