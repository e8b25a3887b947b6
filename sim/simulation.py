"""Simulated sessions on a virtual clock, with no window and no network."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from mobirig.sim.frames import Action, Inputs
from mobirig.sim.physiology import SyntheticEeg
from mobirig.sim.recording.naming import free_session_path, prepare_folder
from mobirig.sim.recording.session_file import StreamToWrite, session_info, write_session
from mobirig.sim.recording.timeline import Timeline
from mobirig.sim.runner import play
from mobirig.sim.scene import Participant, Person, Scene
from mobirig.sim.task import Protocol, Task
from mobirig.sim.workers import Worker, answer_at_once, cautions, described

log = logging.getLogger(__name__)

_EEG_BLOCK = 20_000
_EEG_TAIL_S = 0.5


class VirtualStage:
    """A display that is never late: each frame is shown one refresh after its inputs were sampled."""

    def __init__(
        self, task: Task[Any, Any], participant: Participant[Any, Any], workers: dict[str, Worker]
    ) -> None:
        self._task, self._participant, self._workers = task, participant, dict(workers)
        self._answers: list[Action] = []

    def read(self) -> Inputs:
        task = self._task
        inputs = Inputs(task.frame / task.frame_rate_hz, actions=self._answers)
        self._participant.act(inputs.time, task.state, inputs)
        return inputs

    def show(self) -> float:
        shown_at = (self._task.frame + 1) / self._task.frame_rate_hz
        self._answers = answer_at_once(self._workers, self._task.requests, shown_at)
        return shown_at


def synthetic_eeg(scene: Scene, protocol: Protocol, person: Person) -> SyntheticEeg:
    return SyntheticEeg(scene.montage, person.daily_random("eeg"), protocol.simulation.mains_hz)


def _eeg_stream(
    scene: Scene, eeg: SyntheticEeg, participant: Participant[Any, Any], timeline: Timeline
) -> StreamToWrite:
    rate = scene.montage.rate_hz
    samples = int((timeline.time[-1] + _EEG_TAIL_S) * rate)
    for event in timeline.events:
        eeg.add(event["time"], participant.respond(event))
    blocks = (eeg.read(min(_EEG_BLOCK, samples - start)) for start in range(0, samples, _EEG_BLOCK))
    return StreamToWrite(
        scene.montage.layout("simulated EEG"), "eeg", np.arange(samples) / rate, blocks, synthetic=True
    )


def task_seed(person: Person) -> int:
    """Each session has its own trial order. The first is the one that `run --seed` gives."""
    return person.seed + 1_000_003 * (person.number - 1) + 1_009 * (person.day - 1)


def simulate_session(scene: Scene, protocol: Protocol, person: Person, with_eeg: bool, path: Path) -> Path:
    task = scene.task(protocol, task_seed(person), protocol.simulation.frame_rate_hz)
    participant = scene.participant(protocol, person)
    workers = scene.load_workers(protocol)
    info = session_info(task, person.label, person.day, task_seed(person), simulated=True) | described(
        workers
    )
    timeline = Timeline.of(play(task, VirtualStage(task, participant, workers)), task.layouts())
    recorded = {}
    if with_eeg:
        recorded["eeg"] = _eeg_stream(scene, synthetic_eeg(scene, protocol, person), participant, timeline)
    info["warnings"] += [warning for event in timeline.events if (warning := task.warning_of(event))]
    write_session(path, info | {"cohort_seed": person.seed}, timeline, recorded)
    return path


def simulate_cohort(
    scene: Scene,
    protocol: Protocol,
    participants: Iterable[int],
    sessions: int,
    seed: int,
    with_eeg: bool,
    jobs: int,
    folder: Path,
) -> Iterable[Path]:
    """Each session's file, as it is finished. `participants` are their numbers."""
    for caution in cautions(scene.load_workers(protocol), protocol.simulation.frame_rate_hz):
        log.info(caution)
    prepare_folder(folder)
    people = [Person(seed, number, day) for number in participants for day in range(1, sessions + 1)]
    paths = [free_session_path(folder, person.label, person.day, scene.name) for person in people]
    work = (
        delayed(simulate_session)(scene, protocol, person, with_eeg, path)
        for person, path in zip(people, paths, strict=True)
    )
    files: Iterable[Path] = Parallel(n_jobs=jobs, return_as="generator")(work)
    return files
