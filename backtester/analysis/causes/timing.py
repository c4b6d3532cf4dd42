"""The gap that comes from cash quotes that are behind the futures, or ahead of them.

If the cash is late, a move of the whole market opens a gap in every contract. So each contract's gap is
fitted to the moves of the *other* contracts, which cannot hold its own mispricing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from backtester.analysis.causes.series import ContractDays, picked
from backtester.carry.sheet import Rows
from backtester.conventions.days import MONTH_OF, Bools, Floats, Ints
from backtester.marketdata.market_data import MarketQuotes

_SPANS = ((-1, 0), (0, 1), (1, 2), (2, 3), (3, 6), (6, 11), (11, 21))
"""Each move is between two days, given as quotes before the day of the gap. The first is tomorrow's."""
_HORIZON_DAYS = 400
"""Contracts that end later than this do not move as those that the curve prices do."""
_ENOUGH_ROWS, _FEWEST_ROWS = 200, 45
"""A year without enough is fitted together with the years beside it, and not at all if that is too few."""
_ROUNDS = 4
_OUTLIER_DEVIATIONS = 2.0


class OthersMoves:
    """For each row of a pricing sheet, how the other contracts moved around that day."""

    def __init__(self, quotes: MarketQuotes, price_field: str, rows: Rows, priced: ContractDays) -> None:
        futures, cash, _ = quotes
        day, number, price = futures.quotes(price_field)
        self._quoted = quoted = ContractDays(number, day)
        is_guide = (futures.term("start")[number] >= day) & (
            futures.term("end")[number] - day <= _HORIZON_DAYS
        )
        self._move = np.where(is_guide, quoted.change(-price / 100), np.nan)
        self._totals = np.bincount(quoted.day_number, np.nan_to_num(self._move))
        self._counts = np.bincount(quoted.day_number, ~np.isnan(self._move))

        today = np.searchsorted(quoted.days, rows.day)
        cash_moved_on = np.searchsorted(
            quoted.days, cash.days[_last_changed(cash.curves.knots.rates)][rows.curve_row]
        )
        moves, has_others = np.zeros((len(today), len(_SPANS) + 1)), np.zeros(len(today), bool)
        for places in priced.places_by_contract:
            contract = int(rows.contract[places[0]])
            moves[places], has_others[places] = self._around(contract, today[places], cash_moved_on[places])

        # Inside its period a contract is partly fixed, and so moves less than the market. Its nights before
        # spot are priced on yesterday's fixing, which is late even when the curve is not.
        length, from_today = rows.end - rows.start, np.maximum(rows.start, rows.day)
        unfixed, before_spot = (
            (rows.end - from_today) / length,
            np.maximum(rows.spot - from_today, 0) / length,
        )
        self._moves = np.column_stack(
            [moves * unfixed[:, None], moves[:, _SPANS.index((0, 1))] * before_spot]
        )
        self._fits = list(_yearly_fits(MONTH_OF[rows.day] // 12, has_others))
        self.is_measured: Bools = has_others & np.any(
            [np.zeros(len(today)), *(fit.rows for fit in self._fits)], axis=0
        )
        """Whether enough other contracts and days were quoted for timing to be measured."""

    def explained(self, gap: Floats) -> Floats:
        """The part of each gap that the moves explain, fitted year by year. NaN takes no part in the fit."""
        explained = np.zeros(len(gap))
        for fit in self._fits:
            if len(sample := fit.sample[~np.isnan(gap[fit.sample])]):
                explained[fit.rows] = self._moves[fit.rows] @ _robust_fit(self._moves[sample], gap[sample])
        return explained

    def _around(self, contract: int, today: Ints, cash_moved_on: Ints) -> "_Around":
        """For one contract's days, which are given as places among the days that have quotes."""
        first = max(min(today[0] - _SPANS[-1][1], cash_moved_on[0]), 0)
        days = np.arange(first, min(today[-1] + 2, len(self._quoted.days)))
        own = picked(self._move, self._quoted.find(np.full(len(days), contract), self._quoted.days[days]))
        others = self._counts[days] - ~np.isnan(own)
        level = np.cumsum((self._totals[days] - np.nan_to_num(own)) / np.maximum(others, 1))

        def on(day: Ints) -> Floats:
            return level.take(day - first, mode="clip")

        spans = [on(today - late) - on(today - early) for late, early in _SPANS]
        return _Around(np.column_stack([*spans, on(today) - on(cash_moved_on)]), others[today - first] > 0)


class _Around(NamedTuple):
    """The other contracts' mean moves, with a row for each of one contract's days."""

    moves: Floats
    """A column for each of `_SPANS`, and one for the move since the cash quotes last changed."""
    has_others: Bools


class _YearsFit(NamedTuple):
    """One year's rows, and the places of those that it is fitted on."""

    rows: Bools
    sample: Ints


def _yearly_fits(years: Ints, has_others: Bools) -> Iterator[_YearsFit]:
    for year in np.unique(years).tolist():
        sample = np.flatnonzero((years == year) & has_others)
        if len(sample) < _ENOUGH_ROWS:
            sample = np.flatnonzero((np.abs(years - year) <= 1) & has_others)
        if len(sample) >= _FEWEST_ROWS:
            yield _YearsFit(years == year, sample)


def _last_changed(rates: Floats) -> Ints:
    """For each row of a curve, the last row on which most of its quotes changed."""
    is_new = (rates[1:] != rates[:-1]) & ~np.isnan(rates[1:])
    has_changed = np.append(True, 2 * is_new.sum(axis=1) > (~np.isnan(rates[1:])).sum(axis=1))
    return np.maximum.accumulate(np.where(has_changed, np.arange(len(rates)), 0))


def _robust_fit(moves: Floats, gap: Floats) -> Floats:
    """Least squares with Huber's weights, so that a few large gaps of another kind cannot pull the fit."""
    weights, ridge = np.ones(len(gap)), 1e-8 * np.eye(moves.shape[1])
    for _ in range(_ROUNDS):
        weighted = moves.T * weights
        sizes = np.linalg.solve(weighted @ moves + ridge, weighted @ gap)
        misses = np.abs(gap - moves @ sizes)
        limit = _OUTLIER_DEVIATIONS * 1.4826 * np.median(misses) + 1e-9
        weights = limit / np.maximum(misses, limit)
    return np.asarray(sizes)
