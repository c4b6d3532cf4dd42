"""Every gap in the data, split into causes that add up to it.

The split depends on the data and the interpolation, and not on costs, periods or strategies. So it is made
once, and the runs of a sweep share it.
"""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.causes import CAUSES
from backtester.analysis.causes.measures import STANDING_QUOTES, late_cash, made_by_cash, standing_premium
from backtester.analysis.doubts import suspects_in
from backtester.carry.convexity import Convexity, Periods, estimated_volatility, model_bias
from backtester.carry.sheet import CarrySheet, Financing, Pricing
from backtester.carry.sheets import make_sheet
from backtester.carry.tenor_strips import StripSheet
from backtester.conventions.costs import Costs
from backtester.conventions.days import LAST_DATE, Bools, Floats, Ints, to_day
from backtester.marketdata.interpolation import DOUBT_SD
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.series import ContractDays, picked, unless
from backtester.marketdata.valuation import Valuation
from backtester.pricing.convexity import WEEK_ROWS

_VOLATILITY_QUOTES = 250
"""A year is enough weekly changes to measure, and short enough to follow a crisis."""


class _Gaps(NamedTuple):
    """Decimal rates, by item."""

    futures_rate: Floats
    forward: Floats
    best_forward: Floats
    doubt: Floats
    """These two are on the market's default curve."""
    convexity: Floats
    unfixed: Floats
    """The share of the period that can still move."""
    is_interpolated: bool = True


class GapCauses:
    """The split of one market's gaps. A job keeps one with its data, and the analysis looks trades up."""

    def __init__(self, valuation: Valuation, entry: str, findings: pd.DataFrame) -> None:
        self._valuation, self._entry, self._quotes = valuation, entry, valuation.data.of(entry)
        self.suspects = suspects_in(findings, valuation, entry)
        self._splits: dict[Financing, tuple[ContractDays, Floats, Bools]] = {}

    def of(self, financing: Financing, contracts: Ints, days: Ints) -> tuple[Floats, Bools]:
        """The gaps of these contracts, by their numbers, on these days; and whether all checks ran on each.

        A gap is a row of decimal rates, one for each of `CAUSES`, and NaN if the curve did not price it. The
        checks need weeks of the contract's quotes, a later one, and other contracts to time it by.
        """
        if financing not in self._splits:
            self._splits[financing] = self._split(financing)
        return _looked_up(*self._splits[financing], contracts, days)

    def of_strips(self, tenors: Ints, days: Ints) -> tuple[Floats, Bools]:
        """The same for quoted tenors against their strips, by their numbers."""
        return _looked_up(*self._strips, tenors, days)

    def _split(self, financing: Financing) -> tuple[ContractDays, Floats, Bools]:
        sheet = self._sheet(self._valuation, financing)
        rows, items = sheet.rows, sheet.items
        if not len(rows.day):
            return items, np.zeros((0, len(CAUSES))), np.zeros(0, bool)
        is_bad = sheet.rests_on(self._valuation.distrusted(self._entry, self.suspects))
        if financing == "overnight":
            return items, *self._rolled(sheet, is_bad)
        convexity = self._convexity(self._quotes, Periods(rows.day, rows.start, rows.end, rows.futures_rate))
        # Past the last tenor the best curve has no forward, and the whole gap there is the run's own guess.
        unfixed = (rows.end - np.maximum(rows.start, rows.day)) / (rows.end - rows.start)
        gaps = _Gaps(rows.futures_rate, sheet.forward, *self._best_forward(sheet), convexity, unfixed)
        return items, *_split(items, gaps, is_bad, self._has_company(items))

    @cached_property
    def _strips(self) -> tuple[ContractDays, Floats, Bools]:
        """A tenor stands for a contract, its strip for the future, and its quote for the forward."""
        sheet = StripSheet(self._pricing(self._valuation), 0, to_day(LAST_DATE))
        items, quotes = sheet.items, self._quotes._replace(cash=sheet.rates.curves)
        convexity = sheet.column(sheet.weighted(partial(self._convexity, quotes)))
        gaps = _Gaps(
            sheet.locked, sheet.quoted, sheet.quoted, sheet.doubt, convexity, np.ones(len(sheet.day)), False
        )
        is_bad = sheet.rests_on(self._valuation.distrusted(self._entry, self.suspects))
        has_weeks = np.bincount(items.contract)[items.contract] > STANDING_QUOTES // 2
        return items, *_split(items, gaps, is_bad, has_weeks)

    def _rolled(self, sheet: CarrySheet, is_bad: Bools) -> tuple[Floats, Bools]:
        """The gap at fixed rates, and the term rate's premium over the overnight rate, which is a basis."""
        rows, place = sheet.rows, list(CAUSES).index
        fixed, is_checked = self.of("term", rows.contract, rows.day)
        parts = np.nan_to_num(fixed)
        rest = rows.futures_rate - sheet.forward - parts.sum(axis=1)
        is_bad = is_bad | (parts[:, place("bad_quote")] != 0)
        parts[:, place("bad_quote")] += rest * is_bad
        parts[:, place("basis")] += rest * ~is_bad
        return parts, is_checked | np.isnan(fixed[:, 0])

    def _sheet(self, valuation: Valuation, financing: Financing) -> CarrySheet:
        return make_sheet(self._pricing(valuation), financing, 0, to_day(LAST_DATE))

    def _pricing(self, valuation: Valuation) -> Pricing:
        return Pricing(valuation, self._entry, Costs(), Convexity(model="none"), doubt_sd=0)

    def _best_forward(self, sheet: CarrySheet) -> tuple[Floats, Floats]:
        """Each row's forward on the market's default curve, and its standard deviation."""
        if (valuation := self._valuation.at_its_best()) is self._valuation:
            return sheet.forward, sheet.doubt
        best = self._sheet(valuation, "term")
        places = best.items.find(sheet.rows.contract, sheet.rows.day)
        return picked(best.forward, places), picked(best.doubt, places)

    def _has_company(self, items: ContractDays) -> Bools:
        """Whether each contract has the quotes to show if its gap stood, and another is quoted that day."""
        days, counts = np.unique(
            self._quotes.futures.quotes(self._valuation.price_field).day, return_counts=True
        )
        has_weeks = np.bincount(items.contract)[items.contract] > STANDING_QUOTES // 2
        return np.asarray(has_weeks & np.isin(items.day, days[counts > 1]))

    def _convexity(self, quotes: MarketQuotes, periods: Periods) -> Floats:
        """Ho and Lee's adjustment, at the volatility of the curve's weekly changes around each day."""
        cash = quotes.cash
        sound = np.flatnonzero(cash.is_usable & ~np.isin(cash.days, list(self.suspects.days)))
        if len(sound) <= WEEK_ROWS:
            return np.zeros(len(periods.day))
        days, places = pd.Series(cash.days[sound]), np.searchsorted(cash.days[sound], periods.day)

        def around_each_day(rates: Floats) -> Floats:
            variance = pd.Series(rates).diff(WEEK_ROWS) ** 2 * 365 / days.diff(WEEK_ROWS)
            around = variance.rolling(_VOLATILITY_QUOTES, min_periods=1, center=True).mean().fillna(0)
            return np.asarray(np.sqrt(np.abs(around.to_numpy().take(places, mode="clip"))))

        return model_bias(quotes, periods, estimated_volatility(cash, sound, periods, around_each_day, 0.0))


def _split(items: ContractDays, gaps: _Gaps, is_bad: Bools, has_company: Bools) -> tuple[Floats, Bools]:
    """Each cause is measured on what those before it leave."""
    whole = gaps.futures_rate - gaps.forward - gaps.convexity
    forward, doubt = unless(is_bad, gaps.best_forward), unless(is_bad, gaps.doubt)
    gap = gaps.futures_rate - forward - gaps.convexity

    basis = standing_premium(items, gap)
    timing = late_cash(items, gap - basis, forward, gaps.unfixed)
    left = gap - basis - timing
    own_share, common_share = made_by_cash(items, gaps.futures_rate, gap)
    if gaps.is_interpolated:
        left -= (left - items.mean_on_the_day(left)) * own_share
    next_left = items.next_known(left)
    lasting = unless(np.isnan(gap), np.nan_to_num(next_left))
    one_day, out_of_step = left - lasting, items.mean_on_the_day(lasting) * common_share
    # With nothing interpolated, a lasting gap that one quote made alone looks like an error in that quote.
    of_one_quote = np.nan_to_num(
        (lasting - items.mean_on_the_day(lasting)) * own_share * (not gaps.is_interpolated)
    )
    # An error of the curve's lasts too, so no gap that its doubt could explain is taken for a true one.
    lasting = (lasting - out_of_step - of_one_quote) * (np.abs(gap) > DOUBT_SD * doubt)

    parts = {"timing": timing + out_of_step, "one_day": one_day, "lasting": lasting}
    parts = {cause: np.where(np.isnan(gap), 0.0, part) for cause, part in parts.items()}
    parts["basis"] = np.where(np.isnan(gap) & ~is_bad, 0.0, basis)
    rest = whole - sum(parts.values()) - of_one_quote
    parts |= {
        "convexity": gaps.convexity,
        "bad_quote": rest * is_bad + of_one_quote,
        "interpolation": rest * ~is_bad,
    }
    is_checked = np.isnan(gap) | (has_company & ~np.isnan(next_left))
    return np.column_stack([parts[cause] for cause in CAUSES]), is_checked


def _looked_up(
    items: ContractDays, parts: Floats, is_checked: Bools, numbers: Ints, days: Ints
) -> tuple[Floats, Bools]:
    places = items.find(numbers, days)
    found = np.full((len(places), len(CAUSES)), np.nan)
    found[places >= 0] = parts[places[places >= 0]]
    return found, np.append(is_checked, False)[places]
