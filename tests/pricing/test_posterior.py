"""The odds of each scale and roughness, against the textbook's formula on the quotes' differences."""

import numpy as np
import pytest

from backtester.pricing import posterior
from backtester.pricing.moves import Moves


@pytest.mark.parametrize("weights", [[1 / 30, 1, 1, 1, 1, 1, 1, 1], [1, 1, 1, 0, 1, 0.5, 1, 0]])
def test_quotes_that_no_path_can_meet_all_count_as_roughness(weights):
    """Four tenors lie within one glide, so they have bends that no move explains."""
    days, weights = np.array([1, 3, 7, 14, 30, 91, 182, 365]), np.array(weights)
    rates = np.array([4.9, 4.2, 4.23, 4.21, 4.3, 4.4, 4.45, 4.6]) / 100
    moves, row = Moves(np.array([40_000]), np.zeros(0, int), 365), np.zeros(1, int)
    shares = moves.nights_after(row[:, None], days[None]) / days[:, None]
    found, _ = posterior.fit(moves, row, shares, rates[None], weights[None])

    kept = np.flatnonzero(weights)
    between = (moves.times_covariance(row, shares)[0] @ shares[0].T)[np.ix_(kept, kept)]
    differences = np.diff(np.eye(len(kept)), axis=0)
    seen, misfits = differences @ rates[kept], {}
    for scale in posterior._SCALES:
        for roughness in posterior._ROUGHNESS:
            covariance = (
                differences @ (scale**2 * between + np.diag(roughness / weights[kept]) ** 2) @ differences.T
            )
            misfits[scale**2, roughness] = (
                seen @ np.linalg.solve(covariance, seen) + np.linalg.slogdet(covariance)[1]
            )
    odds = np.exp((min(misfits.values()) - np.array(list(misfits.values()))) / 2)
    expected = np.average(list(misfits), axis=0, weights=odds)
    assert [found.scale_variance.item(), found.roughness.item()] == pytest.approx(expected, rel=1e-6)
