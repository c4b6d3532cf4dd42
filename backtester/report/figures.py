"""Drawings as matplotlib figures, for a notebook or a script. Importing this module imports matplotlib."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure, SubFigure

from backtester.conventions.days import Floats
from backtester.conventions.english_dates import english_dates
from backtester.conventions.errors import BacktesterError
from backtester.exhibits.drawings import ON_WHITE, WHOLE_PAGE, Drawing, Mark, Panel
from backtester.report.scales import tick_label

_MOST_DRAWINGS = 24
_DPI, _PANEL_ROOM, _DRAWING_ROOM = 115, 35, 120
"""Pixels to an inch; and those for the words around each panel, and around each drawing."""
_POINTS_A_PIXEL = 72 / _DPI
_LEGEND_CHARACTERS, _PIXELS_A_LETTER = 140, 8
_MARKERS = {"dot": "o", "square": "s", "ring": "o"}
_SIDES = {"start": "left", "middle": "center", "end": "right"}
_STYLE: Any = {
    "figure.dpi": _DPI,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": ON_WHITE["grey"],
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "grid.color": "#ECECEC",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "date.converter": "concise",
    "text.parse_math": False,  # a dollar sign in a user's text stays a dollar sign
}
_SET_ONCE = ("backend", "date.epoch")
"""Matplotlib keeps the first value that it uses of these, so they stay the user's."""


@contextmanager
def _house_style() -> Iterator[None]:
    """Applies our look, and none of the user's, for the length of the block. Theirs is then put back."""
    defaults = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key not in _SET_ONCE}
    with english_dates(), mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class StyledFigure(Figure):
    """A figure that pyplot does not hold open. It keeps our look, and shows itself in a notebook."""

    def draw(self, renderer: Any) -> None:
        with _house_style():  # ticks and their labels are made only now
            super().draw(renderer)

    def show(self, warn: bool = True) -> None:
        """Opens the figure in a window, as `pyplot.show` would."""
        from matplotlib import pyplot

        window = pyplot.figure(figsize=tuple(self.get_size_inches()), dpi=self.dpi).canvas
        window.figure = self
        self.set_canvas(window)
        pyplot.show()

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def stacked_figure(charts: Sequence[tuple[str, Drawing]], is_simulated: bool) -> Figure:
    """One figure with the charts one above another, each under its title and any word of simulated data."""
    if len(charts) > _MOST_DRAWINGS:
        raise BacktesterError(
            f"one figure holds up to {_MOST_DRAWINGS} charts, and this would have {len(charts)}; name one "
            "strategy or chart"
        )
    heights = [(each.panel_height + _PANEL_ROOM) * len(each.panels) + _DRAWING_ROOM for _, each in charts]
    note = " (simulated data)" if is_simulated else ""
    with _house_style():
        figure = StyledFigure((WHOLE_PAGE / _DPI, sum(heights) / _DPI), layout="constrained")
        parts = figure.subfigures(len(charts), squeeze=False, height_ratios=heights)[:, 0]
        for part, (title, drawing) in zip(parts, charts, strict=True):
            _fill(part, drawing)
            label = (title if len(title) <= 95 else f"{title[:20]}…{title[-74:]}") + note
            part.suptitle(label, x=0.01, ha="left", fontweight="bold", fontsize=10.5)
    return figure


def _fill(figure: SubFigure, drawing: Drawing) -> None:
    panels = figure.subplots(len(drawing.panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(panels, drawing.panels, strict=True):
        _draw_panel(axes, panel)
        axes.set_ylabel(fill(panel.y_label, drawing.panel_height // _PIXELS_A_LETTER))
    last = panels[-1]
    last.set_xlabel("\n".join(filter(None, [drawing.x_label, fill(drawing.note, _LEGEND_CHARACTERS)])))
    if drawing.x_names:
        step = len(drawing.x_names) // 17 + 1
        last.set_xticks(range(len(drawing.x_names))[::step], drawing.x_names[::step])
    elif not last.xaxis.have_units():
        _label_ticks(last.xaxis)
    named = {each.get_label(): each for axes in panels for each in axes.get_legend_handles_labels()[0]}
    if named:
        columns = max(_LEGEND_CHARACTERS // (max(map(len, named)) + 5), 1)
        figure.legend(handles=list(named.values()), loc="outside lower center", ncols=columns)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    if panel.cells is None:
        for mark in panel.marks:
            _draw_mark(axes, mark)
    else:
        _draw_cells(axes, panel.cells)
    if panel.shows_zero:  # before the limits are set, which ends autoscaling
        axes.axhline(0, color=ON_WHITE["grey"], linewidth=0.8)
    for x, y, text, side in panel.words:
        axes.text(x, y, text, ha=_SIDES[side], va="center")
    axes.set(title=panel.title, xlim=panel.x_limits, ylim=panel.y_limits)
    axes.set_title(fill(panel.clipped, 72), loc="right", color=ON_WHITE["red"], fontsize=8.5)
    if panel.y_names:
        step = len(panel.y_names) // 17 + 1
        axes.set_yticks(range(len(panel.y_names))[::step], panel.y_names[::step])
    else:
        _label_ticks(axes.yaxis)


def _label_ticks(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: tick_label(value, *axis.get_view_interval()))


def _draw_cells(axes: Axes, cells: Floats) -> None:
    """The colours stop short of their full strength, so that a figure can be read on any."""
    colours = LinearSegmentedColormap.from_list("", ["#E49A5C", "white", "#5CA5CE"])
    reach = np.abs(np.nan_to_num(cells)).max() or 1.0
    image = axes.imshow(
        cells,
        colours.with_extremes(bad=ON_WHITE["band"]),
        vmin=-reach,
        vmax=reach,
        aspect="auto",
        origin="lower",
    )
    _label_ticks(axes.figure.colorbar(image, pad=0.02).ax.yaxis)
    axes.grid(False)


def _draw_mark(axes: Axes, mark: Mark) -> None:
    size, style = mark.size * _POINTS_A_PIXEL, dict[str, Any](color=ON_WHITE[mark.colour], label=mark.label)
    if mark.kind == "boxes":
        sizes = mark.top - mark.y, mark.right - mark.x
        axes.bar(mark.x, *sizes, mark.y, align="edge", alpha=mark.shade, **style)
    elif mark.kind == "band":
        axes.fill_between(mark.x, mark.y, mark.top, **style)
    elif mark.kind in _MARKERS:
        style |= (
            {"markerfacecolor": "white", "clip_on": mark.label != "Clipped"} if mark.kind == "ring" else {}
        )
        axes.plot(mark.x, mark.y, _MARKERS[mark.kind], markersize=size, **style)
    else:
        style |= {"dashes": mark.dashes} if mark.dashes else {}
        steps = "steps-post" if mark.kind == "steps" else "default"
        axes.plot(mark.x, mark.y, linewidth=size, drawstyle=steps, **style)
