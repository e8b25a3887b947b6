import numpy as np
import pytest

from mobirig.models.signals import band_pass, cut_epochs, unbroken_runs


def test_runs_end_at_gaps_and_at_nan():
    time, data = np.array([0, 1, 2, 10, 11, 12, 13, 14.0]), np.ones((8, 2))
    data[5, 1] = np.nan
    assert unbroken_runs(time, data, np.array([[2.0, 10.0]])) == [slice(0, 3), slice(3, 5), slice(6, 8)]


def test_the_filter_keeps_its_band_in_phase_and_removes_offset_and_mains():
    time = np.arange(60_000) / 1000
    alpha = np.sin(2 * np.pi * 10 * time)
    filtered = band_pass((5000 + alpha + np.sin(2 * np.pi * 60 * time))[:, None], 1000, 0.1, 30)
    (epoch,) = cut_epochs(time, filtered, np.array([30.0]), np.arange(100) / 1000)
    assert epoch[0] == pytest.approx(alpha[:100], abs=0.01)
