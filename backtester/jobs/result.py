"""A finished run, as its Python caller has it."""

from dataclasses import fields
from typing import TYPE_CHECKING

import pandas as pd

from backtester.analysis.run_record import DAILY_TRADING_PNL, HEADLINE_FIRST, RunRecord, lacks_of
from backtester.analysis.strategy_run import StrategyRun
from backtester.conventions.errors import BacktesterError
from backtester.exhibits.cards import Card, ShownAsCard, on_simulated
from backtester.jobs.arguments import DateLike, PathLike, Window, as_path, one_of
from backtester.report.charts import RUN_CHARTS, WHOLE_RUN_CHARTS
from backtester.report.progress import showing_progress
from backtester.report.workbook import run_sheets
from backtester.store.workbooks import save_workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(RunRecord, ShownAsCard):
    """What `run` and `open_run` give: the run folder's summary, manifest and tables, in memory."""

    @property
    def returns(self) -> "pd.Series[float]":
        """Each day's trading P&L in money, by date, summed over the strategies. It adds up to their total."""
        if DAILY_TRADING_PNL in lacks_of(self):
            raise BacktesterError(
                "this run kept no daily trading P&L. Run it again, or use equity['pnl'], which includes the "
                "interest on cash"
            )
        so_far = self.equity["trading_pnl"]
        gains = so_far - so_far.groupby(self.equity["strategy"]).shift(fill_value=0.0)
        return gains.groupby(self.equity["date"]).sum().round(2).rename("trading_pnl") + 0.0

    def plot(
        self,
        chart: str = "equity",
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        strategy: str | None = None,
    ) -> "Figure":
        """One of the report's charts as a matplotlib figure, for one strategy or for each in turn.

        `chart` is equity, ladder, causes, causes_by_year, band, expiry, strips, waterfall, promise, years,
        daily, exposure or records. Two more, portfolio and convexity, are of the whole run. `start` and `end`
        keep the days between them, and the trades entered on those days. Running totals still count from the
        run's start.
        """
        from backtester.report.figures import stacked_figure

        if whole := WHOLE_RUN_CHARTS.get(one_of(chart, [*RUN_CHARTS, *WHOLE_RUN_CHARTS], "chart")):
            if (start, end, strategy) != (None, None, None):
                raise BacktesterError(
                    f"the {chart} chart is of the whole run, and takes no start, end or strategy"
                )
            if (drawing := whole.drawing(self)) is None:
                raise BacktesterError(
                    f"there is nothing to draw in the {chart} chart: it needs {whole.needs}"
                )
            return stacked_figure([(whole.title, drawing)], self.summary["simulated"])
        kind, window = RUN_CHARTS[chart], Window.of(start, end)
        names = list(self.summary["strategies"])
        if strategy is not None:
            names = [one_of(strategy, names, "strategy")]
        charts = [
            (f"{name}: {kind.title_over(window.in_words)}", drawing)
            for name in names
            if (drawing := kind.drawing(StrategyRun.of(self, name).between(*window)))
        ]
        if not charts:
            raise BacktesterError(
                f"there is nothing to draw in the {chart} chart: no {kind.needs} for {' or '.join(names)}"
                f"{window.in_words}"
            )
        return stacked_figure(charts, self.summary["simulated"])

    def to_excel(self, path: PathLike, *, progress: bool = True) -> None:
        """Writes one workbook, with a sheet for the summary and for each table.

        It replaces only a workbook that it wrote, and that has not been changed since.
        """
        with showing_progress(progress) as bar:
            save_workbook(as_path(path, "path"), run_sheets(self), bar.track)

    def _card(self) -> Card:
        verdicts = [
            f"{name}: {' '.join(each['verdict'])}" for name, each in self.summary["strategies"].items()
        ]
        title = on_simulated("Backtest", self.summary["simulated"])
        return Card(title, self.totals[list(HEADLINE_FIRST)], verdicts, self.summary["warnings"])


def as_result(record: RunRecord) -> Result:
    """The same tables, with the methods that draw and export them."""
    return Result(**{each.name: getattr(record, each.name) for each in fields(record)})
