"""The gap that comes from cash quotes that are behind the futures, or ahead of them.

If the cash is late, a move of the whole market opens a gap in every contract. So each contract's gap is
fitted to the moves of the *other* contracts, which cannot hold its own mispricing.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from backtester.analysis.causes.series import ContractDays, over_three_years, picked
from backtester.carry.sheet import CarrySheet, Rows
from backtester.conventions.days import MONTH_OF, Bools, Floats, Ints
from backtester.marketdata.cash_curves import CashCurves
from backtester.marketdata.market_data import MarketQuotes

_SPANS = ((-1, 0), (0, 1), (1, 2), (2, 3), (3, 6), (6, 11), (11, 21))
"""Each move is between two days, given as quotes before the day of the gap. The first is tomorrow's."""
_CATCHING_UP = (0, 1, 2, 5)
_HORIZON_DAYS = 400
"""Contracts that end later than this do not move as those that the curve prices do."""
_ENOUGH_ROWS, _FEWEST_ROWS = 200, 50
"""A year without enough is fitted together with the years beside it, and not at all if that is too few."""
_CHANCE_T, _SURE_T = 2.0, 4.0
"""The t statistics between which a lag goes from being doubted to being believed."""
_QUOTE_STEPS_PCT = (1 / 100, 1 / 32, 1 / 16)
_LEAST_EXPLAINED = 0.07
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
        self._price, self._priced = price, priced
        self._cash_level = _six_month_rate(cash, quoted.days)
        self._cash_moves = _closing_moves(_six_month_rate(cash, priced.days))
        self._totals = np.bincount(quoted.day_number, np.nan_to_num(self._move))
        self._counts = np.bincount(quoted.day_number, ~np.isnan(self._move))

        today = np.searchsorted(quoted.days, rows.day)
        cash_moved_on = np.searchsorted(
            quoted.days, cash.days[_last_changed(cash.curves.knots.rates)][rows.curve_row]
        )
        moves, has_others = np.zeros((len(today), len(_SPANS) + 3)), np.zeros(len(today), bool)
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
        later = [self._cash_level.take(today + quotes_on, mode="clip") for quotes_on in _CATCHING_UP]
        self._catching_up = np.diff(later, axis=0).T * unfixed[:, None]
        """The cash's own next moves. If it is late, they measure the gap without the futures' noise."""
        self._years = MONTH_OF[rows.day] // 12
        self._fits = list(_yearly_fits(self._years, has_others))
        self.is_measured: Bools = has_others & np.any([rows for rows, _ in self._fits], axis=0)
        """Whether enough other contracts and days were quoted for timing to be measured."""

    def explained(self, gap: Floats) -> Floats:
        """The part of each gap that the moves explain, fitted year by year. NaN takes no part in the fit."""
        by_futures = self._fitted(gap, self._moves)
        belief = self._belief_in_a_lag(by_futures)
        # Noise in the cash quotes also goes back the next day. So its catching up counts only where the
        # futures' moves explain a real share of the gap.
        is_known = ~np.isnan(gap)
        fitted, whole = (
            over_three_years(self._years, np.where(is_known, each, 0) ** 2) for each in (by_futures, gap)
        )
        is_plain_lag = (belief > 0) & (fitted > _LEAST_EXPLAINED * whole)[self._years]
        if is_plain_lag.any():
            with_cash = self._fitted(gap, np.hstack([self._moves, self._catching_up]))
            by_futures = np.where(is_plain_lag, with_cash, by_futures)
        without = self._fitted(gap, self._moves[:, len(_SPANS) :]) if (belief < 1).any() else 0.0
        return np.asarray(belief * by_futures + (1 - belief) * without)

    def _fitted(self, gap: Floats, moves: Floats) -> Floats:
        fitted = np.zeros(len(gap))
        for rows, places in self._fits:
            if len(sample := places[~np.isnan(gap[places])]):
                fitted[rows] = moves[rows] @ _robust_fit(moves[sample], gap[sample])
        return fitted

    def _belief_in_a_lag(self, explained: Floats) -> Floats:
        """From 0 to 1 for each row: whether the cash quotes, over the years around it, bear out a lag.

        A mispricing of all the contracts at once follows their moves too. But if one side is only late, the
        cash takes part: it follows the gap tomorrow, or its own move today opened it.
        """
        items = self._priced
        by_day = np.bincount(items.day_number, explained) / np.bincount(items.day_number)
        years = MONTH_OF[items.days] // 12

        def summed(values: Floats) -> Floats:
            return over_three_years(years, values)

        scale = np.sqrt(summed(by_day**2) / np.maximum(summed(np.ones(len(years))), 1))
        t_statistics = [
            summed(by_day * move) / np.maximum(scale * np.sqrt(summed(move**2)), 1e-20)
            for move in self._cash_moves
        ]
        belief = (np.max(t_statistics, axis=0) - _CHANCE_T) / (_SURE_T - _CHANCE_T)
        return np.asarray(np.clip(belief, 0, 1)[years][items.day_number])

    def _around(self, contract: int, today: Ints, cash_moved_on: Ints) -> tuple[Floats, Bools]:
        """The others' mean moves, and whether there were any, on one contract's places among the quoted days.

        There is a column for each of `_SPANS`, and one for their move since the cash quotes last changed. The
        last two are their move, and the cash's, since its own price last changed.
        """
        first = max(min(today[0] - _SPANS[-1][1], cash_moved_on[0]), 0)
        days = np.arange(first, min(today[-1] + 2, len(self._quoted.days)))
        places = self._quoted.find(np.full(len(days), contract), self._quoted.days[days])
        own = picked(self._move, places)
        others = self._counts[days] - ~np.isnan(own)
        level = np.cumsum((self._totals[days] - np.nan_to_num(own)) / np.maximum(others, 1))

        def on(day: Ints) -> Floats:
            return level.take(day - first, mode="clip")

        own_price = picked(self._price, places)
        has_moved = ~np.isnan(own_price) & (own_price != pd.Series(own_price).ffill().shift().to_numpy())
        price_moved_on = np.maximum.accumulate(np.where(has_moved, days, first))[today - first]
        spans = [on(today - late) - on(today - early) for late, early in _SPANS]
        since_unchanged = [
            on(today) - on(cash_moved_on),
            on(today) - on(price_moved_on),
            self._cash_level[today] - self._cash_level[price_moved_on],
        ]
        return np.column_stack([*spans, *since_unchanged]), others[today - first] > 0


def _yearly_fits(years: Ints, has_others: Bools) -> Iterator[tuple[Bools, Ints]]:
    """Each year's rows, and the places of those that it is fitted on."""
    for year in np.unique(years).tolist():
        sample = np.flatnonzero((years == year) & has_others)
        if len(sample) < _ENOUGH_ROWS:
            sample = np.flatnonzero((np.abs(years - year) <= 1) & has_others)
        if len(sample) >= _FEWEST_ROWS:
            yield years == year, sample


def _six_month_rate(cash: CashCurves, days: Ints) -> Floats:
    return np.nan_to_num(cash.curves.rate(cash.marking_row(days), np.full(len(days), 182)))


def _closing_moves(rates: Floats) -> list[Floats]:
    """A rate's move on the day after each day, and the opposite of its move on the day."""
    moves = np.diff(rates)
    limit = np.quantile(np.abs(np.append(moves, 0)), 0.99)  # so that a typo cannot drown the rest
    moves = np.clip(moves, -limit, limit)
    return [np.append(moves, 0.0), -np.append(0.0, moves)]


def _last_changed(rates: Floats) -> Ints:
    """For each row of a curve, the last row on which most of its quotes changed."""
    is_new = (rates[1:] != rates[:-1]) & ~np.isnan(rates[1:])
    has_changed = np.append(True, 2 * is_new.sum(axis=1) > (~np.isnan(rates[1:])).sum(axis=1))
    return np.maximum.accumulate(np.where(has_changed, np.arange(len(rates)), 0))


def _robust_fit(moves: Floats, gap: Floats) -> Floats:
    """Least squares with Huber's weights, so that a few large gaps of another kind cannot pull the fit.

    Each round takes its scale from the misses of the last, whereas scipy's Huber loss needs it beforehand.
    """
    weights, ridge = np.ones(len(gap)), 1e-8 * np.eye(moves.shape[1])
    for _ in range(_ROUNDS):
        weighted = moves.T * weights
        sizes = np.linalg.solve(weighted @ moves + ridge, weighted @ gap)
        misses = np.abs(gap - moves @ sizes)
        limit = _OUTLIER_DEVIATIONS * 1.4826 * np.median(misses) + 1e-9
        weights = limit / np.maximum(misses, limit)
    return np.asarray(sizes)


def rounding_error(sheet: CarrySheet) -> Floats:
    """How far each row's forward can be out, at two deviations, because its quotes move only in coarse steps.

    A rate quoted in sixteenths stays where it is until the market has moved far enough, so it is late too.
    """
    rows, knots = sheet.rows, sheet.cash.curves.knots
    quotes_pct = np.where(knots.days > 1, 100 * knots.rates, np.nan)  # ON is a fixing, with digits of its own
    step_pct = np.zeros(len(quotes_pct))
    for step in _QUOTE_STEPS_PCT:
        off_the_step = np.nan_to_num(np.abs(quotes_pct / step - np.round(quotes_pct / step)))
        step_pct[off_the_step.max(axis=1) < 1e-4] = step
    if (np.nan_to_num(quotes_pct[1:] - quotes_pct[:-1]) == 0).all():
        return np.zeros(len(rows.day))  # a curve that never moves is round by design
    reach = np.sqrt(np.sum(np.square(sheet.curve_days(rows)), axis=0)) / (rows.end - rows.start)
    return np.asarray(2 * step_pct[rows.curve_row] / 100 / np.sqrt(12) * reach)
