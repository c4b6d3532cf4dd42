"""Whether the best of many backtests is more than the luckiest.

The deflated Sharpe ratio is from Bailey and Lopez de Prado, "The Deflated Sharpe Ratio". The probability of
overfitting is from Bailey, Borwein, Lopez de Prado and Zhu, "The Probability of Backtest Overfitting".
"""

import math
from itertools import combinations
from statistics import NormalDist

import numpy as np

from backtester.analysis.statistics import sharpe_ratio
from backtester.conventions.days import Floats, Ints

BLOCKS = 16
"""The history is cut into this many, and each half of them is tried as the sample."""
FEWEST_DAYS = 2 * BLOCKS
_CELLS_AT_ONCE = 500_000
_NORMAL = NormalDist()


def expected_best(trials: int, variance: float) -> float:
    """The Sharpe ratio that the best of so many worthless trials has, if theirs vary by `variance`."""
    if trials < 2:
        return 0.0
    lower, upper = (_NORMAL.inv_cdf(1 - 1 / count) for count in (trials, trials * math.e))
    return math.sqrt(variance) * ((1 - np.euler_gamma) * lower + np.euler_gamma * upper)


def deflated_sharpe(ratio: float, days: int, skewness: float, kurtosis: float, luckiest: float) -> float:
    """The probability that a backtest's true Sharpe ratio is above that of the luckiest worthless trial.

    The ratios are for a single day. The `kurtosis` of a normal distribution is 3.
    """
    spread = 1 - skewness * ratio + (kurtosis - 1) / 4 * ratio**2
    return _NORMAL.cdf((ratio - luckiest) * math.sqrt((days - 1) / max(spread, 1e-12)))


class Trials:
    """The daily gains of many backtests. Only their sums are held in memory, so any number can be judged."""

    def __init__(self, gains: Floats) -> None:
        """`gains` has a row a day and a column a trial, and is read a column at a time."""
        self._gains, self._days = gains, len(gains)
        self._block_of_day = np.arange(self._days) * BLOCKS // self._days
        self._sums, self._squares = (
            np.column_stack([np.bincount(self._block_of_day, own**power, BLOCKS) for own in gains.T])
            for power in (1, 2)
        )
        sums, squares = self._sums.sum(axis=0), self._squares.sum(axis=0)
        self._ratios = _ratios(sums, squares, max(self._days, 2))  # a deviation takes two days
        self._has_moved = squares * self._days > sums**2 * (1 + 1e-9)

    def deflated_sharpe(self, chosen: int, rivals: Ints) -> float | None:
        """Of one trial, chosen from among `rivals`. Those that never gained or lost are not counted."""
        rivals = rivals[self._has_moved[rivals]]
        if chosen not in rivals or self._days < FEWEST_DAYS:
            return None
        ratios, own = self._ratios[rivals], self._gains[:, chosen]
        skewness, kurtosis = (np.mean(((own - own.mean()) / own.std()) ** power) for power in (3, 4))
        luckiest = expected_best(len(rivals), float(ratios.var(ddof=1)) if len(rivals) > 1 else 0.0)
        return deflated_sharpe(float(self._ratios[chosen]), self._days, skewness, kurtosis, luckiest)

    def overfitting_probability(self, rivals: Ints) -> float | None:
        """How often the best Sharpe ratio in one half of the blocks is in the lower half in the other.

        Trials that tie share their ranks, and one at the very middle counts as half. It is None unless at
        least two trials differ.
        """
        rivals = rivals[self._has_moved[rivals]]
        sums, squares = self._sums[:, rivals], self._squares[:, rivals]
        if len(rivals) < 2 or self._days < FEWEST_DAYS or not np.ptp(self._ratios[rivals]).round(10):
            return None
        chosen = np.array(list(combinations(range(BLOCKS), BLOCKS // 2)))
        halves = np.eye(BLOCKS)[chosen].sum(axis=1)
        days, overfit = np.bincount(self._block_of_day)[:, None], 0.0
        for sample in np.array_split(halves, -(-len(halves) * len(rivals) // _CELLS_AT_ONCE)):
            inside, outside = (
                _ratios(each @ sums, each @ squares, each @ days) for each in (sample, 1 - sample)
            )
            winner = np.take_along_axis(outside, inside.argmax(axis=1)[:, None], axis=1)
            beaten_by_more = (outside > winner).sum(axis=1) - (outside < winner).sum(axis=1)
            overfit += float((1 + np.sign(beaten_by_more)).sum() / 2)
        return overfit / len(halves)


def _ratios(sums: Floats, squares: Floats, days: Ints | int) -> Floats:
    """Sharpe ratios for a single day; 0 where nothing moved. They are rounded, so that equal trials tie."""
    deviation = np.sqrt(np.maximum(squares - sums * (sums / days), 0) / (days - 1))
    return np.where(deviation > 1e-9, sharpe_ratio(sums, deviation, days, days), 0).round(12)
