"""The overnight rate between policy decisions, from quotes that each average it over some nights."""

from typing import NamedTuple

import numpy as np

from backtester.conventions.days import Floats

MOST_LEVERAGE = 6.0
"""A figure is pinned down if an error of 1 bp in every quote could move it by no more than this many."""


class Levels(NamedTuple):
    """A fit with one level before the first decision and one after each. What is not pinned down is NaN."""

    rates: Floats
    steps: Floats
    """One for each decision. Two levels that are given always have the step between them."""
    first_leverage: float
    """The most that the first level could move for an error of one unit in every quote."""
    misfit: float
    """The furthest that any quote is from the fit."""
    is_first_given: bool


def fit_levels(shares: Floats, quotes: Floats, first: float | None = None) -> Levels:
    """Solves `shares @ levels = quotes` by least squares, with nothing assumed where that has many answers.

    A sum `w @ levels` is the same in every answer only if `w` is a mix of the rows of `shares`. It is then
    `w @ pinv(shares) @ quotes`, and the sizes of those weights add up to its leverage.

    If the `first` level is given it counts as one more quote, which is met exactly.
    """
    if first is None:
        inverse = np.linalg.pinv(shares, rcond=1e-9)
    else:
        later = np.linalg.pinv(shares[:, 1:], rcond=1e-9)
        inverse = np.vstack([np.eye(1, 1 + len(quotes)), np.column_stack([-later @ shares[:, 0], later])])
        shares, quotes = np.vstack([np.eye(1, shares.shape[1]), shares]), np.append(first, quotes)
    levels = inverse @ quotes

    def leverage(sums: Floats) -> Floats:
        is_unique = np.abs(sums @ inverse @ shares - sums).max(axis=1) < 1e-6
        return np.where(is_unique, np.abs(sums @ inverse).sum(axis=1), np.inf)

    each_level = np.eye(len(levels))
    of_levels, of_steps = leverage(each_level), leverage(np.diff(each_level, axis=0))
    rates = np.where(of_levels <= MOST_LEVERAGE, levels, np.nan)
    return Levels(
        rates,
        np.where(of_steps <= MOST_LEVERAGE, np.diff(levels), np.diff(rates)),
        float(of_levels[0]),
        float(np.abs(shares @ levels - quotes).max()),
        first is not None,
    )
