"""A page made of plain sections, as a study, a comparison and a sweep are, and its two kinds of chart."""

from collections.abc import Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd

from backtester.exhibits.drawings import WHOLE_PAGE, Colour, Drawing, Mark, Panel, Words, series_mark
from backtester.exhibits.sections import Chart, Section
from backtester.report.clipping import clipped
from backtester.report.render import Page, render
from backtester.report.scales import three_figures

COLOURS: tuple[Colour, ...] = ("blue", "orange", "green", "red", "pink", "sky", "ink")
_DASHES = ((), (6, 3), (7, 2, 2, 2), (2, 3))
"""There are seven of one and four of the other, so 28 lines in a row all differ."""
_FEW_POINTS, _LONGEST_LABEL = 20, 60
_LONGEST_NAME, _SHADES, _MOST_FIGURES = 10, 4, 16
"""A heat map with more rows or columns than the last has no room for figures in its cells."""


def sections_page(
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    warnings: Sequence[str],
    simulated: bool,
    lead: int = 1,
) -> Page:
    """A long page has its contents after the `lead` sections."""
    drawings = {chart.name: drawing_of(chart) for section in sections for chart in section.charts}
    text = {"title": title, "subtitle": subtitle, "sections": sections, "warnings": warnings}
    return render("page.html", drawings, simulated, contents_after=lead, **text)


def drawing_of(chart: Chart) -> Drawing:
    if chart.colour_label:
        return _heat_map(chart)
    lines, names = chart.lines, list[str]()
    if lines.index.dtype.kind not in "Mfiu":
        lines, names = lines.reset_index(drop=True), list(map(str, lines.index))
    marks = line_marks(lines)
    for (name, reach), colour in zip(
        ({} if chart.reaches is None else chart.reaches).items(), cycle(COLOURS)
    ):
        ends = lines[name].to_numpy()[:, None] + np.outer(reach, [-1, 1, np.nan])
        marks.append(Mark("line", lines.index.to_numpy().repeat(3), ends.ravel(), colour))
    panel = clipped(Panel(marks, chart.y_label), lines, "point")
    return Drawing([panel], chart.x_label, WHOLE_PAGE, 280, names)


def line_marks(lines: pd.DataFrame) -> list[Mark]:
    """A line for each column, against the index. One with few points shows them."""
    marks, dots = [], []
    for (name, values), colour, dashes in zip(lines.items(), cycle(COLOURS), cycle(_DASHES)):
        known = values.dropna()
        marks += series_mark("line", known, colour, _shortened(str(name)), dashes=dashes)
        dots += series_mark("dot", known, colour, size=6) if len(known) < _FEW_POINTS else []
    return marks + dots


def _shortened(label: str) -> str:
    """Paths differ at their ends."""
    return label if len(label) <= _LONGEST_LABEL else f"…{label[1 - _LONGEST_LABEL :]}"


def _heat_map(chart: Chart) -> Drawing:
    """Blue for gains and red for losses, in a few shades from the least size up. A failed point is grey."""
    cells = chart.lines.to_numpy(float)
    known = cells[~np.isnan(cells)]
    least = np.abs(known).min() if len(set(np.sign(known))) == 1 else 0.0
    step = (np.abs(known).max(initial=0) - least) / _SHADES
    shades = np.sign(cells) * np.ceil((np.abs(cells) - least) / (step or 1)).clip(1, _SHADES)

    def boxes(is_own: Any, colour: Colour, label: str, shade: float) -> Mark:
        y, x = np.nonzero(is_own)
        return Mark("boxes", x - 0.5, y - 0.5, colour, label, top=y + 0.5, right=x + 0.5, shade=shade)

    marks = [boxes(np.isnan(cells), "band", "Failed", 1)] if np.isnan(cells).any() else []
    for shade in np.unique(shades[np.abs(shades) > 0]).tolist():
        ends = np.sign(shade) * (least + step * (abs(shade) - np.arange(2)))
        label = " to ".join(dict.fromkeys(map(three_figures, sorted(ends))))
        marks.append(boxes(shades == shade, "blue" if shade > 0 else "red", label, 0.16 * abs(shade)))
    places = product(*map(range, cells.shape)) if max(cells.shape) <= _MOST_FIGURES else ()
    words = [
        Words(x, y, "failed" if np.isnan(cells[y, x]) else three_figures(cells[y, x])) for y, x in places
    ]
    (x_names, x_note), (y_names, y_note) = _axis_names(chart.lines.columns), _axis_names(chart.lines.index)
    panel = Panel(
        marks, str(chart.lines.index.name), chart.colour_label, y_names=y_names, words=words, cells=cells
    )
    note = f"{x_note} {y_note}".strip()
    return Drawing([panel], chart.x_label, WHOLE_PAGE, min(40 + 30 * len(cells), 600), x_names, note)


def _axis_names(values: "pd.Index[Any]") -> tuple[list[str], str]:
    """Values that are too long for an axis are numbered on it, and a note spells them out."""
    names = list(map(str, values))
    if max(map(len, names)) <= _LONGEST_NAME:
        return names, ""
    spelled = "; ".join(f"({number}) {name}" for number, name in enumerate(names, 1))
    return [f"({number})" for number in range(1, len(names) + 1)], f"{values.name}: {spelled}."
