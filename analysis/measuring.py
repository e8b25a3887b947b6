"""What `analyze` takes from each session alone. This is the part that is cached and run in parallel."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mobirig.analysis.cache import Cache
from mobirig.analysis.imagery.cohort import ImageryCohort
from mobirig.analysis.operator_notes import operator_notes
from mobirig.analysis.photodiode import LightCheck, check_light
from mobirig.analysis.quality import frame_interval_counts, session_quality
from mobirig.analysis.rotation.cohort import RotationCohort
from mobirig.analysis.session import load_session
from mobirig.analysis.settings import AnalysisSettings
from mobirig.analysis.speller.cohort import SpellerCohort
from mobirig.analysis.state.outcomes import CONDITIONS, OutcomeCohort
from mobirig.analysis.stoplight.cohort import StoplightCohort
from mobirig.analysis.tracking.cohort import TrackingCohort
from mobirig.analysis.trap.cohort import TrapCohort
from mobirig.sim.errors import InputError
from mobirig.sim.jobs import Jobs

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Measured:
    row: dict[str, Any]  # of summary.json's `sessions`
    frame_intervals: Any
    light: LightCheck | None
    cohort: Any  # of this session alone; None if its scene has no analysis of its own


def empty_cohorts(settings: AnalysisSettings) -> dict[str, Any]:
    return {
        "trap": TrapCohort(settings.trap),
        "stoplight": StoplightCohort(),
        "rotation": RotationCohort(settings.rotation),
        "speller": SpellerCohort(settings=settings.speller),
        "tracking": TrackingCohort(),
        "imagery": ImageryCohort(),
        **{scene: OutcomeCohort(scene=scene) for scene in CONDITIONS},
    }


def _measure(path: Path, settings: AnalysisSettings) -> Measured | str:
    """Or why it cannot be read."""
    try:
        session = load_session(path)
        info, quality = session.info, session_quality(session)
        identity = {key: info[key] for key in ("scene", "participant", "session", "simulated", "complete")}
        origin = {"source": info["source"]["name"], "credit": info["credit"]} if "source" in info else {}
        origin |= {"answers": info["questionnaire"]} if "questionnaire" in info else {}
        origin |= {"notes": notes} if (notes := operator_notes(session)) else {}
        if cohort := empty_cohorts(settings).get(info["scene"]):
            cohort.add(session)
        return Measured(
            {"file": path.name, **identity, **origin, "trials": len(session.trials), **quality},
            frame_interval_counts(session),
            check_light(session) if "photodiode" in info else None,
            cohort,
        )
    except InputError as error:
        return str(error)


def measure_sessions(
    paths: Sequence[Path], settings: AnalysisSettings, jobs: Jobs, use_cache: bool
) -> Iterator[Measured | str]:
    cache = Cache(settings.for_each_session()) if use_cache else None
    known = {path for path in paths if cache and cache.has(path)}
    if known:
        log.info(f"{len(known)} of {len(paths)} sessions come from the cache.")
    fresh = iter(jobs.map(_measure, [(path, settings) for path in paths if path not in known], "Analysing"))
    for path in paths:
        if cache and path in known:
            yield cache.get(path) or _measure(path, settings)
            continue
        result = next(fresh)
        if cache and isinstance(result, Measured):
            cache.put(path, result)
        yield result
    next(fresh, None)  # which ends its progress bar
