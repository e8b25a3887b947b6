import numpy as np
import pytest
from minisom import MiniSom
from scipy import signal
from scipy.spatial.distance import cdist, pdist
from scipy.stats import spearmanr

from mobirig.models.state.features import FAULTS, spectra_at
from mobirig.models.state.sequence_map import (
    nearest_nodes,
    sequences,
    train_map,
    transition_counts,
    transition_score,
)

SECONDS = np.arange(2.0, 20.0)


def eeg(rate):
    """The same smooth signal at any rate: Fz, Cz, POz, C3, C4, F3."""
    random, time = np.random.default_rng(0), np.arange(20 * rate) / rate
    hz = random.uniform(1, 42, 400)
    return time, np.sin(2 * np.pi * np.outer(time, hz)) @ (random.normal(0, 1, (400, 6)) / hz[:, None] ** 0.5)


@pytest.mark.parametrize("rate", [128, 256, 1000])
def test_the_features_are_welchs_log_powers_whatever_the_rate_offset_and_mains(rate):
    time, data = eeg(rate)
    spoiled = data + np.outer(5000 + 30 * time + 100 * np.sin(2 * np.pi * 50.05 * time), np.arange(6))
    found = spectra_at(time, spoiled, [], rate, SECONDS)
    last = data[(time > 8) & (time <= 10)]
    power = signal.welch(last[:, 3] - last[:, 4], rate, nperseg=rate)[1][1:41]
    assert not found.faults.any() and not found.blinks.any()
    assert found.features[8, 2, 2:40] == pytest.approx(np.log10(power[2:]), abs=0.05)
    assert (10 ** found.features[..., 40:]).sum(axis=-1) == pytest.approx(1, abs=1e-4)


def test_each_artifact_drops_its_own_second_and_a_blink_is_mended():
    time, clean = eeg(256)
    data = clean.copy()
    data[round(3.5 * 256), 0] += 400
    data[:, 1] += 400 * np.exp(-(((time - 5.5) / 0.08) ** 2))
    data[(time > 7.3) & (time < 7.6), 2] = 12.0
    data[:, 0] += np.random.default_rng(1).normal(0, 19, len(time)) * (abs(time - 9.5) < 0.4)
    data[:, :2] += np.outer(np.exp(-(((time - 12.5) / 0.09) ** 2)), [120, 30])
    data[round(17.5 * 256), 4] = np.nan
    found, reference = (spectra_at(time, one, [round(14.5 * 256)], 256, SECONDS) for one in (data, clean))
    dropped = {
        second: FAULTS[row.max()] for second, row in zip(SECONDS, found.faults, strict=True) if row.any()
    }
    assert dropped == {4: "spike", 6: "excursion", 8: "saturation", 10: "muscle"} | dict.fromkeys(
        [15, 16, 18, 19], "gap"
    )
    assert np.isfinite(found.of("engagement")[-1]).all() and np.isnan(found.of("workload")[-1]).all()
    assert SECONDS[found.blinks].tolist() == [13]
    # Unmended, it would raise the power up to 4 Hz thirtyfold.
    assert (10 ** found.features[11, 0, :4]).sum() < 3 * (10 ** reference.features[11, 0, :4]).sum()


def test_the_map_keeps_its_order_and_fits_as_well_as_minisom():
    random = np.random.default_rng(0)
    scores = signal.lfilter(
        [1], [1, -0.8], random.normal(size=(1502, 3)) + random.normal(size=(1502, 1)), axis=0
    )
    windows = sequences(scores / scores.std(axis=0))[1:-1]
    nodes, peer = (
        train_map(windows),
        MiniSom(20, 1, 9, sigma=5, random_seed=0, sigma_decay_function="linear_decay_to_one"),
    )
    peer.train(windows, 20_000, random_order=True)
    assert cdist(windows, nodes).min(axis=1).mean() < 1.05 * peer.quantization_error(windows)
    assert spearmanr(pdist(np.arange(20.0)[:, None]), pdist(nodes)).statistic > 0.7
    assert np.linalg.norm(np.diff(nodes, axis=0), axis=1).mean() < 0.5 * pdist(nodes).mean()
    assert nodes[0].mean() < -1 < 1 < nodes[-1].mean()


def test_the_transition_score_of_a_worked_example_skips_its_gap():
    walk = np.array([3, 5, 5, 2, np.nan, 20, 18])
    assert transition_score(walk) == {"transitions": 4, "score": 2 + 0 + 3 + 2, "score_per_transition": 1.75}
    assert np.argwhere(transition_counts(walk)).tolist() == [[2, 4], [4, 1], [4, 4], [19, 17]]
    scores = np.array([[0.0], [0], [1], [1], [np.nan], [1], [1], [1]])
    nodes = nearest_nodes(sequences(scores), np.array([[0.0, 0, 1], [0, 1, 1], [1, 1, 1]]))
    assert np.nan_to_num(nodes).tolist() == [0, 1, 2, 0, 0, 0, 3, 0]
