"""The sections of a plain page, as a study, a comparison and a sweep have, and their charts' figures."""

from dataclasses import dataclass

import pandas as pd

from backtester.exhibits.tables import Table


@dataclass(frozen=True)
class Chart:
    """The figures behind one chart of a section. The report draws it."""

    name: str
    """Its file's name."""
    lines: pd.DataFrame
    """A line a column, against the index."""
    x_label: str
    y_label: str
    colour_label: str = ""
    """If there is one, `lines` is drawn as a heat map, and this says what its colours measure."""
    reaches: pd.DataFrame | None = None
    """How far an interval runs on each side of each point of `lines`."""


@dataclass(frozen=True)
class Section:
    """A heading on a page, with any of some text, a table and charts."""

    title: str
    text: str = ""
    table: pd.DataFrame | Table | None = None
    charts: tuple[Chart, ...] = ()
    rows_shown: int = 25
    """Of its table, until the reader asks for the rest."""
