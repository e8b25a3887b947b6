"""What one person's earlier shots say about a forecast that was learnt from other people."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mobirig.sim.directions import Array, resample

KNOTS_S = np.array([0.05, 0.125, 0.25, 0.5, 1.0])
# Gains on the clear and the doubtful part of a move, and a bias in degrees to the right and up.
_PRIOR_MEAN = np.array([0.0, -0.3, 0.0, 0.0])
_PRIOR_PRECISION = np.array([0.3, 0.4, 0.15, 0.15]) ** -2


def _causes(move: Any, width: Array) -> Any:
    """(rows, 4). A move that is small beside the forecast's own width may be other people's habit."""
    doubt = 1 / (1 + np.abs(move / (2 * width)) ** 2)
    return np.column_stack([(1 - doubt) * move, doubt * move, np.ones(len(move)), np.full(len(move), 1j)])


@dataclass(frozen=True)
class Habits:
    """For each time ahead: gains on the move that is forecast, a bias, and a factor on the ellipse."""

    shots: int = 0
    widening: Array = field(default_factory=lambda: np.ones(len(KNOTS_S)))
    precision: Array = field(default_factory=lambda: np.tile(np.diag(_PRIOR_PRECISION), (len(KNOTS_S), 1, 1)))
    evidence: Array = field(
        default_factory=lambda: np.tile(_PRIOR_PRECISION * _PRIOR_MEAN, (len(KNOTS_S), 1))
    )

    def correction(self, move: Any, width: Array, ahead_s: Array) -> Any:
        """What to add to a forecast that expects this move. Directions are complex numbers."""
        likeliest = np.linalg.solve(self.precision, self.evidence[..., None])[..., 0].astype(float)
        found = resample(KNOTS_S, likeliest, ahead_s)
        return np.sum(found * _causes(move, width), axis=1) * np.minimum(ahead_s / KNOTS_S[0], 1)

    def after(self, move: Any, width: Array, miss: Any, weight: Array, outside: Any) -> "Habits":
        """Each argument is (knots,). `miss` is that of the uncorrected forecast; a weight of 0 leaves a knot.

        Gains and bias are a Bayesian regression. A shot outside a 90% ellipse widens it nine times as much
        as one inside narrows it, so that in the long run it holds 90% for anyone.
        """
        causes = _causes(move, width)
        weighted = (weight / width**2)[:, None] * causes.conj()
        step = max(4 / (10 + self.shots), 0.03) * (weight > 0)
        return Habits(
            self.shots + 1,
            self.widening * np.exp(step * (outside - 0.1)),
            self.precision + (weighted[:, :, None] * causes[:, None]).real,
            self.evidence + (weighted * miss[:, None]).real,
        )
