"""One forward rate or discount factor on one day, from the cash quotes or from the futures."""

import math

import numpy as np

from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.futures_curves import OvernightFutures
from backtester.marketdata.valuation import Valuation
from backtester.pricing.term_swaps import log_linear


def curve_discounts(valuation: Valuation, entry: str, day: int, *maturities: int) -> list[float]:
    """Today's values of units paid then. They are NaN unless the day's own quotes are out, and reach so far.

    Where a deposit market's own tenors fall short, its swaps give the curve.
    """
    timing, rates, names = valuation.timing[entry], valuation.rates, [entry]
    if entry in rates.swap_terms and timing.knows_swaps:
        names.append(rates.swap_terms[entry].projected_on)
    for curve in (rates[name] for name in names if min(maturities) >= day and timing.knows_cash_on(day)):
        cash, row = curve.cash, curve.cash.dealing_row(day)
        if row != NO_ROW and (cash.interpolation.extrapolate or max(maturities) <= cash.last_maturity[row]):
            return list(curve.discount(np.full(len(maturities), day), np.array(maturities)).tolist())
    return [math.nan] * len(maturities)


def curve_growth(valuation: Valuation, entry: str, day: int, start: int, end: int) -> float:
    """What one unit grows to between two days. On an overnight rate, nights that have gone count as fixed."""
    (futures, _, fixings), gone = valuation.data.of(entry), 1.0
    if start < day and futures.settlement.is_on_fixings:
        until = min(day, end)
        is_out = fixings.fixed_for[until - 1] <= valuation.timing[entry].newest("fixing", day)
        if not (is_out and fixings.covers(start, until)):
            return math.nan
        gone, start = float(fixings.accrued(start, until).growth), day
        if end <= day:
            return gone
    near, far = curve_discounts(valuation, entry, day, start, end)
    return gone * near / far


def futures_growth(valuation: Valuation, entry: str, day: int, start: int, end: int) -> float:
    """The same on the curve through the futures. NaN if one that it needs has no price."""
    if (curve := valuation.futures_curve(entry)) is None or day not in (days := curve.chain.days):
        return math.nan
    rows = np.searchsorted(days, [day])
    if isinstance(curve, OvernightFutures):
        return math.exp(curve.growth(rows, np.array([start]), np.array([end])).log.item())
    knots, from_spot = curve.knots.of_rows(rows), np.array([[start, end]]) - curve.spot[rows]
    if (
        not valuation.timing[entry].knows_cash_on(day)
        or from_spot.min() < 0
        or from_spot.max() > knots.last_days
    ):
        return math.nan
    return math.exp(np.diff(log_linear(knots, from_spot)).item())
