"""A drawing's marks as points on a grid, thinned to what can be seen. A page and an image both show these."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import orjson

from backtester.conventions.days import Floats, Ints
from backtester.exhibits.drawings import WHOLE_PAGE, Drawing, Mark, Panel
from backtester.report.scales import Scale, scale_of

FINE = 2
"""The grid's points to a pixel, each way."""
POINTS = ("dot", "square", "ring")


class Shape(NamedTuple):
    """A mark on its panel's grid, which counts from the top left."""

    mark: Mark
    runs: list[Ints]
    """Each has a row for each of its points. It is one stroke, one outline to fill, or all the dots."""

    @property
    def path(self) -> str:
        """As SVG has it. A dot is the cap of a line that has next to no length."""
        runs = (orjson.dumps(each.ravel(), option=orjson.OPT_SERIALIZE_NUMPY).decode() for each in self.runs)
        if self.mark.kind not in POINTS:
            return "".join(f"M{each[1:-1]}" for each in runs)
        dots = orjson.dumps(self.runs[0], option=orjson.OPT_SERIALIZE_NUMPY).decode()
        return f"M{dots[2:-2].replace('],[', 'h.01M')}h.01"


class Plot(NamedTuple):
    """A panel, laid out."""

    panel: Panel
    x: Scale
    y: Scale
    width: int
    height: int
    """Of its grid."""
    shapes: list[Shape]


class LaidOut(NamedTuple):
    """A drawing, with a plot for each of its panels."""

    drawing: Drawing
    plots: list[Plot]


def laid_out(drawing: Drawing) -> LaidOut:
    marks = [mark for panel in drawing.panels for mark in panel.marks]
    across = (each for mark in marks for each in (mark.x, mark.right))
    x = scale_of(across, 9 if drawing.width == WHOLE_PAGE else 7, drawing.panels[0].x_limits, drawing.x_names)
    plots = []
    for panel in drawing.panels:
        up = [each for mark in panel.marks for each in (mark.y, mark.top)] + [[0]] * panel.shows_zero
        y = scale_of(up, max(drawing.panel_height // 36, 4), panel.y_limits, panel.y_names)
        plot = Plot(panel, x, y, FINE * drawing.width, FINE * drawing.panel_height, [])
        plot.shapes.extend(Shape(mark, runs) for mark in panel.marks if (runs := list(_runs(mark, plot))))
        plots.append(plot)
    return LaidOut(drawing, plots)


def _runs(mark: Mark, plot: Plot) -> Iterator[Ints]:
    def points(x: Floats, y: Floats) -> Ints:
        """Any that is beyond an edge is put on it."""
        places = np.column_stack([x * plot.width, (1 - y) * plot.height])
        return np.asarray(np.rint(places.clip(0, [plot.width, plot.height])).astype(np.int64))

    x, y = plot.x.along(mark.x), plot.y.along(mark.y)
    top = y if mark.top is None else plot.y.along(mark.top)
    known = np.flatnonzero(np.isfinite(x + y + top))
    if mark.kind in POINTS:
        seen = known[(np.abs(x[known] - 0.5) < 0.5001) & (np.abs(y[known] - 0.5) < 0.5001)]
        dots = points(x[seen], y[seen])
        if len(dots):  # one for each pixel
            yield dots[np.unique((dots // FINE) @ [plot.height, 1], return_index=True)[1]]
    elif mark.kind == "boxes":
        right = plot.x.along(mark.right)
        corners = np.column_stack([x, right, right, x])[known], np.column_stack([y, y, top, top])[known]
        yield from points(*(each.ravel() for each in corners)).reshape(-1, 4, 2)
    else:
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else ():
            line = points(x[run], y[run])
            if mark.kind == "steps":
                line = np.column_stack([line[:, 0].repeat(2)[1:], line[:, 1].repeat(2)[:-1]])
            back = [_thinned(points(x[run], top[run]))[::-1]] if mark.kind == "band" else []
            yield np.concatenate([_thinned(line), *back])


def _thinned(line: Ints) -> Ints:
    """Where many points share a pixel's width, the lowest and the highest stand for them, in their order.

    So do the two at the ends of a leap over pixels that have none.
    """
    steps = np.diff(line[:, 0] // FINE, prepend=-1)
    starts = np.flatnonzero(steps)
    if len(line) <= 2 * len(starts):
        return line
    least, most = (each.reduceat(line[:, 1], starts) for each in (np.minimum, np.maximum))
    ends = np.append(starts[1:], len(line)) - 1
    first, last = line[starts, 1], line[ends, 1]
    heights = [first, np.where(first <= last, least, most), np.where(first <= last, most, least), last]
    is_kept = np.ones((len(starts), 4), bool)
    is_kept[1:, 0] = is_kept[:-1, 3] = np.abs(steps[starts[1:]]) > 1
    return np.column_stack([line[ends, 0].repeat(4), np.column_stack(heights).ravel()])[is_kept.ravel()]
