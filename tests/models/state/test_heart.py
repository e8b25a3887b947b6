import numpy as np
import pytest
from scipy import signal

from mobirig.analysis import heart_beats
from mobirig.models.state.heart import heart_rates
from support.state import beat_f1, noise, record

TIME = np.arange(250 * 60) / 250


def pulses(times):
    return np.exp(-(((TIME[:, None] - times) / 0.015) ** 2)).sum(axis=1) + noise(
        len(TIME), (1, 100), 0.02, 250
    )


def rates(lead, gaps=()):
    return heart_rates(TIME, lead, np.reshape(gaps, (-1, 2)), 250, np.arange(60.0))


@pytest.mark.parametrize("name", ["106", "119"])
def test_real_beats_are_found_at_any_rate_polarity_and_unit_and_in_muscle_noise(public_data, name):
    ecg, reference = record(public_data, name)
    found = heart_beats(ecg, 360)
    assert beat_f1(found, reference, 360) >= 0.995
    assert heart_beats(5e4 - 1000 * ecg, 360).tolist() == found.tolist()
    for rate in (128, 500):
        assert (
            beat_f1(heart_beats(signal.resample_poly(ecg, rate, 360), rate), reference * rate / 360, rate)
            >= 0.995
        )
    noisy = ecg + noise(len(ecg), (10, 150), 0.3)
    ours, published = (
        beat_f1(heart_beats(noisy, 360, method=one), reference, 360) for one in ("default", "published")
    )
    assert ours > 0.99 > published > 0.7


def test_the_rate_is_60_over_the_last_interval_and_stops_with_the_beats():
    lead = pulses(np.r_[np.arange(0.5, 20, 1.0), np.arange(20.3, 40, 0.8)])
    lead[TIME > 40] = 0.3
    found = rates(lead, [[10.0, 10.004]])
    assert found[6:11] == pytest.approx(60, abs=0.5) and found[22:40] == pytest.approx(75, abs=0.5)
    assert np.isnan(found[[*range(6), *range(12, 16), *range(41, 60)]]).all()


@pytest.mark.parametrize(
    "lead",
    [
        0 * TIME,
        np.nan * TIME,
        1.0 * (TIME % 1 < 0.003),  # the last bit flickers
        np.sin(100 * np.pi * TIME) + noise(len(TIME), (1, 100), 0.01, 250),
        noise(len(TIME), (0.5, 12), 1, 250),
    ],
)
def test_a_flat_or_loose_lead_gives_no_rate(lead):
    assert np.isnan(rates(lead)).all()


def test_bad_input_names_its_cure():
    assert heart_beats([], 250).size == heart_beats(np.zeros((1000, 1)), 250).size == 0
    for arguments, message in (((np.ones((2, 999)), 250), "Give one lead"), ((TIME, 0), "50 or more")):
        with pytest.raises(ValueError, match=message):
            heart_beats(*arguments)
