"""Shot feedback. It is part of the task: forecasts reach it as recorded inputs, so a replay is exact."""

import bisect
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mobirig.scenes.trap.hints import HINTS, Sighting, hint_for_miss
from mobirig.scenes.trap.messages import FITTER, FORECASTER, Install, Launch, Movement, Refit
from mobirig.scenes.trap.sham import Sham
from mobirig.sim.frames import WORKER_FAILED, Action

if TYPE_CHECKING:
    from mobirig.scenes.trap.task import TrapTask

FORECAST_UNITS = {
    "hit_probability": "",
    "shown_probability": "",
    "from_frame": "",
    "azimuth": "deg",
    "elevation": "deg",
    "radius_90": "deg",
}
_HISTORY_S = 0.5
_STALE_S = 0.15
_LOWEST_TONE_HZ, _OCTAVES = 300.0, 1.5


@dataclass
class _Flight:
    launch: Launch
    launched_at: float
    sightings: list[Sighting] = field(default_factory=list)
    asked: list[int] = field(default_factory=list)  # the frames for which a forecast was asked
    forecast: dict[str, float] = field(default_factory=dict)  # the newest
    probabilities: list[float] = field(default_factory=list)
    dropped: bool = False
    unbroken: bool = True


class Coach:
    def __init__(self, task: "TrapTask") -> None:
        self._task, self._settings = task, task.protocol.feedback
        self._sham = Sham(task.seed, task.frame_rate_hz)
        self._patience = max(3, round(_STALE_S * task.frame_rate_hz))
        self._mode = "off"
        self._samples: list[tuple[float, ...]] = []
        self._flight: _Flight | None = None
        self._hits = self._trials = 0
        self._failure = ""
        self._is_dropped = False
        self._refitted: dict[str, Any] = {}
        self._trace: dict[str, float] = {}

    def prepare_block(self, block: int) -> None:
        self._mode = self._settings.mode_of(block)
        if self._settings.refit and block > 1:
            self._task.ask(FITTER, Refit())

    def begin_trial(self) -> None:
        """A new model comes in between trials, never during a flight."""
        if self._refitted and not self._failure:
            self._task.ask(FORECASTER, Install(self._refitted["model"]))
            self._task.mark("model_refit", trials=self._refitted["trials"])
        self._refitted = {}

    def begin_flight(self, launch: Launch) -> None:
        self._flight = _Flight(launch, self._task.time)
        self._sham.begin_trial()

    def hear(self, action: Action) -> None:
        value, flight = action.value, self._flight
        if action.name == FORECASTER and flight and value["from_frame"] in flight.asked:
            flight.forecast = value
        elif action.name == FITTER and "model" in value:
            self._refitted = value
        elif action.name == WORKER_FAILED and value["worker"] == FORECASTER:
            self._failure = f"the model failed ({value['reason']})"
            self._is_dropped = False  # a new cause, which gets its own event
            self._drop(self._failure)
        elif action.name == FITTER or (action.name == WORKER_FAILED and value["worker"] == FITTER):
            self._task.mark("refit_failed", reason=value["reason"])
        if flight and self._task.pause_message is not None:
            flight.unbroken = False

    def _drop(self, reason: str) -> None:
        """For the rest of the flight: feedback that comes and goes would distract."""
        if self._flight:
            self._flight.dropped = True
        if not self._is_dropped:
            self._task.mark("feedback_dropped", reason=reason)
        self._is_dropped = True

    def _recent(self) -> int:
        """Where the samples that a forecast needs begin."""
        return max(0, bisect.bisect_left(self._samples, (self._task.time - _HISTORY_S,)) - 1)

    def _observe(self) -> None:
        task, flight, gun = self._task, self._flight, self._task.inputs.poses["gun"]
        if not flight:
            del self._samples[: self._recent()]
        if not gun.is_lost:
            self._samples.append((task.time, *gun))
        elif flight:
            flight.unbroken = False
            self._drop("the gun's tracking was lost")
        if flight and task.state.target:
            radius_m = task.protocol.target.radius_m
            flight.sightings.append(Sighting.of(task.time, task.poses["gun"], task.state.target, radius_m))

    def _movement(self, flight: _Flight, outcome: str = "") -> Movement:
        samples = self._samples[0 if outcome else self._recent() :]
        return Movement(
            self._task.frame, flight.launch, flight.launched_at, samples, self._hits, self._trials, outcome
        )

    def update(self) -> None:
        self._observe()
        self._trace = self._follow(self._flight) if self._flight else {}
        state, shown = self._task.state, self._trace.get("shown_probability")
        state.hit_probability = shown
        state.tone_hz = (
            _LOWEST_TONE_HZ * 2 ** (_OCTAVES * shown) if self._settings.tone and shown is not None else None
        )

    def _follow(self, flight: _Flight) -> dict[str, float]:
        """Ask for this frame's forecast, and return the newest with what the sight is to show."""
        answered = bisect.bisect_right(flight.asked, flight.forecast.get("from_frame", -1))
        if self._failure or len(flight.asked) - answered > self._patience:
            self._drop(self._failure or "the model fell behind")
        if flight.dropped:
            return {}
        self._task.ask(FORECASTER, self._movement(flight))
        flight.asked.append(self._task.frame)
        if not flight.forecast:
            return {}
        if self._is_dropped:
            self._is_dropped = False
            self._task.mark("feedback_resumed")
        true = flight.forecast["hit_probability"]
        shown = self._sham.probability(len(flight.probabilities)) if self._mode == "sham" else true
        flight.probabilities.append(true)
        return flight.forecast | ({} if self._mode == "off" else {"shown_probability": shown})

    def end_flight(self, outcome: str) -> dict[str, Any]:
        """Show the hint, and return the trial's columns."""
        self._observe()
        flight, self._flight = self._flight, None
        assert flight
        if flight.unbroken:
            for worker in [FORECASTER, FITTER][: 1 + self._settings.refit]:
                self._task.ask(worker, self._movement(flight, outcome))
        self._hits, self._trials = self._hits + (outcome == "hit"), self._trials + 1
        hint = hint_for_miss(flight.sightings) if outcome == "miss" else "late" * (outcome == "no_shot")
        shown = self._sham.hint() if self._mode == "sham" and outcome == "miss" else hint
        shown *= self._settings.hints and self._mode != "off" and not flight.dropped
        self._task.state.notice = HINTS.get(shown, "")
        self._sham.remember(flight.probabilities, hint * (outcome == "miss"))
        return {
            "feedback": self._mode,
            "feedback_dropped": flight.dropped,
            "hit_probability": self._trace.get("hit_probability", math.nan),
            "hint": hint,
            "hint_shown": shown,
        }

    def trace(self) -> list[float]:
        numbers = self._trace if self._task.pause_message is None else {}
        return [numbers.get(name, math.nan) for name in FORECAST_UNITS]
