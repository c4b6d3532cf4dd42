"""Statistics that allow for overlap. Each gives NaN where the data cannot define it."""

import math
from typing import Any, NamedTuple

import numpy as np

from backtester.conventions.days import Floats, Ints

_FEWEST_SHARPE_DAYS = 20
"""About a month."""


def newey_west_error(values: Floats, lags: int | None = None) -> float:
    """The standard error of the mean, robust to autocorrelation. By default it uses `lags_for` the values.

    From Newey and West, "A Simple, Positive Semi-Definite, Heteroskedasticity and Autocorrelation Consistent
    Covariance Matrix".
    """
    if (count := len(values)) < 2:
        return math.nan
    centred = values - values.mean()
    lags = min(lags_for(values) if lags is None else lags, count - 1)
    weighted = sum(
        (1 - lag / (lags + 1)) * float(centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    return math.sqrt(max(float(centred @ centred) + 2 * weighted, 0)) / count


def lags_for(values: Floats) -> int:
    """More lags, the longer the values stay alike.

    The rule is that of Newey and West, "Automatic Lag Selection in Covariance Matrix Estimation". It stops at
    a quarter of the values, since beyond that the error shrinks again for want of data, and is never under
    the customary `4 (n/100)^(2/9)`.
    """
    count = len(values)
    best = 1.1447 * (count * _mean_lag(values) ** 2) ** (1 / 3)
    return int(max(min(best, count / 4), 4 * (count / 100) ** (2 / 9)))


def _mean_lag(values: Floats) -> float:
    """The lags, weighted by their autocovariances up to the first that is not positive.

    The first alone would not do: one day's noise hides from it a part of the gap that lasts for months.
    """
    spectrum = np.fft.rfft(values - values.mean(), 2 * len(values))
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[: len(values) // 4 + 1]
    positive = covariances[: np.argmax(np.append(covariances, 0) <= 1e-12)]
    return (
        float(2 * np.arange(len(positive)) @ positive / (2 * positive.sum() - positive[0]))
        if len(positive)
        else 0.0
    )


def errors_in_interval(values: Floats, lags: int) -> float:
    """How many Newey-West errors a 95% interval for the mean reaches on each side.

    With many lags the error is itself uncertain, and the cubic allows for that. It is from Kiefer and
    Vogelsang, "A New Asymptotic Theory for Heteroskedasticity-Autocorrelation Robust Tests". The last factor
    is for the covariance that the weights leave out.
    """
    share = min((lags + 1) / len(values), 1)
    return (1.96 + 2.9694 * share + 0.416 * share**2 - 0.5324 * share**3) * (
        1 + _mean_lag(values) / (lags + 1)
    )


def ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 1e-12 else math.nan


def deviation(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan


class TStatistics(NamedTuple):
    """A mean over its plain standard error, and over Newey and West's; with that error and its lags.

    The fields are named as the studies' columns are.
    """

    t: float
    t_newey_west: float
    newey_west_error: float
    newey_west_lags: int


def t_statistics(values: Floats) -> TStatistics:
    """For a true mean of zero. The values are one for each date, in order."""
    if len(values) < 2:
        return TStatistics(math.nan, math.nan, math.nan, 0)
    mean, lags = float(values.mean()), lags_for(values)
    plain, robust = deviation(values) / math.sqrt(len(values)), newey_west_error(values, lags)
    return TStatistics(ratio(mean, plain), ratio(mean, robust), robust, lags)


def years_of(days: Ints) -> float:
    """From the first of some days to the last, both included."""
    return float(days[-1] - days[0] + 1) / 365.25


def sharpe_ratio(total: Any, daily_deviation: Any, days: Any, periods: Any) -> Any:
    """The Sharpe ratio of gains over cash that sum to `total`; NaN if they never varied. It takes arrays too.

    `periods` is how many the `days` span: their years for a yearly ratio, or `days` for a daily one.
    """
    return total / (np.where(daily_deviation > 1e-12, daily_deviation, np.nan) * np.sqrt(days * periods))


def yearly_sharpe(days: Ints, gains: Floats) -> float | None:
    """The ratio as results store it, of the gains on some days. None if they are too few, or all the same."""
    if len(gains) < _FEWEST_SHARPE_DAYS:
        return None
    yearly = float(sharpe_ratio(gains.sum(), deviation(gains), len(days), years_of(days)))
    return None if math.isnan(yearly) else round(yearly, 4) + 0.0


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
