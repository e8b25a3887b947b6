"""What `mobirig analyze` can be told. Defaults are the published studies', where they give one."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from pydantic import Field

from mobirig.analysis.trap.settings import TrapAnalysis
from mobirig.sim.settings import Settings, Source


class RotationAnalysis(Settings):
    channel: str = Field(default="Cz", min_length=1)
    """The EEG channel whose band powers are measured."""
    mains_hz: float = Field(default=50.0, ge=40, le=70)
    """The middle of the stop band, which is 4 Hz wide."""
    artifact_uv: float = Field(default=15.0, gt=0)
    """A hop is dropped if its mean amplitude above 0 and up to 8 Hz passes this (ours)."""
    direction_at: float = Field(default=1 / 3, gt=0, le=1)
    """The share of the way to a centre-out target at which the direction is measured (ours)."""


class SpellerAnalysis(Settings):
    channel: str = Field(default="Cz", min_length=1)
    """Where the P3 is measured."""
    decoder: Literal["swlda", "erp"] = "swlda"
    """For the offline comparison of stopping rules."""


class AnalysisSettings(Settings):
    trap: TrapAnalysis = TrapAnalysis()
    rotation: RotationAnalysis = RotationAnalysis()
    speller: SpellerAnalysis = SpellerAnalysis()

    def for_each_session(self) -> str:
        """Those that a single session's results depend on."""
        return self.model_dump_json(exclude={"trap": {"statistics", "biomarkers"}})


def load_settings(assignments: Iterable[str], file: Path | None = None) -> AnalysisSettings:
    source = Source.read(file) if file else Source("the default settings")
    source.override(assignments)
    return source.check(AnalysisSettings)
