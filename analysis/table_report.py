"""`mobirig analyze` on tables that another program measured: of learning curves, or of transfer."""

import logging
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mobirig.analysis.adaptation.curves import grouped
from mobirig.analysis.adaptation.section import learning_section
from mobirig.analysis.adaptation.table_file import read_curves
from mobirig.analysis.page import count_tiles, page
from mobirig.analysis.plain_json import json_text
from mobirig.analysis.report_files import ReportFiles
from mobirig.analysis.sections import Section
from mobirig.analysis.spreadsheets import safe_csv
from mobirig.analysis.tracking.section import transfer_section
from mobirig.analysis.tracking.table_file import is_transfer_table, read_people
from mobirig.analysis.tracking.transfer import transfer_statistics
from mobirig.sim.table_files import Table, read_table

log = logging.getLogger(__name__)

SUFFIXES = {".csv", ".tsv"}
_Found = tuple[str, Any, dict[str, Any], list[Section]]  # the title, the full table, the summary, sections


def _transfer(tables: Sequence[Table]) -> _Found:
    people = pd.concat(map(read_people, tables), ignore_index=True)
    found = transfer_statistics(people)
    return (
        "Transfer",
        people,
        {"participants": len(people), "transfer": found},
        [transfer_section(people, found)],
    )


def _learning(tables: Sequence[Table]) -> _Found:
    """Each file is a group."""
    groups = [(table.path.name, grouped(read_curves(table))[0]) for table in tables]
    trials = pd.concat(
        pd.DataFrame(
            {
                "participant": curve.name,
                "file": file,
                "trial": np.arange(len(curve.hand_deg)) + 1,
                "angle_deg": curve.schedule.rotation_deg,
                "clamp": curve.schedule.clamped,
                "hand_deviation_deg": curve.hand_deg,
            }
        )
        for file, group in groups
        for curve in group.curves
    )
    found = {
        "participants": sum(len(group.curves) for _, group in groups),
        "trials": len(trials),
        "adaptation": [{"file": file, **group.summary} for file, group in groups],
    }
    return "Learning curves", trials, found, [learning_section(group, file) for file, group in groups]


def table_report(paths: Sequence[Path], table_file: str, beside: ReportFiles) -> list[str]:
    """The texts of the full table, the summary and the page."""
    tables = [read_table(path, log.warning, as_text=True) for path in paths]
    for table in tables:
        if table.is_cut:
            log.warning(f"{table.path}: its last line is cut short, and is left out.")
    title, rows, found, sections = (_transfer if any(map(is_transfer_table, tables)) else _learning)(tables)
    summary = {"mobirig": version("mobirig"), "scene": None, "simulated": False, **found}
    summary |= {key: [] for key in ("credits", "sessions", "skipped")}
    counts = {name: found[f"{name}s"] for name in ("participant", "trial") if f"{name}s" in found}
    return [
        safe_csv(rows),
        json_text(summary),
        page(title, count_tiles(counts), sections, summary, table_file, beside),
    ]
