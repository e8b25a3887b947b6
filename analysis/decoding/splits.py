"""Which epochs fit a decoder, and which test it."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobirig.analysis.decoding.loading import Recording, by_montage
from mobirig.models.eeg.catalogue import FEWEST_EPOCHS

SPLITS = ("run", "day", "person")
STRETCHES = 5
Part = tuple[Recording, NDArray[np.bool_]]  # and which of its epochs


@dataclass(frozen=True)
class Fold:
    split: str
    training: list[Part]
    test: list[Part]


def whole(recordings: Sequence[Recording]) -> list[Part]:
    return [(one, np.ones(len(one.cues), bool)) for one in recordings]


def stretches(recording: Recording) -> Iterator[Fold]:
    """A lone run in stretches of whole trials. An epoch that overlaps the test stretch is not fitted on."""
    trials, time = recording.cues["trial"].to_numpy(), recording.cues["time"].to_numpy()
    length_s = recording.cut.span_s[1] - recording.cut.span_s[0]
    for chosen in np.array_split(recording.cues["trial"].unique(), STRETCHES):
        if (test := np.isin(trials, chosen)).any():
            apart = (time < time[test].min() - length_s) | (time > time[test].max() + length_s)
            yield Fold("run", [(recording, apart)], [(recording, test)])


def _grouped(recordings: Sequence[Recording], key: Callable[[Recording], Hashable]) -> list[list[Recording]]:
    groups: dict[Any, list[Recording]] = {}
    for recording in recordings:
        groups.setdefault(key(recording), []).append(recording)
    return list(groups.values())


def _each_left_out(split: str, groups: Sequence[list[Recording]]) -> Iterator[Fold]:
    for left_out in groups if len(groups) > 1 else ():
        others = [one for group in groups if group is not left_out for one in group]
        yield Fold(split, whole(others), whole(left_out))


def _runs(day: Sequence[Recording]) -> Iterator[Fold]:
    """A run whose fellows are too short to fit on, such as a false start, counts as alone."""
    for run in day:
        others = [one for one in day if one is not run]
        counts = sum((np.bincount(one.labels, minlength=len(run.classes)) for one in others), np.zeros(1))
        if counts.min() >= FEWEST_EPOCHS:
            yield Fold("run", whole(others), whole([run]))
        else:
            yield from stretches(run)


def make_folds(recordings: Sequence[Recording]) -> Iterator[Fold]:
    """Within each montage: a day's runs, a person's days, and people."""
    for alike in by_montage(recordings):
        people = _grouped(alike, lambda one: one.person)
        for person in people:
            days = _grouped(person, lambda one: one.info["session"])
            for day in days:
                yield from _runs(day)
            yield from _each_left_out("day", days)
        yield from _each_left_out("person", people)
