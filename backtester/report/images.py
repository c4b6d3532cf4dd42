"""A drawing as a PNG file. It has twice a page's pixels each way, and so needs no smoothing."""

import io
from functools import cache
from importlib.metadata import distribution
from textwrap import wrap
from typing import Any

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from backtester.conventions.days import Ints
from backtester.exhibits.drawings import ON_WHITE, Mark
from backtester.report.layout import FINE, POINTS, LaidOut, Plot

_LINE, _CHARACTER, _EDGE, _SWATCH = 20 * FINE, 8 * FINE, 10 * FINE, 22 * FINE
"""The height of a line of text, the most that a character is wide, and two gaps, in the image's pixels."""
_GRID = "#ECECEC"
_ANCHORS = {"start": "lm", "middle": "mm", "end": "rm"}


def png_of(chart: LaidOut, is_simulated: bool) -> bytes:
    drawing, plots = chart
    below = _LINE * (2 if drawing.x_label else 1) + _EDGE
    left = _EDGE * 2 + int(
        max(_font().getlength(text) for each in plots for _, text in [(0, ""), *each.y.ticks])
    )
    width = left + plots[0].width + 4 * _EDGE
    keys = _legend_places(drawing.legend, width - left)
    notes = wrap(
        f"{'Simulated data.' if is_simulated else ''} {drawing.note}".strip(), (width - left) // _CHARACTER
    )
    legend_rows = keys[-1][1] + 1 if keys else 0
    bottom = sum(_room_above(each) + each.height for each in plots)
    image = Image.new("P", (width, bottom + below + _LINE * (legend_rows + len(notes))), (255, 255, 255))
    pen, top = ImageDraw.Draw(image), 0
    for plot in plots:
        top += _room_above(plot)
        _draw_plot(pen, plot, left, top)
        top += plot.height
    for share, text in plots[0].x.ticks:
        _write(pen, left + share * plots[0].width, bottom + 0.7 * _LINE, text, "middle")
    _write(pen, left + plots[0].width / 2, bottom + 1.7 * _LINE, drawing.x_label, "middle")
    for mark, (x, row) in zip(drawing.legend, keys, strict=True):
        _draw_key(pen, mark, left + x, bottom + below + _LINE * row + _LINE // 2)
    for row, note in enumerate(notes, legend_rows):
        _write(pen, left, bottom + below + _LINE * (row + 0.5), note)
    image.save(file := io.BytesIO(), "png", compress_level=1)
    return file.getvalue()


@cache
def _font() -> ImageFont.FreeTypeFont:
    """The one that comes with matplotlib, so that an image is the same on any machine."""
    path = distribution("matplotlib").locate_file("matplotlib/mpl-data/fonts/ttf/DejaVuSans.ttf")
    return ImageFont.truetype(str(path), 13 * FINE, layout_engine=ImageFont.Layout.BASIC)


def _write(
    pen: ImageDraw.ImageDraw, x: float, y: float, text: str, side: str = "start", ink: str = "#222"
) -> None:
    pen.text((x, y), " ".join(text.split()), ink, _font(), _ANCHORS[side])


def _room_above(plot: Plot) -> int:
    return _EDGE + _LINE * (2 if plot.panel.clipped else 1)


def _legend_places(marks: list[Mark], width: int) -> list[tuple[int, int]]:
    """Where each entry starts, and its row."""
    places, x, row = [], 0, 0
    for mark in marks:
        length = _SWATCH + 2 * _EDGE + int(_font().getlength(mark.label))
        x, row = (0, row + 1) if x and x + length > width else (x, row)
        places.append((x, row))
        x += length
    return places


def _draw_plot(pen: ImageDraw.ImageDraw, plot: Plot, left: int, top: int) -> None:
    panel, right, bottom = plot.panel, left + plot.width, top + plot.height
    _write(
        pen,
        left,
        top - _room_above(plot) + 0.8 * _LINE,
        ": ".join(filter(None, [panel.title, panel.y_label])),
    )
    _write(pen, left, top - 0.7 * _LINE, panel.clipped, ink=ON_WHITE["red"])
    for share, text in plot.y.ticks:
        y = bottom - share * plot.height
        pen.line((left, y, right, y), ON_WHITE["grey"] if panel.shows_zero and text == "0" else _GRID, FINE)
        _write(pen, left - _EDGE, y, text, "end")
    for share, _ in plot.x.ticks:
        pen.line((x := left + share * plot.width, top, x, bottom), _GRID, FINE)
    for mark, runs in plot.shapes:
        for run in runs:
            _draw_run(pen, mark, run + np.array([left, top]))
    for x, y, text, side in panel.words:
        _write(
            pen,
            left + float(plot.x.along(x)) * plot.width,
            bottom - float(plot.y.along(y)) * plot.height,
            text,
            side,
        )


def _draw_key(pen: ImageDraw.ImageDraw, mark: Mark, x: int, y: int) -> None:
    if mark.kind in POINTS:
        _draw_run(pen, mark, np.array([[x + _SWATCH // 2, y]]), least_size=7)
    else:
        rise = 0 if mark.top is None else _LINE // 4
        _draw_run(
            pen,
            mark,
            np.array([[0, rise], [_SWATCH, rise], [_SWATCH, -rise], [0, -rise]][: 4 if rise else 2])
            + np.array([x, y]),
        )
    _write(pen, x + _SWATCH + _EDGE / 2, y, mark.label)


def _draw_run(pen: ImageDraw.ImageDraw, mark: Mark, points: Ints, least_size: float = 0) -> None:
    ink: Any = tuple(
        round(255 - mark.shade * (255 - each)) for each in ImageColor.getrgb(ON_WHITE[mark.colour])
    )
    width = round(FINE * max(mark.size, least_size))
    if mark.kind in POINTS:
        offsets = np.argwhere(np.ones((width, width))) - (width - 1) / 2
        reach = np.hypot(*offsets.T) * (mark.kind != "square")
        offsets = offsets[(reach < width / 2) & (reach >= (width / 2 - 1.5 * FINE) * (mark.kind == "ring"))]
        pen.point((points[:, None] + offsets).astype(np.float32).ravel().tolist(), ink)
    elif mark.top is not None:
        pen.polygon(points.ravel().tolist(), ink)
    else:
        for stroke in _dashed(points, mark.dashes) if mark.dashes else [points]:
            pen.line(stroke.ravel().tolist(), ink, width)


def _dashed(points: Ints, dashes: tuple[int, ...]) -> list[Ints]:
    """The line's pieces. They are measured across the page, so a jagged line has no more than a level one."""
    across = np.arange(points[0, 0], points[-1, 0] + 1)
    filled = np.column_stack([across, np.interp(across, *points.T)]).astype(np.int64)
    points = np.concatenate([points, filled[~np.isin(across, points[:, 0])]])
    points = points[np.argsort(points[:, 0], kind="stable")]
    is_inked = np.repeat(np.arange(len(dashes)) % 2 == 0, dashes).take(
        (points[:, 0] - across[0]) // FINE, mode="wrap"
    )
    return np.split(points, np.flatnonzero(np.diff(is_inked)) + 1)[::2]
