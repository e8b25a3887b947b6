"""Stepwise linear regression, which chooses the features of a discriminant."""

import numpy as np
from scipy.special import fdtrc

from mobirig.models.signals import Array

ENTER_P, LEAVE_P = 0.10, 0.15
_TOLERANCE = 1e-6  # a feature with less of its variance left is a mixture of those already in


def _sweep(table: Array, pivot: int) -> None:
    """Takes a feature into the regression, or out of it again."""
    size, column, row = table[pivot, pivot], table[:, pivot].copy(), table[pivot].copy()
    table -= np.outer(column, row) / size
    table[:, pivot], table[pivot], table[pivot, pivot] = -column / size, row / size, 1 / size


def stepwise_weights(features: Array, response: Array, most: int) -> Array:
    """The least-squares weight of each of (cases, features), and 0 for those that are left out."""
    columns = np.column_stack([features, response]).astype(float)
    columns -= columns.mean(axis=0)
    sizes = np.linalg.norm(columns, axis=0)
    sizes[sizes <= 1e-12 * sizes.max()] = np.inf
    table, is_in = (columns / sizes).T @ (columns / sizes), np.zeros(features.shape[1], bool)
    for _ in range(10 * most):
        left, df = max(table[-1, -1], 1e-12), len(columns) - 1 - int(is_in.sum())
        own = table.diagonal()[:-1]
        # What each feature explains, or would, beyond the others that are in.
        explained = np.where(own > _TOLERANCE, table[:-1, -1] ** 2 / np.maximum(own, _TOLERANCE), 0.0)
        worst, best = np.where(is_in, explained, np.inf).argmin(), np.where(is_in, 0, explained).argmax()
        gain = explained[best] * (not is_in[best])
        if is_in.any() and fdtrc(1, df, df * explained[worst] / left) > LEAVE_P:
            chosen = worst
        elif is_in.sum() < most and fdtrc(1, df - 1, (df - 1) * gain / max(left - gain, 1e-12)) < ENTER_P:
            chosen = best
        else:
            break
        _sweep(table, int(chosen))
        is_in[chosen] ^= True
    return np.asarray(np.where(is_in, table[:-1, -1] * sizes[-1] / sizes[:-1], 0.0))
