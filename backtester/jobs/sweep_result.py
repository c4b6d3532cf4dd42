"""A finished sweep, as its Python caller has it."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from backtester.conventions.errors import BacktesterError
from backtester.exhibits.cards import Card, ShownAsCard, on_simulated
from backtester.jobs.arguments import one_of
from backtester.report.ranking import ranked, walk_forward_sentences
from backtester.report.sections import drawing_of
from backtester.report.sweep_page import sweep_sections
from backtester.sweeps.results import Swept

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_POINTS = 10
_CHARTS = {"map": "map", "out_of_sample": "out-of-sample", "walk_forward": "walk-forward"}
"""What `plot` calls each kind of chart, and what its name on the page holds."""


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
        self._tables, self._daily, self._names = found.tables, found.daily, found.rows.names
        self.grid_keys = list(found.tables.keys)
        self.points = _typed(found.rows.table, self.grid_keys)
        self.walk_forward = _typed(found.tables.folds, self.grid_keys)
        self.walk_forward_equity = found.tables.equity.copy()
        self.warnings, self.simulated = list(found.manifest["warnings"]), found.manifest["simulated"]
        self.summary, self._grid = found.summary, found.grid
        self._stored_points = found.rows.table
        if found.failures:
            self.warnings.append(
                f"{len(found.failures):,} point(s) failed; see the error column. The first: "
                f"{found.failures[0]}"
            )

    @cached_property
    def daily_pnl(self) -> pd.DataFrame:
        """`date`, then each day's trading P&L for each row of `points`, in the same order."""
        gains = pd.concat(self._daily.pieces(list(self._names))).set_axis(list(self._names.values()), axis=1)
        return gains.rename_axis("date").reset_index()

    @property
    def best(self) -> "pd.Series[Any]":
        """The row of `points` that leads on the sweep's objective, in sample. A tie goes to the earlier row.

        It has the grid's values as they were given, so they can be passed to `set`.
        """
        best_first = ranked(self._stored_points, self._tables.objective.column)
        if len(best_first) > 1:
            raise BacktesterError(
                f"the points are in {' and '.join(best_first)}, which are not converted, so none is the "
                "best. Group `points` by its currency column"
            )
        (rows,) = best_first.values()
        settings = self._grid[list(self._names)[rows.index[0]].point].settings
        return pd.Series(rows.iloc[0].to_dict() | settings, name=rows.index[0], dtype=object)

    def ranking(self) -> dict[str, pd.DataFrame]:
        """By currency, the points that finished, best first, with the grid's values as text."""
        columns = [*self._tables.keys, "strategy", "conclusion", "main_cause", "trades"]
        columns += [self._tables.objective.column, "sharpe"]
        return {currency: rows[columns] for currency, rows in self._tables.best_first.items()}

    def plot(self, chart: str = "map", *, strategy: str | None = None) -> "Figure":
        """The report's heat maps as one matplotlib figure; or its out_of_sample or walk_forward charts."""
        from backtester.report.figures import Titled, stacked_figure

        part_of_name, tables = _CHARTS[one_of(chart, _CHARTS, "chart")], self._tables
        if strategy is not None:
            tables = tables.of_strategy(one_of(strategy, set(tables.labelled["strategy"]), "strategy"))
        varied = sum(tables.labelled[key].nunique() > 1 for key in tables.keys)
        about_a_map = f": {tables.objective.in_words} in sample" + ", as a mean over the other keys" * (
            varied > 2
        )
        charts = [
            Titled(section.title + about_a_map * (chart == "map"), drawing_of(each))
            for section in sweep_sections(tables)
            for each in section.charts
            if part_of_name in each.name
        ]
        if not charts:
            needs = "a point that finished" if chart == "map" else "sweep.walk_forward in the config"
            raise BacktesterError(f"the {chart} chart needs {needs}")
        return stacked_figure(charts, self.simulated)

    def _card(self) -> Card:
        best = {currency: rows.head(_SHOWN_POINTS) for currency, rows in self.ranking().items()}
        verdicts = [
            f"{name}: {' '.join(each['verdict'])}" for name, each in self.summary["strategies"].items()
        ]
        title = on_simulated("Sweep", self.simulated) + ": the best points, in sample"
        table = pd.concat(best, names=["currency", "row"])
        return Card(title, table, [*verdicts, *walk_forward_sentences(self._tables.folds)], self.warnings)


def _typed(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A copy in which an axis of the grid that holds only numbers is a column of numbers."""
    uniform = (
        key for key in keys if key in table and set(map(type, table[key])) in ({int}, {float}, {int, float})
    )
    return table.assign(**{key: table[key].infer_objects() for key in uniform})
