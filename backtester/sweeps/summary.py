"""A sweep's `summary.json`: each strategy's best point, what its profit rests on, and whether it is luck."""

from typing import Any

import numpy as np

from backtester.analysis.overfitting import Trials
from backtester.config.plain import plain
from backtester.report.ranking import ranked
from backtester.sweeps.daily import DailyGains
from backtester.sweeps.grid import Grid
from backtester.sweeps.results import PointRows

SIGNIFICANT = 0.95
"""The deflated Sharpe ratio from which a best point is said to be more than luck."""


def strategy_summaries(grid: Grid, rows: PointRows, daily: DailyGains, ranked_by: str) -> dict[str, Any]:
    """By strategy. In a sweep over two currencies, each has its own entry, as `NAME, in USD`."""
    entrants, trials = list(rows.names), Trials(len(rows.names), daily.day_count)
    for piece in daily.pieces(entrants):
        trials.add(piece.fillna(0).to_numpy())
    summaries, by_currency = {}, ranked(rows.table, ranked_by)
    for currency, points in by_currency.items():
        for name, own in points.groupby("strategy", sort=False):
            best, rivals = own.iloc[0], np.sort(own.index.to_numpy())
            point = entrants[own.index[0]].point
            figures = {
                "currency": currency,
                "points": len(own),
                "best": plain(grid.cells(point)),
                **{key: best[key] for key in ("trading_pnl", "clean_pnl", "conclusion")},
                "main_cause": best["main_cause"] or None,
                "deflated_sharpe": _rounded(trials.deflated_sharpe(own.index[0], rivals)),
                "overfitting_probability": _rounded(trials.overfitting_probability(rivals)),
            }
            rank = f"best of {len(own):,} points" if len(own) > 1 else "only point"
            crowning = f"The {rank} is {grid.short_name(point)}."
            key = f"{name}, in {currency}" if len(by_currency) > 1 else str(name)
            summaries[key] = figures | {"verdict": [f"{crowning} {best['verdict']}", *_about_luck(figures)]}
    return summaries


def _rounded(probability: float | None) -> float | None:
    return None if probability is None else round(probability, 4)


def _about_luck(figures: dict[str, Any]) -> list[str]:
    deflated, overfitting = figures["deflated_sharpe"], figures["overfitting_probability"]
    if deflated is None:
        sentences = ["It has too few days with a gain or a loss to be tested against luck."]
    else:
        meaning = "is more than luck" if deflated >= SIGNIFICANT else "could be luck"
        sentences = [
            f"Allowing for the number of points tried, its result {meaning}: the deflated Sharpe ratio is "
            f"{np.floor(100 * deflated) / 100:.2f}, and {SIGNIFICANT} is needed."
        ]
    if overfitting is not None:
        sentences.append(
            f"The probability of overfitting is {overfitting:.0%}: that often, the best point on one half of "
            "the days is in the worse half on the other."
        )
    return sentences
