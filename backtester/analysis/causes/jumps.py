"""The gap that comes from jumps between two tenors: policy steps, and the turn of the year.

A smooth placebo cannot know on which day a jump falls. But a jump leaves a mark of its own. The tenors' ends
move on a day each day, so the error comes and goes as they pass the contract's dates, and is nothing when one
lands on them. A mispricing does not keep time with the tenors. So each contract's gaps are fitted to the
errors that steps and a turn near its dates would make, and each month is predicted from the others alone.
"""

from typing import NamedTuple

import numpy as np

from backtester.analysis.causes.series import ContractDays
from backtester.conventions.days import MONTH_OF, MONTH_START, Floats, Ints
from backtester.marketdata.cash_curves import CashCurves

_STEP_OFFSETS = np.array([-64, -44, -30, -23, -17, -12, -7, -3, 0, 3, 7, 12, 17, 23, 30, 44, 64])
"""The days from a contract's date at which a step is tried."""
_TURN_DAYS = 60
"""A turn is given the weight of a step that lasts this long."""
_RIDGE = 0.02
_MONTH_QUOTES = 21
_LEAST_MONTHS = 3


class CurveDate(NamedTuple):
    """One of the dates at which each row of a sheet reads the curve."""

    days: Ints
    """From spot."""
    weight: Floats
    """The gap that one unit too little log growth there would make."""


def jump_gaps(
    cash: CashCurves, items: ContractDays, curve_row: Ints, dates: list[CurveDate], gap: Floats
) -> Floats:
    """The part of each `gap` that jumps explain. A gap that is NaN takes no part in the fit."""
    patterns = np.hstack([_patterns(cash, curve_row, each) for each in dates])
    explained = np.zeros(len(gap))
    for places in items.places_by_contract:
        if len(places) >= _LEAST_MONTHS * _MONTH_QUOTES:
            explained[places] = _out_of_sample(patterns[places], items.day[places], gap[places])
    limit = sum(_largest_error(cash, curve_row, each) for each in dates)
    return np.clip(explained, -limit, limit)


def _largest_error(cash: CashCurves, rows: Ints, date: CurveDate) -> Floats:
    """A jump between two tenors bends the quoted curve at both. So a smooth curve can hide no large one."""
    knots = cash.curves.knots
    growth = np.nan_to_num(-np.log(cash.discount_at(knots.rates, knots.days)))
    widths = np.diff(knots.days, axis=1, prepend=0)
    slopes = np.where(
        np.isnan(knots.rates), np.nan, np.diff(growth, axis=1, prepend=0) / np.maximum(widths, 1)
    )
    bends = np.nan_to_num(np.abs(np.diff(slopes, axis=1, append=np.nan)))
    low, high = knots.around(rows, date.days)
    width = knots.days[rows, high] - knots.days[rows, low]
    return np.asarray(np.abs(date.weight) * width * (bends[rows, low] + bends[rows, high]))


def _patterns(cash: CashCurves, rows: Ints, date: CurveDate) -> Floats:
    """The gap that a straight line between the tenors makes of a unit step at each offset, and of a turn."""
    knots, days = cash.curves.knots, date.days
    before, after = (knots.days[rows, point] for point in knots.around(rows, days))
    along = ((days - before) / np.maximum(after - before, 1))[:, None]
    before, days, after, step = before[:, None], days[:, None], after[:, None], days[:, None] + _STEP_OFFSETS
    straight = (1 - along) * np.maximum(before - step, 0) + along * np.maximum(after - step, 0)
    steps = np.maximum(days - step, 0) - straight
    new_year = (
        MONTH_START[(MONTH_OF[cash.spot[rows][:, None] + before] // 12 + 1) * 12] - cash.spot[rows][:, None]
    )
    turn = _TURN_DAYS * ((days >= new_year) - along * (after >= new_year))
    is_between = (before < days) & (days < after)
    return np.asarray(np.hstack([steps, turn]) * is_between * date.weight[:, None] / cash.index.year_days)


def _out_of_sample(patterns: Floats, days: Ints, gap: Floats) -> Floats:
    """One contract's fitted jumps, scaled by how well they predict months that they were not fitted on."""
    age = (days - days.mean()) / max(np.ptp(days), 1)
    drift = np.vander(age, 3)  # a standing premium, which changes slowly and is not the jumps'
    is_known = ~np.isnan(gap)
    design, gap = np.hstack([patterns, drift]) * is_known[:, None], np.nan_to_num(gap)
    count, months = patterns.shape[1], len(days) // _MONTH_QUOTES
    month = np.arange(len(days)) * months // len(days)
    in_others = month != np.arange(months)[:, None]
    others = design.T * in_others[:, None, :]
    penalty = np.diag([_RIDGE] * count + [1e-6] * drift.shape[1])
    sizes = np.linalg.solve(others @ design + penalty, (others @ gap)[:, :, None])[:, :count, 0]
    predicted = (patterns * sizes[month]).sum(axis=1)
    both = np.column_stack([predicted * is_known, design[:, count:]])
    trust = np.linalg.lstsq(both, gap, rcond=None)[0][0]
    return np.asarray(predicted * np.clip(trust, 0, 1))
