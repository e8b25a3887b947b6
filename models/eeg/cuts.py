"""The band and span of each kind of epoch. Tasks need these, and must not wait for scipy to load."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_KEPT_RATE_HZ = 125.0


@dataclass(frozen=True)
class Cut:
    band_hz: tuple[float, float]
    span_s: tuple[float, float]

    def lags(self, rate_hz: float) -> NDArray[np.int64]:
        """The samples that are kept, counted from the event's. Above the band, the others add nothing."""
        step = max(1, int(rate_hz // _KEPT_RATE_HZ))
        first, last = (int(seconds * rate_hz / step + np.sign(seconds) * 1e-6) for seconds in self.span_s)
        return np.arange(first, last + 1) * step


ERP_CUT = Cut(band_hz=(1.0, 20.0), span_s=(-0.1, 1.0))
IMAGERY_CUT = Cut(band_hz=(7.0, 30.0), span_s=(0.0, 1.0))
FLASH_CLASSES = ("nontarget", "target")


def flash_cut(band_hz: Sequence[float]) -> Cut:
    return Cut((band_hz[0], band_hz[1]), (0.0, 0.8))
