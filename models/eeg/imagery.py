"""`imagery`, our decoder: common spatial patterns in three bands, beside a tangent-space model."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression

from mobirig.models.eeg.erp_parts import matrix_function, tangent_vectors
from mobirig.models.eeg.estimator import TINY, Arrays
from mobirig.models.eeg.rhythms import Indices, RhythmDecoder
from mobirig.models.signals import Array

_BANDS_HZ = ((7.0, 30.0), (7.0, 14.0), (14.0, 30.0))  # the whole, mu and beta
_MOST_SOURCES = 64  # of the tangent space, which bounds the time for a command
_SENSOR_RIDGE = 0.02
_WINDOW_RIDGE = 0.3  # a second holds fewer independent samples than a dense cap has channels
_PATTERNS = 3  # at each end, for each class against the others
_PENALTY = 10.0


def _sizes(covariances: Array) -> Array:
    return np.asarray(np.trace(covariances, axis1=-2, axis2=-1))


def _calmed(covariances: Array) -> Array:
    """A window with an artifact then weighs no more than an ordinary one."""
    sizes = _sizes(covariances)
    return np.asarray(covariances / np.maximum(1, sizes / max(np.median(sizes), TINY))[:, None, None])


def _sphering(covariances: Array) -> Array:
    """(sources, channels), the strongest last."""
    values, vectors = np.linalg.eigh(_calmed(covariances).mean(axis=0))
    values = np.maximum(values, 0) + _SENSOR_RIDGE * values.mean() + TINY
    return np.asarray((vectors / np.sqrt(values)).T)


def _patterns(covariances: Array, labels: Indices) -> Array:
    """The filters under which each class's power differs most from the mean of all: (filters, channels)."""
    sphering = _sphering(covariances)
    sphered = _calmed(sphering @ covariances @ sphering.T)
    means = np.array([sphered[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
    count = min(_PATTERNS, max(1, len(sphering) // 2))
    vectors = np.linalg.eigh(means[: 1 if len(means) == 2 else None] - means.mean(axis=0))[1]
    return np.asarray(np.vstack([*vectors.swapaxes(1, 2)[:, [*range(count), *range(-count, 0)]]]) @ sphering)


def _log_powers(bands: list[Array], arrays: Arrays) -> Array:
    filtered = zip(bands, arrays["patterns"], strict=True)
    powers = np.hstack([((filters @ band) * filters).sum(axis=-1) for band, filters in filtered])
    return np.asarray(np.log(powers + 1e-6))


def _ridged(covariances: Array, sphering: Array) -> Array:
    return np.asarray(sphering @ covariances @ sphering.T + _WINDOW_RIDGE * np.eye(len(sphering)))


def _linear(fitted: LogisticRegression | LinearDiscriminantAnalysis) -> Array:
    """(features + 1, classes), with the offsets last. scikit-learn gives two classes one column."""
    weights = np.vstack([fitted.coef_.T, fitted.intercept_])
    return np.asarray(weights * [-0.5, 0.5] if weights.shape[1] == 1 else weights)


def _applied(features: Array, weights: Array) -> Array:
    return np.asarray(features @ weights[:-1] + weights[-1])


class Imagery(RhythmDecoder):
    def _covariances(self, windows: Array) -> list[Array]:
        """For each band, (windows, channels, channels)."""
        spectra, at_hz = np.fft.rfft(windows), np.fft.rfftfreq(windows.shape[-1], 1 / self.sfreq)
        inside = (spectra[..., (at_hz > low - 0.5) & (at_hz < high + 0.5)] for low, high in _BANDS_HZ)
        parts = (np.concatenate([band.real, band.imag], axis=-1) for band in inside)
        return [part @ part.swapaxes(1, 2) for part in parts]

    def _learn(self, windows: Array, labels: Indices) -> Arrays:
        bands, classes = self._covariances(windows), labels.max() + 1
        arrays = {"patterns": np.array([_patterns(band, labels) for band in bands])}
        arrays["sphering"] = _sphering(bands[0])[-_MOST_SOURCES:]
        ridged = _ridged(bands[0], arrays["sphering"])
        arrays["whitener"] = matrix_function(-matrix_function(ridged, np.log).mean(axis=0) / 2, np.exp)
        parts = {
            "csp": LinearDiscriminantAnalysis("lsqr", "auto", np.full(classes, 1 / classes)),
            "tangent": LogisticRegression(C=1 / _PENALTY, class_weight="balanced", max_iter=1000),
        }
        features = _log_powers(bands, arrays), tangent_vectors(ridged, arrays["whitener"])
        for (name, part), own in zip(parts.items(), features, strict=True):
            arrays[name] = _linear(part.fit(own, labels))
            # Each is surest of what it was fitted on, by another factor. They get equal say.
            logits = _applied(own, arrays[name])
            arrays[name] /= max(1.0, float((logits - logits.mean(axis=1, keepdims=True)).std()))
        return arrays

    def _logits(self, windows: Array) -> Array:
        bands, arrays = self._covariances(windows), self.arrays_
        vectors = tangent_vectors(_ridged(bands[0], arrays["sphering"]), arrays["whitener"])
        return _applied(_log_powers(bands, arrays), arrays["csp"]) + _applied(vectors, arrays["tangent"])
