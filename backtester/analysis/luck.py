"""How far a result could have differed by luck: a block bootstrap, and the result in each part of the period.

The bootstrap is the circular one of Politis and Romano, "A Circular Block-Resampling Procedure for Stationary
Data".
"""

from datetime import date
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.performance import Performance
from backtester.conventions.days import Floats, to_date, to_days
from backtester.engine.desk import Desk

RESAMPLES = 4000
SUB_PERIODS = 4
_SEED = 0
_FEWEST_DAYS, _FEWEST_BLOCKS = 20, 4


class Interval(NamedTuple):
    """The two ends of a 95% interval."""

    low: float
    high: float


class Luck(NamedTuple):
    """The intervals of one strategy's trading P&L and Sharpe ratio. Each is None if it cannot be measured."""

    pnl: Interval | None
    sharpe: Interval | None


class SubPeriod(NamedTuple):
    """The trades signalled in one part of the period, with any that are open at their marks."""

    start: date
    end: date
    trades: int
    trading_pnl: float


class Resamples:
    """Histories of the same length as the real one, each made of blocks of days drawn from it."""

    def __init__(self, days: int, block_days: int) -> None:
        self._days, self._block = days, block_days
        blocks = -(-days // block_days)
        self._starts = np.random.default_rng(_SEED).integers(days, size=(blocks, RESAMPLES), dtype=np.int32)

    def sums(self, values: Floats) -> Floats:
        """The total of some daily values in each history."""
        so_far = np.cumsum(np.concatenate([[0.0], values, values]))

        def from_each_day(length: int) -> Floats:
            return np.asarray(so_far[length : length + self._days] - so_far[: self._days])

        whole, last = self._starts[:-1], self._starts[-1]
        left_over = self._days - len(whole) * self._block
        return np.asarray(from_each_day(self._block)[whole].sum(axis=0) + from_each_day(left_over)[last])

    def interval(self, draws: Floats, digits: int) -> Interval:
        """The middle 95% of a figure's draws, taken further into the tails when there are few blocks.

        The blocks vary about their own mean and not the true one, and that spread is itself uncertain. This
        is the expanded percentile interval of Hesterberg, "What Teachers Should Know About the Bootstrap".
        """
        blocks = self._days / self._block
        # Blocks that overlap estimate a spread as well as half as many again that do not.
        tail = NormalDist().cdf(-students_975(1.5 * (blocks - 1)) * np.sqrt(blocks / (blocks - 1)))
        low, high = np.quantile(draws, [tail, 1 - tail]).round(digits).tolist()
        return Interval(low + 0.0, high + 0.0)


def students_975(freedom: float) -> float:
    """The 97.5% point of Student's t, by series 26.7.5 of Abramowitz and Stegun, "Handbook of Mathematical
    Functions".

    It is within 0.1% from four degrees of freedom. Importing scipy for it would add a tenth to a short run.
    """
    z = NormalDist().inv_cdf(0.975)
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


def luck(desk: Desk, performance: Performance, trades: pd.DataFrame) -> Luck:
    """Blocks are as long as nine trades in ten, so that trades which overlap are drawn together."""
    days, gains = performance.measured_gains
    if trades.empty:
        return Luck(Interval(0.0, 0.0), None)
    entries, ends = (np.searchsorted(days, to_days(trades[name])) for name in ("entry_date", "end_date"))
    in_period = np.arange(len(days)) <= max(
        np.searchsorted(days, desk.context.last_signal_day, "right") - 1, entries.max()
    )
    if (trades["hedge"] == "locked").all():
        # A hedge's marks swing with its gap and must come back, so resampling them would invent a risk.
        results = np.bincount(entries, _results(trades), in_period.sum())
        surprises = results - results.mean()
    else:
        # The trades are made in the period, so its days share the drift. Later days only run them off.
        surprises = gains - gains.sum() * in_period / in_period.sum()
    if len(surprises) < _FEWEST_DAYS:
        return Luck(None, None)
    life = float(np.quantile(ends - entries, 0.9))
    resamples = _resamples(len(surprises), life)
    totals = performance.trading_pnl[-1] + resamples.sums(surprises)
    if not gains.std():
        return Luck(resamples.interval(totals, 2), None)
    variances = _resamples(len(days), life).sums((gains - gains.mean()) ** 2) / (len(days) - 1)
    # A history drawn from the idle days alone has no variance, and would give a ratio of any size.
    ratios = totals / np.sqrt(len(days) * performance.years * np.maximum(variances, gains.var() / 4))
    return Luck(resamples.interval(totals, 2), resamples.interval(ratios, 4))


def stability(desk: Desk, trades: pd.DataFrame) -> list[SubPeriod]:
    """The result in each of four equal parts of the days on which it could trade."""
    days = desk.context.dealing_days
    if trades.empty or len(days) < SUB_PERIODS:
        return []
    parts = np.array_split(days, SUB_PERIODS)
    part = np.searchsorted([each[0] for each in parts[1:]], to_days(trades["signal_date"]), side="right")
    counts, results = (np.bincount(part, weights, SUB_PERIODS) for weights in (None, _results(trades)))
    return [
        SubPeriod(to_date(each[0]), to_date(each[-1]), int(count), round(float(result), 2) + 0.0)
        for each, count, result in zip(parts, counts, results, strict=True)
    ]


def _resamples(days: int, life_days: float) -> Resamples:
    block = np.ceil(max(life_days, days ** (1 / 3)))
    return Resamples(days, int(min(block, days // _FEWEST_BLOCKS)))


def _results(trades: pd.DataFrame) -> Floats:
    return np.asarray(trades["realised"].fillna(trades["unrealised"]), float)
