"""Which of a sweep's points did best, and whether that is more than luck."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.overfitting import Trials
from backtester.analysis.walk_forward import Walk

RANKED_BY = {"dealable_pnl": "dealable_pnl", "pnl": "trading_pnl", "clean_pnl": "clean_pnl"}
"""The column of `sweep.csv` for each objective."""
SIGNIFICANT = 0.95
"""The deflated Sharpe ratio from which a best point is said to be more than luck."""


class Winner(NamedTuple):
    """One strategy's best point in one currency."""

    number: int
    row: "pd.Series[Any]"
    """Its row of the sweep's table, and that row's number."""
    points: int
    deflated_sharpe: float | None
    overfitting_probability: float | None


class SweepTables(NamedTuple):
    """What a sweep's page and its plots are drawn from."""

    labelled: pd.DataFrame
    """`sweep.csv` with the grid's values as text, in which null, 5 and "5" all differ."""
    keys: list[str]
    """The grid's."""
    ranked_by: str
    walks: list[Walk]

    @property
    def scores(self) -> "pd.Series[float]":
        """What each row is ranked by. One that could not be dealt a quote later goes by the rung before."""
        scores = self.labelled[self.ranked_by]
        return (
            scores.fillna(self.labelled["beyond_doubt_pnl"]) if self.ranked_by == "dealable_pnl" else scores
        )

    @property
    def best_first(self) -> dict[str, pd.DataFrame]:
        """The finished rows by currency, since none is converted.

        The ladder drops trades inside the band, so a point that wastes money on them can tie with one that
        does not. A tie therefore goes to the better on paper, and then to the earlier row.
        """
        finished = self.labelled[self.labelled["error"] == ""]
        order = np.lexsort((-finished["trading_pnl"], -self.scores[finished.index]))
        by_currency = finished.iloc[order].groupby("currency")
        return {currency: by_currency.get_group(currency) for currency in finished["currency"].unique()}

    def of_strategy(self, name: str) -> "SweepTables":
        """One strategy's points, and the walk-forward of the rivals that it was among."""
        walks = [each for each in self.walks if name in each.rivals]
        return self._replace(labelled=self.labelled[self.labelled["strategy"] == name], walks=walks)

    def winners(self, daily_pnl: pd.DataFrame) -> list[Winner]:
        """`daily_pnl` has a column for each row."""
        trials, winners = Trials(daily_pnl.to_numpy()), []
        for points in self.best_first.values():
            for _, own in points.groupby("strategy", sort=False):
                rivals = np.sort(own.index.to_numpy())
                luck = trials.deflated_sharpe(own.index[0], rivals), trials.overfitting_probability(rivals)
                rounded = (each and round(each, 4) for each in luck)
                winners.append(Winner(own.index[0], own.iloc[0], len(own), *rounded))
        return winners


def mean_by_pair(rows: pd.DataFrame, across: str, up: str, column: str) -> pd.DataFrame:
    """The mean result for each pair of values, in the grid's order. It is NaN where no point finished."""
    means = rows.groupby([up, across])[column].mean().unstack()
    return means.reindex(index=rows[up].unique(), columns=rows[across].unique())
