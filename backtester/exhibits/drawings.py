"""A chart as data. A page shows it as SVG, a folder keeps it as PNG, and `plot` gives it to matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

Colour: TypeAlias = Literal["blue", "orange", "green", "red", "pink", "sky", "ink", "grey", "band"]
ON_WHITE: dict[Colour, str] = {
    "blue": "#0072B2",
    "orange": "#E69F00",
    "green": "#009E73",
    "red": "#D55E00",
    "pink": "#CC79A7",
    "sky": "#56B4E9",
    "ink": "#222222",
    "grey": "#777777",
    "band": "#D9DEE4",
}
"""Okabe and Ito's colours, which the colour-blind can tell apart. A page has others for the dark."""
HALF_PAGE, WHOLE_PAGE = 600, 1200
"""The widths of charts. Every length here is in a page's pixels."""


@dataclass(frozen=True)
class Mark:
    """One thing that is drawn. Its `x` is an array of numbers or of dates, and its `y` one of numbers.

    A `line` joins its points, and `steps` hold each until the next. A `dot`, a `square` or a `ring` stands
    at each. A `band` is filled from `y` to `top`, and `boxes` from `x` to `right` too. NaN makes a break.
    """

    kind: Literal["line", "steps", "dot", "square", "ring", "band", "boxes"]
    x: Any
    y: Any
    colour: Colour
    label: str = ""
    """Its words in the legend, if it has any."""
    size: float = 1.5
    """The width of a line, or of a point."""
    dashes: tuple[int, ...] = ()
    top: Any = None
    right: Any = None
    shade: float = 1.0
    """The strength of a fill's colour."""


class Words(NamedTuple):
    """Text inside a panel."""

    x: float
    y: float
    text: str
    side: Literal["start", "middle", "end"] = "middle"
    """Which part of it stands at that point."""


@dataclass
class Panel:
    """One pair of axes. Those of a drawing stand one above another, on the same horizontal axis."""

    marks: list[Mark]
    y_label: str = ""
    title: str = ""
    shows_zero: bool = False
    y_names: Sequence[str] = ()
    """If there are any, they stand at 0, 1, 2 and so on, in place of numbers."""
    words: list[Words] = field(default_factory=list)
    x_limits: tuple[float, float] | None = None
    y_limits: tuple[float, float] | None = None
    """By default, all the marks are in view."""
    clipped: str = ""
    """What those limits leave out."""
    cells: Any = None
    """The figures of a heat map, whose marks are only its shades."""


@dataclass(frozen=True)
class Drawing:
    """A chart that has not yet been drawn."""

    panels: Sequence[Panel]
    x_label: str = ""
    width: int = HALF_PAGE
    panel_height: int = 240
    x_names: Sequence[str] = ()
    note: str = ""
    """It goes under the legend."""

    @property
    def legend(self) -> list[Mark]:
        """The first mark that has each label."""
        marks = [mark for panel in self.panels for mark in panel.marks if mark.label]
        firsts = {mark.label: mark for mark in reversed(marks)}
        return [firsts[label] for label in dict.fromkeys(mark.label for mark in marks)]


def series_mark(kind: Any, values: Any, colour: Colour, label: str = "", **style: Any) -> list[Mark]:
    """A pandas series against its index. With no values there is no mark, and so no entry in the legend."""
    if not len(values):
        return []
    return [Mark(kind, values.index.to_numpy(), values.to_numpy(float), colour, label, **style)]


def upright_bars(places: Any, width: float, feet: Any, heads: Any, colour: Colour, label: str) -> Mark:
    left, feet, heads = (np.asarray(each, float) for each in np.broadcast_arrays(places, feet, heads))
    return Mark("boxes", left - width / 2, feet, colour, label, top=heads, right=left + width / 2)
