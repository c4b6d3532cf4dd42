"""One market's contracts on the curve of another's shorter ones, which settle to an overnight rate."""

from typing import Any

import numpy as np

from backtester.conventions.days import Bools, Floats
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.futures_curves import OvernightFutures
from backtester.marketdata.listed_futures import ListedFutures
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.timing import Timing
from backtester.pricing.mismatch import Exposures, mismatch

_LEAST_WEIGHT = 0.001
"""A contract that bears on the rate by less than this is left out of the strip."""


class SpreadRates:
    """A row for each day and front contract that the other market's futures cover. Rates are decimals."""

    def __init__(self, front: ListedFutures, against: MarketQuotes, timing: Timing, dead: Flagged) -> None:
        day, number, _ = front.quotes(timing.price)
        days, rows = np.unique(day, return_inverse=True)
        self.rows: dict[tuple[int, str], int] = {}
        """By day and contract."""
        if not len(days):
            return
        curve, year_days = OvernightFutures(against, timing, dead, days), front.market.index.year_days
        chain, start, end = curve.chain, front.term("start")[number], front.term("end")[number]
        is_covered = ~(curve.needed(rows, start, end) & np.isnan(chain.rates[rows])).any(axis=1)
        day, number, rows, start, end = (each[is_covered] for each in (day, number, rows, start, end))
        grown, years = curve.growth(rows, start, end), (end - start) / year_days
        if front.market.settlement == "mean":
            self.rate: Floats = year_days * np.expm1(grown.log / (end - start))
            slope = 1 / years
        else:
            self.rate, slope = np.expm1(grown.log) / years, np.exp(grown.log) / years
        weights = (grown.per_period * slope[:, None]).round(12)
        self.weights: Floats = np.where(np.abs(weights) < _LEAST_WEIGHT, 0, weights)
        self.contracts = chain.numbers[rows]
        """By row and contract of the chain: how the rate moves with that one's, and its number."""
        self.doubt: Floats = np.sqrt(grown.variance) * slope
        self.is_whole: Bools = chain.starts[rows, 0] <= start
        """Whether none of the contracts that cover it has expired."""
        # Only the few contracts that have a weight matter to the risk.
        used = np.argsort(self.weights == 0, axis=1, kind="stable")[
            :, : (self.weights != 0).sum(1).max(initial=1)
        ]
        spans: tuple[Any, ...] = (
            chain.starts[rows] - day[:, None],
            chain.ends[rows] - day[:, None],
            self.weights,
        )
        starts, ends, amounts = (np.take_along_axis(each, used, 1) for each in spans)
        own = Exposures((start - day)[:, None], (end - day)[:, None], (slope * years)[:, None])
        self.mismatch: Floats = mismatch(own, Exposures(starts, ends, amounts))
        """One standard deviation of what the strip misses the contract by, for one unit of volatility."""
        names, priced = list(front.contracts), np.flatnonzero(~np.isnan(self.rate))
        keys = zip(day[priced].tolist(), number[priced].tolist(), strict=True)
        self.rows = {
            (when, names[each]): row for (when, each), row in zip(keys, priced.tolist(), strict=True)
        }
