"""The `mobirig` command. Each command imports what it needs, which keeps `--help` quick."""

import itertools
import json
import logging
import secrets
import sys
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from mobirig.cli.terminal import messages_on_stderr, progress
from mobirig.hardware.errors import InputError, RunError

log = logging.getLogger(__name__)

app = typer.Typer(
    help="Run, record and analyse mobile brain/body imaging experiments.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Display(StrEnum):
    window = "window"
    fullscreen = "fullscreen"
    offscreen = "offscreen"
    none = "none"


class ExportFormat(StrEnum):
    bids = "bids"
    xdf = "xdf"
    csv = "csv"


_MAX_SEED = 2**32 - 1
SceneOrProtocol = Annotated[
    str, Argument(metavar="SCENE|PROTOCOL.toml", help="A name from `mobirig scenes`, or a protocol file.")
]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a protocol setting; repeatable.")
]
Seed = Annotated[int, Option(min=0, max=_MAX_SEED, metavar="N", help="The same seed gives the same result.")]
RigFile = Annotated[Path | None, Option(metavar="RIG.toml", help="The room's display, streams and trackers.")]
SessionPaths = Annotated[list[Path], Argument(metavar="PATH...", help="Session files, or folders to search.")]
DataFolder = Annotated[Path, Option(metavar="DIR", help="Folder for the session files.")]


@app.command()
def demo(out: Annotated[Path | None, Option(metavar="DIR", help="[default: mobirig-demo]")] = None) -> None:
    """Simulate shooters, fit a model on them, give a new shooter feedback from it, and report."""
    from mobirig.analysis.aiming.fitting import fit_model
    from mobirig.analysis.report import check_output
    from mobirig.sim.recording.naming import refuse_existing

    if out is None:
        folders = (
            Path("mobirig-demo" + (f"-{number}" if number > 1 else "")) for number in itertools.count(1)
        )
        out = next(folder for folder in folders if not folder.exists())
    check_output(out)
    refuse_existing([model := out / "aim-model.npz"])
    brief, folder = ["blocks=2", "trials_per_block=30", "rest_s=5"], out / "sessions"
    files = _simulate("trap", brief, range(1, 4), 3, 0, True, 1, folder)
    fit_model("aim", files, model)
    with_model = f"feedback.model={json.dumps(str(model), ensure_ascii=False)}"
    analyze(files + _simulate("trap-feedback", [*brief, with_model], [4], 1, 0, True, 1, folder), out)


@app.command()
def run(
    scene: SceneOrProtocol,
    participant: Annotated[str, Option(metavar="ID", help="Letters and digits.")] = "guest",
    session: Annotated[int, Option(min=1, max=9999, metavar="N", help="The day or visit.")] = 1,
    seed: Annotated[
        int | None,
        Option(min=0, max=_MAX_SEED, metavar="N", help="Fixes the trial order. [default: a new one]"),
    ] = None,
    assignments: Assignments = None,
    rig: RigFile = None,
    display: Annotated[Display | None, Option(help="[default: the rig's, or window]")] = None,
    autopilot: Annotated[bool, Option("--autopilot", help="Let the simulated participant play.")] = False,
    out: DataFolder = Path("data"),
) -> None:
    """Run and record a session in real time."""
    from mobirig.scenes.catalogue import load_protocol
    from mobirig.sim.live.session import LiveSession, Plan
    from mobirig.sim.rig import load_rig

    chosen, protocol = load_protocol(scene, assignments or ())
    room, source = load_rig(rig, display and display.value)
    seed = secrets.randbelow(_MAX_SEED) if seed is None else seed
    print(LiveSession(Plan(chosen, protocol, room, source, participant, session, seed, autopilot, out)).run())


def _simulate(
    scene: str,
    assignments: Sequence[str],
    participants: Sequence[int],
    sessions: int,
    seed: int,
    eeg: bool,
    jobs: int,
    out: Path,
) -> list[Path]:
    from mobirig.scenes.catalogue import load_protocol
    from mobirig.sim.simulation import simulate_cohort

    chosen, protocol = load_protocol(scene, assignments)
    files = simulate_cohort(chosen, protocol, participants, sessions, seed, eeg, jobs, out)
    return list(progress(files, len(participants) * sessions, "Simulating"))


@app.command()
def simulate(
    scene: SceneOrProtocol,
    participants: Annotated[int, Option(min=1, max=9999, metavar="N", help="Simulated people.")] = 1,
    sessions: Annotated[int, Option(min=1, max=999, metavar="N", help="Days for each of them.")] = 1,
    seed: Seed = 0,
    assignments: Assignments = None,
    no_eeg: Annotated[bool, Option("--no-eeg", help="Leave out the synthetic EEG.")] = False,
    jobs: Annotated[int, Option(min=1, max=256, metavar="N", help="Sessions to simulate at once.")] = 1,
    out: DataFolder = Path("simulated"),
) -> None:
    """Simulate sessions, much faster than real time."""
    numbers = range(1, participants + 1)
    print(*_simulate(scene, assignments or (), numbers, sessions, seed, not no_eeg, jobs, out), sep="\n")


@app.command()
def replay(
    file: Annotated[Path, Argument(metavar="FILE.h5", help="A session file.")],
    verify: Annotated[bool, Option("--verify", help="Compare every event and trial (the default).")] = False,
    frame: Annotated[int | None, Option(metavar="N", help="The frame to draw, counted from 0.")] = None,
    png: Annotated[Path | None, Option(metavar="FILE", help="Where to save that frame.")] = None,
) -> None:
    """Run a session's task again on its recorded inputs."""
    from mobirig.scenes.catalogue import find_scene
    from mobirig.sim.recording.session_file import SessionFile
    from mobirig.sim.replay import Replay

    if (frame is None) != (png is None) or (verify and png):
        raise InputError("Give either --verify, or both --frame N and --png FILE.")
    session = SessionFile(file)
    if not session.info["scene"]:
        raise InputError(f"{file}: an imported recording has no task to replay. To stream it, use `emulate`.")
    again = Replay(find_scene(session.info["scene"]), session)
    if png and frame is not None:
        again.save_png(frame, png)
        print(png)
    elif differences := again.differences():
        raise RunError("\n  ".join([f"{file}: the replay differs from the recording.", *differences[:20]]))
    else:
        events, trials = len(session.events["name"]), len(session.trials["trial"])
        print(
            f"Verified: {again.frame_count} frames, {events} events and {trials} trials replay as recorded."
        )


@app.command()
def recover(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder that `run` recorded to.")],
) -> None:
    """Make the session files that a crash left unmade."""
    from mobirig.sim.recording import conversion

    problems = []
    for raw in conversion.raw_files(folder):
        if raw.with_suffix(".h5").exists():
            log.info(f"{raw} already has its session file.")
            continue
        try:
            print(conversion.recover(raw))
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))


@app.command("import")
def import_recordings(
    paths: Annotated[list[Path], Argument(metavar="PATH...", help="Recordings, or folders to search.")],
    out: DataFolder,
    map_file: Annotated[
        Path | None, Option("--map", metavar="MAP.toml", help="What the files do not say themselves.")
    ] = None,
    assignments: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the map; repeatable.")
    ] = None,
    join: Annotated[
        Path | None,
        Option(metavar="SESSION.h5", help="Add them to a copy of this session, by trigger codes."),
    ] = None,
) -> None:
    """Make session files of XDF, BrainVision, EDF, BDF, BIOPAC, table and UXF recordings."""
    from mobirig.analysis.importing.importer import Importer
    from mobirig.analysis.importing.join import Joiner
    from mobirig.analysis.importing.map_file import load_map
    from mobirig.analysis.importing.sources import find_sources

    settings, sources = load_map(map_file, assignments or ()), find_sources(paths)
    worker = Joiner(join, settings, out) if join else Importer(settings, out)
    written, problems = [], []
    try:
        for source in progress(sources, len(sources), "Importing"):
            try:
                written.append(worker.add(source))
            except InputError as error:
                problems.append(str(error))
        if isinstance(worker, Joiner):
            written.append(worker.write())
    finally:
        sys.stdout.writelines(f"{path}\n" for path in written if path)
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))


@app.command()
def export(
    format: Annotated[
        ExportFormat, Argument(metavar="bids|xdf|csv", case_sensitive=False, help="The format.")
    ],
    paths: SessionPaths,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the files; for bids, a new one.")],
) -> None:
    """Write sessions in a format that other programs read."""
    from mobirig.analysis.exporting.export import export

    for path in export(format.value, paths, out, lambda files: progress(files, len(files), "Exporting")):
        print(path)


@app.command()
def analyze(
    paths: SessionPaths,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for report.html, trials.csv and summary.json.")],
) -> None:
    """Measure sessions and write a report."""
    from mobirig.analysis.report import write_report

    report = write_report(paths, out, lambda files: progress(files, len(files), "Analysing"))
    print(f"Report: {report.resolve()}")


@app.command()
def fit(
    model: Annotated[str, Argument(metavar="MODEL", help="aim, hold, kalman, gp-ekf, gp-pf or lstm.")],
    paths: SessionPaths,
    out: Annotated[Path, Option(metavar="FILE", help="The model file to write.")],
) -> None:
    """Fit a trajectory predictor on trap or pointing sessions."""
    from mobirig.analysis.aiming.fitting import fit_model

    fit_model(model, paths, out)
    print(out)


@app.command()
def evaluate(
    paths: SessionPaths,
    out: Annotated[
        Path, Option(metavar="DIR", help="Folder for report.html, summary.json and forecasts.csv.")
    ],
    models: Annotated[
        str | None, Option(metavar="A,B", help="The predictors to test. [default: all]")
    ] = None,
    jobs: Annotated[int, Option(min=1, max=256, metavar="N", help="Fits to run at once.")] = 1,
) -> None:
    """Test predictors on trials that they were not fitted on, and write a report."""
    from mobirig.analysis.aiming import evaluation

    report = evaluation.evaluate(
        paths, models, out, jobs, lambda done, count: progress(done, count, "Evaluating")
    )
    print(f"Report: {report.resolve()}")


@app.command()
def scenes() -> None:
    """List the scenes and the bundled protocols."""
    from mobirig.scenes.catalogue import SCENES

    for scene in SCENES.values():
        print(f"{scene.name:16}{scene.summary}")
        for name, (summary, _) in scene.protocols.items():
            print(f"{name:16}{summary}")


@app.command()
def protocol(scene: SceneOrProtocol) -> None:
    """Print a protocol with every setting explained."""
    from mobirig.scenes.catalogue import load_protocol
    from mobirig.sim.settings import commented_toml

    sys.stdout.buffer.write(commented_toml(load_protocol(scene)[1]).encode())  # TOML is UTF-8 in any locale


@app.command()
def devices(rig: RigFile = None) -> None:
    """List the LSL streams in reach."""
    from mobirig.hardware import lsl
    from mobirig.sim.rig import load_rig

    lsl.configure(load_rig(rig)[0].lsl.scope)
    adverts = lsl.discover(2.0)
    print(*adverts or ["No LSL streams found."], sep="\n")
    log.info(lsl.scope_hint())


@app.command()
def emulate(
    file: Annotated[Path | None, Argument(metavar="[FILE.h5]", help="A session file to play back.")] = None,
    name: Annotated[
        str | None,
        Option(metavar="TEXT", help="The EEG stream's name. [default: mobirig-emulator, or the file's]"),
    ] = None,
    seconds: Annotated[float | None, Option(min=0, metavar="S", help="[default: until Ctrl-C]")] = None,
    seed: Seed = 0,
    rig: RigFile = None,
    wait: Annotated[bool, Option("--wait", help="Start the file once a client has connected.")] = False,
) -> None:
    """Stream synthetic EEG that answers a session's markers, or play a session file back."""
    from mobirig.hardware import lsl
    from mobirig.scenes.catalogue import load_protocol
    from mobirig.sim.live import emulation, playback
    from mobirig.sim.rig import load_rig

    lsl.configure(load_rig(rig)[0].lsl.scope)
    if name is not None and not name.strip():
        raise InputError("--name: an LSL stream needs a name. Give one, or leave the option out.")
    if file:
        playback.play_back(file, name, seconds, wait)
    elif wait:
        raise InputError("--wait applies to playing a file back. Name the file, or leave the option out.")
    else:
        emulation.emulate(*load_protocol("trap"), name or "mobirig-emulator", seed, seconds)


def main() -> None:
    try:
        with messages_on_stderr():
            app(prog_name="mobirig")
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
