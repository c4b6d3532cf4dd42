"""The charts of where one strategy's gap came from. Each gives None where no gap was measured."""

from typing import TYPE_CHECKING, Any

import numpy as np

from backtester.analysis.breakdowns import causes_by_year, causes_in_all
from backtester.analysis.causes import CAUSES
from backtester.analysis.strategy_run import StrategyRun
from backtester.report.canvas import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    Drawing,
    amounts,
    bar_rows,
    three_figures,
    year_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = dict(zip(CAUSES, (RED, ORANGE, PINK, BLUE, SKY, "#999999", GREEN), strict=True))
_HATCHES = dict(zip(CAUSES, ("xxx", "///", "...", "", "\\\\\\", "---", "|||"), strict=True))


def causes(run: StrategyRun) -> Drawing | None:
    """A bar for each cause, with its share of the gap."""
    gaps = causes_in_all(run).drop("total").rename(CAUSES)

    def draw(axes: "Axes") -> None:
        labels = gaps["amount"].map(three_figures)
        if "share_pct" in gaps:
            labels += gaps["share_pct"].map(lambda share: f" ({round(share)}%)")
        bars = gaps.assign(start=0, colour=list(_COLOURS.values()), label=labels)
        bar_rows(axes, bars, f"Gap before costs ({run.currency})")
        axes.axvline(0, color=INK, linewidth=0.8)

    return Drawing(draw, 5.2, 3.3, left=1.2, right=1.0, top=0.1) if gaps["amount"].any() else None


def causes_yearly(run: StrategyRun) -> Drawing | None:
    """A stacked bar a year, with negative parts below the axis."""
    sums = causes_by_year(run)

    def draw(axes: "Axes") -> None:
        from matplotlib.collections import PolyCollection

        left, right = sums.index.to_numpy() - 0.4, sums.index.to_numpy() + 0.4
        above, below = np.zeros(len(sums)), np.zeros(len(sums))
        for cause in sums.columns:
            part = sums[cause].to_numpy()
            foot = np.where(part < 0, below, above)
            corners = np.array([[left, foot], [right, foot], [right, foot + part], [left, foot + part]])
            style: Any = {"facecolor": _COLOURS[cause], "hatch": _HATCHES[cause], "edgecolor": "white"}
            # One collection draws several times faster than a bar for each year.
            axes.add_collection(
                PolyCollection(list(corners.transpose(2, 0, 1)), label=CAUSES[cause], linewidth=0, **style)
            )
            above, below = above + np.maximum(part, 0), below + np.minimum(part, 0)
        axes.autoscale_view()
        year_ticks(axes, sums.index)
        amounts(axes, f"Gap before costs ({run.currency})")
        axes.use_sticky_edges = False
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1.02, 0.98),
            ncols=4,
            columnspacing=0.8,
            handletextpad=0.4,
            fontsize=8,
        )

    return Drawing(draw, 5.2, 3.3, top=0.5) if sums.size else None
