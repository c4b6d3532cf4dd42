"""Keeping a few extreme points from flattening a chart, and showing on the chart what was left outside."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.counts import counted
from backtester.conventions.days import Floats
from backtester.exhibits.drawings import Mark, Panel

_TAIL = 0.005
"""The share of the points at each end that does not count towards the usual range."""
_ROOM, _MARGIN = 0.25, 0.05
"""As shares of that range's width: from it to a cut, and from the last point to an end that is not cut."""


def clipped(
    panel: Panel, points: pd.DataFrame, noun: str, unit: str = "", x_noun: str = "", kept: Any = ()
) -> Panel:
    """Cuts the vertical axis if it needs it, marks each point that is left outside, and says so above.

    `points` has what was drawn against its index, and `noun` is the word for one of its rows. With `x_noun`,
    the horizontal axis may be cut too. Some values that are to be `kept` count as one more column.
    """
    y = points.to_numpy(float)
    x = np.broadcast_to(points.index.to_numpy()[:, None], y.shape)
    panel.y_limits, notes = _cut(y, noun, unit, kept)
    panel.x_limits, x_notes = _cut(x, x_noun, unit) if x_noun else (None, [])
    if notes := x_notes + notes:
        shown_x, shown_y = (
            np.clip(each, *ends) if ends else each
            for each, ends in ((x, panel.x_limits), (y, panel.y_limits))
        )
        is_outside = (shown_x != x) | (np.abs(shown_y - y) > 0)
        panel.marks.append(Mark("ring", shown_x[is_outside], shown_y[is_outside], "red", "Clipped", 7))
        panel.clipped = f"Clipped: {'; '.join(notes)}"
    return panel


def _cut(
    values: Floats, noun: str, unit: str, kept: Any = ()
) -> tuple[tuple[float, float] | None, list[str]]:
    """The ends of an axis, if it is cut, and a phrase for each end at which it is.

    Each column keeps at least its middle 99% in view.
    """
    columns = *values.T, np.asarray(kept, float)
    finite = [known for column in columns if len(known := column[np.isfinite(column)])] or [np.zeros(1)]
    ranges = np.array([np.quantile(each, [0, _TAIL, 1 - _TAIL, 1]) for each in finite])
    (least, low), (high, most) = ranges[:, :2].min(axis=0), ranges[:, 2:].max(axis=0)
    width = high - low
    is_flat = width <= 1e-6 * (most - least)  # it has nothing to show but its exceptions
    if is_flat or not (low - least > width or most - high > width):
        return None, []
    bottom = low - _ROOM * width if low - least > width else least - _MARGIN * width
    top = high + _ROOM * width if most - high > width else most + _MARGIN * width
    notes = []
    for is_beyond, way, furthest in ((values > top, "up", most), (values < bottom, "down", least)):
        if count := is_beyond.any(axis=1).sum():
            figure = f"{furthest:,.0f}" if abs(furthest) >= 100 else f"{furthest:.3g}"
            notes.append(f"{counted(count, noun)}, {way} to {figure}{unit}")
    return (bottom, top), notes
