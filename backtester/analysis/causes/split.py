"""Every gap in the data, split into causes that add up to it.

The split depends on the data and the interpolation, and not on costs, periods or strategies. So it is made
once, and the runs of a sweep share it.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from backtester.analysis.causes import CAUSES
from backtester.analysis.causes.jumps import CurveDate, jump_gaps
from backtester.analysis.causes.placebo import Placebo, placebo_for, strip_of
from backtester.analysis.causes.series import ContractDays, lesser, unless
from backtester.analysis.causes.standing import Standing
from backtester.analysis.causes.timing import OthersMoves, rounding_error
from backtester.analysis.doubts import Suspects
from backtester.carry.convexity import Convexity, Periods, estimated_volatility, model_bias
from backtester.carry.sheet import CarrySheet, Financing, Pricing
from backtester.carry.sheets import CarrySheets
from backtester.conventions.costs import Costs
from backtester.conventions.days import LAST_DATE, Bools, Floats, Ints, to_day
from backtester.marketdata.valuation import Valuation

_VOLATILITY_QUOTES, _VOLATILITY_STEP = 250, 5


class GapCauses:
    """The split of one market's gaps. A job keeps one with its data, and the analysis looks trades up."""

    def __init__(self, valuation: Valuation, entry: str, findings: pd.DataFrame) -> None:
        self._valuation, self._quotes = valuation, valuation.data.of(entry)
        self.suspects = Suspects(findings, valuation, entry)
        self._sheets = CarrySheets(Pricing(valuation, entry, Costs(), Convexity()), 0, to_day(LAST_DATE))
        self._splits: dict[Financing, tuple[ContractDays, Floats, Bools]] = {}

    def of(self, financing: Financing, contracts: Ints, days: Ints) -> tuple[Floats, Bools]:
        """The gaps of these contracts, by their numbers, on these days; and whether all checks ran on each.

        A gap is a row of decimal rates, one for each of `CAUSES`, and NaN if the curve did not price it. The
        checks need weeks of the contract's quotes, a later one, and other contracts to time it by.
        """
        if financing not in self._splits:
            sheet = self._sheets[financing]
            items = ContractDays(sheet.rows.contract, sheet.rows.day)
            self._splits[financing] = items, *self._split(sheet, items)
        items, parts, is_checked = self._splits[financing]
        places = items.find(contracts, days)
        return np.vstack([parts, np.full(len(CAUSES), np.nan)])[places], np.append(is_checked, False)[places]

    def _split(self, sheet: CarrySheet, items: ContractDays) -> tuple[Floats, Bools]:
        """Each cause is measured on what those before it leave."""
        rows = sheet.rows
        if not len(rows.day):
            return np.zeros((0, len(CAUSES))), np.zeros(0, bool)
        is_suspect, convexity = self.suspects.in_sheet(sheet), self._convexity(sheet)
        gap = rows.futures_rate - sheet.forward - convexity
        others = OthersMoves(self._quotes, self._valuation.price_field, rows, items)

        standing = Standing(sheet, items, is_suspect)
        # Timing is measured twice. The first estimate keeps it out of the fit of the jumps and the basis.
        first_timing = others.explained(unless(is_suspect, gap - standing.median(gap)))
        interpolation = self._interpolation(sheet, items, unless(is_suspect, gap - first_timing))
        left = gap - interpolation
        basis = standing.basis(left - first_timing, gap)
        left -= basis
        timing = others.explained(unless(is_suspect, left))
        residual = unless(is_suspect, left - timing)
        next_residual = items.next_known(residual)
        lasting = np.nan_to_num(next_residual)
        within_rounding = lasting * (np.abs(residual) <= rounding_error(sheet))
        residual, lasting = residual - within_rounding, lasting - within_rounding
        on_sound_days = np.where(is_suspect, 0.0, [timing + within_rounding, residual - lasting, lasting])
        bad_quote = np.where(is_suspect, left, 0.0)
        parts = np.column_stack([bad_quote, interpolation, convexity, basis, *on_sound_days])
        is_checked = standing.is_measured & others.is_measured & ~np.isnan(next_residual)
        # Past the last tenor nobody quoted a rate, so nothing there can be shown to be more than the guess.
        is_beyond = rows.end > self._quotes.cash.last_maturity[rows.curve_row]
        guessed = {"interpolation": gap, "convexity": convexity}
        beyond = np.column_stack([guessed.get(cause, np.zeros(len(gap))) for cause in CAUSES])
        return np.where(is_beyond[:, None], beyond, parts), is_suspect | is_beyond | is_checked

    def _interpolation(self, sheet: CarrySheet, items: ContractDays, gap: Floats) -> Floats:
        """What the placebo shows, and what jumps explain of the rest."""
        rows, cash = sheet.rows, self._quotes.cash
        if not cash.interpolates:
            return np.zeros(len(gap))
        per_year = cash.index.year_days / (rows.end - rows.start)
        *nearer, far = sheet.curve_days(rows)
        dates = [CurveDate(far, per_year), *(CurveDate(days, -per_year) for days in nearer)]
        smooth = np.sum(
            [each.weight * self._placebo.error(rows.curve_row, each.days) for each in dates], axis=0
        )
        if cash.interpolation.method == "meetings":
            # A meeting just before a tenor's end magnifies any small error of the placebo's own.
            smooth = lesser(smooth, np.nan_to_num(gap))
        return np.asarray(smooth + jump_gaps(cash, items, rows.curve_row, dates, gap - smooth))

    @cached_property
    def _placebo(self) -> Placebo:
        term = self._sheets["term"]
        priced, gap = ContractDays(term.rows.contract, term.rows.day), term.rows.futures_rate - term.forward
        return placebo_for(
            self._quotes.cash, strip_of(self._quotes, self._valuation.price_field, priced, gap)
        )

    def _convexity(self, sheet: CarrySheet) -> Floats:
        """Ho and Lee's adjustment, at the volatility of the curve's weekly changes around each day."""
        rows, cash = sheet.rows, self._quotes.cash
        sound = np.flatnonzero(cash.is_usable & ~np.isin(cash.days, self.suspects.days))
        if len(sound) <= _VOLATILITY_STEP:
            return np.zeros(len(rows.day))
        days, places = pd.Series(cash.days[sound]), np.searchsorted(sound, rows.curve_row)

        def around_each_day(rates: Floats) -> Floats:
            variance = pd.Series(rates).diff(_VOLATILITY_STEP) ** 2 * 365 / days.diff(_VOLATILITY_STEP)
            around = variance.rolling(_VOLATILITY_QUOTES, min_periods=1, center=True).mean().fillna(0)
            return np.asarray(np.sqrt(np.abs(around.to_numpy().take(places, mode="clip"))))

        periods = Periods(rows.day, rows.start, rows.end, rows.futures_rate)
        return model_bias(
            self._quotes, periods, estimated_volatility(cash, sound, periods, around_each_day, 0.0)
        )
