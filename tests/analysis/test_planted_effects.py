"""What the simulated brain is given is found, and nothing is found when it is given nothing."""

import mne
import numpy as np
import pytest
from scipy import signal, stats

from mobirig.analysis import load_session
from mobirig.analysis.trap.vep import LAGS_S, negative_peak, session_vep
from mobirig.scenes.catalogue import load_protocol
from mobirig.scenes.trap.traits import Traits
from mobirig.sim.scene import Person
from mobirig.sim.simulation import simulate_session

PERSON = Person(5, 1, 3)


@pytest.fixture(scope="module")
def sessions(tmp_path_factory):
    def simulate(*settings):
        scene, protocol = load_protocol("trap", ["blocks=4", "rest_s=0", "azimuths_deg=[-45, 45]", *settings])
        path = tmp_path_factory.mktemp("planted") / "s.h5"
        return load_session(simulate_session(scene, protocol, PERSON, True, path))

    return {"planted": simulate(), "null": simulate("simulation.vep_uv=0", "simulation.beta_gain=0")}


def epochs(session, event, start, stop, **options):
    raw = session.to_mne().filter(0.1, 30, method="iir", verbose="error")
    events, _ = mne.events_from_annotations(raw, {event: 1}, verbose="error")
    return (
        mne.Epochs(raw, events, None, start, stop, preload=True, verbose="error", **options).get_data() * 1e6
    )


def test_the_vep_is_found_at_its_latency_and_not_without_it(sessions):
    planted, null = (session_vep(sessions[name]).waves for name in ("planted", "null"))
    latency, amplitude = negative_peak(planted["opposite"][0])
    traits = Traits(PERSON)
    size = 4.0 * traits.vep_size * (1 + 0.35 * traits.practice(120))
    assert latency == pytest.approx(0.150, abs=0.01)
    # Both sessions have the same background, so their difference is the planted wave alone.
    assert (planted["opposite"][0] - null["opposite"][0]).min() == pytest.approx(-size, rel=0.15)
    assert amplitude < 2 * negative_peak(null["opposite"][0])[1]
    same_side = planted["same"][0] - null["same"][0]
    assert LAGS_S[same_side.argmax()] == pytest.approx(0.125, abs=0.01) and same_side.max() < size
    assert np.abs(null["opposite"][0]).max() < 2


def test_the_vep_agrees_with_mne(sessions):
    session = sessions["planted"]
    data = epochs(session, "launch", -0.05, 0.2, picks=["P3", "P4"], baseline=(None, -0.001))
    left = session.trials["azimuth_deg"].to_numpy() < 0
    kept = np.abs(data).max(axis=(1, 2)) <= 40
    expected = np.where(left[:, None], data[:, 1], data[:, 0])[kept].mean(axis=0)
    assert session_vep(session).waves["opposite"][0] == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize(("name", "rises"), [("planted", True), ("null", False)])
def test_beta_power_rises_after_ready_only_if_planted(sessions, name, rises):
    data = epochs(sessions[name], "ready", -1.0, 1.0, picks=["Pz"], baseline=None)[:, 0]
    frequency, power = signal.welch(np.array([data[:, :1000], data[:, 1001:]]), 1000, nperseg=500)
    before, after = np.log(power[..., (frequency >= 13) & (frequency <= 30)].sum(axis=-1))
    assert (stats.ttest_rel(after, before, alternative="greater").pvalue < 0.001) == rises
