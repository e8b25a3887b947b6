import numpy as np
import pytest

from mobirig.analysis import load_session
from support.bci import SHORT_IMAGERY, simulated, spoil
from support.commands import call, settings, without_torch


def names(session):
    return session.events["name"]


def test_the_tracking_score_is_the_rms_error_at_100_samples_a_second(tmp_path):
    session = simulated("tracking", tmp_path, "trials=2", "trial_s=5", "simulation.frame_rate_hz=47")
    trace = session.streams["tracking"]
    for trial in session.trials.itertuples():
        frames, time = slice(trial.start_frame, trial.end_frame + 1), np.arange(500) / 100
        cursor = np.interp(time, trace.time[frames] - trial.start_time, trace.data[frames, 1])
        assert trial.rms_px == pytest.approx(np.sqrt(np.mean((cursor - 200 * np.sin(np.pi * time / 4)) ** 2)))
        assert 10 < trial.rms_px < 100
    call("replay", session.path, "--verify")


@pytest.mark.parametrize("adapt", [False, True])
def test_it_calibrates_passes_the_tests_and_tracks_frozen_or_adapting(adapt, tmp_path):
    session = simulated(
        "imagery", tmp_path, *SHORT_IMAGERY, "practice.trials=2", f"decoding.adapt={str(adapt).lower()}"
    )
    trials, events = session.trials, session.events
    met = events[names(session) == "criterion_met"].iloc[0]
    assert trials.query(f"round == {met['rounds']}")["accuracy"].min() >= 0.5
    fits = events[names(session) == "calibrated"]
    assert (fits["time"] > met["time"]).sum() == 2 * adapt and fits["epochs"].diff().dropna().gt(0).all()
    for test in trials.query("kind == 'test'").itertuples():
        moves = names(session)[(events["trial"] == test.trial) & names(session).str.startswith("command_")]
        assert test.accuracy == (moves == f"command_{test.command}").mean() and 27 <= len(moves) <= 30
    assert trials["rms_px"].mean() < 120  # a still cursor errs by 141
    call("replay", session.path, "--verify")


def test_with_nothing_in_the_eeg_the_calibration_is_repeated_and_the_criterion_missed(tmp_path):
    session = simulated(
        "imagery",
        tmp_path,
        *SHORT_IMAGERY,
        "simulation.mu_drop=0",
        "tests.most_rounds=3",
        "tests.criterion=0.7",
    )
    assert session.trials["kind"].tolist()[:18] == (["calibration"] * 3 + ["test"] * 3) * 3
    assert session.trials["accuracy"].mean() < 0.5 and "not met in 3 rounds" in session.info["warnings"][0]


def test_without_eeg_the_cursor_holds_still_and_the_trial_is_done_again(monkeypatch, tmp_path):
    design = [*SHORT_IMAGERY, "tests.most_rounds=0", "practice.retest=false"]
    start = simulated("imagery", tmp_path, *design).trials["start_time"].iloc[-1]
    spoil(monkeypatch, lambda data, time: data.__setitem__((time > start + 3) & (time < start + 15), np.nan))
    session = simulated("imagery", tmp_path, *design)
    trace = session.streams["tracking"]
    assert np.ptp(trace.data[(trace.time > start) & (trace.time < start + 3), 1]) > 50
    assert np.ptp(trace.data[(trace.time > start + 3.4) & (trace.time < start + 15), 1]) == 0
    assert session.trials["outcome"].tolist()[-2:] == ["void", "done"]


def test_the_network_is_fitted_with_torch_and_its_file_runs_without(tmp_path):
    first = simulated("imagery", tmp_path, *SHORT_IMAGERY, "practice.trials=0", "tests.most_rounds=1")
    call("fit", "spectrogram-net", first.path, "--out", model := tmp_path / "net.npz")
    run = [
        "simulate",
        "imagery",
        *settings(*SHORT_IMAGERY, "tests.most_rounds=1", "practice.trials=0"),
        "--out",
        tmp_path,
    ]
    refused = without_torch(*run, "--set", "decoding.decoder=spectrogram-net")
    assert refused.returncode == 2 and "pip install torch" in refused.stderr
    trials = load_session(without_torch(*run, "--set", f"decoding.model='{model}'").stdout.strip()).trials
    assert trials["kind"].tolist() == ["test"] * 3 and trials["accuracy"].mean() > 0.6
