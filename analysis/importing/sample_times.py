"""Sample times, rates and gaps from the stamps in a file."""

import itertools
from collections.abc import Sequence

import numpy as np

from mobirig.analysis.importing.recording import Array, Gaps
from mobirig.sim.recording.clocks import find_dropouts, find_pauses

BACKWARD_JUMP_S = 1.0  # more than any jitter


def gaps_at(time: Array, breaks: Sequence[int]) -> Gaps:
    return [(float(time[place - 1]), float(time[place])) for place in breaks]


def rate_between(time: Array, breaks: Sequence[int]) -> float:
    """Samples a second, leaving out the step to each of `breaks`. 0 if that cannot be told."""
    runs = [run for run in np.split(time, breaks) if len(run)]
    span = sum(float(run[-1] - run[0]) for run in runs)
    return (len(time) - len(runs)) / span if span > 0 else 0.0


def rough_rate(time: Array) -> float:
    """Over many samples at once, since stamps may be rounded, or shared by a whole packet."""
    reach = int(np.clip(len(time) // 8, 1, 120))
    step = float(np.median(time[reach:] - time[:-reach])) / reach if len(time) > reach else 0.0
    return 1 / step if step > 0 else rate_between(time, [])


def nominal_rate(measured: float) -> float:
    """The whole number that a device with this rate would declare, if there is one."""
    return float(round(measured)) if abs(round(measured) - measured) < 0.002 * measured else measured


def steady_breaks(time: Array, rate: float) -> list[int]:
    """Where a signal lost samples. One that does not keep its own pace can only show longer pauses."""
    breaks = find_dropouts(time, rate)
    return breaks if abs(rate_between(time, breaks) / rate - 1) < 0.01 else find_pauses(time, rate)


def straightened(time: Array, breaks: Sequence[int]) -> Array:
    """The least-squares line through each run of stamps."""
    even = np.empty_like(time)
    for start, stop in itertools.pairwise([0, *breaks, len(time)]):
        index, run = np.arange(stop - start) - (stop - start - 1) / 2, time[start:stop] - time[start]
        even[start:stop] = time[start] + (run.mean() + index * (index @ run) / (index @ index or 1))
    return np.maximum.accumulate(even)
