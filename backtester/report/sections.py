"""A page made of plain sections, as a study, a comparison and a sweep are, and its two kinds of chart."""

import math
from collections.abc import Sequence
from functools import partial
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from backtester.exhibits.sections import Chart, Section
from backtester.report import canvas
from backtester.report.canvas import BAND, BLUE, INK, RED, WHOLE_PAGE, Drawing, short, three_figures
from backtester.report.clipping import clip
from backtester.report.render import Page, render

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS, _TICK_CHARACTERS = 16, 42


def sections_page(
    title: str, subtitle: str, sections: Sequence[Section], warnings: Sequence[str], simulated: bool
) -> Page:
    drawings = {chart.name: drawing_of(chart) for section in sections for chart in section.charts}
    text = {"title": title, "subtitle": subtitle, "sections": sections, "warnings": warnings}
    return render("page.html", drawings, simulated=simulated, **text)


def drawing_of(chart: Chart) -> Drawing:
    if chart.colour_label:
        return Drawing(
            partial(_heat_map, chart),
            WHOLE_PAGE,
            min(1.8 + 0.3 * len(chart.lines), 7),
            has_plain_labels=False,
        )
    return Drawing(partial(_line_chart, chart), WHOLE_PAGE)


def _line_chart(chart: Chart, axes: "Axes") -> None:
    if chart.lines.index.dtype.kind == "O":  # names keep their order, though the first line may lack some
        axes.xaxis.update_units(list(chart.lines.index))  # type: ignore[no-untyped-call]
    canvas.plot_lines(axes, chart.lines)
    if chart.reaches is not None:
        for line, (name, reach) in zip(list(axes.lines), chart.reaches.items(), strict=True):
            means = chart.lines[name][reach.notna()]
            axes.errorbar(means.index, means, reach.dropna(), fmt="none", ecolor=line.get_color(), capsize=3)
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.yaxis.set_major_formatter(short)
    if chart.lines.index.dtype.kind in "iu":
        axes.locator_params(axis="x", integer=True)
    clip(axes, chart.lines, "point")


def _heat_map(chart: Chart, axes: "Axes") -> None:
    """Blue for gains and orange for losses; a failed point is grey."""
    from matplotlib.colors import LinearSegmentedColormap

    cells = chart.lines.to_numpy(float)
    colours = LinearSegmentedColormap.from_list("", [RED, "white", BLUE]).with_extremes(bad=BAND)
    reach = np.abs(np.nan_to_num(cells)).max() or 1.0
    image = axes.imshow(cells, colours, vmin=-reach, vmax=reach, aspect="auto", origin="lower")
    axes.figure.colorbar(image, label=chart.colour_label, format=short, pad=0.02)
    for axis, values, width in ((axes.xaxis, chart.lines.columns, 14), (axes.yaxis, chart.lines.index, 50)):
        step = math.ceil(len(values) / _MOST_TICKS)
        labels = [fill(_tick_label(str(value), number), width) for number, value in enumerate(values, 1)]
        axis.set_ticks(range(0, len(values), step), labels[::step])
        axis.set_label_text(str(values.name))
    axes.grid(False)
    if max(cells.shape) <= _MOST_TICKS:
        for (row, column), value in np.ndenumerate(cells):
            text = "failed" if np.isnan(value) else three_figures(value)
            colour = "white" if abs(value) > 0.7 * reach else INK
            axes.text(column, row, text, ha="center", va="center", color=colour)


def _tick_label(value: str, number: int) -> str:
    """A long value is shown by its place in the grid and its end, which is where paths and lists differ."""
    return value if len(value) <= _TICK_CHARACTERS else f"{number}. …{value[6 - _TICK_CHARACTERS :]}"
