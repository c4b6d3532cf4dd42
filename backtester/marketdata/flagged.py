"""Some of a market's quotes that are not to be trusted, and which prices and rates rest on them."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from backtester.conventions.days import Bools, Ints, to_days
from backtester.conventions.indices import LONGEST_SINGLE_PERIOD_DAYS
from backtester.conventions.remembering import remembered
from backtester.conventions.tenors import in_years
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.series import ContractDays
from backtester.marketdata.term_swap_curves import swaps_of

LONGEST_WAIT_DAYS = 7
"""For a live quote. After that an entry lapses, and an exit takes the price that there is."""
_LAST_DAY = 10**6


class Flagged:
    """The dead quotes of one market, or those that the audit suspects, or both."""

    def __init__(self, table: pd.DataFrame, quotes: MarketQuotes, known_by: int = _LAST_DAY) -> None:
        """`table` has `date, source, series, reason`. A series is a contract, a tenor or a bill's date."""
        self.table, self._quotes, self._cash = table, quotes, quotes.cash
        self._day, self._is_future = to_days(table["date"]), (table["source"] == "futures").to_numpy()
        self._is_swap, self.known_by = (table["source"] == "swaps").to_numpy(), known_by
        """The last day whose data was looked at to find them."""
        self.days = frozenset(self._day.tolist())
        """Those on which any quote is flagged."""
        self._behind_ends: dict[tuple[int, ...], list[int]] = {}

    def behind_rows(self, days: Ints, contracts: Ints, curve_days: Iterable[Ints]) -> Bools:
        """Whether each contract's price, or a rate for so many days from that day's spot, rests on one."""
        return self._behind_rows(days, contracts, *curve_days)

    @remembered
    def _behind_rows(self, days: Ints, contracts: Ints, *curve_days: Ints) -> Bools:
        is_flagged, rows = self._futures.find(contracts, days) >= 0, self._cash.last_row(days)
        for each in curve_days:
            is_flagged |= self._behind_rates(rows, each) >= 0
        return np.asarray(is_flagged)

    def behind(
        self, day: int, contracts: Iterable[str], ends_on: Callable[[str], Iterable[int]]
    ) -> tuple[str, str] | None:
        """The series and the reason of one that is behind these prices, or some rates.

        `ends_on` gives, from a curve's name, the days to which those rates run.
        """
        if day not in self.days:
            return None
        if self.of_swaps and (found := self.of_swaps.behind(day, (), lambda name: ends_on(swaps_of(name)))):
            return f"the {in_years(found[0])} swap", found[1]
        places = [place for name in contracts if (place := self._by_name.get((day, name))) is not None]
        if not places and day in self._cash_days:
            if (asked := (day, *ends_on(self._quotes.futures.entry))) not in self._behind_ends:
                row = self._cash.last_row(day)
                days = np.array(asked[1:], np.int64) - self._cash.spot[row]
                at = self._behind_rates(np.full(len(days), row), days)
                self._behind_ends[asked] = at[at >= 0].tolist()
            places = self._behind_ends[asked]
        return self._words[places[0]] if places else None

    @cached_property
    def of_swaps(self) -> "Flagged | None":
        """Those of `data.swaps`, whose tenors have the same names as the deposits' do."""
        if not (swaps := self._cash.swaps):
            return None
        own = self.table[self._is_swap].assign(source="curve")
        return Flagged(own, self._quotes._replace(cash=swaps), self.known_by)

    def _behind_rates(self, rows: Ints, days: Ints) -> Ints:
        """For each rate, the place in `table` of a quote that it rests on, or -1.

        A straight line rests on the tenors at its two ends, and any other curve on its first year too. The
        night of spot rests on the shortest term too, which implies its rate after a decision.
        """
        if not self._cash_days:
            return np.full(len(rows), -1)
        knots = self._cash.curves.knots
        low, high = knots.around(rows, days)
        high = np.where(days == 1, knots.around(rows, days + 1)[1], high)
        places = np.maximum(self._points[rows, low], self._points[rows, high])
        if self._cash.interpolation.method not in ("linear", "log_linear"):
            in_first_year = np.where(knots.days[rows] <= LONGEST_SINGLE_PERIOD_DAYS, self._points[rows], -1)
            places = np.where((places < 0) & (low < high), in_first_year.max(axis=1), places)
        return np.where(days > 0, places, -1)

    @cached_property
    def _points(self) -> Ints:
        """By the curve's row and point, the place in `table` of its quote, or -1."""
        cash, days = self._cash, np.array(sorted(self._cash_days))
        points = np.full(cash.curves.knots.days.shape, -1)
        for day, row in zip(days.tolist(), cash.last_row(days).tolist(), strict=True):
            for point in range(cash.curves.knots.size[row]):
                points[row, point] = self._by_name.get((day, cash.label(row, point)), -1)
        return points

    @cached_property
    def _cash_days(self) -> frozenset[int]:
        return frozenset(np.intersect1d(self._day[~self._is_future], self._cash.days).tolist())

    @cached_property
    def _futures(self) -> ContractDays:
        numbers = pd.Index(self._quotes.futures.contracts).get_indexer(pd.Index(self.table["series"]))
        return ContractDays(numbers[numbers >= 0], self._day[numbers >= 0])

    @cached_property
    def _by_name(self) -> dict[tuple[int, str], int]:
        keys = zip(self._day.tolist(), self.table["series"].tolist(), strict=True)
        return {key: place for place, key in enumerate(keys) if not self._is_swap[place]}

    @cached_property
    def _words(self) -> list[tuple[str, str]]:
        return list(zip(self.table["series"].tolist(), self.table["reason"].tolist(), strict=True))
