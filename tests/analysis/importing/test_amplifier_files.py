import gzip

import numpy as np
import pytest

from mobirig.analysis import load_session
from support.commands import call, imported, refusal, settings
from support.recordings import LABELS, noise_uv, write_brainvision, write_edf, write_xdf, xdf_stream

STAMPS = 100 + np.arange(2000) / 100


def eeg_stream(stamps=STAMPS, scale=1.0, unit="microvolts", **options):
    return xdf_stream("Amp", "EEG", 100, stamps, scale * noise_uv(len(stamps)), LABELS, unit, **options)


@pytest.fixture
def files(tmp_path):
    """One recording in each format, in the folder `in`."""
    (folder := tmp_path / "in").mkdir()
    return {
        "vhdr": write_brainvision(folder / "a.vhdr", noise_uv(2000), 100, [(150, 7), (1900, 8)]),
        "edf": write_edf(folder / "b.edf", [("Cz", noise_uv(2000)[:, 0].round(), 100, "uV")]),
        "xdf": write_xdf(folder / "c.xdf", eeg_stream()),
    }


def test_xdf_streams_that_share_a_name_are_all_kept(tmp_path):
    markers = [xdf_stream("Keys", "Markers", 0, [101.0 + n], [f"key {n}"]) for n in range(2)]
    empty = xdf_stream("Amp", "EEG", 100, [], np.empty((0, 2)))
    session = imported(write_xdf(tmp_path / "a.xdf", empty, eeg_stream(), eeg_stream(scale=2), *markers))
    assert list(session.streams) == ["Amp", "eeg", "Amp-2", "Keys", "Keys-2"]
    np.testing.assert_allclose(session.streams["Amp-2"].data, 2 * session.streams["eeg"].data)
    assert list(session.events["name"]) == ["key 0", "key 1"]


def test_xdf_clock_reset_and_dropout_leave_samples_at_their_true_times(tmp_path):
    true = np.concatenate([np.arange(4000), np.arange(4030, 6000), np.arange(9000, 15_000)]) / 100 + 500
    offset = np.where(true < 570, -7000.0, 400.0)
    probes = [(time - shift, shift) for time, shift in zip(true[::300], offset[::300], strict=True)]
    eeg = imported(write_xdf(tmp_path / "a.xdf", eeg_stream(true - offset, offsets=probes))).streams["eeg"]
    np.testing.assert_allclose(eeg.time, true, atol=1e-3, rtol=0)
    np.testing.assert_allclose(eeg.gaps, [[539.99, 540.3], [559.99, 590]], atol=1e-3, rtol=0)


def test_volts_become_microvolts_only_when_the_file_or_the_map_says_so(tmp_path):
    said = imported(write_xdf(tmp_path / "a.xdf", eeg_stream(scale=1e-6, unit="V")))
    np.testing.assert_allclose(said.streams["eeg"].data, noise_uv(2000), atol=1e-4)
    silent = write_xdf(tmp_path / "b.xdf", eeg_stream(scale=1e-6, unit=""))
    assert imported(silent).streams["eeg"].units == [""] * 4
    assert 'unit = "V"' in imported(silent).info["warnings"][0]
    np.testing.assert_allclose(
        imported(silent, "--set", "unit=V").streams["eeg"].data, noise_uv(2000), atol=1e-4
    )
    wrong = imported(write_xdf(tmp_path / "c.xdf", eeg_stream(scale=1e-6)))
    assert "not plausible" in wrong.info["warnings"][0]


def test_compressed_xdf(files):
    packed = files["xdf"].with_suffix(".xdfz")
    packed.write_bytes(gzip.compress(files["xdf"].read_bytes()))
    np.testing.assert_allclose(imported(packed).streams["eeg"].data, noise_uv(2000), atol=1e-5)


def test_edf_channels_keep_their_own_rate_and_unit(tmp_path):
    fast, slow, trigger = noise_uv(1000)[:, 0].round(), np.arange(50), np.zeros(1000)
    trigger[300:305] = 3
    signals = [("EEG T5", fast, 200, "uV"), ("Temp", slow, 10, "degC"), ("Trigger", trigger, 200, "")]
    session = imported(write_edf(tmp_path / "a.edf", signals, [(2.5, 1.0, "Augen zu µ")]))
    eeg, other = session.streams.values()
    assert (eeg.channels, eeg.data[:, 0].tolist()) == (["P7", "Trigger"], fast.tolist())
    assert (other.rate, other.units, other.data[:, 0].tolist()) == (10, ["degC"], slow.tolist())
    assert session.events[["time", "name"]].to_numpy().tolist() == [[1.5, "3"], [2.5, "Augen zu µ"]]


def test_a_pause_in_an_edf_file_is_a_gap(tmp_path):
    path = write_edf(tmp_path / "a.edf", [("Cz", noise_uv(300)[:, 0], 100, "uV")], [(2.5, None, "tone")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+7\x14\x14")
    path.write_bytes(content.replace(b"+2.5\x14", b"+7.5\x14"))
    session = imported(path)
    np.testing.assert_allclose(session.streams["eeg"].gaps, [[1.99, 7.0]])
    assert list(session.events["time"]) == [7.5]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_brainvision_text_files_as_windows_saves_them(files, encoding):
    clean = imported(files["vhdr"])
    for path in (files["vhdr"], files["vhdr"].with_suffix(".vmrk")):
        path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    session = imported(files["vhdr"])
    np.testing.assert_array_equal(session.streams["eeg"].data, clean.streams["eeg"].data)
    assert session.events[["time", "code"]].to_numpy().tolist() == [[1.5, 7], [19.0, 8]]


def test_renamed_brainvision_files_still_find_each_other(files):
    for path in list(files["vhdr"].parent.glob("a.*")):
        path.rename(path.with_name(f"sub-7_ses-2_task-rest{path.suffix.upper()}"))
    session = imported(files["vhdr"].with_name("sub-7_ses-2_task-rest.VHDR"))
    assert (session.path.name, len(session.events)) == ("sub-7_ses-2_task-rest.h5", 2)


@pytest.mark.parametrize("format", ["vhdr", "edf", "xdf"])
def test_a_cut_file_is_imported_only_when_asked_for(files, format):
    data = files[format].with_suffix(".eeg") if format == "vhdr" else files[format]
    data.write_bytes(data.read_bytes()[: data.stat().st_size * 2 // 3])
    assert "cut short" in (message := refusal(files[format])) and "allow_cut" in message
    session = imported(files[format], *settings("allow_cut=true"))
    assert not session.info["complete"] and 1000 <= len(session.streams["eeg"].time) < 1400


@pytest.mark.parametrize("suffix", ["xdf", "vhdr", "edf", "bdf", "acq", "csv", "json", "docx"])
@pytest.mark.parametrize(
    "content",
    [b"", b"Dear Sir,\nthis is a letter.\n", np.random.default_rng(0).bytes(9000)],
    ids=["empty", "text", "noise"],
)
def test_a_foreign_file_is_named(tmp_path, suffix, content):
    (path := tmp_path / f"foreign.{suffix}").write_bytes(content)
    assert refusal(path).startswith(f"Error: {path}")


def test_one_bad_file_stops_no_other_and_no_source_changes(files, tmp_path):
    files["vhdr"].with_suffix(".eeg").unlink()
    before = {path: path.read_bytes() for path in (tmp_path / "in").iterdir()}
    result = call("import", tmp_path / "in", "--out", tmp_path / "out", status=2)
    assert "a.eeg is missing" in result.stderr
    assert [load_session(path).info["source"]["name"] for path in result.stdout.split()] == ["b.edf", "c.xdf"]
    assert {path: path.read_bytes() for path in (tmp_path / "in").iterdir()} == before


def test_importing_again_neither_doubles_nor_overwrites(files, tmp_path):
    arguments = "import", tmp_path / "in", "--out", tmp_path / "out"
    first = call(*arguments).stdout
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert call(*arguments).stdout == first and len(before) == 3
    assert "another map" in call(*arguments, "--set", "task=other", status=2).stderr
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_map_names_events_classes_and_channels(files, tmp_path):
    text = (
        'Classes = ["Go"]\n[events]\n"S 7" = "go"\n8 = "stop"\n[channels.OZ]\nname = "VEOG"\ntype = "eog"\n'
    )
    (tmp_path / "map.toml").write_text(text, encoding="utf-16")
    session = imported(files["vhdr"], "--map", tmp_path / "map.toml")
    assert (list(session.events["name"]), list(session.trials["class"])) == (["go", "stop"], ["Go"])
    assert session.to_mne().get_channel_types("VEOG") == ["eog"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('time_units = "s"', 'line 1: unknown key "time_units". Did you mean "time_unit"?'),
        ('[aiming]\npointer = "a"\ntarget = "b"\nstrat = "c"', 'Did you mean "start"?'),
        ('[channels.Cz]\ntyp = "EEG"', 'Did you mean "type"?'),
        ('unit = "kV"', "'uV'"),
        ('file_name = "{subject}"', "participant"),
    ],
)
def test_a_bad_map(files, tmp_path, text, said):
    (tmp_path / "map.toml").write_text(text, encoding="utf-8")
    assert said in refusal(files["edf"], "--map", tmp_path / "map.toml")
