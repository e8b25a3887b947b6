"""`mobirig analyze`: from session files to report.html, trials.csv and summary.json."""

import logging
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from mobirig.analysis import figures
from mobirig.analysis.finding import find_sessions
from mobirig.analysis.general.cohort import GeneralCohort
from mobirig.analysis.plain_json import json_text
from mobirig.analysis.quality import INTERVAL_EDGES_MS, frame_interval_counts, session_quality
from mobirig.analysis.quality_section import quality_section
from mobirig.analysis.sections import Section
from mobirig.analysis.session import load_session
from mobirig.analysis.spreadsheets import safe_csv
from mobirig.analysis.trap.cohort import TrapCohort
from mobirig.sim.errors import InputError
from mobirig.sim.recording.naming import new_file, prepare_folder, refuse_existing

log = logging.getLogger(__name__)

_OUTPUTS = ("trials.csv", "summary.json", "report.html")
_NO_TRIALS = ["participant", "session", "simulated", "file", "trial", "outcome"]


def check_output(folder: Path) -> None:
    refuse_existing(folder / name for name in _OUTPUTS)


def _tiles(summary: dict[str, Any]) -> list[tuple[str, str]]:
    sessions = summary["sessions"]
    counts = {"participant": summary["participants"], "session": len(sessions), "trial": summary["trials"]}
    if "events" in summary:
        counts["event"] = sum(summary["events"].values())
        counts["gap"] = sum(stream["gaps"] for session in sessions for stream in session["streams"].values())
    if summary.get("channels"):
        counts["bad channel"] = sum(len(stream["bad_channels"]) for stream in summary["channels"])
    tiles = [(f"{count:,}", name + "s" * (count != 1)) for name, count in counts.items()]
    if summary["scene"] == "trap":
        tiles.append(("–" if summary["hit_rate"] is None else f"{summary['hit_rate']:.1%}", "of shots hit"))
        tiles.append((f"{sum(session['late_frames'] for session in sessions):,}", "late frames"))
    return tiles


def _page(summary: dict[str, Any], sections: list[Section]) -> str:
    sessions = summary["sessions"]
    mixed = summary["simulated"] and not all(session["simulated"] for session in sessions)
    stamp = "Includes simulated participants" if mixed else "Simulated participants" * summary["simulated"]
    eeg_stamp = stamp or "Simulated EEG" * summary["simulated_eeg"]
    credit = " ".join(summary["credits"])
    pictures = [
        section.draw
        and figures.render(section.draw, section.height_in, eeg_stamp if section.shows_eeg else stamp, credit)
        for section in sections
    ]
    source = (files("mobirig.analysis") / "templates" / "report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    ).from_string(source)
    return template.render(
        title="Trap shooting" if summary["scene"] == "trap" else "Recordings",
        tiles=_tiles(summary),
        summary=summary,
        mixed=mixed,
        sections=list(zip(sections, pictures, strict=True)),
    )


def write_report(
    paths: Sequence[Path], folder: Path, watch: Callable[[list[Path]], Iterable[Path]] = iter
) -> Path:
    """Analyse the sessions at these paths. A file that cannot be read is named in the report and left out."""
    found, skipped = find_sessions(paths)
    check_output(folder)
    prepare_folder(folder)
    trap, general, sessions = TrapCohort(), GeneralCohort(), []
    intervals = np.zeros(len(INTERVAL_EDGES_MS) - 1, np.int64)
    for path in watch(found):
        try:
            session = load_session(path)
            quality = session_quality(session)
            (trap if session.info["scene"] == "trap" else general).add(session)
        except InputError as error:
            skipped.append(str(error))
            continue
        info = session.info
        identity = {key: info[key] for key in ("scene", "participant", "session", "simulated", "complete")}
        origin = {"source": info["source"]["name"], "credit": info["credit"]} if "source" in info else {}
        sessions.append({"file": path.name, **identity, **origin, "trials": len(session.trials), **quality})
        intervals += frame_interval_counts(session)
    if not sessions:
        raise InputError("\n".join(skipped))
    for reason in skipped:
        log.warning(f"Left out: {reason}")
    has_trap = any(session["scene"] == "trap" for session in sessions)
    summary = {
        "mobirig": version("mobirig"),
        "scene": "trap" if has_trap else None,
        "simulated": any(session["simulated"] for session in sessions),
        "simulated_eeg": any(
            stream["synthetic"] for session in sessions for stream in session["streams"].values()
        ),
        "participants": len({(session["participant"], session["simulated"]) for session in sessions}),
        **(trap.summary() if has_trap else {"trials": sum(session["trials"] for session in sessions)}),
        **(general.summary() if general.recordings else {}),
        "credits": list(dict.fromkeys(session["credit"] for session in sessions if session.get("credit"))),
        "sessions": sessions,
        "skipped": skipped,
    }
    sections = (trap.sections(summary) if has_trap else []) + (
        general.sections() if general.recordings else []
    )
    page = _page(summary, [*sections, quality_section(sessions, intervals, skipped)])
    tables = trap.tables + general.tables
    trials = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_NO_TRIALS)
    texts = safe_csv(trials), json_text(summary), page
    for name, text in zip(_OUTPUTS, texts, strict=True):
        with new_file(folder / name) as unfinished:
            unfinished.write_text(text, encoding="utf-8", newline="\n")
    return folder / "report.html"
