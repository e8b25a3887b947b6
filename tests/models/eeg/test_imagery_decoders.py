import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from sklearn.base import clone

from mobirig.models import decoder
from mobirig.models.eeg.spectrogram_net import spectrograms
from support.commands import EXAMPLES, call


def rhythms(count, rate, channels, gain, classes=3):
    """Each class but the first lowers one source."""
    random, labels = np.random.default_rng(0), np.arange(count) % classes
    sections = signal.butter(4, [8, 24], "bandpass", fs=rate, output="sos")
    sources = signal.sosfilt(sections, random.normal(0, 20, (count, channels, 2 * rate)))
    sources[labels > 0, labels[labels > 0] - 1] *= gain
    mixing = np.eye(channels) + random.normal(0, 0.3 / channels**0.5, (channels, channels))
    return mixing @ sources, np.array(["rest", "up", "down"])[labels]


@pytest.mark.parametrize(
    ("name", "rate", "channels", "classes"),
    [
        ("imagery", 128, 14, 3),
        ("imagery", 500, 1, 2),
        ("imagery", 100, 80, 2),
        ("spectrogram-net", 250, 6, 3),
    ],
)
def test_it_finds_planted_rhythms_at_any_rate_and_montage(name, rate, channels, classes):
    epochs, labels = rhythms(90, rate, channels, 0.3, classes)
    fitted = pickle.loads(pickle.dumps(clone(decoder(name, sfreq=rate)).fit(epochs[:54], labels[:54])))
    assert fitted.score(epochs[54:], labels[54:]) > 0.85
    assert fitted.score(epochs[54:, :, :rate], labels[54:]) > 0.75
    assert fitted.predict_proba(0 * epochs[:1]) == pytest.approx(1 / classes)
    with pytest.raises(ValueError, match=f"needs {channels} channels and at least {rate} samples"):
        fitted.predict(epochs[..., :20])


def test_with_nothing_planted_it_is_at_chance_and_dead_channels_do_no_harm():
    epochs, labels = rhythms(400, 128, 6, 1.0, 2)
    assert decoder("imagery", 128).fit(epochs[:100], labels[:100]).score(epochs[100:], labels[100:]) < 0.58
    epochs, labels = rhythms(60, 128, 6, 0.3)
    epochs[:, 4], epochs[:, 5] = 0, epochs[:, 3]
    assert decoder("imagery", 128).fit(epochs[:30], labels[:30]).score(epochs[30:], labels[30:]) > 0.85


def test_the_networks_280_inputs_are_scipys_spectrograms():
    window = np.random.default_rng(0).normal(size=(14, 128))
    matrices = []
    for block in np.split(window[:, 16:], 7, axis=1):
        sizes = signal.spectrogram(block, 128, "hann", 8, 6, 16, detrend=False, mode="magnitude")[2][:, :8]
        pairs = sizes.reshape(14, 4, 2, 5).mean(axis=2).swapaxes(1, 2).ravel()
        matrices.append((pairs - pairs.min()) / np.ptp(pairs))
    assert len(matrices[0]) == 280 and spectrograms(window[None], 128)[0] == pytest.approx(
        np.mean(matrices, 0)
    )


def test_on_real_imagery_ours_reaches_its_target_leaving_one_run_out(public_data, tmp_path):
    call("import", public_data / "imagery", "--map", EXAMPLES / "eegmmidb-imagery.toml", "--out", tmp_path)
    call("evaluate", tmp_path, "--models", "imagery", "--out", tmp_path)
    found = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["decoders"]["imagery"]["run"]
    windows = pd.read_csv(tmp_path / "scores.csv")
    assert found["accuracy"] >= 0.9 and found["trials"] == {"fists": 21, "feet": 24}
    assert found["window_accuracy"] == pytest.approx((windows["decision"] == windows["class"]).mean())
    call("fit", "imagery", tmp_path, "--out", model := tmp_path / "model.npz")
    refusal = call("simulate", "imagery", "--set", f"decoding.model='{model}'", "--out", tmp_path, status=2)
    assert "tells apart fists, feet, and this scene needs up, down, neutral" in refusal.stderr
