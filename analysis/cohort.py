"""What a scene's analysis gathers from its sessions. It must pickle, for the cache and for jobs."""

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from mobirig.analysis.sections import Section
from mobirig.analysis.session import Session


@dataclass
class Cohort(ABC):
    tables: list[Any] = field(default_factory=list)
    """For trials.csv."""
    notes: list[str] = field(default_factory=list)

    @abstractmethod
    def add(self, session: Session) -> None: ...

    @abstractmethod
    def summary(self) -> dict[str, Any]: ...

    @abstractmethod
    def sections(self, summary: dict[str, Any]) -> list[Section]: ...

    def tiles(self, summary: dict[str, Any]) -> list[tuple[str, str]]:
        return []

    def note(self, session: Session, problem: object) -> None:
        self.notes.append(f"{session.path.name}: {str(problem).removeprefix(f'{session.path}: ')}")

    def merge(self, other: Self) -> None:
        for name, values in vars(other).items():
            if isinstance(values, list | Counter):
                setattr(self, name, getattr(self, name) + values)

    @property
    def trials(self) -> Any:
        return pd.concat(self.tables, ignore_index=True)
