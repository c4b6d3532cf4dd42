"""Marking a hedged future beside the curve, so that neither side of a hedge is ever marked alone."""

from typing import NamedTuple

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Bools, Floats
from backtester.marketdata.cash_curves import NO_ROW, CashCurves
from backtester.marketdata.marking_curves import NEAR_ENOUGH_DAYS


class Closes(NamedTuple):
    """One contract's latest close on each calendar day of its life, and whether it is that day's own."""

    first_day: int
    price: Floats
    is_fresh: Bools


class HedgedMarks(NamedTuple):
    """One contract against its curve, in points of price. Each array has an item a day, from `first_day`."""

    first_day: int
    is_carried: Bools
    """Whether the day lacks the future's price, or a curve that reaches its dates."""
    correction: Floats
    """What is then added to the latest close. It is 0 on any other day."""
    to_converge: Floats
    """The price that the curve implies, less the corrected close."""
    move_per_bp: Floats
    """How that price moves if the curve rises by one basis point."""


def hedged_marks(
    cash: CashCurves, contract: Contract, closes: Closes, fair: Floats, bumped: Floats
) -> HedgedMarks:
    """`fair` and `bumped` are the prices that the curve implies on each day, as it is and 1 bp higher.

    Marking the side that was quoted against a stale other side would show a move in rates as a profit or a
    loss. So the gap between the two is carried from the last day that had both, if there has been one.
    """
    places = np.arange(len(fair))
    rows = cash.dealing_row(closes.first_day + places)
    is_quoted = (rows != NO_ROW) & closes.is_fresh
    reaches = cash.interpolation.extrapolate | (cash.last_maturity[rows] + NEAR_ENOUGH_DAYS >= contract.end)
    # Until a curve has first reached the contract's dates, its flat end is the best guide that there is.
    has_both = is_quoted & (reaches | ~np.logical_or.accumulate(is_quoted & reaches))
    last_with_both = np.maximum.accumulate(np.where(has_both, places, -1))
    is_carried = ~has_both & (last_with_both >= 0)
    mark = np.where(is_carried, fair + (closes.price - fair)[last_with_both], closes.price)
    return HedgedMarks(closes.first_day, is_carried, mark - closes.price, fair - mark, bumped - fair)
