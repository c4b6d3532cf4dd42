"""The charts of a whole run, and not of one strategy. Each gives None where there is nothing to draw."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from backtester.analysis.portfolio import portfolio_equity
from backtester.analysis.run_record import PORTFOLIO, RunRecord
from backtester.report.canvas import BLUE, INK, ORANGE, Drawing, amounts, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def portfolio(run: RunRecord) -> Drawing | None:
    """The trading P&L of a shared account, and the margin that it needed."""

    def draw(axes: "Axes") -> None:
        days = portfolio_equity(run.equity)
        axes.plot(days["date"], days["trading_pnl"], color=BLUE, label="Trading P&L")
        if days["margin"].any():
            axes.plot(days["date"], days["margin"], color=ORANGE, linestyle="--", label="Margin required")
        amounts(axes, run.summary[PORTFOLIO]["currency"])
        legend(axes)

    return Drawing(draw, 5.2, 2.7) if PORTFOLIO in run.summary and len(run.equity) else None


def convexity(run: RunRecord) -> Drawing | None:
    """For each curve of over a year, the median future less forward by years ahead, and the model's."""
    by_market = run.summary.get("convexity_bias", {})

    def draw(*panels: "Axes") -> None:
        for axes, (name, rows) in zip(panels, by_market.items(), strict=True):
            table = pd.DataFrame(rows).astype({"observed_bp": float, "model_bp": float})
            axes.bar(table["years_ahead"], table["observed_bp"], 0.6, color=BLUE, label="Observed")
            axes.plot(table["years_ahead"], table["model_bp"], "o--", color=INK, label="Model")
            axes.set(title=name, ylabel="Future less forward (bp)", xticks=table["years_ahead"])
        panels[-1].set_xlabel("Years until the period starts")
        legend(panels[0])

    return Drawing(draw, 5.2, 0.9 + 2.4 * len(by_market), len(by_market)) if by_market else None


class WholeRunChart(NamedTuple):
    """A chart that a run's page and `Result.plot` can show."""

    drawing: Callable[[RunRecord], Drawing | None]
    title: str
    needs: str
    """What the config must have for there to be anything to draw."""


WHOLE_RUN_CHARTS = {
    PORTFOLIO: WholeRunChart(portfolio, "The shared account", "`account: shared`"),
    "convexity": WholeRunChart(
        convexity, "The convexity bias by years ahead", "swaps and a `horizon` of over a year"
    ),
}
