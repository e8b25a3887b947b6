"""The visual evoked potential that follows a launch."""

from dataclasses import dataclass

import numpy as np

from mobirig.analysis.even_grid import working_rate
from mobirig.analysis.session import Session, eeg_keys
from mobirig.models.signals import Array, filtered_epochs
from mobirig.sim.channels import MICROVOLTS, electrode

LAGS_S = np.arange(-50, 201) / 1000
_BAND_HZ = (0.1, 30.0)
_REJECT_UV = 40.0
_PEAK_SEARCH_S = (0.1, 0.2)


@dataclass(frozen=True)
class Vep:
    """One session's averages in µV at LAGS_S, by name, each with the number of epochs in it."""

    waves: dict[str, tuple[Array, int]]
    lateral: bool  # whether it had P3 and P4
    epochs: int
    kept: int


def session_vep(session: Session) -> Vep | None:
    """Opposite-side, same-side and centre averages at P3 and P4; without those, each channel's average."""
    if not (keys := eeg_keys(session)) or session.trials.empty:
        return None
    stream = session.streams[keys[0]]
    described = zip(stream.channels, stream.types, stream.units, strict=True)
    usable = {
        electrode(label) or label: column
        for column, (label, kind, unit) in enumerate(described)
        if (kind, unit) == ("EEG", MICROVOLTS)
    }
    lateral = {"P3", "P4"} <= usable.keys()
    columns = [usable["P3"], usable["P4"]] if lateral else list(usable.values())[:8]
    if not columns:
        return None
    events = session.events
    launches = events[(events["name"] == "launch") & events["trial"].isin(session.trials["trial"])]
    onsets, azimuths = launches["time"].to_numpy(), launches["azimuth_deg"].to_numpy()
    data = stream.data[:, columns].astype(float)
    epochs = filtered_epochs(stream.time, data, stream.gaps, working_rate(stream), _BAND_HZ, onsets, LAGS_S)
    kept = np.abs(epochs).max(axis=(1, 2)) <= _REJECT_UV
    epochs, azimuths = epochs[kept], azimuths[kept]
    if lateral:
        side, right = np.flatnonzero(azimuths), (azimuths[azimuths != 0] > 0).astype(int)
        groups = {
            "opposite": epochs[side, 1 - right],
            "same": epochs[side, right],
            "centre": epochs[azimuths == 0].mean(axis=1),
        }
    else:
        groups = {stream.channels[column]: epochs[:, place] for place, column in enumerate(columns)}
    waves = {name: (group.mean(axis=0), len(group)) for name, group in groups.items() if len(group)}
    return Vep(waves, lateral, len(onsets), int(kept.sum()))


def grand_average(veps: list[Vep]) -> dict[str, tuple[Array, int]]:
    """The mean of all kept epochs, by name. Sessions without P3 and P4 count only if none has them."""
    chosen = [vep for vep in veps if vep.lateral] or veps
    averages = {}
    for name in dict.fromkeys(name for vep in chosen for name in vep.waves):
        waves, counts = zip(*(vep.waves[name] for vep in chosen if name in vep.waves), strict=True)
        averages[name] = np.average(waves, axis=0, weights=counts), sum(counts)
    return averages


def negative_peak(wave: Array) -> tuple[float, float]:
    """The latency of the most negative point from 100 to 200 ms, and the mean within 10 ms of it."""
    searched = (LAGS_S >= _PEAK_SEARCH_S[0]) & (LAGS_S <= _PEAK_SEARCH_S[1])  # noqa: SIM300
    latency = float(LAGS_S[searched][np.argmin(wave[searched])])
    return latency, float(wave[np.abs(LAGS_S - latency) < 0.0105].mean())
