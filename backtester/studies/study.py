"""What a study is given, and what it gives back."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from backtester.conventions.days import to_dates, to_days
from backtester.conventions.errors import BacktesterError, suggest
from backtester.conventions.markets import FuturesMarket
from backtester.conventions.settings import Date, OneOrMore, Settings
from backtester.engine.context import RunContext
from backtester.exhibits.sections import Chart, Section
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.market_data import MarketData, MarketQuotes
from backtester.marketdata.tables import History
from backtester.marketdata.valuation import Valuation
from backtester.wording.labels import in_words

OPENING_SECTIONS = 2
_CODES = ("measure", "formula", "drift", "price", "against", "settlement", "volatility")


def codes_in_words(table: pd.DataFrame) -> pd.DataFrame:
    """As a reader is shown it."""
    return table.assign(**{name: table[name].map(in_words) for name in _CODES if name in table})


class StudyOptions(Settings):
    """How `backtester study` works out a paper's tables."""

    conventions: Literal["paper", "market"] = "paper"
    """On deposits, whose dates are used.

    The papers count a month as 30 days from the quote, and end the near leg on the last trading day. Other
    markets always use their own dates.
    """
    contracts: Annotated[tuple[str, ...], OneOrMore] = ()
    """The contracts to chart."""
    repair_spikes: bool = False
    """For mispricing: repairs one-day spikes in the overnight and 12-month rates first, as its paper does."""
    eras: (
        dict[Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)], Date] | tuple[Date, ...] | None
    ) = None
    """For gaps: the days on which a new era begins, or each era's first day by its name.

    By default eras begin in August 2007 and June 2013; also in 1987 and 1997 on deposits and bills, and in
    March 2020 and March 2022 on overnight rates. Simulated data is one era.
    """
    lags: Annotated[int | None, Field(ge=0)] = None
    """For gaps: the lags of every standard error. By default they are chosen from each cell's data."""


@dataclass
class Study:
    """A paper's tables, worked out on the user's data: the sections of its page, and its files."""

    title: str
    source: str
    sections: list[Section] = field(default_factory=list)
    files: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The CSV files, by name."""
    summary: str = ""
    """What this data says of the paper's claim."""
    warnings: list[str] = field(default_factory=list)
    unsupported: dict[str, list[str]] = field(default_factory=dict)
    """By what the data lacks, the paper's tables and figures that need it."""

    def open_with(
        self,
        claim: str,
        findings: list[str],
        lacking: str,
        chart: Chart | None,
        heading: str = "The paper's claim",
    ) -> None:
        """Puts the paper's claim, what this data says of it, and one chart before all the tables.

        With no findings, it says nothing because of what is `lacking`.
        """
        self.summary = " ".join(findings) or f"Nothing: {lacking}."
        charts = (chart,) if chart and chart.lines.size else ()
        found = Section("What this data says", self.summary, charts=charts)
        self.sections[:0] = [Section(heading, claim), found]

    def add(self, title: str, text: str = "", table: pd.DataFrame | None = None, needs: str = "") -> None:
        """A section of the page. If its table has no rows, it notes what the data `needs` instead."""
        if table is None:
            self.sections.append(Section(title, text))
        elif len(table):
            self.sections.append(Section(title, text, codes_in_words(table)))
        elif needs:
            self.cannot(title.partition(".")[0], needs=needs)

    def draw(self, title: str, chart: Chart, text: str = "") -> None:
        self.sections.append(Section(title, text, charts=(chart,)))

    def cannot(self, *tables: str, needs: str) -> None:
        """Notes what the data lacks for some of the paper's tables, such as "Table 1A"."""
        self.unsupported.setdefault(needs, []).extend(tables)

    def compare(
        self,
        printed: pd.DataFrame,
        notes: Mapping[str, str],
        ours: list[pd.DataFrame],
        **other_ways: list[pd.DataFrame],
    ) -> None:
        """Sets our figures, worked out as the author did, beside the print, after each of its tables.

        Each of our tables has the printed one's keys, and a column for each of some of its measures. Figures
        that we cannot match are left out. Each of the `other_ways` is a further column. `notes` has the text
        for a table, by its number, and for them all under "". A study calls this last.
        """
        keys = list(printed.columns.drop(["measure", "printed"]))

        def beside(table: pd.DataFrame, name: str, tables: list[pd.DataFrame]) -> pd.DataFrame:
            known = [key for key in keys if all(key in each for each in tables)]
            figures = pd.concat(each.melt(known, var_name="measure", value_name=name) for each in tables)
            return table.merge(figures, "left", [*known, "measure"]).astype({name: float})

        if (both := beside(printed, "ours", ours).dropna(subset="ours")).empty:
            return
        both = both.assign(difference=both["ours"] - both["printed"])
        for name, tables in other_ways.items():
            both = beside(both, name, tables) if tables else both
        self.files["comparison"] = both
        self.sections.insert(OPENING_SECTIONS if self.summary else 0, Section("Beside the paper", notes[""]))
        for number, rows in both.groupby("table", sort=False):
            text, table = notes.get(str(number), ""), codes_in_words(rows.drop(columns="table"))
            self.sections.insert(
                self._end_of(str(number)), Section(f"Table {number} beside the print", text, table)
            )

    def _end_of(self, number: str) -> int:
        """The place after the last section that has this table of the paper, or else at the end."""
        is_own = re.compile(rf"Tables? (\w+ and )?{number}[A-D]?\b").match
        places = [place for place, each in enumerate(self.sections, 1) if is_own(each.title)]
        end = places[-1] if places else len(self.sections)
        while end < len(self.sections) and self.sections[end].title.endswith("beside the print"):
            end += 1
        return end


def summarised(
    table: pd.DataFrame, keys: list[str], row_of: Callable[[pd.DataFrame], dict[str, Any]]
) -> pd.DataFrame:
    """The keys and `row_of`'s figures for each group of rows. It has its columns even with no group."""
    groups = table.groupby(keys, observed=True)
    rows = [dict(zip(keys, key, strict=True)) | row_of(group) for key, group in groups]
    return pd.DataFrame(rows, columns=[*keys, *row_of(table.iloc[:0])])


@dataclass(frozen=True)
class Sample:
    """The config's data, within its period."""

    context: RunContext
    options: StudyOptions
    is_simulated: bool
    sets_dead_aside: bool
    buckets: Mapping[str, int]
    """Months to expiry, and the most days in each."""
    suspects: Callable[[], Flagged]
    """Gives the quotes that the audit suspects."""

    @property
    def market(self) -> FuturesMarket:
        return self.context.market

    @property
    def quotes(self) -> MarketQuotes:
        """The market's futures, curve and fixings, laid out by day."""
        return self.context.quotes

    @property
    def history(self) -> History:
        """The same in the plain layouts."""
        return self.quotes.history

    def with_history(self, history: History) -> "Sample":
        """The same period and options on other quotes."""
        old, source = self.context, (history, self.quotes.cash.interpolation)
        data, markets = MarketData({old.name: source}), {old.name: old.markets[old.name]}
        valuation = Valuation(data, old.valuation.price_field, old.valuation.open_time)
        return replace(self, context=replace(old, valuation=valuation, markets=markets))

    @property
    def has_deposits(self) -> bool:
        return self.market.index.curve == "deposit"

    @property
    def as_paper(self) -> bool:
        """The papers' conventions are for deposits; any other market is studied on its own."""
        return self.options.conventions == "paper" and self.has_deposits

    def may_be_papers(self, market: str) -> bool:
        """Whether the printed figures are worth setting beside ours."""
        return self.market.name == market and not self.is_simulated and self.as_paper == self.has_deposits

    def contracts_to_chart(self, priced: Collection[str]) -> tuple[str, ...]:
        """Those that the config names. Raises `BacktesterError` for one that is not among those `priced`."""
        for name in self.options.contracts:
            if name not in priced:
                raise BacktesterError(f"study.contracts: the sample has no {name}. {suggest(name, priced)}")
        return self.options.contracts

    def within(self, days: np.ndarray) -> np.ndarray:
        """Whether each day is in the period."""
        return np.asarray((days >= self.context.first_day) & (days <= self.context.last_signal_day))

    def monthly_rates(self, months: list[int]) -> pd.DataFrame:
        """The days on which all those tenors are quoted, as decimals, with each month a twelfth of a year."""
        index, curve, columns = self.market.index, self.history.curve, [f"{month}M" for month in months]
        if curve is None or index.curve == "bill":
            return pd.DataFrame(columns=columns, index=pd.DatetimeIndex(to_dates([])), dtype=float)
        rates = curve.reindex(columns=columns).dropna() / 100
        rates = rates[self.within(to_days(rates.index)) & index.fixing_days.is_open[to_days(rates.index)]]
        if not self.as_paper:
            # At a fixed length: a tenor's own days vary, which would pass for volatility.
            rows = self.quotes.cash.last_row(to_days(rates.index))
            for month, column in zip(months, columns, strict=True):
                days = np.full(len(rows), round(month * 365 / 12))
                interest = self.quotes.cash.curves.rate(rows, days) * days / index.year_days
                rates[column] = interest / (month / 12)
        return pd.DataFrame(rates)
