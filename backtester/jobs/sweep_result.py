"""A finished sweep, as its Python caller has it."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from backtester.analysis.walk_forward import joined
from backtester.conventions.counts import counted
from backtester.conventions.errors import BacktesterError
from backtester.exhibits.cards import Card, ShownAsCard, on_simulated
from backtester.jobs.arguments import one_of
from backtester.report.sweep_page import CHARTS, sweep_figure
from backtester.sweeps.results import Swept
from backtester.wording.sweeps import walk_sentences

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_POINTS = 10


class SweepResult(ShownAsCard):
    """What `sweep` gives. Its tables are those of the sweep's folder."""

    points: pd.DataFrame
    """A row for each strategy of each point, in the grid's order, as in `sweep.csv`."""
    walk_forward: pd.DataFrame
    walk_forward_equity: pd.DataFrame
    """The folds, and the curve that joins them. Both are empty if the config has no walk-forward."""
    summary: dict[str, Any]
    """`summary.json`, which says of each strategy's best point what it rests on, and whether it is luck."""
    grid_keys: list[str]
    """The grid's dotted keys, which are the first columns of `points`."""
    warnings: list[str]
    """They include the number of points that failed, with the first one's message."""
    simulated: bool

    def __init__(self, found: Swept) -> None:
        self._found, self._tables = found, found.tables
        self.grid_keys, self.summary = list(found.tables.keys), found.summary
        self.points = _typed(found.points, self.grid_keys)
        folds, self.walk_forward_equity = joined(found.tables.walks)
        self.walk_forward = _typed(folds, self.grid_keys)
        self.warnings, self.simulated = list(found.manifest["warnings"]), found.manifest["simulated"]
        if found.failures:
            self.warnings.append(
                f"{counted(len(found.failures), 'point')} failed; see the error column. The first: "
                f"{found.failures[0]}"
            )

    @cached_property
    def daily_pnl(self) -> pd.DataFrame:
        """`date`, then each day's trading P&L for each row of `points`, in the same order."""
        return self._found.daily_pnl.set_axis(self._found.headings, axis=1).copy().reset_index()

    @property
    def best(self) -> "pd.Series[Any]":
        """The row of `points` that leads on the sweep's objective, in sample. A tie goes to the earlier row.

        It has the grid's values as they were given, so they can be passed to `set`.
        """
        if len(best_first := self._tables.best_first) > 1:
            raise BacktesterError(
                f"the points are in {' and '.join(best_first)}, which are not converted, so none is the "
                "best. Group `points` by its currency column"
            )
        (rows,) = best_first.values()
        settings = self._found.grid.settings(self._found.entrants[rows.index[0]].point)
        return pd.Series(rows.iloc[0].to_dict() | settings, name=rows.index[0], dtype=object)

    def ranking(self) -> dict[str, pd.DataFrame]:
        """By currency, the points that finished, best first, with the grid's values as text."""
        columns = [*self._tables.keys, "strategy", "conclusion", "main_cause", "trades"]
        columns += dict.fromkeys([self._tables.ranked_by, "trading_pnl", "sharpe"])
        return {currency: rows[columns] for currency, rows in self._tables.best_first.items()}

    def plot(self, chart: str = "map", *, strategy: str | None = None) -> "Figure":
        """The report's heat maps as one matplotlib figure; or its out_of_sample or walk_forward charts."""
        chart, tables = one_of(chart, CHARTS, "chart"), self._tables
        if strategy is not None:
            tables = tables.of_strategy(one_of(strategy, set(tables.labelled["strategy"]), "strategy"))
        return sweep_figure(tables, chart, self.simulated)

    def _card(self) -> Card:
        best = {currency: rows.head(_SHOWN_POINTS) for currency, rows in self.ranking().items()}
        verdicts = [
            f"{name}: {' '.join(each['verdict'])}" for name, each in self.summary["strategies"].items()
        ]
        title = on_simulated("Sweep", self.simulated) + ": the best points, in sample"
        table = pd.concat(best, names=["currency", "row"])
        return Card(title, table, [*verdicts, *walk_sentences(self.walk_forward)], self.warnings)


def _typed(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A copy in which an axis of the grid that holds only numbers is a column of numbers."""
    uniform = (
        key for key in keys if key in table and set(map(type, table[key])) in ({int}, {float}, {int, float})
    )
    return table.assign(**{key: table[key].infer_objects() for key in uniform})
