"""`mobirig analyze`: from session files to report.html, trials.csv and summary.json."""

import json
import logging
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from numpy.typing import NDArray

from mobirig.analysis import figures
from mobirig.analysis.quality import INTERVAL_EDGES_MS, frame_interval_counts, session_quality
from mobirig.analysis.sections import Section, Table
from mobirig.analysis.session import load_session
from mobirig.analysis.trap.cohort import TrapCohort
from mobirig.sim.errors import InputError
from mobirig.sim.recording.naming import find_files, new_file, prepare_folder, refuse_existing

log = logging.getLogger(__name__)

_OUTPUTS = ("trials.csv", "summary.json", "report.html")
_SESSION_COLUMNS = {
    "file": ("File", "{}"),
    "state": ("State", "{}"),
    "trials": ("Trials", "{:,}"),
    "frame_rate_hz": ("Frame rate (Hz)", "{:g}"),
    "late": ("Late frames", "{}"),
    "late_frames": ("Trials: late frames", "{}"),
    "gap": ("Trials: gap", "{}"),
    "paused": ("Trials: paused", "{}"),
    "tracking_lost": ("Trials: tracking lost", "{}"),
}
_STREAM_COLUMNS = {
    "file": ("File", "{}"),
    "key": ("Stream", "{}"),
    "channels": ("Channels", "{}"),
    "samples": ("Samples", "{:,}"),
    "declared_rate_hz": ("Declared rate (Hz)", "{:g}"),
    "measured_rate_hz": ("Measured rate (Hz)", "{:.3f}"),
    "gaps": ("Gaps", "{}"),
    "gap_s": ("In gaps (s)", "{:.3f}"),
}


def check_output(folder: Path) -> None:
    refuse_existing(folder / name for name in _OUTPUTS)


def _plain(value: Any) -> Any:
    """As strict JSON has it: no numpy types, and null for NaN."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_csv(table: Any) -> str:
    # A leading apostrophe keeps a spreadsheet from running a file's name as a formula.
    names = table["file"].astype(str).str.replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
    return str(table.assign(file=names).to_csv(index=False, lineterminator="\n"))


def _quality_section(
    sessions: list[dict[str, Any]], intervals: NDArray[np.int64], skipped: list[str]
) -> Section:
    rows = [
        session
        | session["trials_with"]
        | {
            "state": ("complete" if session["complete"] else "ended early")
            + ", simulated" * session["simulated"],
            "late": f"{session['late_frames']:,} of {session['frames']:,}",
        }
        for session in sessions
    ]
    streams = [
        stream | {"file": session["file"], "key": key + " (simulated)" * stream["synthetic"]}
        for session in sessions
        for key, stream in session["streams"].items()
    ]
    return Section(
        "Data quality",
        "A frame is late if it came more than 1.5 refresh periods after the one before; its markers still "
        "carry the time at which it was shown. A gap is a stretch of missing samples.",
        partial(figures.frame_intervals, counts=intervals) if np.count_nonzero(intervals) > 1 else None,
        height_in=2.4,
        tables=[Table.of(rows, _SESSION_COLUMNS)] + [Table.of(streams, _STREAM_COLUMNS)] * bool(streams),
        notes=[f"Left out: {reason}" for reason in skipped]
        + [f"{session['file']}: {warning}" for session in sessions for warning in session["warnings"]],
    )


def _page(summary: dict[str, Any], sections: list[Section]) -> str:
    sessions = summary["sessions"]
    mixed = summary["simulated"] and not all(session["simulated"] for session in sessions)
    stamp = "Includes simulated participants" if mixed else "Simulated participants" * summary["simulated"]
    eeg_stamp = stamp or "Simulated EEG" * summary["simulated_eeg"]
    pictures = [
        section.draw
        and figures.render(section.draw, section.height_in, eeg_stamp if section.shows_eeg else stamp)
        for section in sections
    ]
    source = (files("mobirig.analysis") / "templates" / "report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    ).from_string(source)
    return template.render(summary=summary, mixed=mixed, sections=list(zip(sections, pictures, strict=True)))


def write_report(
    paths: Sequence[Path], folder: Path, watch: Callable[[list[Path]], Iterable[Path]] = iter
) -> Path:
    """Analyse the sessions at these paths. A file that cannot be read is named in the report and left out."""
    found = find_files(paths, ".h5")
    unrecovered = [
        raw for raw in find_files(filter(Path.is_dir, paths), ".xdf") if not raw.with_suffix(".h5").exists()
    ]
    skipped = [
        f"{raw}: a raw file with no session file. Run `mobirig recover` on its folder." for raw in unrecovered
    ]
    if not found:
        places = ", ".join(map(str, paths))
        raise InputError(
            "\n".join([f"No session (.h5) file in {places}. Name the folder that holds them.", *skipped])
        )
    check_output(folder)
    prepare_folder(folder)
    cohort, sessions = TrapCohort(), []
    intervals = np.zeros(len(INTERVAL_EDGES_MS) - 1, np.int64)
    for path in watch(found):
        try:
            session = load_session(path)
            if session.info["scene"] != "trap":
                raise InputError(f'{path}: there is no analysis for the scene "{session.info["scene"]}".')
            quality = session_quality(session)
            cohort.add(session)
        except InputError as error:
            skipped.append(str(error))
            continue
        identity = {key: session.info[key] for key in ("participant", "session", "simulated", "complete")}
        sessions.append({"file": path.name, **identity, "trials": len(session.trials), **quality})
        intervals += frame_interval_counts(session)
    if not sessions:
        raise InputError("\n".join(skipped))
    for reason in skipped:
        log.warning(f"Left out: {reason}")
    summary = {
        "mobirig": version("mobirig"),
        "scene": "trap",
        "simulated": any(session["simulated"] for session in sessions),
        "simulated_eeg": any(
            stream["synthetic"] for session in sessions for stream in session["streams"].values()
        ),
        "participants": len({(session["participant"], session["simulated"]) for session in sessions}),
        **cohort.summary(),
        "sessions": sessions,
        "skipped": skipped,
    }
    page = _page(summary, [*cohort.sections(summary), _quality_section(sessions, intervals, skipped)])
    texts = _as_csv(cohort.trials()), json.dumps(_plain(summary), indent=2) + "\n", page
    for name, text in zip(_OUTPUTS, texts, strict=True):
        with new_file(folder / name) as unfinished:
            unfinished.write_text(text, encoding="utf-8", newline="\n")
    return folder / "report.html"
