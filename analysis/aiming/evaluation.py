"""`mobirig evaluate`: from sessions to report.html, summary.json and forecasts.csv."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from mobirig.analysis.aiming.loading import AimSession, fitted_on, left_out, load_aiming, too_few_shots
from mobirig.analysis.aiming.scoring import Scores
from mobirig.analysis.aiming.sections import evaluation_sections
from mobirig.analysis.aiming.splits import HELD_OUT, WITHIN, Fold, make_folds
from mobirig.analysis.page import count_tiles, page
from mobirig.analysis.plain_json import json_text
from mobirig.analysis.spreadsheets import safe_csv
from mobirig.models.aiming.model import FEWEST_SHOTS, PREDICTORS, AimModel, fit_arrays
from mobirig.models.extras import those_that_fit
from mobirig.sim.jobs import Jobs
from mobirig.sim.recording.naming import prepare_folder, refuse_existing, write_texts

log = logging.getLogger(__name__)

_OUTPUTS = ("forecasts.csv", "summary.json", "report.html")
Step = tuple[Fold, list[str]]
Scored = tuple[str, dict[str, Scores]]  # a split, and scores by predictor


def _steps(folds: Sequence[Fold], names: Sequence[str]) -> list[Step]:
    """Predictors that are fitted alike share a step: the two GP filters use the same GPs."""
    steps = []
    for fold in folds:
        alike = defaultdict(list)
        for name in names:
            # The study tests the LSTM across people only: half of one day is too little for it.
            if (fold.split, name) != (WITHIN, "lstm"):
                alike[PREDICTORS[name].fit].append(name)
        steps += [(fold, group) for group in alike.values()]
    return steps


def _score(fold: Fold, names: Sequence[str]) -> Scored:
    arrays, scores = fit_arrays(names[0], fold.training), {name: Scores() for name in names}
    for name in names:
        model = AimModel({"model": name}, arrays)
        if fold.split == HELD_OUT and model.predictor.in_bulk() is model.predictor:
            model = model.with_hits(fold.training)
        for trials in fold.tests:
            scores[name].add(model, trials)
    return fold.split, scores


def _gather(results: Iterable[Scored], names: Sequence[str]) -> dict[str, dict[str, Scores]]:
    scores = {split: {name: Scores() for name in names} for split in (HELD_OUT, WITHIN)}
    for split, by_name in results:
        for name, found in by_name.items():
            scores[split][name].extend(found)
    return scores


def _summary(sessions: Sequence[AimSession], scores: dict[str, dict[str, Scores]]) -> dict[str, Any]:
    data = fitted_on(sessions)
    return {
        "mobirig": version("mobirig"),
        "scene": sessions[0].scene,
        **{key: data[key] for key in ("simulated", "participants", "trials", "credits")},
        "left_out": left_out(sessions),
        "predictors": {
            name: held_out.summary()
            | {WITHIN: within.summary() if (within := scores[WITHIN][name]).tables else None}
            for name, held_out in scores[HELD_OUT].items()
        },
        "sessions": [
            {"file": session.name, "trials": len(session.trials)}
            | {key: session.info[key] for key in ("participant", "session", "simulated")}
            for session in sessions
        ],
    }


def evaluate(
    paths: Sequence[Path],
    models: Sequence[str],
    folder: Path,
    jobs: Jobs,
) -> Path:
    names, notes = those_that_fit(models, PREDICTORS)
    refuse_existing(folder / name for name in _OUTPUTS)
    sessions, skipped = load_aiming(paths)
    folds, untested = make_folds(sessions)
    steps = _steps(folds, names)
    if not any(trial.shot for fold, _ in steps for test in fold.tests for _, trial in test):
        need = f"Evaluating needs two participants with {FEWEST_SHOTS} shots each"
        raise too_few_shots(sessions, need + f", or one day with {2 * FEWEST_SHOTS}" * (names != ["lstm"]))
    prepare_folder(folder)
    for note in (notes := notes + untested):
        log.warning(note)
    scores = _gather(jobs.map(_score, steps, "Evaluating"), names)
    summary: dict[str, Any] = _summary(sessions, scores) | {"notes": notes, "skipped": skipped}
    tables = {
        (split, name): found.table()
        for split in scores
        for name, found in scores[split].items()
        if found.tables
    }
    forecasts = pd.concat(tables, names=["split", "predictor"]).reset_index(level=[0, 1])
    tiles = count_tiles(
        {"participant": summary["participants"], "trial": summary["trials"], "predictor": len(names)}
    )
    text = page("Trajectory predictors", tiles, evaluation_sections(summary, scores), summary, _OUTPUTS[0])
    write_texts(folder, _OUTPUTS, [safe_csv(forecasts), json_text(summary), text])
    return folder / "report.html"
