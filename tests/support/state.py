"""Judging heart beats, and a small study of cognitive state."""

import numpy as np
from scipy import signal

from support.commands import call, settings

STUDY = [
    "shared.vigilance={part_s=80, practice_right=0}",
    "shared.digit-span={lengths=[3, 8], repeats=4}",
    "shared.go-no-go-range={practice_figures=0, round_s=[160, 160], visible_s=1.5, between_s=[0.4, 0.6]}",
    *(
        f"shared.{scene}.simulation.frame_rate_hz=20"
        for scene in ("vigilance", "digit-span", "go-no-go-range")
    ),
]


def simulate_study(folder, people, link, seed=0):
    design = settings(*STUDY, f"shared.go-no-go-range.simulation.link={link}")
    call("simulate", "state-study", *design, "--participants", people, "--seed", seed, "--out", folder)
    return folder


def beat_f1(found, reference, rate):
    """Within 150 ms. Beats are over 300 ms apart, or nearly, so each is counted once."""
    distances = np.abs(np.subtract.outer(found, reference))
    hits = len(np.unique(distances.argmin(axis=0)[distances.min(axis=0) <= 0.15 * rate]))
    return 2 * hits / (len(found) + len(reference))


def record(public_data, name):
    with np.load(public_data / "ecg" / f"{name}.npz") as file:
        return file["ecg_mv"].astype(float), file["beats"]


def noise(samples, band_hz, size, rate=360):
    sections = signal.butter(2, band_hz, "bandpass", fs=rate, output="sos")
    made = signal.sosfilt(sections, np.random.default_rng(0).normal(size=samples))
    return size * made / made.std()
