"""A config's data as DataFrames, with its gaps and bands, for a researcher who has no strategy yet."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from backtester.analysis.coverage import coverage, suspect_days
from backtester.analysis.day_sheet import bases_table, contracts_table, legs_table
from backtester.analysis.run_record import buckets_of
from backtester.analysis.strategy_run import dated_between
from backtester.assembly.cautions import cautions_before_running
from backtester.assembly.contexts import day_context, run_context
from backtester.assembly.dataset import Dataset
from backtester.assembly.market_histories import SIMULATED
from backtester.assembly.ready import buckets_for
from backtester.authoring.strip import strip_columns
from backtester.carry.sheet import Financing
from backtester.config.document import Document
from backtester.conventions.counts import counted
from backtester.conventions.days import to_dates
from backtester.conventions.errors import BacktesterError
from backtester.engine.context import RunContext
from backtester.exhibits.cards import Card, ShownAsCard, on_simulated
from backtester.jobs.arguments import ConfigSource, DateLike, PathLike, Window, as_date, one_of, open_document
from backtester.report.charts import RUN_CHARTS, gaps_by_date, gaps_by_expiry
from backtester.report.progress import showing_progress
from backtester.wording.pricing_sheet import with_reasons_told

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHARTS = {"band": gaps_by_date, "expiry": gaps_by_expiry}
_FINANCINGS = ("term", "overnight")


def load(
    config: ConfigSource,
    *,
    data_dir: PathLike | None = None,
    set: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> "LoadedData":
    """Reads and audits a config's data. It needs no strategy, and writes nothing.

    Raises `BacktesterError` for a fault in the config or the data.
    """
    document = open_document(config, data_dir, set)
    with document.naming_places(), showing_progress(progress) as bar:
        bar.begin("Reading the data")
        return LoadedData(document, Dataset.of(document.config, document.data_folder))


class LoadedData(ShownAsCard):
    """What `load` gives. Its tables are copies, so changing one changes none of its prices.

    The tables are as they were read, over all their dates. `bases`, `price` and `plot` use them as a run
    would, which is after any `data.suspect` treatment. With `markets`, they are of the first, and `of` gives
    the others.
    """

    def __init__(self, document: Document, dataset: Dataset, name: str | None = None) -> None:
        self._document, self._dataset = document, dataset
        self._name = name or document.config.first_market.name
        self._own = dataset.markets[self._name]

    def of(self, name: str) -> "LoadedData":
        """The data of another entry of `markets`."""
        return LoadedData(self._document, self._dataset, one_of(name, self._dataset.markets, "market"))

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each of the market's tables in its plain layout, by its key under `data`, to edit and run on."""
        tables = self._own.original.tables()
        for table in tables.values() if self._own.is_simulated else ():
            table.attrs[SIMULATED] = True
        return tables

    @property
    def curve(self) -> pd.DataFrame:
        """`date`, then a column a tenor, in percent. Bills by maturity have a row a bill instead."""
        return self.tables.get(self._own.original.cash_key, _no_rows())

    @property
    def futures(self) -> pd.DataFrame:
        """A row for each date and contract, with the prices that the data has."""
        return self.tables.get("futures", _no_rows(contract=object, close=float))

    @property
    def overnight(self) -> pd.DataFrame:
        """`date` and `ON`, in percent. It has no rows if the data has no overnight rate."""
        return self.tables.get("overnight", _no_rows(ON=float))

    @cached_property
    def findings(self) -> pd.DataFrame:
        """What the audit found, as in `findings.csv`. With `markets`, it is of them all."""
        return self._dataset.audit.findings.copy()

    @cached_property
    def warnings(self) -> list[str]:
        """What any backtest on this config would warn of."""
        return cautions_before_running(self._document.config, self._dataset, self._document.message)

    @property
    def simulated(self) -> bool:
        """Whether the data is simulated."""
        return self._dataset.is_simulated

    def bases(self, financing: Financing = "term") -> pd.DataFrame:
        """A row for each contract priced on each day of the period, with the fields of `Basis`.

        It also has `suspect`, for a row that rests on a quote that the audit suspects, and its `bucket` of
        months to expiry.
        """
        config, sheets = self._document.config, self._context.sheets
        table = bases_table(sheets, self._checked(financing), self._context.last_signal_day)
        suspect = sheets[financing].rests_on(self._dataset.gap_causes(config)[self._name].suspects)
        bucket = pd.Series(buckets_of(table["days_to_expiry"], buckets_for(config)), table.index, object)
        return table.assign(suspect=suspect[table.index], bucket=bucket)

    def strips(self) -> pd.DataFrame:
        """A row for each quoted tenor that the futures cover on each day of the period, as `Strip` has it.

        It also has `suspect`, as `bases` does.
        """
        sheet = self._context.sheets.strips
        suspect = sheet.rests_on(self._dataset.gap_causes(self._document.config)[self._name].suspects)
        table = pd.DataFrame(strip_columns(sheet) | {"date": to_dates(sheet.day), "suspect": suspect})
        return table.iloc[: np.searchsorted(sheet.day, self._context.last_signal_day, side="right")]

    def price(self, date: DateLike | None = None, financing: Financing = "term") -> pd.DataFrame:
        """One day's pricing sheet, by default the newest, with a row for each contract quoted.

        It has the fields of `Basis`; the contract's `last_day`, `start` and `end`; the `near_days` from spot
        to that start; the curve's `near_rate` and `far_rate` to the two dates, before costs; and why any is
        `not_priced`.
        """
        context = self._on(date)
        return with_reasons_told(contracts_table(context.sheets, self._checked(financing), context.first_day))

    def hedges(self, date: DateLike | None = None, financing: Financing = "term") -> pd.DataFrame:
        """Each priced contract's legs, for one future.

        They have `kind`, `start`, `end`, `size` (positive is long or lent) and `rate_pct` (for a floating
        leg, its spread).
        """
        context = self._on(date)
        return legs_table(context.sheets, self._checked(financing), context.first_day)

    def plot(
        self,
        chart: str = "band",
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        financing: Financing = "term",
    ) -> "Figure":
        """The gaps against their band as a matplotlib figure: by date, or with `expiry` by days to expiry."""
        from backtester.report.figures import stacked_figure

        draw, window = _CHARTS[one_of(chart, _CHARTS, "chart")], Window.of(start, end)
        if (drawing := draw(dated_between(self.bases(financing), *window))) is None:
            raise BacktesterError(
                f"there is nothing to draw: no contract is priced in the period{window.in_words}. Call "
                "price(date) to see why"
            )
        title = f"{self._context.market.name}: {RUN_CHARTS[chart].title}, with {financing} financing"
        return stacked_figure([(title, drawing)], self.simulated)

    @cached_property
    def _context(self) -> RunContext:
        with self._document.naming_places():
            return run_context(self._document.config, self._dataset, [self._name])

    def _on(self, date: DateLike | None) -> RunContext:
        when = None if date is None else as_date(date, "date")
        return day_context(self._document.config, self._dataset, self._name, when)

    def _checked(self, financing: Financing) -> Financing:
        is_rolled = one_of(financing, _FINANCINGS, "financing") == "overnight"
        if is_rolled and not len(self._context.quotes.fixings.days):
            raise self._document.fault(
                self._document.config.by_market[self._name].key("data"),
                "overnight financing needs an overnight rate; give `overnight`",
            )
        return financing

    def _card(self) -> Card:
        history, days = self._own.original, suspect_days(self._own.audit.findings)
        return Card(
            on_simulated(f"The market {history.market.name}", self.simulated),
            coverage(history).set_index(["key", "series"]).drop(columns="longest_gap_days"),
            [
                f"The audit suspects quotes on {counted(days, 'day')}; see `findings`. "
                "`gaps` are of over a week."
            ],
            self.warnings,
        )


def _no_rows(**columns: type) -> pd.DataFrame:
    return pd.DataFrame(columns=["date", *columns]).astype({"date": "M8[ns]", **columns})
