"""A report's page, and writing it with the files that go with it."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from mobirig.analysis import figures
from mobirig.analysis.sections import Section
from mobirig.sim.recording.naming import new_file


def count_tiles(counts: Mapping[str, int]) -> list[tuple[str, str]]:
    return [(f"{count:,}", name + "s" * (count != 1)) for name, count in counts.items()]


def page(
    title: str,
    tiles: Sequence[tuple[str, str]],
    sections: Sequence[Section],
    summary: Mapping[str, Any],
    table_file: str,
) -> str:
    mixed = summary["simulated"] and not all(session["simulated"] for session in summary["sessions"])
    stamp = "Includes simulated participants" if mixed else "Simulated participants" * summary["simulated"]
    simulated_eeg = summary.get("simulated_eeg", False)
    eeg_stamp = stamp or "Simulated EEG" * simulated_eeg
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
        title=title,
        tiles=tiles,
        summary=summary,
        mixed=mixed,
        simulated_eeg=simulated_eeg,
        sections=list(zip(sections, pictures, strict=True)),
        table_file=table_file,
    )


def write_texts(folder: Path, names: Sequence[str], texts: Sequence[str]) -> None:
    for name, text in zip(names, texts, strict=True):
        with new_file(folder / name) as unfinished:
            unfinished.write_text(text, encoding="utf-8", newline="\n")
