"""The part of a gap that each cause explains. Each function is one rule, over all the rows of a sheet.

A gap is a decimal rate, and NaN on a day with a bad quote, which takes no part in any rule.
"""

import numpy as np
import pandas as pd

from backtester.conventions.days import MONTH_OF, Floats, Ints
from backtester.marketdata.series import ContractDays, lesser

STANDING_QUOTES = 41
"""A gap stands if it is there on most of so many quotes around the day, and so for about a month or more."""
_MOST_ON_THE_OTHER_SIDE = 0.05
"""Mispricings that wander for months leave more than this share of the standing gaps on their other side."""
_LATE_QUOTES = 2
"""Cash is seen to be late by its move on the day, and on so many after. More would fit by chance."""
_MOVE_QUOTES = 2
"""Changes are taken over so many quotes. Over one, the futures' tick hides a slow drift of the curve. Over
many, the market's own moves hide who made the gap."""


def standing_premium(items: ContractDays, gap: Floats) -> Floats:
    """A premium stands for a month or more, shows in the other contracts too, and is paid to one side."""
    standing = np.nan_to_num(items.median_around(gap, STANDING_QUOTES))
    is_alone = items.sum_on_the_day(np.ones(len(gap))) == 1
    shared = np.where(is_alone, standing, lesser(standing, items.sum_on_the_day(standing) - standing))
    above, below = (_over_three_years(items, np.maximum(side * shared, 0)) for side in (1, -1))
    is_one_sided = np.where(shared > 0, below, above) <= _MOST_ON_THE_OTHER_SIDE * (above + below)
    return np.asarray(shared * is_one_sided)


def late_cash(items: ContractDays, gap: Floats, forward: Floats, unfixed: Floats) -> Floats:
    """Cash that is behind the futures has begun to move that way, and goes on. A true gap foretells no move.

    So this is the gap fitted to the cash's moves. `unfixed` is the share of each period that can still move.
    """
    moves = np.append(np.nan_to_num(items.median_by_day(items.change(forward))), np.zeros(_LATE_QUOTES))
    ahead = moves[items.day_number[:, None] + np.arange(_LATE_QUOTES + 1)] * unfixed[:, None]
    years, fitted = _years(items), np.zeros(len(gap))
    for year in np.unique(years).tolist():
        before, first, end, after = np.searchsorted(years, range(year - 1, year + 3))
        own, sample = slice(first, end), before + np.flatnonzero(~np.isnan(gap[before:after]))
        fitted[own] = ahead[own] @ np.linalg.lstsq(ahead[sample], gap[sample])[0]
    return fitted


def made_by_cash(items: ContractDays, futures: Floats, gap: Floats) -> tuple[Floats, Floats]:
    """The share of each gap that the forward's moves made, and not the future's.

    A mispriced future leaves the curve and comes back to it. If the forward does that instead, the fault is
    in the curve. The first share is for a contract's gap less the day's mean, and the second for that mean.
    """
    of_gap = items.change(gap, _MOVE_QUOTES)
    of_futures = np.where(np.isnan(of_gap), np.nan, items.change(futures, _MOVE_QUOTES))
    all_gaps, all_futures = items.mean_on_the_day(of_gap), items.mean_on_the_day(of_futures)
    own_gap, own_futures = of_gap - all_gaps, of_futures - all_futures
    own = _not_explained(items.sum_by_contract(own_gap * own_futures), items.sum_by_contract(own_gap**2))
    common = _not_explained(*(_over_three_years(items, all_gaps * each) for each in (all_futures, all_gaps)))
    # Changes say nothing of the part of a gap that never came or went.
    by_contract = pd.Series(gap).groupby(items.contract)
    never_left = by_contract.transform("min").clip(lower=0) + by_contract.transform("max").clip(upper=0)
    changed = 1 - (never_left / gap).fillna(0).to_numpy()
    return own * changed, common * changed


def _not_explained(covariance: Floats, variance: Floats) -> Floats:
    """One less the slope of the futures' changes on the gap's. A gap that never changes has nothing."""
    slope = np.divide(covariance, variance, out=np.ones(len(variance)), where=variance > 1e-20)
    return np.asarray(np.clip(1 - slope, 0, 1))


def _years(items: ContractDays) -> Ints:
    return np.asarray(MONTH_OF[items.day] // 12)


def _over_three_years(items: ContractDays, values: Floats) -> Floats:
    """For each item, the sum of the values in its year and in those on either side."""
    years = _years(items)
    return np.asarray(np.convolve(np.bincount(years, np.nan_to_num(values)), np.ones(3), "same")[years])
