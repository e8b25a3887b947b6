"""Bayesian stopping: from a flash's score to its evidence, and from evidence to a character."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mobirig.models.signals import Array

_POINTS = 256
_STRAY_SHARE = 0.01


def evidence_table(scores: Array, is_target: NDArray[np.bool_]) -> Array:
    """Scores, and the log of the target density over the non-target density at each: (2, points).

    A share of each density is flat, so that an artifact, far from both, counts for nothing.
    """
    from scipy.stats import gaussian_kde

    low, high = np.percentile(scores, [0.5, 99.5])
    if not all(np.ptp(scores[own]) > 1e-9 for own in (is_target, ~is_target)) or low == high:
        return np.array([[0.0, 1.0], [0.0, 0.0]])
    grid = np.linspace(low - (high - low) / 2, high + (high - low) / 2, _POINTS)
    target, other = (
        (1 - _STRAY_SHARE) * gaussian_kde(scores[own])(grid) + _STRAY_SHARE / np.ptp(grid)
        for own in (is_target, ~is_target)
    )
    return np.array([grid, np.log(target / other)])


class Belief:
    """How likely each key is to be the one attended. It is kept in logarithms, and cannot underflow."""

    def __init__(self, keys: int) -> None:
        self._logs = [0.0] * keys

    def add(self, flashed: Iterable[int], evidence: float) -> None:
        """Only the ratio of the two likelihoods survives normalising, so the other keys stay as they are."""
        for key in flashed:
            self._logs[key] += evidence

    def best(self) -> tuple[int, float]:
        """The likeliest key, and its probability."""
        highest = max(self._logs)
        return self._logs.index(highest), 1 / math.fsum(math.exp(one - highest) for one in self._logs)
