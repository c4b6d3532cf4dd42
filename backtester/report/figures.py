"""Charts as matplotlib figures, for a notebook or a script. Importing this module imports matplotlib."""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from backtester.conventions.errors import BacktesterError
from backtester.report.canvas import DOTS_PER_INCH, Drawing, house_style

_LEAST_WIDTH, _LEAST_HEIGHT, _TITLE_HEIGHT = 9.0, 3.3, 0.35
"""In inches. A page sets small charts side by side, but a figure has the width to itself."""
_MOST_DRAWINGS = 24


class Titled(NamedTuple):
    """One chart of a figure, with the line that goes above it."""

    title: str
    drawing: Drawing


class StyledFigure(Figure):
    """A figure that pyplot does not hold open. It keeps our look, and shows itself in a notebook."""

    def draw(self, renderer: Any) -> None:
        with house_style():  # ticks and their labels are made only now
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


def stacked_figure(charts: Sequence[Titled], is_simulated: bool) -> Figure:
    """One figure with the charts one above another. Each title says so if the data is simulated."""
    if len(charts) > _MOST_DRAWINGS:
        raise BacktesterError(
            f"one figure holds up to {_MOST_DRAWINGS} charts, and this would have {len(charts)}; name one "
            "strategy or chart"
        )
    width = max(_LEAST_WIDTH, *(chart.drawing.width for chart in charts))
    heights = [max(_LEAST_HEIGHT, chart.drawing.height) + _TITLE_HEIGHT for chart in charts]
    note = " (simulated data)" if is_simulated else ""
    with house_style():
        figure = StyledFigure((width, sum(heights)), dpi=DOTS_PER_INCH)
        figure.set_layout_engine("none")  # each drawing sets its own margins
        parts = figure.subfigures(len(charts), squeeze=False, height_ratios=heights)[:, 0]
        for part, (title, drawing), height in zip(parts, charts, heights, strict=True):
            drawing.draw_on(part, width, height, _TITLE_HEIGHT)
            label = (title if len(title) <= 95 else f"{title[:20]}…{title[-74:]}") + note
            part.suptitle(label, x=0.01, y=1 - 0.08 / height, ha="left", fontweight="bold", fontsize=10.5)
    return figure
