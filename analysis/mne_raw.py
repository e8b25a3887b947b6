"""Handing a session's EEG to MNE, whose samples must be evenly spaced."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import NDArray

from mobirig.sim.recording.session_file import Stream

if TYPE_CHECKING:
    from mobirig.analysis.session import Session

_BIOPOTENTIALS = {"eeg", "eog", "ecg", "emg"}


def _even_places(stream: Stream) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each sample's place once the gaps are filled, and the samples that follow a gap."""
    time = stream.time
    after_gap = np.searchsorted(time, stream.gaps[:, 0], side="right")
    after_gap = after_gap[(after_gap > 0) & (after_gap < len(time))]
    steps = np.ones(len(time), np.int64)
    steps[after_gap] = np.maximum(1, np.round((time[after_gap] - time[after_gap - 1]) * stream.rate))
    return np.cumsum(steps) - 1, after_gap


def _channel_type(kind: str, unit: str) -> str:
    if kind.lower() in _BIOPOTENTIALS and unit == "microvolts":
        return kind.lower()
    return "stim" if kind.lower() in {"stim", "trigger", "marker", "markers"} else "misc"


def make_raw(session: "Session", stream: Stream) -> Any:
    places, after_gap = _even_places(stream)
    data = np.zeros((len(stream.channels), places[-1] + 1))
    data[:, places] = stream.data.T
    data[np.array(stream.units) == "microvolts"] *= 1e-6
    types = [_channel_type(*channel) for channel in zip(stream.types, stream.units, strict=True)]
    info = mne.create_info(stream.channels, stream.rate, types)
    simulated = session.info["simulated"] or stream.synthetic
    info["description"] = f"{session.path.stem}{' (simulated)' if simulated else ''}"
    raw = mne.io.RawArray(data, info, verbose="error")

    events = list(zip(session.events["time"], session.events["name"], strict=True))
    for key, other in session.streams.items():
        if other.kind == "markers":
            events += [
                (time, f"{key}/{value}") for time, value in zip(other.time, other.data[:, 0], strict=True)
            ]
    events = [(time, name) for time, name in events if stream.time[0] <= time <= stream.time[-1]]
    # By sample rather than by clock: an amplifier's true rate is never quite the one that it declares.
    onsets = np.interp([time for time, _ in events], stream.time, places) / stream.rate
    annotations = mne.Annotations(onsets, 0.0, [name for _, name in events])
    for last, first in zip(places[after_gap - 1], places[after_gap], strict=True):
        annotations.append((last + 1) / stream.rate, (first - last - 1) / stream.rate, "BAD_ACQ_SKIP")
    return raw.set_annotations(annotations, verbose="error")
