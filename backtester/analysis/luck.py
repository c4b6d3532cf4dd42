"""How far a result could have differed by luck: its 95% interval, and the error of its Sharpe ratio.

`luck` is the only source of an interval or of a Sharpe ratio's error. It needs nothing that a run's folder
lacks, so a strategy, a shared account and a window give one answer for one P&L.
"""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from backtester.analysis import statistics
from backtester.conventions.days import Floats, Ints

FEWEST_TRADES = 5
"""Fewer trades all win, or all lose, by the toss of a coin at least one time in eight."""
FEWEST_STRETCHES = 3
"""With two, the interval would be over four standard errors each way, and the error itself a guess."""
_LEAST_MONEY = 1.0
"""A P&L that never reaches this is only rounding, and has no Sharpe ratio."""
_NORMAL_975 = NormalDist().inv_cdf(0.975)


class Luck(NamedTuple):
    """One P&L's yearly Sharpe ratio, and how uncertain both are. What cannot be measured is None."""

    sharpe: float | None = None
    stretch_days: int = 0
    """For how many days of the clock its results hang together."""
    pnl_interval: list[float] | None = None
    sharpe_interval: list[float] | None = None
    """Each has the two ends of a 95% interval."""
    sharpe_error: float | None = None
    """Such that `sharpe_interval` is 1.96 of them each way, so it too is wider for few stretches."""


def luck(days: Ints, gains: Floats, entry_days: Ints, end_days: Ints) -> Luck:
    """Of the changes in trading P&L on some days, made by the trades with these first and last days.

    A stretch is as long as the mean trade or, if that is longer, as the gains stay alike. There is an
    interval only if enough trades were open, for enough stretches in all.
    """
    if (sharpe := sharpe_of(days, gains, entry_days, end_days)) is None:
        return Luck()
    is_held = (entry_days <= days[-1]) & (end_days >= days[0])
    first = np.searchsorted(days, entry_days[is_held])
    last = np.clip(np.searchsorted(days, end_days[is_held]), first + 1, len(days))
    opened, ended = (np.bincount(rows, minlength=len(days) + 1) for rows in (first, last))
    busy_days, life = np.count_nonzero(np.cumsum(opened - ended)), float(np.mean(last - first))
    spectrum = np.fft.rfft(gains - gains.mean(), 2 * len(gains))
    memory = min(_days_alike(spectrum), len(days) // FEWEST_STRETCHES)
    stretch = max(life, memory)
    measured = Luck(sharpe, round(stretch))
    if len(first) < FEWEST_TRADES or busy_days < FEWEST_STRETCHES * life:
        return measured
    total, reach = float(gains.sum()), _reach_of_total(spectrum, stretch, memory)
    spread = statistics.deviation(gains), len(days), statistics.years_of(days)
    middle, sharpe_reach = (float(statistics.sharpe_ratio(money, *spread)) for money in (total, reach))
    return measured._replace(
        pnl_interval=_around(total, reach, 2),
        sharpe_interval=_around(middle, sharpe_reach, 4),
        sharpe_error=round(sharpe_reach / _NORMAL_975, 4),
    )


def sharpe_of(days: Ints, gains: Floats, entry_days: Ints, end_days: Ints) -> float | None:
    """The ratio alone. There is none unless a trade was open, and the gains came to more than rounding."""
    sharpe = statistics.yearly_sharpe(days, gains)
    if sharpe is None or np.abs(np.cumsum(gains)).max() < _LEAST_MONEY:
        return None
    return sharpe if ((entry_days <= days[-1]) & (end_days >= days[0])).any() else None


def _days_alike(spectrum: Any) -> int:
    """The shortest lag at which the gains that have this spectrum are no longer positively correlated."""
    return int(np.argmax(np.fft.irfft(np.abs(spectrum) ** 2)[: len(spectrum) - 1] <= 0))


def _reach_of_total(spectrum: Any, stretch: float, memory: int) -> float:
    """Half the width of a 95% interval for the sum of the gains, in money.

    Cosine waves that are slower than a stretch are independent of each other, and each varies as the sum
    does. So their mean square is its variance, with a degree of freedom for each. The method, and the most
    waves to take, are from Lazarus, Lewis, Stock and Watson, "HAR Inference: Recommendations for Practice".
    """
    count = len(spectrum) - 1
    waves = np.arange(1, max(int(min(count / stretch, 0.4 * count ** (2 / 3))), FEWEST_STRETCHES) + 1)
    sizes = math.sqrt(2) * (spectrum[waves] * np.exp(-0.5j * np.pi * waves / count)).real
    # Gains that overlap for `memory` days damp the quicker waves by this much, and their sum not at all.
    damping = np.mean(np.sinc(waves * memory / (2 * count)) ** 2)
    return students_975(len(waves)) * math.sqrt(np.mean(sizes**2) / damping)


def _around(middle: float, reach: float, digits: int) -> list[float]:
    return [round(end, digits) + 0.0 for end in (middle - reach, middle + reach)]


def students_975(freedom: float) -> float:
    """The 97.5% point of Student's t, by series 26.7.5 of Abramowitz and Stegun, "Handbook of Mathematical
    Functions".

    It is within 0.2% from three degrees of freedom. Importing scipy for it would add a tenth to a short run.
    """
    z = _NORMAL_975
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))
