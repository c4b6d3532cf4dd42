"""Every gap in the data, split into causes that add up to it.

The split depends on the data and the interpolation, and not on costs, periods or strategies. So it is made
once, and the runs of a sweep share it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.causes import CAUSES
from backtester.analysis.causes.jumps import CurveDate, jump_gaps
from backtester.analysis.causes.placebo import Placebo, placebo_for, strip_of
from backtester.analysis.causes.series import ContractDays, picked, unless
from backtester.analysis.causes.timing import OthersMoves
from backtester.analysis.doubts import Suspects
from backtester.carry.convexity import Convexity
from backtester.carry.sheet import CarrySheet, Financing, Pricing
from backtester.carry.sheets import CarrySheets
from backtester.conventions.costs import Costs
from backtester.conventions.days import LAST_DATE, MONTH_OF, Bools, Floats, Ints, to_day
from backtester.conventions.markets import FuturesMarket
from backtester.marketdata.valuation import Valuation
from backtester.pricing.convexity import convexity_bias

_STANDING_QUOTES = 61
_VOLATILITY_QUOTES, _VOLATILITY_STEP = 250, 5
_ALONE, _IN_COMPANY = 0.1, 0.25
"""A standing gap is no premium if its neighbours' are under the first share of it, and all premium from the
second."""


class Split(NamedTuple):
    """Some gaps by cause, as decimal rates."""

    parts: Floats
    """A row a gap, and a column for each of `CAUSES`. A row is NaN if the curve did not price that contract.
    """
    is_checked: Bools
    """Whether there were other contracts to time it by and a later quote, so that the last three are known.
    """


class GapCauses:
    """The split of one market's gaps. A job keeps one with its data, and the analysis looks trades up."""

    def __init__(self, valuation: Valuation, market: FuturesMarket, findings: pd.DataFrame) -> None:
        self._valuation, self._quotes = valuation, valuation.data.of(market)
        self.suspects = Suspects(findings, self._quotes.cash, valuation.price_field)
        self._sheets = CarrySheets(Pricing(valuation, market, Costs(), Convexity()), 0, to_day(LAST_DATE))
        self._items: dict[Financing, ContractDays] = {}
        self._splits: dict[Financing, Split] = {}

    def of(self, financing: Financing, contracts: Ints, days: Ints) -> Split:
        """The gaps of these contracts, by their numbers, on these days."""
        if financing not in self._splits:
            sheet = self._sheets[financing]
            self._items[financing] = ContractDays(sheet.rows.contract, sheet.rows.day)
            self._splits[financing] = self._split(sheet, self._items[financing])
        whole, places = self._splits[financing], self._items[financing].find(contracts, days)
        parts = np.vstack([whole.parts, np.full(len(CAUSES), np.nan)])[places]
        return Split(parts, np.append(whole.is_checked, False)[places])

    def _split(self, sheet: CarrySheet, items: ContractDays) -> Split:
        """Each cause is measured on what those before it leave."""
        rows = sheet.rows
        if not len(rows.day):
            return Split(np.zeros((0, len(CAUSES))), np.zeros(0, bool))
        is_suspect, convexity = self.suspects.in_sheet(sheet), self._convexity(sheet)
        gap = rows.futures_rate - sheet.forward - convexity
        others = OthersMoves(self._quotes, self._valuation.price_field, rows, items)

        def standing(values: Floats) -> Floats:
            return np.nan_to_num(items.median_around(unless(is_suspect, values), _STANDING_QUOTES))

        def timing_in(values: Floats) -> Floats:
            return others.explained(unless(is_suspect, values - standing(values)))

        # Timing is measured twice. The first estimate keeps it out of the fit of the jumps and the basis.
        first_timing = timing_in(gap)
        interpolation = self._interpolation(sheet, items, unless(is_suspect, gap - first_timing))
        left = gap - interpolation
        basis = standing(left - first_timing) * _premium_share(sheet, items, standing(gap))
        left -= basis
        timing = others.explained(unless(is_suspect, left))
        residual = unless(is_suspect, left - timing)
        next_residual = items.next_known(residual)
        lasting = np.nan_to_num(next_residual)
        on_sound_days = np.where(is_suspect, 0.0, [timing, residual - lasting, lasting])
        parts = [np.where(is_suspect, left, 0.0), interpolation, convexity, basis, *on_sound_days]
        return Split(np.column_stack(parts), is_suspect | (others.is_measured & ~np.isnan(next_residual)))

    def _interpolation(self, sheet: CarrySheet, items: ContractDays, gap: Floats) -> Floats:
        """What the placebo shows, and what jumps explain of the rest."""
        rows, cash = sheet.rows, self._quotes.cash
        if cash.has_single_bills:
            return np.zeros(len(gap))
        per_year = cash.index.year_days / (rows.end - rows.start)
        *nearer, far = sheet.curve_days(rows)
        dates = [CurveDate(far, per_year), *(CurveDate(days, -per_year) for days in nearer)]
        smooth = np.sum(
            [each.weight * self._placebo.error(rows.curve_row, each.days) for each in dates], axis=0
        )
        return np.asarray(smooth + jump_gaps(cash, items, rows.curve_row, dates, gap - smooth))

    @cached_property
    def _placebo(self) -> Placebo:
        term = self._sheets["term"]
        priced, gap = ContractDays(term.rows.contract, term.rows.day), term.rows.futures_rate - term.forward
        return placebo_for(
            self._quotes.cash, strip_of(self._quotes, self._valuation.price_field, priced, gap)
        )

    def _convexity(self, sheet: CarrySheet) -> Floats:
        """Ho and Lee's adjustment, at the volatility of the three-month rate's weekly changes around each
        day.
        """
        rows, cash = sheet.rows, self._quotes.cash
        sound = np.flatnonzero(cash.is_usable & ~np.isin(cash.days, self.suspects.days))
        if len(sound) <= _VOLATILITY_STEP:
            return np.zeros(len(rows.day))
        rates, days = pd.Series(cash.curves.rate(sound, np.full(len(sound), 91))), pd.Series(cash.days[sound])
        variance = rates.diff(_VOLATILITY_STEP) ** 2 * 365 / days.diff(_VOLATILITY_STEP)
        around = variance.rolling(_VOLATILITY_QUOTES, min_periods=1, center=True).mean().fillna(0).to_numpy()
        volatility = np.sqrt(np.abs(around.take(np.searchsorted(sound, rows.curve_row), mode="clip")))
        ahead = np.maximum(rows.start - rows.day, 0) / 365
        length = (rows.end - np.maximum(rows.start, rows.day)) / 365
        return np.asarray(convexity_bias(rows.futures_rate, ahead, length, volatility))


def _premium_share(sheet: CarrySheet, items: ContractDays, standing: Floats) -> Floats:
    """How far each standing gap is a premium, from 0 to 1.

    A premium is paid for a risk, so it shows in the contracts on either side too: on the same day, or when
    they are as far from expiry. A gap that stands for months in one contract alone is a mispricing, unless a
    known risk could single that contract out: it spans a year end, or banks then paid for credit.
    """
    starts, company = sheet.futures.term("start"), []
    for step in (-1, 1):
        neighbour = items.contract + step
        later_by = starts.take(neighbour, mode="clip") - starts[items.contract]
        company += [picked(standing, items.find(neighbour, items.day + shift, 7)) for shift in (0, later_by)]
    sizes = np.abs(company)
    largest = np.nan_to_num(sizes).max(axis=0) / np.maximum(np.abs(standing), 1e-12)
    share = np.clip((largest - _ALONE) / (_IN_COMPANY - _ALONE), 0, 1)
    rows, credit_from = sheet.rows, sheet.index.credit_premium_from
    has_own_risk = MONTH_OF[rows.start] // 12 < MONTH_OF[rows.end] // 12
    has_own_risk |= rows.day >= to_day(credit_from or LAST_DATE)
    has_neighbours = (~np.isnan(sizes)).sum(axis=0) >= 2
    return np.where(has_neighbours & ~has_own_risk, share, 1.0)
