"""Keeping a few extreme points from flattening a chart, and showing on the chart what was left outside."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from backtester.conventions.days import Floats
from backtester.wording.phrases import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAIL = 0.005
"""The share of the points at each end that does not count towards the usual range."""
_MOST_STRETCH = 1.0
"""An axis is cut only where a point lies further outside the usual range than this many times its width."""
_ROOM = 0.25
"""How far outside the usual range the cut is made, as a share of its width."""
_MARK_COLOUR = "#B00020"


class AxisEnds(NamedTuple):
    """Where an axis is cut. An end that is not cut is infinite."""

    low: float = -math.inf
    high: float = math.inf


def limits_of(*series: Any) -> AxisEnds:
    """The cuts for some series that share an axis. Each series keeps at least its middle 99% in view."""
    known = [each[np.isfinite(each)] for each in (np.asarray(values, float) for values in series)]
    ranges = np.array([np.quantile(each, [0, _TAIL, 1 - _TAIL, 1]) for each in known if len(each)])
    if not len(ranges):
        return AxisEnds()
    least, low = ranges[:, :2].min(axis=0)
    high, most = ranges[:, 2:].max(axis=0)
    width = high - low
    if width <= 1e-6 * (most - least):  # a flat series has nothing to show but its exceptions
        return AxisEnds()
    return AxisEnds(
        low - _ROOM * width if low - least > _MOST_STRETCH * width else -math.inf,
        high + _ROOM * width if most - high > _MOST_STRETCH * width else math.inf,
    )


def clip(axes: "Axes", x: Any, series: dict[str, Any], unit: str = "") -> str:
    """Cuts the vertical axis if it needs it, and marks each point that is left outside at the edge.

    `series` has one or more columns of values over `x`, by the noun for one of them. Returns the note,
    which says how many points are outside and how far they reach. It is empty if none is.
    """
    values = {name: np.asarray(each, float) for name, each in series.items()}
    together = np.column_stack(list(values.values()))
    limits = limits_of(*together.T)
    if limits == AxisEnds():
        return ""
    view = view_of(together, limits)
    is_outside = {"^": (together > view.high).any(axis=1), "v": (together < view.low).any(axis=1)}
    for (marker, outside), edge in zip(is_outside.items(), (view.high, view.low), strict=True):
        mark(axes, np.asarray(x)[outside], np.full(outside.sum(), edge), marker)
    axes.set_ylim(view)
    return note_of(*(outside_in_words(name, each, view, unit) for name, each in values.items()))


def note_of(*parts: str, separator: str = "; ") -> str:
    """One note from the parts that `outside_in_words` gave; empty if they all are."""
    return "Clipped: " + separator.join(filter(None, parts)) if any(parts) else ""


def view_of(values: Floats, limits: AxisEnds) -> AxisEnds:
    """The ends of an axis: at each cut, or else a little beyond the last point."""
    low, high = max(limits.low, np.nanmin(values)), min(limits.high, np.nanmax(values))
    margin = 0.05 * (high - low)
    return AxisEnds(low - margin * math.isinf(limits.low), high + margin * math.isinf(limits.high))


def mark(axes: "Axes", x: Any, y: Any, marker: str) -> None:
    """Draws hollow marks on the edge of the panel, for points that lie beyond it."""
    if len(x):
        style: Any = {"markerfacecolor": "white", "markersize": 5, "clip_on": False, "zorder": 5}
        axes.plot(x, y, marker, color=_MARK_COLOUR, label="_clipped", scalex=False, scaley=False, **style)


def write_note(axes: "Axes", note: str, points_above: float = 5) -> None:
    """Puts a note of what is clipped above the panel's right end, in the colour of the marks."""
    if note:
        place: Any = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "right"}
        axes.annotate(note, (1, 1), (0, points_above), color=_MARK_COLOUR, fontsize=8.5, **place)


def _figure(value: float) -> str:
    """A clipped value, to three figures or to the nearest whole number."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def outside_in_words(noun: str, values: Floats, view: AxisEnds, unit: str = "") -> str:
    """How many of the values are out of view at each end, and the furthest of them."""
    sides = []
    if len(above := values[values > view.high]):
        sides.append(f"{counted(len(above), noun)}, up to {_figure(above.max())}{unit}")
    if len(below := values[values < view.low]):
        sides.append(f"{counted(len(below), noun)}, down to {_figure(below.min())}{unit}")
    return "; ".join(sides)
