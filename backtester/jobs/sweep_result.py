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
    """What `sweep` gives. Its tables are the CSV files of the sweep's folder."""

    points: pd.DataFrame
    """`sweep.csv`: a row for each strategy of each point, in the grid's order.

    It has a column for each key, then `strategy`, the summary's figures up to `pnl`, `sharpe`, `error`,
    `trading_pnl`, `currency`, `clean_pnl`, `conclusion`, `main_cause`, the headline of its `verdict`,
    `dealable_pnl` and the rung before it, `beyond_doubt_pnl`.
    """
    walk_forward: pd.DataFrame
    """Each fold's dates, choice and `error`, and its figures on both sides. It may be empty.

    `candidates` names the strategies that competed. Out of sample, a fold's P&L is that of the trades
    signalled in it. Any that stay open count at their marks in `out_of_sample_pnl`, and at what they have
    locked in under `out_of_sample_locked_in_pnl` and `out_of_sample_dealable_pnl`. Its Sharpe ratio is that
    of `locked_in_pnl` over its dates, which includes earlier trades; a fold with no trade has none.
    """
    walk_forward_equity: pd.DataFrame
    """The test runs joined.

    It has `date`, `candidates`, `trading_pnl` at the marks, and `locked_in_pnl`, which counts open hedges at
    what they have locked in.
    """
    summary: dict[str, Any]
    """`summary.json`.

    Under `strategies.NAME` it has the `best` point, its `deflated_sharpe` and `overfitting_probability`, and
    a `verdict`.
    """
    grid_keys: list[str]
    """The grid's dotted keys, which are the first columns of `points`."""
    warnings: list[str]
    """The points' 20 commonest, each given once; and the number of points that failed."""
    simulated: bool
    """Whether the data is simulated."""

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
        """`date`, then each day's trading P&L on paper for each row of `points`, in the same order.

        It has every day on which any point ran. A point gains 0 on the others' days, and one that failed is
        blank.
        """
        return self._found.daily_pnl.set_axis(self._found.headings, axis=1).copy().reset_index()

    @property
    def best(self) -> "pd.Series[Any]":
        """The row of `points` that leads on the sweep's objective, in sample. With two currencies there is
        none.

        It has the grid's values as they were given, so `best[grid_keys].to_dict()` can be passed to `set`.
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
        """The heat maps, for up to six pairs of keys; or the out_of_sample or walk_forward charts."""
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
