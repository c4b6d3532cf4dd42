"""Statistics that allow for overlap. Each gives NaN where the data cannot define it."""

import math
from typing import NamedTuple

import numpy as np

from backtester.conventions.days import Floats


def newey_west_error(values: Floats, lags: int | None = None) -> float:
    """The standard error of the mean, robust to autocorrelation.

    From Newey and West, "A Simple, Positive Semi-Definite, Heteroskedasticity and Autocorrelation Consistent
    Covariance Matrix". By default it uses `4 (n/100)^(2/9)` lags.
    """
    if (count := len(values)) < 2:
        return math.nan
    centred = values - values.mean()
    lags = min(default_lags(count) if lags is None else lags, count - 1)
    weighted = sum(
        (1 - lag / (lags + 1)) * float(centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    return math.sqrt(max(float(centred @ centred) + 2 * weighted, 0)) / count


def default_lags(count: int) -> int:
    return int(4 * (count / 100) ** (2 / 9))


def ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 1e-12 else math.nan


def deviation(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan


class TStatistics(NamedTuple):
    """A mean over its standard error: the plain one, and Newey and West's."""

    plain: float
    newey_west: float


def t_statistics(values: Floats) -> TStatistics:
    """For a true mean of zero."""
    if len(values) < 2:
        return TStatistics(math.nan, math.nan)
    mean, plain_error = float(values.mean()), deviation(values) / math.sqrt(len(values))
    return TStatistics(ratio(mean, plain_error), ratio(mean, newey_west_error(values)))


class Sharpe(NamedTuple):
    """A yearly Sharpe ratio, with its Newey-West standard error and the lags in that."""

    ratio: float
    error: float
    lags: int


def sharpe(gains: Floats, per_year: float, lags: int) -> Sharpe:
    """Of daily gains over cash, of which there are `per_year`."""
    if len(gains) < 20:
        return Sharpe(math.nan, math.nan, lags)
    scale = ratio(math.sqrt(per_year), deviation(gains))
    return Sharpe(float(gains.mean()) * scale, newey_west_error(gains, lags) * scale, lags)


def max_drawdown(pnl: Floats) -> float:
    """The deepest fall from a peak, counting the start as one."""
    return float((np.maximum.accumulate(np.maximum(pnl, 0)) - pnl).max(initial=0))


class Fit(NamedTuple):
    """A regression's slope, the share of the variance that it explains, and the slope's t statistics."""

    slope: float
    r2: float
    t: float
    t_newey_west: float


def regression(x: Floats, y: Floats) -> Fit:
    """Least squares of `y` on `x` and a constant, with both t statistics of the slope."""
    if len(x) < 3 or np.ptp(x) == 0:
        return Fit(*[math.nan] * 4)
    x, y = x - x.mean(), y - y.mean()
    slope = float(x @ y / (x @ x))
    residual = y - slope * x
    plain = math.sqrt(residual @ residual / (len(x) - 2) / (x @ x))
    robust = newey_west_error(x * residual) * len(x) / float(x @ x)
    return Fit(
        slope, 1 - ratio(float(residual @ residual), float(y @ y)), ratio(slope, plain), ratio(slope, robust)
    )
