"""How far a futures rate should stand above the forward, and the volatilities behind that."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backtester.conventions.days import Floats, Ints

WEEK_ROWS = 5
"""Volatility is taken from changes over a week, since daily ones are mostly the quotes' rounding."""


def _decay(years: Any, mean_reversion: float) -> Any:
    return -np.expm1(-mean_reversion * years) / mean_reversion if mean_reversion else years


def convexity_bias(
    futures_rate: Any, start: Any, length: Any, volatility: Any, mean_reversion: float = 0
) -> Any:
    """The futures rate less the forward under Hull-White, or Ho-Lee at no mean reversion. Times are years."""
    reach = _decay(length, mean_reversion)
    z = (
        volatility**2
        * reach
        * (_decay(start, 2 * mean_reversion) * reach + _decay(start, mean_reversion) ** 2 / 2)
    )
    return -np.expm1(-z) * (futures_rate + 1 / length)


def _overnight_moments(start: Any, length: Any, volatility: Any, mean_reversion: float) -> tuple[Any, Any]:
    """The variance of the short rate's integral over the rest of a reference period, under Hull-White.

    With it comes its covariance with the integral from today to the period's start.
    """
    reach = _decay(length, mean_reversion)
    if mean_reversion > 1e-3:
        within = (length - 2 * reach + _decay(length, 2 * mean_reversion)) / mean_reversion**2
    else:  # where that formula loses its digits
        within = length**3 / 3
    variance = volatility**2 * (reach**2 * _decay(start, 2 * mean_reversion) + within)
    return variance, volatility**2 * reach * _decay(start, mean_reversion) ** 2 / 2


def compounded_bias(
    futures_rate: Any, start: Any, length: Any, accrual: Any, volatility: Any, mean_reversion: float = 0
) -> Any:
    """The futures rate less the forward, for a contract that settles to compounded overnight rates.

    `start` and `length` are the years to the part of its period that is still to come, and in that part.
    `accrual` is the whole period by the rate's day count. With I the short rate's integral over that part,
    the future is priced on the mean of exp(I), which is the forward's growth times exp(variance +
    covariance). See Henrard, "Overnight Futures: Convexity Adjustment".
    """
    variance, covariance = _overnight_moments(start, length, volatility, mean_reversion)
    return -np.expm1(-variance - covariance) * (futures_rate + 1 / accrual)


def mean_bias(start: Any, length: Any, accrual: Any, volatility: Any, mean_reversion: float = 0) -> Any:
    """The same for a contract that settles to their mean, which is priced on the mean of I itself."""
    variance, covariance = _overnight_moments(start, length, volatility, mean_reversion)
    return (variance / 2 + covariance) / accrual


def share_reaching(years: Any, mean_reversion: float) -> Any:
    """The volatility of a zero rate of this term, as a share of the short rate's."""
    return _decay(years, mean_reversion) / years


def trailing_volatility(days: Ints, rates: Floats, window: int, step: int = WEEK_ROWS) -> Floats:
    """The yearly volatility on each row, from the last `window` changes over `step` rows; NaN before."""
    volatility = np.full(len(days), np.nan)
    if len(days) >= window + step:
        squares = sliding_window_view((rates[step:] - rates[:-step]) ** 2, window).sum(axis=1)
        years = sliding_window_view(days[step:] - days[:-step], window).sum(axis=1) / 365
        volatility[window + step - 1 :] = np.sqrt(squares / years)
    return volatility


def volatility_product(
    first: Floats, first_years: float, second: Floats, second_years: float, dt: Floats
) -> Any:
    """The inner product of two bonds' volatility vectors, from their deposit rates' cross-variation.

    Equation 14 of Pozdnyakov and Steele, "Convexity Bias in Eurodollar Futures Prices"; equation 13 when the
    two are the same. The last axis holds a window of rates, and `dt` the years between them.
    """
    variation = (np.diff(first) * np.diff(second)).sum(axis=-1)
    weight = (dt * (1 + first_years * first[..., :-1]) * (1 + second_years * second[..., :-1])).sum(axis=-1)
    return first_years * second_years * variation / weight


def inner_product_gap(short: Floats, short_years: float, long: Floats, long_years: float, dt: Floats) -> Any:
    """Their equation 11, left side less right. Where it is at most zero, the convexity bias is positive."""
    own = volatility_product(short, short_years, short, short_years, dt)
    return own - volatility_product(short, short_years, long, long_years, dt)
