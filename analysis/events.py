"""All that happened in a session, whoever marked it."""

from typing import Any

import pandas as pd

from mobirig.analysis.session import Session


def all_events(session: Session) -> Any:
    """The session's events, and its marker streams' as `key/value`, by time and each with a `duration_s`."""
    tables = [session.events]
    if "source" not in session.info:  # an import has made events of its markers already
        tables += [
            pd.DataFrame({"time": stream.time, "name": [f"{key}/{value}" for value in stream.data[:, 0]]})
            for key, stream in session.streams.items()
            if stream.kind == "markers" and len(stream.time)
        ]
    events = pd.concat(tables, ignore_index=True).sort_values("time", kind="stable", ignore_index=True)
    events = events.assign(duration_s=events.get("duration_s", 0.0))
    return events.fillna({"frame": -1, "trial": 0, "code": 0, "duration_s": 0.0}).astype(
        {"frame": int, "trial": int, "code": int}
    )
