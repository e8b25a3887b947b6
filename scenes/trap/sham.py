"""Feedback for a control group: it looks like the real thing, and says nothing about the present shot."""

import math
from collections.abc import Sequence

import numpy as np

from mobirig.scenes.trap.hints import HINTS

_FEWEST_FRAMES = 5


class Sham:
    """Shows what the person's own earlier trials earned."""

    def __init__(self, seed: int, frame_rate_hz: float) -> None:
        # Apart from the task's draws, so that every group gets the same trials from the same seed.
        self._random = np.random.RandomState(np.random.PCG64([seed, 1]))
        self._rate_hz = frame_rate_hz
        self._traces: list[Sequence[float]] = []
        self._hints: list[str] = []
        self._playing: Sequence[float] = ()

    def remember(self, probabilities: Sequence[float], hint: str) -> None:
        self._traces += [probabilities] * (len(probabilities) >= _FEWEST_FRAMES)
        self._hints += [hint] * bool(hint)

    def begin_trial(self) -> None:
        if self._traces:
            self._playing = self._traces[self._random.randint(len(self._traces))]
        else:
            phase = self._random.uniform(0, math.tau)
            times = (frame / self._rate_hz for frame in range(round(2 * self._rate_hz)))
            self._playing = [0.55 + 0.1 * time * math.sin(phase + 5 * time) for time in times]

    def probability(self, frames_shown: int) -> float:
        """A trace that runs out goes on backward."""
        place = frames_shown % (2 * len(self._playing))
        return self._playing[min(place, 2 * len(self._playing) - 1 - place)]

    def hint(self) -> str:
        choices = self._hints or list(HINTS)[:6]
        return choices[self._random.randint(len(choices))]
