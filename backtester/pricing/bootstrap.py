"""Simple rates from the par rates of swaps that pay once a year, for many days' curves at once."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from backtester.conventions.days import Floats, Ints

_NEWTON_STEPS = 6
"""A fixed number, so that no day's curve depends on how quickly another's converges."""
Bend: TypeAlias = Callable[[Ints, Ints], Floats]
"""From rows and days, the log growth less that of log-linear interpolation."""


def bootstrap(
    days: Ints, quotes: Floats, pay_days: Mapping[int, Ints], year_days: int, bend: Bend | None = None
) -> Floats:
    """The simple rate from spot to each tenor, in the shape of `quotes`.

    `days` and `quotes` have a row a curve and a column a tenor, shortest first, with NaN for no quote.
    `pay_days` has the columns that pay more than once: for each, a row a curve of the days from spot to every
    payment. Discount factors are log-linear between the tenors that are quoted, but for any `bend`.
    """
    if not pay_days:
        return quotes
    spot = np.zeros((len(days), 1))
    nodes = np.hstack([spot, days])
    log_growth = np.hstack(
        [spot, np.log1p(np.where(quotes * days > -year_days, quotes, np.nan) * days / year_days)]
    )
    rates = quotes.copy()
    for column in sorted(pay_days):
        rows, known = np.flatnonzero(~np.isnan(quotes[:, column])), slice(column + 2)
        paid = pay_days[column][rows]
        bends = bend(rows.repeat(paid.shape[1]), paid.ravel()).reshape(paid.shape) if bend else 0.0
        solved = _solve(
            nodes[rows, known], log_growth[rows, known], paid, bends, quotes[rows, column], year_days
        )
        log_growth[rows, column + 1] = solved
        rates[rows, column] = np.expm1(solved) * year_days / days[rows, column]
    return rates


def _solve(
    nodes: Floats, log_growth: Floats, pay_days: Ints, bends: Floats | float, par_rate: Floats, year_days: int
) -> Floats:
    """The log growth to the last node at which a bond that pays the par rate is worth one."""
    places, last = np.arange(nodes.shape[1]), nodes.shape[1] - 1
    log_growth = np.where(places == last, 0.0, log_growth)
    is_quoted = ~np.isnan(log_growth)
    quoted_by = np.maximum.accumulate(np.where(is_quoted, places, 0), axis=1)
    quoted_from = np.minimum.accumulate(np.where(is_quoted, places, last)[:, ::-1], axis=1)[:, ::-1]
    rows, following = np.arange(len(nodes))[:, None], (nodes[:, None, :] < pay_days[:, :, None]).sum(axis=2)
    low, high = quoted_by[rows, following - 1], quoted_from[rows, following]
    along = (pay_days - nodes[rows, low]) / np.maximum(nodes[rows, high] - nodes[rows, low], 1)
    # The log growth to each payment is a known part, plus a share of the unknown.
    known_part = (1 - along) * log_growth[rows, low] + along * log_growth[rows, high] + bends
    share = along * (high == last)
    payments = par_rate[:, None] * np.diff(pay_days, axis=1, prepend=0) / year_days
    payments[:, -1] += 1
    unknown: Floats = np.log1p(par_rate) * nodes[:, last] / year_days
    for _ in range(_NEWTON_STEPS):
        values = payments * np.exp(-known_part - share * unknown[:, None])
        unknown = unknown + (values.sum(axis=1) - 1) / (values * share).sum(axis=1)
    return unknown
