"""The kinematic measures of each trap trial."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mobirig.analysis.kinematics import RATE_HZ, angular_speed, find_landmarks
from mobirig.analysis.session import Session
from mobirig.sim.directions import Array, angle_between, bearings, forward_vectors, resample

MEASURES = (
    "reaction_time_s",
    "head_reaction_time_s",
    "peak_speed_deg_s",
    "peak_speed_time_s",
    "ballistic_duration_s",
    "ballistic_end_s",
    "ballistic_error_deg",
    "head_ballistic_error_deg",
    "ballistic_end_speed_deg_s",
    "head_ballistic_end_speed_deg_s",
    "refinement_duration_s",
    "shot_speed_deg_s",
    "head_shot_speed_deg_s",
    "head_rotation_deg",
)
_SHOT_PLACE = ("shot_right_m", "shot_up_m")
_SHORTEST_REACTION_S = 0.0167
_MARGIN_S = 0.4  # beyond the filter's reach


@dataclass(frozen=True)
class Swing:
    """The gun from the launch to the shot, for figures."""

    azimuth_deg: float
    elevation_deg: float
    time: Array
    aim_deg: Array  # (n, 2): azimuth and elevation
    target_deg: Array
    speed_deg_s: Array


class _Track:
    """A pose stream around one trial, on an even grid of seconds from the launch."""

    def __init__(self, time: Array, positions_and_directions: Array, grid: Array) -> None:
        self._grid = grid
        self._values = resample(time, positions_and_directions, grid)
        self.position, self.direction = self._values[:, :3], self._values[:, 3:]
        self.speed = angular_speed(self.direction)

    def speed_at(self, time: float) -> float:
        return float(np.interp(time, self._grid, self.speed))

    def error_at(self, time: float, target: Array) -> float:
        (values,) = resample(self._grid, self._values, np.array([time]))
        return float(angle_between(values[3:], target - values[:3]))


def _shot_place(gun: Array, target: Array) -> tuple[float, float]:
    """Where the ray passed the target, to its right and above it as the shooter sees it."""
    position, direction = gun[:3], gun[3:]
    offset = position + np.dot(target - position, direction) * direction - target
    right = np.array([direction[1], -direction[0], 0.0]) / max(math.hypot(*direction[:2]), 1e-12)
    return float(offset @ right), float(offset @ np.cross(right, direction))


class _SessionMeasurer:
    def __init__(self, session: Session) -> None:
        self._time = session.streams["frames"].time
        self._target = session.streams["target"].data
        self._poses = {
            name: np.hstack([session.streams[name].data[:, :3], forward_vectors(session.streams[name].data)])
            for name in ("gun", "head")
        }

    def measure(
        self, trial: Any, launch_time: float, launch_frame: int
    ) -> tuple[dict[str, Any], Swing | None]:
        if trial.outcome == "no_shot":
            return {"excluded": "no_shot"}, None
        shot_frame, response_s = trial.end_frame, trial.response_time_s
        place = _shot_place(self._poses["gun"][shot_frame], self._target[shot_frame])
        row: dict[str, Any] = dict(zip(_SHOT_PLACE, place, strict=True))
        if trial.paused:
            return row | {"excluded": "paused"}, None
        grid = np.arange(-_MARGIN_S * RATE_HZ, (max(response_s, 0) + _MARGIN_S) * RATE_HZ) / RATE_HZ
        near = slice(
            max(0, np.searchsorted(self._time, launch_time + grid[0]) - 1),
            np.searchsorted(self._time, launch_time + grid[-1]) + 1,
        )
        gun, head = (
            _Track(self._time[near] - launch_time, poses[near], grid) for poses in self._poses.values()
        )
        during = (grid >= 0) & (grid <= response_s)
        if not np.isfinite(gun.speed[during]).all():
            return row | {"excluded": "tracking_lost"}, None
        marks = find_landmarks(grid, gun.speed, response_s)
        if not marks.reaction_s >= _SHORTEST_REACTION_S:
            return row | {"excluded": "no_movement" if math.isnan(marks.peak_s) else "early_reaction"}, None

        flight = slice(launch_frame, shot_frame + 1)
        flight_time, flown = self._time[flight] - launch_time, self._target[flight]
        end_s = marks.ballistic_end_s
        (target_at_end,) = resample(flight_time, flown, np.array([end_s]))
        head_path = resample(grid, head.direction, np.append(grid[during], response_s))
        head_reaction_s = find_landmarks(grid, head.speed, response_s).reaction_s
        row |= {
            "reaction_time_s": marks.reaction_s,
            "head_reaction_time_s": head_reaction_s if head_reaction_s >= _SHORTEST_REACTION_S else math.nan,
            "peak_speed_deg_s": marks.peak_speed_deg_s,
            "peak_speed_time_s": marks.peak_s,
            "ballistic_duration_s": end_s - marks.reaction_s,
            "ballistic_end_s": end_s,
            "ballistic_error_deg": gun.error_at(end_s, target_at_end),
            "head_ballistic_error_deg": head.error_at(end_s, target_at_end),
            "ballistic_end_speed_deg_s": gun.speed_at(end_s),
            "head_ballistic_end_speed_deg_s": head.speed_at(end_s),
            "refinement_duration_s": response_s - end_s,
            "shot_speed_deg_s": gun.speed_at(response_s),
            "head_shot_speed_deg_s": head.speed_at(response_s),
            "head_rotation_deg": float(angle_between(head_path[:-1], head_path[1:]).sum()),
        }
        target_deg = bearings(resample(flight_time, flown, grid[during]) - gun.position[during])
        aim_deg = bearings(gun.direction[during])
        return row, Swing(
            trial.azimuth_deg, trial.elevation_deg, grid[during], aim_deg, target_deg, gun.speed[during]
        )


def measure_trials(session: Session) -> tuple[Any, list[Swing]]:
    """The session's trials with their measures, and the swings of those that were not left out."""
    measurer = _SessionMeasurer(session)
    launches = session.events[session.events["name"] == "launch"]
    launch_of = {event.trial: (event.time, event.frame) for event in launches.itertuples()}
    measured = [measurer.measure(trial, *launch_of[trial.trial]) for trial in session.trials.itertuples()]
    measures = pd.DataFrame([row for row, _ in measured], columns=[*MEASURES, *_SHOT_PLACE, "excluded"])
    return pd.concat([session.trials, measures], axis=1), [swing for _, swing in measured if swing]
