"""Swaps against a term fixing, for many days at once. Arrays have a row a day and a column a period."""

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.pricing.curves import Knots

_NEWTON_STEPS, _NUDGE = 6, 1e-7
"""A fixed number of steps, so that no day's curve depends on how quickly another's converges."""


def floating_value(log_growth: Floats, discounts: Floats) -> Floats:
    """Of one unit's floating side, from the projected log growth from its start to each period's end."""
    return np.asarray((np.expm1(np.diff(log_growth, prepend=0)) * discounts).sum(axis=-1))


def log_linear(known: Knots, days: Ints) -> Floats:
    """The log growth over rows of `days`, between points whose rates are log growths."""
    rows = np.arange(len(days)).repeat(days.shape[1])
    between = known.linear(known.rates, rows, days.ravel()).reshape(days.shape)
    return np.asarray(between * np.minimum(days / known.days[:, :1], 1))


def bend(known: Knots, rows: Ints, days: Ints) -> Floats:
    """What the log growth over `days` gains, if forwards are not flat between the `known` log growths.

    Each piece is a cubic whose slopes at its ends are those of the parabolas through three points. It is
    Bessel's spline, as in Hagan and West, "Interpolation Methods for Curve Construction".
    """
    low, high = known.around(rows, days)
    before, after = np.maximum(low - 1, 0), np.minimum(high + 1, np.maximum(known.size[rows] - 1, 0))
    places = np.stack([before, low, high, after])
    times, growths = known.days[rows, places], known.rates[rows, places]
    times[0], growths[0] = (np.where(low > 0, each[0], 0) for each in (times, growths))  # spot is a point too
    widths = np.diff(times, axis=0)
    slopes = np.diff(growths, axis=0) / np.maximum(widths, 1)
    early, late = np.diff(slopes, axis=0) * widths[1] / np.maximum(widths[:-1] + widths[1:], 1)
    late, along = np.where(after > high, late, early), (days - times[1]) / np.maximum(widths[1], 1)
    return np.asarray(-widths[1] * along * (1 - along) * (early * (1 - along) + late * along))


def solve_last_growth(
    known: Knots, pay_days: Ints, coupons: Floats, discounts: Floats | None, bends: Floats
) -> Floats:
    """The log growth to a swap's end at which its floating side is worth its fixed `coupons`.

    The curve is log-linear through the `known` log growths, and on to that end, with `bends` added at each
    payment. With no `discounts`, it discounts the payments too.
    """
    last, so_far = known.last_days[:, None], log_linear(known, pay_days) + bends
    along = np.maximum(pay_days - last, 0) / (pay_days[:, -1:] - last)

    def value(further: Floats) -> Floats:
        log_growth = so_far + along * further[:, None]
        factors = np.exp(-log_growth) if discounts is None else discounts
        return np.asarray(floating_value(log_growth, factors) - (coupons * factors).sum(axis=1))

    further = coupons.sum(axis=1) - so_far[:, -1]
    for _ in range(_NEWTON_STEPS):
        further = further - (here := value(further)) * _NUDGE / (value(further + _NUDGE) - here)
    return np.asarray(so_far[:, -1] + further)
