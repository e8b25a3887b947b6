import numpy as np
import pytest
from scipy import signal

from mobirig.models.eeg.cuts import ERP_CUT
from mobirig.models.eeg.epochs import GAP, Epocher
from mobirig.models.eeg.model import fault_of

RATE = 500
STAMPS = 1000 + np.arange(60 * RATE) / RATE
DATA = 3000 + np.random.default_rng(0).normal(0, 10, (len(STAMPS), 2))
ONSET = 1050.0004  # nearest to sample 25,000


def cut(stamps=STAMPS, data=DATA, piece=7, onset=ONSET):
    """The first answer that comes, and the samples that it took."""
    epocher = Epocher(ERP_CUT, RATE, 2)
    edges = [0, *range(10_000, 24_000, 1000), *range(24_000, len(stamps), piece), len(stamps)]
    for start, stop in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        epocher.push(stamps[start:stop], data[start:stop])
        if (epoch := epocher.epoch(onset)) is not None:
            return epoch, stop
    return None, len(stamps)


@pytest.mark.parametrize("piece", [1, 7, 5000])
def test_pieces_of_any_size_give_scipys_causal_filter_as_soon_as_the_last_sample_is_in(piece):
    high = signal.lfilter(*signal.butter(2, 1, "highpass", fs=RATE), DATA - DATA[0], axis=0)
    expected = signal.lfilter(*signal.butter(4, 20, fs=RATE), high, axis=0)[25_000 - 48 : 25_501 : 4].T
    epoch, taken = cut(piece=piece)
    assert epoch.data == pytest.approx(expected, abs=1e-6)
    assert 25_501 <= taken < 25_501 + piece and epoch.last_stamp == STAMPS[25_500]


def test_stamps_that_jitter_by_several_samples_are_no_gap_and_move_no_epoch():
    by_chunk = np.random.default_rng(1).permutation(np.tile(np.linspace(-0.004, 0.004, 10), 300))
    epoch, _ = cut(STAMPS + np.repeat(by_chunk, 10), onset=1050.0)
    assert epoch.data == pytest.approx(cut()[0].data)


@pytest.mark.parametrize(
    ("lost", "is_gap"),
    [
        ((25_200, 25_201), True),
        ((24_960, 24_990), True),
        ((25_490, 26_500), True),
        ((24_000, 26_000), True),
        ((24_900, 24_940), False),
        ((25_505, 25_600), False),
    ],
)
def test_lost_samples_spoil_the_epoch_that_they_fall_in_and_no_other(lost, is_gap):
    kept = np.delete(np.arange(len(STAMPS)), slice(*lost))
    epoch, _ = cut(STAMPS[kept], DATA[kept], piece=300)
    assert (epoch == GAP) if is_gap else np.abs(epoch.data).max() < 30


@pytest.mark.parametrize(
    ("rows", "value", "fault"),
    [
        (slice(25_301, 25_302), np.nan, "the EEG is missing (NaN) at Pz"),
        (slice(25_301, 25_302), np.inf, "the EEG is missing (NaN) at Pz"),
        (slice(20_000, None), 0.0, "the EEG is flat at Pz"),
        (slice(25_100, 25_250), 5000.0, "the EEG is flat at Pz"),
        (slice(24_000, 24_900), np.nan, ""),
    ],
)
def test_a_flat_or_missing_channel_is_named_and_one_that_has_returned_is_whole(rows, value, fault):
    data = DATA.copy()
    data[rows, 1] = value
    epoch, _ = cut(data=data)
    assert fault_of(epoch.data, ["Cz", "Pz"]) == fault
    assert epoch.data[0] == pytest.approx(cut()[0].data[0])
