"""The look of every chart. The colours are Okabe and Ito's, and no meaning rests on colour alone."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from backtester.conventions.english_dates import english_dates
from backtester.report.clipping import clip, write_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

BLUE, ORANGE, GREEN, RED, SKY, PINK, INK = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#222222",
)
BAND = "#D9DEE4"
DOTS_PER_INCH = 115
_EDGE = 0.04
"""Between an axis's label and the edge of the image, in inches."""
_TICK_CHARACTERS, _LEGEND_CHARACTERS = 14, 130
_LINES = list(
    zip((BLUE, ORANGE, GREEN, RED, PINK, SKY, INK), ("-", "--", "-.", ":", "-", "--", "-."), strict=True)
)
_STYLE: Any = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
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


class Drawing:
    """A chart that has not yet been drawn. A page saves it as an image, and `plot` puts it in a figure."""

    def __init__(
        self, draw: Callable[..., None], width: float, height: float, panels: int = 1, **margins: float
    ) -> None:
        """`draw` is called with the axes of `panels` stacked panels. Sizes and `margins` are in inches."""
        self._draw, self._panels = draw, panels
        self.width, self.height = width, height
        self._margins = {"left": 0.8, "right": 0.2, "top": 0.35, "bottom": 0.5} | margins

    def png(self) -> bytes:
        """The chart as a PNG file."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
        from PIL import Image

        with house_style(), _own_dates():
            figure = Figure((self.width, self.height), dpi=DOTS_PER_INCH)
            canvas: Any = FigureCanvasAgg(figure)
            self.draw_on(figure, self.width, self.height)
            for axes in figure.get_axes()[: self._panels]:
                self._place_labels(axes)
            canvas.draw()
        image = io.BytesIO()
        Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(image, "png", compress_level=2)
        return image.getvalue()

    def _place_labels(self, axes: "Axes") -> None:
        """Sets each axis's label at the image's edge, which spares matplotlib measuring every tick."""
        from matplotlib.transforms import blended_transform_factory as blend

        inches = axes.figure.dpi_scale_trans
        axes.yaxis.set_label_coords(_EDGE, 0.5, blend(inches, axes.transAxes))
        axes.xaxis.set_label_coords(0.5, _EDGE, blend(axes.transAxes, inches))
        axes.yaxis.label.set_verticalalignment("top")
        axes.xaxis.label.set_verticalalignment("bottom")

    def draw_on(
        self, figure: "Figure | SubFigure", width: float, height: float, headroom: float = 0.0
    ) -> None:
        """Fills a figure of this size, but for `headroom` inches at its top."""
        from matplotlib.ticker import MaxNLocator

        layout = {
            "left": self._margins["left"] / width,
            "right": 1 - self._margins["right"] / width,
            "bottom": self._margins["bottom"] / height,
            "top": 1 - (self._margins["top"] + headroom) / height,
            "hspace": 0.36,
        }
        self._draw(*figure.subplots(self._panels, sharex=True, squeeze=False, gridspec_kw=layout)[:, 0])
        for axes in figure.get_axes():
            if isinstance(locator := axes.yaxis.get_major_locator(), MaxNLocator):
                locator.set_params(nbins=5 if self._panels == 1 else 3)


def short(value: float, _: Any = None) -> str:
    """An axis label: 1.5M, 20k, 350."""
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{round(value, 6) + 0.0:g}"


def three_figures(value: float) -> str:
    """A bar's or a cell's label: 1.23M, 20.4k."""
    return short(float(f"{value:.3g}"))


def bar_rows(axes: "Axes", bars: pd.DataFrame, x_label: str) -> None:
    """A horizontal bar for each row, from its `start` by its `amount`, with its `colour` and `label`."""
    axes.barh(list(bars.index), bars["amount"], left=bars["start"], color=bars["colour"], height=0.65)
    for row, (start, amount, label) in enumerate(bars[["start", "amount", "label"]].to_numpy()):
        end = max(start, start + amount), row
        axes.annotate(label, end, (4, 0), textcoords="offset points", va="center", annotation_clip=False)
    axes.invert_yaxis()
    axes.set_xlabel(x_label)
    axes.xaxis.set_major_formatter(short)
    axes.grid(False, axis="y")


def amounts(axes: "Axes", label: str) -> None:
    axes.set_ylabel(label)
    axes.yaxis.set_major_formatter(short)
    axes.axhline(0, color="#888888", linewidth=0.8)


def year_ticks(axes: "Axes", years: "pd.Index[int]") -> None:
    """For bars by year of entry: whole years, and at most about eight of them."""
    axes.set_xticks(range(years[0], years[-1] + 1, 1 + (years[-1] - years[0]) // 8))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.set_xlabel("Year of entry")


def legend(axes: "Axes", *others: "Axes") -> None:
    """Above the panel, where it hides nothing. It also names what is in any `others`."""
    pairs = (zip(*each.get_legend_handles_labels(), strict=True) for each in (axes, *others))
    if labels := {label: handle for each in pairs for handle, label in each}:
        axes.legend(
            list(labels.values()),
            list(labels),
            loc="lower right",
            bbox_to_anchor=(1, 0.97),
            ncols=_legend_columns(list(labels)),
            columnspacing=1.2,
            handletextpad=0.4,
        )


def _legend_columns(labels: list[str]) -> int:
    """Six, or as many as fit across a wide chart if the labels are long."""
    fit = _LEGEND_CHARACTERS // (max(map(len, labels)) + 5)
    return min(len(labels), 6, fit)


def line_chart(lines: pd.DataFrame, x_label: str, y_label: str, width: float = 10) -> Drawing:
    """A line for each column, against the index."""

    def draw(axes: "Axes") -> None:
        for index, (_, values) in enumerate(lines.items()):
            (colour, dashes), known = _LINES[index % len(_LINES)], values.dropna()
            marker = "o" if len(known) < 20 else ""
            axes.plot(known.index, known, color=colour, linestyle=dashes, marker=marker, label=labels[index])
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.yaxis.set_major_formatter(short)
        if lines.index.dtype.kind in "iu":
            axes.locator_params(axis="x", integer=True)
        if lines.shape[1] > 1:
            legend(axes)
        write_note(axes, clip(axes, lines.index, {"point": lines}), 5 + 16 * legend_rows)

    labels = [f" {str(name)[:40]}" for name in lines]
    legend_rows = -(-len(labels) // _legend_columns(labels)) if len(labels) > 1 else 0
    return Drawing(draw, width, 3.4, top=0.3 + 0.22 * legend_rows)


def _tick_labels(labels: list[str]) -> list[str]:
    """Long labels lose the start that they share, so that what tells them apart is what is shown."""
    if max(map(len, labels)) <= _TICK_CHARACTERS:
        return labels
    columns = enumerate(zip(*labels, strict=False))
    shared = next((place for place, letters in columns if len(set(letters)) > 1), min(map(len, labels)))
    start = min(shared, max(map(len, labels)) - _TICK_CHARACTERS + 1)
    cut = [(f"…{label[start:]}" if start else label)[:_TICK_CHARACTERS] for label in labels]
    return cut if len(set(cut)) == len(cut) else [f"{n}. {each[:-3]}" for n, each in enumerate(cut, 1)]


def heat_map(values: pd.DataFrame, label: str) -> Drawing:
    """Blue for gains and orange for losses; a failed point is blank."""

    def draw(axes: "Axes") -> None:
        cells = values.to_numpy(dtype=float)
        reach = max(float(np.abs(np.nan_to_num(cells)).max()), 1e-9)
        from matplotlib.colors import LinearSegmentedColormap

        colours = LinearSegmentedColormap.from_list("", [RED, "white", BLUE]).with_extremes(bad=BAND)
        image = axes.imshow(cells, cmap=colours, vmin=-reach, vmax=reach, aspect="auto", origin="lower")
        axes.figure.colorbar(image, ax=axes, label=label, fraction=0.04).ax.yaxis.set_major_formatter(short)
        for axis, labels in ((axes.xaxis, values.columns), (axes.yaxis, values.index)):
            step = -(-len(labels) // 16)
            axis.set_ticks(range(0, len(labels), step), _tick_labels(list(map(str, labels)))[::step])
            axis.set_label_text(str(labels.name or ""))
        axes.grid(False)
        if cells.shape[1] <= 14 and cells.shape[0] <= 20:
            for (row, column), value in np.ndenumerate(cells):
                text = "failed" if np.isnan(value) else three_figures(value)
                axes.text(
                    column,
                    row,
                    text,
                    ha="center",
                    va="center",
                    color="white" if abs(value) > 0.7 * reach else INK,
                )

    return Drawing(draw, 10, min(1.8 + 0.3 * len(values), 7), left=1.3, right=0.9, top=0.15)
