import json

import numpy as np
import pylsl

from mobirig.analysis import load_session
from support.commands import HEADLESS, MOBIRIG, PATIENCE_S, call, imported
from support.recordings import noise_uv, write_brainvision
from support.streams import Listener


def test_a_file_plays_back_whole_and_in_step(processes, simulated):
    session = load_session(simulated)
    eeg, gun = session.streams["eeg"], session.streams["gun"]
    heard, aims, markers = map(Listener, (eeg.name, "playback-gun", "playback-markers"))
    processes.start(*MOBIRIG, "emulate", simulated, "--wait", "--seconds", 6).finish()
    for listener in (heard, aims, markers):
        listener.join()
    count, shift = len(heard.stamps), heard.stamps[0] - eeg.time[0]
    assert count >= 4 * eeg.rate and heard.info.get_channel_labels() == eeg.channels
    np.testing.assert_array_equal(heard.samples, eeg.data[:count])
    np.testing.assert_allclose(np.array(heard.stamps) - shift, eeg.time[:count], atol=1e-6, rtol=0)
    np.testing.assert_array_equal(aims.samples, gun.data[: len(aims.samples)])
    events = session.events.sort_values("time", kind="stable").query(f"time <= {eeg.time[count - 1]}")
    assert [marker["name"] for marker in markers.markers()] == list(events["name"]) != []
    np.testing.assert_allclose(np.array(markers.stamps) - shift, events["time"], atol=1e-6, rtol=0)


def test_no_sample_is_sent_before_its_time(processes, tmp_path):
    session = imported(write_brainvision(tmp_path / "a.vhdr", noise_uv(300), 100, [(250, 7)]))
    processes.start(*MOBIRIG, "emulate", session.path, "--wait")
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "playback-markers", timeout=PATIENCE_S)[0])
    connected = pylsl.local_clock()
    (text,), stamp = inlet.pull_sample(PATIENCE_S)
    assert json.loads(text)["code"] == 7 and connected + 2.5 < stamp <= pylsl.local_clock()


def test_a_session_records_a_played_file_as_simulated_eeg(processes, tmp_path):
    data = noise_uv(20_000)
    source = imported(write_brainvision(tmp_path / "a.vhdr", data, 250))
    processes.start(*MOBIRIG, "emulate", source.path, "--name", "Old")
    processes.session(*HEADLESS, rig='[lsl]\nwait_s = 60\n[streams.eeg]\nname = "Old"', trials=2).finish()
    session = load_session(processes.file)
    eeg = session.streams["eeg"]
    first = np.abs(data - eeg.data[0]).sum(axis=1).argmin()
    np.testing.assert_allclose(eeg.data, data[first : first + len(eeg.data)], atol=1e-4)
    assert eeg.synthetic and len(eeg.data) > 250

    again = imported(processes.file.with_suffix(".xdf"), out=tmp_path / "again")
    assert again.trials.equals(session.trials)


def test_an_imported_recording_cannot_be_replayed(tmp_path):
    session = imported(write_brainvision(tmp_path / "a.vhdr", noise_uv(300), 100))
    assert "emulate" in call("replay", session.path, status=2).stderr
