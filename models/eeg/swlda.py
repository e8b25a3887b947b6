"""`swlda`, the speller's customary decoder: a stepwise linear discriminant on coarse waveforms."""

import numpy as np

from mobirig.models.eeg.estimator import Arrays, EpochDecoder, Mask
from mobirig.models.eeg.templates import class_averages
from mobirig.models.signals import Array, binned
from mobirig.models.stepwise import stepwise_weights

_RATE_HZ, _END_S = 20.0, 0.8
_MOST_FEATURES = 60


class Swlda(EpochDecoder):
    def _features(self, epochs: Array) -> Array:
        times = self._times(epochs.shape[-1])
        inside = epochs[..., (times >= 0) & (times <= _END_S)]
        return binned(inside, max(1, round(self.sfreq / _RATE_HZ))).reshape(len(epochs), -1)

    def _learn(self, epochs: Array, is_target: Mask) -> Arrays:
        features = self._features(epochs)
        weights = stepwise_weights(features, is_target.astype(float), _MOST_FEATURES)
        middle = class_averages(features @ weights, is_target).mean()
        return {"weights": weights, "offset": np.asarray(-middle)}

    def _margin(self, epochs: Array) -> Array:
        return np.asarray(self._features(epochs) @ self.arrays_["weights"] + self.arrays_["offset"])
