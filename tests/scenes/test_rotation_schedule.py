import pytest

from mobirig.analysis import load_session
from mobirig.scenes.loading import load_protocol
from support.commands import EXAMPLES, call

PLAIN = "task,repeats,angle_deg,gain,clamp,cursor,phase\ncentre_out,2,-22.5,1.25,,,früh\n,,,,yes,no,007\n"
SPREADSHEET = (
    "\ufeffTask;Repeats;Rotation (°);Gain;Clamp;Cursor;Phase;Notes;\r\n"
    'Center-out;2,0;−22,5;1,25;FALSE;TRUE;früh;"one; two";\r\n;;;;;;;;\r\n;1;0;1;1;0;007'
)


def protocol_with(folder, text, encoding="utf-8"):
    (folder / "trials.csv").write_bytes(text.encode(encoding))
    (path := folder / "study.toml").write_text(
        'scene = "rotation"\nschedule = "trials.csv"\n', encoding="utf-8"
    )
    return path


def refused(protocol, *options):
    out = protocol.parent / "data"
    message = call(
        "run", protocol, *options, "--display", "none", "--autopilot", "--out", out, status=2
    ).stderr
    assert not out.exists()
    return message


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(PLAIN, "utf-8"), (SPREADSHEET, "utf-8"), (PLAIN.replace(",", "\t"), "utf-16"), (PLAIN, "cp1252")],
    ids=["plain", "spreadsheet", "unicode text", "windows"],
)
def test_a_csv_file_gives_its_rows_however_it_was_saved(tmp_path, text, encoding):
    rows = load_protocol(str(protocol_with(tmp_path, text, encoding)))[1].schedule
    assert [row.model_dump(exclude_defaults=True) for row in rows] == [
        {"repeats": 2, "angle_deg": -22.5, "gain": 1.25, "phase": "früh"},
        {"clamp": True, "cursor": "hidden", "phase": "007"},
    ]


def test_the_session_holds_the_schedule_and_replays_without_its_file(tmp_path):
    path = call(
        "simulate", protocol_with(tmp_path, SPREADSHEET), "--no-eeg", "--out", tmp_path
    ).stdout.strip()
    (tmp_path / "trials.csv").unlink()
    call("replay", path)
    trials = load_session(path).trials
    assert trials[["angle_deg", "phase"]].to_numpy().tolist() == [[-22.5, "früh"]] * 2 + [[0, "007"]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "angle_deg;gain\nthirty;1\n30;1\n",
            'row 2, column "angle_deg" is "thirty", but should be a valid number',
        ),
        ("angle_deg;Gain\n30;1\n\n30;0\n", 'row 4, column "Gain" is 0.0, but should be greater'),
        ("angle_deg\nnan\n", 'row 2, column "angle_deg"'),
        ("angle_deg,gian\n30,1\n", 'row 1, column "gian": unknown. Did you mean "gain"?'),
        ("angle_deg,rotation\n30,1\n", 'column "rotation": "angle_deg" is given twice'),
        ("angle_deg,gain\n30,1,5\n", 'row 2, column 3: "5" has no heading'),
        ("repeats;gain\n2,5;1\n", 'row 2, column "repeats"'),
        ("repeats;gain\n1.000;1\n", 'row 2, column "repeats"'),
        ("task,clamp\nreach,yes\n", 'row 2, column "clamp": only centre_out'),
        ("task,mirror\nreech,\nreach,diagonal\n", 'row 3, column "mirror"'),
        ("clamp,mirror\nyes,yes\n", 'row 2: a "clamp" fixes the direction'),
        ('gain,message\n1,"open\n2,next\n', "row 2: a quote is not closed"),
        ("phase,repeats\na,3\nTotal,3\n", 'row 3, column 1: "Total"'),
        ("30,1\n30,1\n", "names no column"),
        ("angle_deg\n", "no row below its headings"),
        ("repeats\n90000\n90000\n", "180,000 trials"),
    ],
)
def test_a_bad_file_is_refused_with_its_row_and_column(tmp_path, text, expected):
    assert expected in refused(protocol_with(tmp_path, text))


@pytest.mark.parametrize(
    ("second_row", "expected"),
    [
        ("gain = -1", 'line 5: schedule, row 2, column "gain" is -1'),
        ("angel_deg = 3", 'line 5: schedule, row 2, column "angel_deg": unknown. Did you mean "angle_deg"?'),
        ("clamp = true\nmirror = true", 'line 4: schedule, row 2: a "clamp"'),
    ],
)
def test_a_bad_row_in_the_protocol_is_refused_with_its_line(tmp_path, second_row, expected):
    text = f'scene = "rotation"\n[[schedule]]\ngain = 2\n[[schedule]]\n{second_row}\n'
    (path := tmp_path / "study.toml").write_text(text, encoding="utf-8")
    assert expected in refused(path)


def test_a_missing_file_and_a_second_design_are_refused(tmp_path):
    protocol = protocol_with(tmp_path, PLAIN)
    assert "repeats would do nothing" in refused(protocol, "--set", "repeats=2")
    assert "nowhere.csv: cannot be read" in refused(protocol, "--set", "schedule=nowhere.csv")


@pytest.mark.parametrize(
    "name",
    ["rotation", "rotation-adaptation", EXAMPLES / "own-schedule.toml"],
    ids=["default", "bundled", "own"],
)
def test_a_printed_protocol_reads_back_the_same(tmp_path, name, capfdbinary):
    from mobirig.cli.session_commands import protocol

    protocol(str(name))
    (path := tmp_path / "printed.toml").write_bytes(capfdbinary.readouterr().out)
    assert load_protocol(str(path))[1] == load_protocol(str(name))[1]
