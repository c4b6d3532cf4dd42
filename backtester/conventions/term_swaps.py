"""Swaps against a term fixing, such as 3-month LIBOR: their schedules and day counts, as rows of data."""

from typing import Any, Literal, NamedTuple

import numpy as np

from backtester.conventions.days import MONTH_OF, MONTH_START, Floats, Ints
from backtester.conventions.indices import RateIndex


class FixedSide(NamedTuple):
    """How often a currency's swaps pay their fixed rate, and how its days are counted."""

    months: int
    day_count: Literal["30/360", "act/365"]


FIXED_SIDES = {
    "USD": FixedSide(6, "30/360"),
    "EUR": FixedSide(12, "30/360"),
    "GBP": FixedSide(6, "act/365"),
}


def reset_days(index: RateIndex, starts: Any, months: int, term_months: int) -> Ints:
    """A swap's start and the end of each floating period, along the last axis.

    Each is the start's day of the month, modified following. There is no rule for a month's end.
    """
    starts = np.asarray(starts)[..., None]
    month = MONTH_OF[starts] + np.arange(0, months + 1, term_months)
    same_date = np.minimum(MONTH_START[month] + _days_in(starts), MONTH_START[month + 1] - 1)
    return np.asarray(index.value_days.modified_following(same_date))


def fixed_years(index: RateIndex, days: Ints, term_months: int) -> Floats:
    """For each floating period of `reset_days`, the years of fixed interest that are paid at its end.

    The fixed periods count back from the swap's end, so any short one is first.
    """
    side, periods = FIXED_SIDES[index.currency], days.shape[-1] - 1
    ends = np.arange(periods, 0, -max(side.months // term_months, 1))[::-1]
    starts, years = days[..., np.append(0, ends[:-1])], np.zeros(days[..., 1:].shape)
    if side.day_count == "act/365":
        years[..., ends - 1] = (days[..., ends] - starts) / 365
    else:
        years[..., ends - 1] = _days_on_bond_basis(starts, days[..., ends]) / 360
    return years


def _days_on_bond_basis(starts: Ints, ends: Ints) -> Ints:
    """With months of 30 days. An end on the 31st stands, unless the start is on the 30th or the 31st."""
    first, last = np.minimum(_days_in(starts) + 1, 30), _days_in(ends) + 1
    last = np.where(first == 30, np.minimum(last, 30), last)
    return np.asarray(30 * (MONTH_OF[ends] - MONTH_OF[starts]) + last - first)


def _days_in(days: Ints) -> Ints:
    return np.asarray(days - MONTH_START[MONTH_OF[days]])
