"""Every public recording against its reference reader."""

import json

import bioread
import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf
from scipy.spatial.transform import Rotation, Slerp

from mobirig.analysis import load_session
from support.commands import EXAMPLES, call


@pytest.fixture
def sessions_of(public_data, tmp_path):
    def load(folder, pattern, example=None):
        sources = sorted((public_data / folder).glob(pattern))
        options = ["--map", EXAMPLES / f"{example}.toml"] if example else []
        written = call("import", *sources, *options, "--out", tmp_path).stdout.splitlines()
        assert sources
        return zip(sources, map(load_session, written), strict=True)

    return load


def assert_equals_mne(session, raw):
    np.testing.assert_allclose(session.to_mne().get_data(), raw.get_data(), rtol=1e-6, atol=1e-13)
    np.testing.assert_allclose(session.streams["eeg"].time, raw.times, atol=1e-9)


def test_oddball_tables(sessions_of):
    for source, session in sessions_of("oddball", "*.csv", "muse-oddball"):
        table, eeg = pd.read_csv(source), session.streams["eeg"]
        assert (eeg.channels, eeg.rate) == (list(table.columns[1:6]), 256)
        assert eeg.types == ["EEG"] * 4 + ["Misc"]
        np.testing.assert_array_equal(eeg.data, table.iloc[:, 1:6])
        np.testing.assert_array_equal(eeg.time, table["timestamps"])
        marked = table[table["Marker"] > 0]
        np.testing.assert_array_equal(session.events["time"], marked["timestamps"])
        assert list(session.trials["class"]) == list(marked["Marker"].map({1: "nontarget", 2: "target"}))


def test_imagery_edf_with_padded_labels(sessions_of):
    for source, session in sessions_of("imagery", "*.edf", "eegmmidb-imagery"):
        raw = mne.io.read_raw_edf(source, verbose="error")
        assert_equals_mne(session, raw)
        mne.datasets.eegbci.standardize(raw)
        assert session.streams["eeg"].channels == raw.ch_names
        np.testing.assert_allclose(session.events["time"], raw.annotations.onset)
        assert list(session.events["marker"]) == list(raw.annotations.description)
        assert (session.info["participant"], set(session.trials["class"])) == ("001", {"fists", "feet"})


def test_arithmetic_edf_with_old_electrode_names(sessions_of):
    for source, session in sessions_of("arithmetic", "*.edf", "eegmat-arithmetic"):
        eeg, raw = session.streams["eeg"], mne.io.read_raw_edf(source, verbose="error")
        assert_equals_mne(session, raw)
        assert eeg.channels[raw.ch_names.index("EEG T5")] == "P7"
        assert eeg.types == ["EEG"] * 19 + ["Misc", "ECG"]
        assert list(session.trials["class"]) == ["rest" if source.stem.endswith("1") else "arithmetic"]


def test_brainvision(sessions_of):
    for source, session in sessions_of("vendor", "*.vhdr"):
        raw = mne.io.read_raw_brainvision(source, verbose="error")
        assert_equals_mne(session, raw)
        np.testing.assert_allclose(session.events["time"], raw.annotations.onset)
        assert list(session.events["name"]) == list(raw.annotations.description)
        assert source.stem != "test" or session.streams["eeg"].data[0, 0] == -23.5


def test_bdf_with_a_status_channel(sessions_of):
    ((source, session),) = sessions_of("vendor", "*.bdf")
    raw = mne.io.read_raw_bdf(source, verbose="error")
    assert_equals_mne(session, raw)
    samples, _, codes = mne.find_events(raw, verbose="error").T
    np.testing.assert_allclose(session.events["time"], samples / raw.info["sfreq"])
    assert list(session.events["code"]) == list(codes)


def test_biopac_with_mixed_rates(sessions_of):
    ((source, session),) = sessions_of("vendor", "*.acq")
    content = bioread.read_file(str(source))
    for channel in content.channels:
        (stream,) = (one for one in session.streams.values() if channel.name in one.channels)
        column = stream.channels.index(channel.name)
        scale = 1000 if (channel.units, stream.units[column]) == ("mV", "microvolts") else 1
        np.testing.assert_allclose(stream.data[:, column], scale * channel.data, rtol=1e-12)
        assert stream.rate == channel.samples_per_second
    assert sorted(session.events["name"]) == sorted(marker.text for marker in content.event_markers)


def test_xdf_examples(sessions_of):
    for source, session in sessions_of("xdf", "*.xdf"):
        references = pyxdf.load_xdf(source)[0]
        for stream, reference in zip(session.streams.values(), references, strict=True):
            assert stream.name == reference["info"]["name"][0]
            assert stream.data.ravel().tolist() == np.ravel(reference["time_series"]).tolist()
            np.testing.assert_allclose(stream.time, reference["time_stamps"], atol=1e-6, rtol=0)
        if source.stem == "clock_resets":
            assert (len(session.events), len(session.streams["eeg"].time)) == (175, 27_815)
            assert len(session.streams["eeg"].gaps) == 1


def test_pursuit_tracks(sessions_of):
    for source, session in sessions_of("pursuit", "*.json", "pursuit"):
        columns = json.loads(source.read_text(encoding="utf-8"))
        assert session.streams["target"].data.T.tolist() == [columns["txs"], columns["tys"]]
        assert session.streams["cursor"].data.T.tolist() == [columns["cxs"], columns["cys"]]
        assert session.streams["cursor"].time.tolist() == columns["tts"]


def test_uxf_rays_point_at_the_response_after_axis_conversion(sessions_of):
    for source, session in sessions_of("vr-pointing", "*/S*", "uxf-pointing"):
        rows = pd.concat(map(pd.read_csv, sorted(source.glob("trackers/*.csv"))))
        right, trials = session.streams["right"], session.trials
        np.testing.assert_array_equal(right.time, rows["time"])
        np.testing.assert_array_equal(right.data[:, :3], rows[["right_pos_x", "right_pos_z", "right_pos_y"]])
        angles = rows[["right_rot_z", "right_rot_x", "right_rot_y"]].to_numpy(copy=True)
        in_unity = Rotation.from_euler("zxy", angles, degrees=True).apply([0, 0, 1])
        rotations = Rotation.from_quat(right.data[:, 3:], scalar_first=True)
        np.testing.assert_allclose(rotations.apply([0, 1, 0]), in_unity[:, [0, 2, 1]], atol=1e-9)

        at = session.events.query("name == 'response'")["time"].to_numpy()
        origins = np.column_stack([np.interp(at, right.time, axis) for axis in right.data[:, :3].T])
        wanted = trials[["response_x_m", "response_y_m", "response_z_m"]].to_numpy() - origins
        cosines = (Slerp(right.time, rotations)(at).apply([0, 1, 0]) * wanted).sum(axis=1)
        errors_deg = np.degrees(np.arccos(np.minimum(1, cosines / np.linalg.norm(wanted, axis=1))))
        assert errors_deg.max() < 0.01
        assert np.isnan(session.streams["left"].data).all()
        assert len(trials) == 50 and trials["gap"].sum() <= 1
