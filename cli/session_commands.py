"""The commands that run, simulate, replay and recover sessions."""

import json
import logging
import secrets
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mobirig.cli.data_commands import analyze
from mobirig.cli.options import (
    MAX_SEED,
    Assignments,
    DataFolder,
    DisplayChoice,
    JobCount,
    RigFile,
    SceneOrProtocol,
    Scheduler,
    Seed,
    free_folder,
)
from mobirig.cli.terminal import progress
from mobirig.hardware.errors import InputError, RunError

log = logging.getLogger(__name__)


def demo(out: Annotated[Path | None, Option(metavar="DIR", help="[default: mobirig-demo]")] = None) -> None:
    """Simulate shooters, fit a model on them, give a new shooter feedback from it, and report."""
    from mobirig.analysis.aiming.fitting import fit_model
    from mobirig.analysis.report import check_output
    from mobirig.sim.recording.naming import refuse_existing

    out = out or free_folder("mobirig-demo")
    check_output(out)
    refuse_existing([model := out / "aim-model.npz"])
    brief, folder = ["blocks=2", "trials_per_block=30", "rest_s=5"], out / "sessions"
    files = _simulate("trap", brief, range(1, 4), 3, 0, True, 1, folder)
    fit_model("aim", files, model)
    with_model = f"feedback.model={json.dumps(str(model), ensure_ascii=False)}"
    files += _simulate("trap-feedback", [*brief, with_model], [4], 1, 0, True, 1, folder)
    quick = ["trap.biomarkers.permutations=0", "trap.biomarkers.most_selected=0", "trap.biomarkers.trees=20"]
    quick.append("trap.statistics.forecast_leads_s=[]")
    analyze(files, out, quick, no_cache=True)


def run(
    scene: SceneOrProtocol,
    participant: Annotated[str, Option(metavar="ID", help="Letters and digits.")] = "guest",
    session: Annotated[int, Option(min=1, max=9999, metavar="N", help="The day or visit.")] = 1,
    seed: Annotated[
        int | None,
        Option(min=0, max=MAX_SEED, metavar="N", help="Fixes the trial order. [default: a new one]"),
    ] = None,
    assignments: Assignments = None,
    rig: RigFile = None,
    display: DisplayChoice = None,
    autopilot: Annotated[bool, Option("--autopilot", help="Let the simulated participant play.")] = False,
    out: DataFolder = Path("data"),
) -> None:
    """Run and record a session in real time."""
    from mobirig.scenes.catalogue import load_design
    from mobirig.sim.live.plan import Plan
    from mobirig.sim.live.session import LiveSession
    from mobirig.sim.recording.session_file import read_info
    from mobirig.sim.rig import load_rig

    parts = load_design(scene, assignments or ()).parts_for(participant)
    room, source = load_rig(rig, display and display.value)
    seed = secrets.randbelow(MAX_SEED) if seed is None else seed
    sessions = [
        LiveSession(
            Plan(
                part.scene,
                part.protocol,
                room,
                source,
                participant,
                session,
                seed + place,
                autopilot,
                out,
                part.about,
            )
        )
        for place, part in enumerate(parts)
    ]
    for place, (part, live) in enumerate(zip(parts, sessions, strict=True), start=1):
        if part.name:
            group = f", group {part.protocol.group}" * bool(part.protocol.group)
            log.info(f"Part {place} of {len(parts)}: {part.name}{group}.")
        print(path := live.run(), flush=True)
        if not read_info(path)["complete"]:
            break


def _simulate(
    scene: str,
    assignments: Sequence[str],
    participants: Sequence[int],
    sessions: int,
    seed: int,
    eeg: bool,
    jobs: int,
    out: Path,
    scheduler: str | None = None,
) -> list[Path]:
    from mobirig.scenes.catalogue import load_design
    from mobirig.sim.jobs import open_jobs
    from mobirig.sim.simulation import simulate_cohort

    design = load_design(scene, assignments)
    with open_jobs(jobs, scheduler, progress) as workers:
        return list(simulate_cohort(design, participants, sessions, seed, eeg, workers, out))


def simulate(
    scene: SceneOrProtocol,
    participants: Annotated[int, Option(min=1, max=9999, metavar="N", help="Simulated people.")] = 1,
    sessions: Annotated[int, Option(min=1, max=999, metavar="N", help="Days for each of them.")] = 1,
    seed: Seed = 0,
    assignments: Assignments = None,
    no_eeg: Annotated[bool, Option("--no-eeg", help="Leave out the synthetic EEG.")] = False,
    jobs: JobCount = 1,
    out: DataFolder = Path("simulated"),
    scheduler: Scheduler = None,
) -> None:
    """Simulate sessions, much faster than real time."""
    numbers = range(1, participants + 1)
    print(
        *_simulate(scene, assignments or (), numbers, sessions, seed, not no_eeg, jobs, out, scheduler),
        sep="\n",
    )


def replay(
    file: Annotated[Path, Argument(metavar="FILE.h5", help="A session file.")],
    verify: Annotated[bool, Option("--verify", help="Compare every event and trial (the default).")] = False,
    frame: Annotated[int | None, Option(metavar="N", help="The frame to draw, counted from 0.")] = None,
    png: Annotated[Path | None, Option(metavar="FILE", help="Where to save that frame.")] = None,
) -> None:
    """Run a session's task again on its recorded inputs."""
    from mobirig.scenes.catalogue import find_scene
    from mobirig.scenes.timing import TIMING
    from mobirig.sim.recording.session_file import SessionFile
    from mobirig.sim.replay import Replay

    if (frame is None) != (png is None) or (verify and png):
        raise InputError("Give either --verify, or both --frame N and --png FILE.")
    session = SessionFile(file)
    if not session.info["scene"]:
        raise InputError(f"{file}: an imported recording has no task to replay. To stream it, use `emulate`.")
    again = Replay(
        TIMING if session.info["scene"] == TIMING.name else find_scene(session.info["scene"]), session
    )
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


def scenes() -> None:
    """List the scenes and the bundled protocols."""
    from mobirig.scenes.catalogue import SCENES

    for scene in SCENES.values():
        print(f"{scene.name:21}{scene.summary}")
        for name, (summary, _) in scene.protocols.items():
            print(f"{name:21}{summary}")


def protocol(scene: SceneOrProtocol) -> None:
    """Print a protocol with every setting explained."""
    from mobirig.scenes.catalogue import is_chain, load_design, read_source
    from mobirig.sim.settings import commented_toml

    first, source = load_design(scene).parts[0], read_source(scene)
    text = source.text if is_chain(source) else commented_toml(first.protocol)
    sys.stdout.buffer.write(text.encode())  # TOML is UTF-8 in any locale
