"""Keeping a few extreme points from flattening a chart, and showing on the chart what was left outside."""

from collections.abc import Callable
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from backtester.conventions.days import Floats
from backtester.wording.phrases import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAIL = 0.005
"""The share of the points at each end that does not count towards the usual range."""
_ROOM, _MARGIN = 0.25, 0.05
"""As shares of that range's width: from it to a cut, and from the last point to an end that is not cut."""
_COLOUR = "#B00020"


def clip(axes: "Axes", points: pd.DataFrame, noun: str, unit: str = "", x_noun: str = "") -> None:
    """Cuts the vertical axis if it needs it, marks each point that is left outside, and says so above.

    `points` has what was drawn against its index, and `noun` is the word for one of its rows. With `x_noun`,
    the horizontal axis may be cut too.
    """
    y = points.to_numpy(float)
    x = np.broadcast_to(points.index.to_numpy()[:, None], y.shape)
    shown_y, notes = _cut(y, axes.set_ylim, noun, unit)
    shown_x, x_notes = _cut(x, axes.set_xlim, x_noun, unit) if x_noun else (x, [])
    if notes := x_notes + notes:
        is_outside = (shown_x != x) | (np.abs(shown_y - y) > 0)
        hollow: Any = {"markerfacecolor": "white", "markersize": 4, "clip_on": False, "zorder": 5}
        axes.plot(shown_x[is_outside], shown_y[is_outside], "D", color=_COLOUR, **hollow)
        axes.set_title(fill(f"Clipped: {'; '.join(notes)}", 72), loc="right", color=_COLOUR, fontsize=8.5)


def _cut(values: Floats, set_ends: Callable[..., Any], noun: str, unit: str) -> tuple[Floats, list[str]]:
    """The values brought within an axis, and a phrase for each end at which it is cut.

    Each column keeps at least its middle 99% in view.
    """
    ranges = pd.DataFrame(values).where(np.isfinite(values)).quantile([0, _TAIL, 1 - _TAIL, 1])
    (least, low), (high, most) = ranges.iloc[:2].min(axis=1), ranges.iloc[2:].max(axis=1)
    width = high - low
    is_flat = width <= 1e-6 * (most - least)  # it has nothing to show but its exceptions
    if is_flat or not (low - least > width or most - high > width):
        return values, []
    bottom = low - _ROOM * width if low - least > width else least - _MARGIN * width
    top = high + _ROOM * width if most - high > width else most + _MARGIN * width
    set_ends(bottom, top)
    notes = []
    for is_beyond, way, furthest in ((values > top, "up", most), (values < bottom, "down", least)):
        if count := is_beyond.any(axis=1).sum():
            figure = f"{furthest:,.0f}" if abs(furthest) >= 100 else f"{furthest:.3g}"
            notes.append(f"{counted(count, noun)}, {way} to {figure}{unit}")
    return np.clip(values, bottom, top), notes
