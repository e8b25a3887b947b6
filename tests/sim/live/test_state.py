"""Cognitive state over real LSL, with the ECG in a stream of its own."""

import numpy as np
import pytest

from mobirig.analysis import load_session
from support.commands import HEADLESS, MOBIRIG, call, settings
from support.state import simulate_study
from support.streams import Listener, Sender


def test_the_state_is_streamed_once_a_second_and_recorded_and_what_is_missing_is_named(processes):
    folder, random = processes.folder, np.random.default_rng(0)
    call("fit", "engagement", simulate_study(folder / "baseline", 1, 0), "--out", folder / "own.npz")
    (folder / "rig.toml").write_text(
        'streams = {eeg.name = "state-amp", strap.name = "strap"}\nlsl.wait_s = 60', encoding="utf-8"
    )
    design = settings("tasks=['visual']", "part_s=8", "state={live=true, engagement='own.npz'}")

    def heart(indices):
        return np.exp(-(((indices[:, None] / 130 % 0.75 - 0.3) / 0.02) ** 2)) + random.normal(
            0, 0.01, (len(indices), 1)
        )

    with (
        Sender(
            "state-amp",
            lambda at: random.normal(0, 2, (len(at), 3)),
            250.0,
            labels=["Pz", "Fz", "Cz"],
            unit="microvolts",
        ),
        Sender("strap", heart, 130.0, kind="ECG"),
    ):
        heard = Listener("mobirig-state")
        session = processes.start(*MOBIRIG, "run", "vigilance", *HEADLESS, *design, "--rig", "rig.toml")
        session.finish()
    recorded = load_session(next(folder.glob("data/*.h5")))
    stream = recorded.streams["state"]
    assert (
        stream.channels == heard.info.get_channel_labels() == ["engagement", "workload", "heart_rate", "node"]
    )
    assert heard.stamps[-8:] == stream.time[-8:].tolist() and set(np.diff(stream.time)) == {1}
    assert np.array(heard.samples[-8:]) == pytest.approx(stream.data[-8:], nan_ok=True)
    assert np.isfinite(stream.data[-3:, 0]).all() and stream.data[-3:, 2] == pytest.approx(80, abs=1.5)
    assert (
        "no workload, as state.workload names no file" in session.output()
        and "Pz stands in" in session.output()
    )
    call("replay", recorded.path, "--verify")
