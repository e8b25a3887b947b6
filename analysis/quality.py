"""How well a session was recorded, for any scene."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobirig.analysis.session import Session
from mobirig.sim.recording.session_file import Stream
from mobirig.sim.recording.timeline import late_frames

INTERVAL_EDGES_MS = np.arange(0, 100.25, 0.25)


def _stream_quality(stream: Stream) -> dict[str, Any]:
    time, gaps = stream.time, stream.gaps
    measured_rate = None
    if stream.kind != "markers" and len(time) > 1:
        inner = gaps[(gaps[:, 0] >= time[0]) & (gaps[:, 1] <= time[-1])]
        if (span := time[-1] - time[0] - np.diff(inner).sum()) > 0:
            measured_rate = float((len(time) - 1 - len(inner)) / span)
    return {
        "kind": stream.kind,
        "synthetic": stream.synthetic,
        "channels": len(stream.channels),
        "samples": len(time),
        "declared_rate_hz": stream.rate,
        "measured_rate_hz": measured_rate,
        "gaps": len(gaps),
        "gap_s": float(np.diff(gaps).sum()),
    }


def session_quality(session: Session) -> dict[str, Any]:
    frames, trials = session.streams["frames"], session.trials
    shown_at = frames.data[:, 0]
    # What the task wrote shares the frames' times, and has no quality of its own.
    recorded = {key: stream for key, stream in session.streams.items() if not stream.per_frame}
    return {
        "duration_s": float(np.ptp(shown_at)) if len(shown_at) else 0.0,
        "frame_rate_hz": frames.rate,
        "frames": len(shown_at),
        "late_frames": int(late_frames(shown_at, frames.rate).sum()),
        "trials_with": {
            flag: int((trials[flag] > 0).sum()) for flag in ("late_frames", "gap", "paused", "tracking_lost")
        },
        "streams": {key: _stream_quality(stream) for key, stream in recorded.items()},
        "warnings": session.info["warnings"],
    }


def frame_interval_counts(session: Session) -> NDArray[np.int64]:
    """Frames in each bin of INTERVAL_EDGES_MS. The last bin holds all longer ones too."""
    intervals_ms = 1000 * np.diff(session.streams["frames"].data[:, 0])
    return np.histogram(np.minimum(intervals_ms, INTERVAL_EDGES_MS[-1]), INTERVAL_EDGES_MS)[0]
