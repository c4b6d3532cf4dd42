"""Marking a hedged future beside the curve, so that neither side of a hedge is ever marked alone."""

from typing import NamedTuple

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Floats, Ints
from backtester.marketdata.cash_curves import NO_ROW, CashCurves
from backtester.marketdata.marking_curves import NEAR_ENOUGH_DAYS


class BesideCurve(NamedTuple):
    """Futures prices for one contract. Each list has an item a calendar day, from `first_day`."""

    first_day: int
    fair: list[float]
    """The price that the marking curve implies."""
    move_per_bp: list[float]
    """How that price moves if the curve rises by one basis point."""
    carried: list[float | None]
    """As `carried_prices` gives them."""


def carried_prices(
    cash: CashCurves, contract: Contract, days: Ints, fair: Floats, priced_on: list[int], prices: list[float]
) -> list[float | None]:
    """What to mark the future at on each day that lacks its price, or a curve that reaches its dates.

    Marking the side that was quoted against a stale other side would show a move in rates as a profit or a
    loss. So the gap between the two is carried from the last day that had both. The item is None where there
    is nothing to carry: both are quoted that day, or they have not yet been.
    """
    price = np.full(len(days), np.nan)
    price[np.array(priced_on) - days[0]] = prices
    rows = cash.dealing_row(days)
    is_quoted = (rows != NO_ROW) & ~np.isnan(price)
    reaches = cash.interpolation.extrapolate | (cash.last_maturity[rows] + NEAR_ENOUGH_DAYS >= contract.end)
    # Until a curve has first reached the contract's dates, its flat end is the best guide that there is.
    has_both = is_quoted & (reaches | ~np.logical_or.accumulate(is_quoted & reaches))
    last_with_both = np.maximum.accumulate(np.where(has_both, np.arange(len(days)), -1))
    carried = (fair + (price - fair)[last_with_both]).astype(object)
    carried[has_both | (last_with_both < 0)] = None
    return list(carried.tolist())
