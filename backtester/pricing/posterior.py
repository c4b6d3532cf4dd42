"""What some quotes say of the moves in the nightly rate. Each quote is that rate's mean over some nights.

How large the moves are, and how rough the quotes, is judged from each day's quotes alone. This is a Gaussian
process with a grid of scales, as in Rasmussen and Williams, "Gaussian Processes for Machine Learning".
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from backtester.conventions.costs import BP
from backtester.conventions.days import Floats, Ints
from backtester.pricing.moves import Moves

_SCALES = BP * 2.0 ** np.arange(-2, 7)
"""The usual size of a move, from a market at rest to a crisis."""
_ROUGHNESS = BP * np.array([0.03, 0.1, 0.3, 1, 3])
"""How far a quote may be from any such path, from a dealer's model to a rate in sixteenths."""
FIXING_ROUGHNESS = 30
"""One night's fixing is so many times rougher than a term quote."""
PIECE = 256
"""Rows are taken so many at a time, since each needs a matrix."""


class Posterior(NamedTuple):
    """What each row's quotes say of its moves. A *mode* is one of the independent things that they tell."""

    sizes: Floats
    """By row and move: the likeliest."""
    learnt: Floats
    """By row, move and mode. Times its own transpose, it is the covariance that the quotes remove."""
    scale_variance: Floats
    roughness: Floats

    def left_open(self, moves: Moves, rows: Ints, nights: Floats) -> Floats:
        """The variance of a sum of the moves, each times its `nights`."""
        at_first = (moves.times_covariance(rows, nights[:, None, :])[:, 0] * nights).sum(axis=1)
        learnt = np.square(np.einsum("rm,rmk->rk", nights, self.learnt[rows])).cumsum(axis=1)[:, -1]
        return np.asarray(np.maximum(at_first * self.scale_variance[rows] - learnt, 0))


def fit(
    moves: Moves, rows: Ints, shares: Floats, rates: Floats, weights: Floats, like: Ints | slice = slice(None)
) -> tuple[Posterior, Callable[[], Floats]]:
    """With it comes a function for the gain: by row, move and quote, how far that move follows that quote.

    `shares` has, by row, quote and move, how much of the move the quote sees. A quote of half the weight is
    twice as rough, and one of no weight is left out. Days that differ only in their `rates` may share one of
    the `rows`, and `like` then has each one's place among those.
    """
    # Nothing is assumed of the level, so each quote counts only by its distance from the others' mean.
    weights = weights[:, :, None]
    pull = weights**2 / np.maximum((weights**2).sum(axis=1, keepdims=True), 1e-30)
    shares = (shares - pull.transpose(0, 2, 1) @ shares) * weights
    quotes = (rates - (pull[like, :, 0] * rates).sum(axis=1, keepdims=True)) * weights[like, :, 0]
    with_moves = moves.times_covariance(rows, shares).transpose(0, 2, 1)
    # Some modes tell nothing: one is that mean, and there is one for each quote that is left out. They go
    # below zero, or rounding would mix them with any bend in the quotes that no move can make.
    silent = np.sqrt(pull) @ np.sqrt(pull).transpose(0, 2, 1) + (weights == 0) * np.eye(weights.shape[1])
    strengths, modes = np.linalg.eigh(shares @ with_moves - silent)
    tells = np.arange(weights.shape[1]) > (weights == 0).sum(axis=1)
    strengths, modes = strengths * tells, modes * tells[:, None, :]
    seen, loadings = (quotes[:, None, :] @ modes[like])[:, 0], (with_moves @ modes)[like]

    scales, roughness = (each.reshape(-1, 1) ** 2 for each in np.meshgrid(_SCALES, _ROUGHNESS))
    variances = np.maximum(strengths, 0)[:, None, 1:] * scales + roughness
    trust = (1 / variances)[like]
    misfits = trust @ seen[:, 1:, None] ** 2 + (np.log(variances) @ (1.0 * tells[:, 1:, None]))[like]
    odds = np.exp((misfits.min(axis=1, keepdims=True) - misfits) / 2).transpose(0, 2, 1)
    odds /= odds.sum(axis=2, keepdims=True)

    heeded, learnt = np.zeros((2, *seen.shape))
    heeded[:, 1:], learnt[:, 1:] = ((odds * scales.T**power @ trust)[:, 0] for power in (1, 2))
    posterior = Posterior(
        (loadings @ (heeded * seen)[:, :, None])[:, :, 0],
        loadings * np.sqrt(learnt)[:, None, :],
        *((odds[:, 0] * each.T).sum(axis=1) for each in (scales, np.sqrt(roughness))),
    )
    return posterior, lambda: (loadings * heeded[:, None, :]) @ (modes * weights)[like].transpose(0, 2, 1)
