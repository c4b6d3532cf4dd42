"""The convexity of each payoff, against paths of a Hull-White short rate that know none of its formulas."""

import numpy as np
import pytest

from backtester.pricing.convexity import compounded_bias, mean_bias

STEPS_A_YEAR, PATHS, LEVEL = 96, 60_000, 0.04


def integrals(start, length, volatility, mean_reversion):
    """For each path, the short rate's integral up to the period, and over it."""
    rng, step = np.random.default_rng(1), 1 / STEPS_A_YEAR
    away, sums = np.zeros(PATHS), np.zeros((2, PATHS))
    for number in range(round((start + length) * STEPS_A_YEAR)):
        shocks = rng.standard_normal(PATHS // 2)
        moved = away * np.exp(-mean_reversion * step) + volatility * step**0.5 * np.append(shocks, -shocks)
        sums[int(number >= round(start * STEPS_A_YEAR))] += (LEVEL + (away + moved) / 2) * step
        away = moved
    return sums


@pytest.mark.parametrize(
    ("start", "length", "volatility", "mean_reversion"),
    [
        (4, 0.25, 0.012, 0),
        (3, 0.25, 0.015, 0.2),
        (0, 1, 0.03, 0.1),
        (0.25, 0.5, 0.03, 0),
        (2, 1 / 12, 0.02, 0.03),
    ],
)
def test_each_bias_is_the_mean_payoff_less_the_forward(start, length, volatility, mean_reversion):
    before, inside = integrals(start, length, volatility, mean_reversion)
    growth = np.exp(-before).mean() / np.exp(-before - inside).mean()
    compounded, terms = np.expm1(inside).mean() / length, (length, length, volatility, mean_reversion)
    assert compounded_bias(compounded, start, *terms) == pytest.approx(
        compounded - (growth - 1) / length, rel=0.02
    )
    assert mean_bias(start, *terms) == pytest.approx((inside.mean() - np.log(growth)) / length, rel=0.02)
