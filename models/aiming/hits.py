"""The probability that a trial ends in a hit, from any predictor's forecast. The shot's time is unknown."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from mobirig.models.aiming.forecast import Arrays, Forecast, Predictor
from mobirig.models.aiming.network import MEMBERS, Committee, Floats, Rows
from mobirig.models.aiming.trials import AimTrial, Query, examples
from mobirig.sim.directions import Array, bearings, wrapped

AHEAD_S = np.array([0.05, 0.15, 0.3, 0.5])
_HIDDEN = 24
_EXAMPLES, _CHUNK = 15_000, 1000
_PRIOR_TRIALS = 40


def miss_in_radii(states: Array, targets: Array, radius_m: Array) -> tuple[Array, Array]:
    """How far the aim is from the target in its apparent radii, and that radius in degrees."""
    toward = targets - states[..., :3]
    radius_deg = np.degrees(radius_m / np.linalg.norm(toward, axis=-1))
    return np.linalg.norm(wrapped(states[..., 3:] - bearings(toward)), axis=-1) / radius_deg, radius_deg


def _features(query: Query, forecast: Forecast) -> Array:
    """`forecast` is for a shot at each of AHEAD_S."""
    radius_m, lags = query.radius_m[:, None], [-1, -7, -19]
    so_far, _ = miss_in_radii(query.gun[:, lags], query.target[:, lags], radius_m)
    miss, radius_deg = miss_in_radii(forecast.mean, query.target_ahead, radius_m)
    variance = (forecast.scale[..., 3, 3] + forecast.scale[..., 4, 4]) / 2 / radius_deg**2
    margins = np.tanh((1 - np.column_stack([so_far, miss])) / 2)
    return np.column_stack([margins, np.log(variance + 0.01), np.log(radius_deg[:, -1]), query.elapsed_s])


def _form(trial: AimTrial, usual: float) -> float:
    """The log odds of the person's hit rate so far. At first it is that of the people in training."""
    return float(logit((trial.earlier_hits + _PRIOR_TRIALS * usual) / (trial.earlier_trials + _PRIOR_TRIALS)))


class HitModel:
    """The person's form, raised or lowered by a network that looks at this trial."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        self._committee, self._usual = Committee(arrays, "hit"), float(arrays["hit.usual"])

    def probability(self, trial: AimTrial, query: Query, forecast: Forecast) -> Array:
        return np.asarray(
            expit(_form(trial, self._usual) + self._committee(_features(query, forecast))[:, 0])
        )


def fit_hits(predictor: Predictor, trials: Sequence[AimTrial], start: HitModel | None = None) -> Arrays:
    """Every moment of a flight counts alike, as on the sight, and a trial with no shot is no hit."""
    random, predictor = np.random.default_rng(0), predictor.in_bulk()
    query, _, owners = examples(trials, _EXAMPLES, AHEAD_S, random)
    parts = (query[first : first + _CHUNK] for first in range(0, len(query), _CHUNK))
    features = np.concatenate([_features(part, predictor.forecast(part, at_shot=True)) for part in parts])
    hits = np.array([trial.hit for trial in trials], float)
    present, folds = np.unique(owners), np.zeros(len(trials), np.intp)
    folds[present[np.lexsort([random.random(len(present)), hits[present]])]] = (
        np.arange(len(present)) % MEMBERS
    )
    usual = float(start.arrays["hit.usual"]) if start else (hits.sum() + 1) / (len(hits) + 2)
    # A refit takes the form as it is now. The network would otherwise learn what the form has caught up with.
    forms = np.array([_form(trials[-1] if start else trial, usual) for trial in trials])[owners]
    labels = hits[owners]

    def surprise(outputs: Floats, rows: Rows) -> tuple[Floats, Floats]:
        wanted, logits = labels[rows, None], outputs + forms[rows, None]
        return (np.logaddexp(0, logits) - wanted * logits)[..., 0], expit(logits) - wanted

    committee = (
        Committee(start.arrays, "hit") if start else Committee.untrained("hit", features, [_HIDDEN, 1])
    )
    committee.train(features, folds[owners], surprise, *((200, 0.003) if start else (800, 0.01)))
    return {**committee.arrays, "hit.usual": np.array(usual)}
