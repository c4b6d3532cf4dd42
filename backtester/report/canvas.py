"""The look of every chart. The colours are Okabe and Ito's, and no meaning rests on colour alone."""

import io
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.conventions.english_dates import english_dates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

BLUE, ORANGE, GREEN, RED, SKY, PINK = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
INK, GREY, BAND = "#222222", "#888888", "#D9DEE4"
HALF_PAGE, WHOLE_PAGE = 5.2, 10.5
"""The widths of charts, in inches."""
_LEGEND_CHARACTERS_AN_INCH = 14
_CHARACTER, _LINE = 0.085, 0.165
"""The width of a figure and the height of a line of text, in inches."""
_STYLE: Any = {
    "figure.dpi": 115,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "xtick.bottom": False,  # the grid shows where each tick is
    "ytick.left": False,
    "grid.color": "#ECECEC",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.3,
    "date.converter": "concise",
    "text.parse_math": False,  # a dollar sign in a user's text stays a dollar sign
}
_SET_ONCE = ("backend", "date.epoch")
"""Matplotlib keeps the first value that it uses of these, so they stay the user's."""


@contextmanager
def house_style() -> Iterator[None]:
    """Applies our look, and none of the user's, for the length of the block. Theirs is then put back."""
    import matplotlib as mpl

    defaults = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key not in _SET_ONCE}
    with english_dates(), mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def _own_dates() -> Iterator[None]:
    """Sets aside another epoch, and the converters that pandas may register. Either would move pixels."""
    import matplotlib.dates
    from matplotlib import rcParamsDefault, units

    dates: Any = matplotlib.dates
    epoch, converters = dates.get_epoch(), dict(units.registry)
    vars(dates)["_epoch"] = rcParamsDefault["date.epoch"]  # `set_epoch` works only once
    kinds = (np.datetime64, date, datetime, pd.Timestamp)
    units.registry.update(dict.fromkeys(kinds, dates.ConciseDateConverter()))
    try:
        yield
    finally:
        vars(dates)["_epoch"] = epoch
        units.registry.clear()
        units.registry.update(converters)


class Drawing(NamedTuple):
    """A chart that has not yet been drawn. A page saves it as an image, and `plot` puts it in a figure."""

    draw: Callable[..., None]
    """It is called with the axes of the stacked panels."""
    width: float = HALF_PAGE
    height: float = 3.3
    panels: int = 1
    has_plain_labels: bool = True
    """Whether its margins can be told from its text. Measuring them takes longer than drawing it."""

    def png(self) -> bytes:
        """The chart as a PNG file."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        image = io.BytesIO()
        with house_style(), _own_dates():
            figure = Figure(
                (self.width, self.height), layout=None if self.has_plain_labels else "constrained"
            )
            legend_rows = self.draw_on(figure, self.has_plain_labels)
            if self.has_plain_labels:
                _set_margins(figure, legend_rows)
            canvas: Any = FigureCanvasAgg(figure)  # `savefig` would draw it twice
            canvas.print_png(image, pil_kwargs={"compress_level": 1})
        return image.getvalue()

    def draw_on(self, figure: "Figure | SubFigure", has_own_margins: bool = False) -> int:
        """Fills a figure, with one legend under it for all that has a label. Gives that legend's rows."""
        panels = figure.subplots(self.panels, sharex=True, squeeze=False)[:, 0]
        for axes in panels:
            axes.locator_params(axis="y", nbins=5 if self.panels == 1 else 3)
        self.draw(*panels)
        handles = [each for axes in panels for each in axes.get_legend_handles_labels()[0]]
        if not (named := {each.get_label(): each for each in handles}):
            return 0
        columns = max(int(self.width * _LEGEND_CHARACTERS_AN_INCH / (max(map(len, named)) + 5)), 1)
        place: Any = "lower center" if has_own_margins else "outside lower center"
        figure.legend(handles=list(named.values()), loc=place, ncols=columns, borderaxespad=0.1)
        return math.ceil(len(named) / columns)


def _set_margins(figure: "Figure", legend_rows: int) -> None:
    """Leaves room around stacked panels for so many lines and characters of text. Lengths are in inches."""

    def lines(text: str) -> int:
        return len(text.splitlines())

    panels, (width, height) = figure.axes, figure.get_size_inches()
    ticks = (each.yaxis.get_major_formatter().format_ticks(list(each.get_yticks())) for each in panels)
    beside = 0.15 + _CHARACTER * max(len(label) for labels in ticks for label in ["", *labels])
    left = 0.06 + beside + _LINE * max(lines(each.get_ylabel()) for each in panels)
    below = 0.1 + _LINE * (2 if panels[-1].xaxis.have_units() else 1) * (not panels[-1].get_xlabel())
    below += 2.2 * _LINE * bool(panels[-1].get_xlabel()) + 1.2 * _LINE * legend_rows + 0.08
    above = [0.12 + _LINE * max(lines(each.get_title(side)) for side in ("left", "right")) for each in panels]
    tall, top = (height - below - sum(above)) / len(panels), height
    for axes, room in zip(panels, above, strict=True):
        top -= room + tall
        axes.set_position((left / width, top / height, 1 - (left + 0.2) / width, tall / height))
        axes.yaxis.set_label_coords(-beside / (width - left - 0.2), 0.5)
        axes.xaxis.set_label_coords(0.5, -1.5 * _LINE / tall)


def short(value: float, _: Any = None) -> str:
    """An axis label: 1.5M, 20k, 350."""
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{round(value, 6) + 0.0:g}"


def three_figures(value: float) -> str:
    """A bar's or a cell's label: 1.23M, 20.4k."""
    return short(float(f"{value:.3g}"))


def amounts(axes: "Axes", label: str) -> None:
    """Makes the vertical axis one of gains and losses."""
    axes.set_ylabel(label)
    axes.yaxis.set_major_formatter(short)
    axes.axhline(0, color=GREY, linewidth=0.8)


def plot_lines(axes: "Axes", lines: pd.DataFrame) -> None:
    """A line for each column, against the index. One with few points shows them."""
    dashes = ["-", "--", "-.", ":", "-", "--", "-."]
    axes.set_prop_cycle(color=[BLUE, ORANGE, GREEN, RED, PINK, SKY, INK], linestyle=dashes)
    for name, values in lines.items():
        known = values.dropna()
        axes.plot(known, marker="o" if len(known) < 20 else "", label=str(name)[:40])
