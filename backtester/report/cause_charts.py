"""The charts of where one strategy's gap came from. Each gives None where no gap was measured."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from backtester.analysis.causes import CAUSE_COLUMNS, CAUSES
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
    short,
    year_ticks,
)
from backtester.report.strategy_run import StrategyRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = dict(zip(CAUSES.values(), (RED, ORANGE, PINK, BLUE, SKY, "#999999", GREEN), strict=True))
_HATCHES = dict(zip(CAUSES.values(), ("xxx", "///", "...", "", "\\\\\\", "---", "|||"), strict=True))
_LEAST_SHOWN = 0.005
"""A cause with less than this share of the gap is left out of the legend."""


def causes_by_year(run: StrategyRun) -> pd.DataFrame:
    """The closed trades' gaps by year of entry, with a column a cause.

    It is empty if no cause was measured.
    """
    columns = dict(zip(CAUSE_COLUMNS.values(), CAUSES.values(), strict=True))
    parts = run.trades.reindex(columns=list(columns)).dropna().rename(columns=columns)
    if not run.figures["reality"].get("main_cause"):
        parts = parts.iloc[:0]
    return parts.groupby(run.trades["entry_date"][parts.index].dt.year.rename("year")).sum()


def causes(run: StrategyRun) -> Drawing | None:
    """A bar for each cause, with its share of the gap."""
    totals = causes_by_year(run).sum()

    def draw(axes: "Axes") -> None:
        axes.barh(list(totals.index), totals, color=list(_COLOURS.values()), height=0.65)
        for row, amount in enumerate(totals):
            label = short(float(f"{amount:.3g}"))
            if totals.sum() > 0:
                label += f" ({round(100 * amount / totals.sum())}%)"
            axes.annotate(
                label,
                (max(amount, 0), row),
                (4, 0),
                textcoords="offset points",
                va="center",
                annotation_clip=False,
            )
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.invert_yaxis()
        axes.set_xlabel(f"Gap before costs ({run.currency})")
        axes.xaxis.set_major_formatter(short)
        axes.grid(False, axis="y")

    return Drawing(draw, 5.2, 3.3, left=1.2, right=1.0, top=0.1) if totals.any() else None


def causes_yearly(run: StrategyRun) -> Drawing | None:
    """A stacked bar a year, with negative parts below the axis."""
    sums = causes_by_year(run)
    sizes = sums.abs().sum()

    def draw(axes: "Axes") -> None:
        from matplotlib.collections import PolyCollection

        left, right = sums.index.to_numpy() - 0.4, sums.index.to_numpy() + 0.4
        above, below = np.zeros(len(sums)), np.zeros(len(sums))
        for label in sizes.index[sizes > _LEAST_SHOWN * sizes.sum()]:
            part = sums[label].to_numpy()
            foot = np.where(part < 0, below, above)
            corners = np.array([[left, foot], [right, foot], [right, foot + part], [left, foot + part]])
            style: Any = {"facecolor": _COLOURS[label], "hatch": _HATCHES[label], "edgecolor": "white"}
            # One collection draws several times faster than a bar for each year.
            axes.add_collection(
                PolyCollection(list(corners.transpose(2, 0, 1)), label=label, linewidth=0, **style)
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

    return Drawing(draw, 5.2, 3.3, top=0.5) if sizes.any() else None
