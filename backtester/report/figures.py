"""Charts as matplotlib figures, for a notebook or a script. Importing this module imports matplotlib."""

import io
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from backtester.conventions.errors import BacktesterError
from backtester.report.canvas import WHOLE_PAGE, Drawing, house_style

_TITLE_HEIGHT = 0.35
"""In inches."""
_MOST_DRAWINGS = 24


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


def stacked_figure(charts: Sequence[tuple[str, Drawing]], is_simulated: bool) -> Figure:
    """One figure with the charts one above another, each under its title and any word of simulated data."""
    if len(charts) > _MOST_DRAWINGS:
        raise BacktesterError(
            f"one figure holds up to {_MOST_DRAWINGS} charts, and this would have {len(charts)}; name one "
            "strategy or chart"
        )
    heights = [drawing.height + _TITLE_HEIGHT for _, drawing in charts]
    note = " (simulated data)" if is_simulated else ""
    with house_style():
        figure = StyledFigure((WHOLE_PAGE, sum(heights)), layout="constrained")
        parts = figure.subfigures(len(charts), squeeze=False, height_ratios=heights)[:, 0]
        for part, (title, drawing) in zip(parts, charts, strict=True):
            drawing.draw_on(part)
            label = (title if len(title) <= 95 else f"{title[:20]}…{title[-74:]}") + note
            part.suptitle(label, x=0.01, ha="left", fontweight="bold", fontsize=10.5)
    return figure
