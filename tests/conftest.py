import os
from pathlib import Path

import pytest

from support.aiming import simulate
from support.commands import SHORT, Processes, mobirig
from support.streams import stay_on_loopback


@pytest.fixture(scope="session", autouse=True)
def lsl_on_loopback(tmp_path_factory):
    stay_on_loopback(tmp_path_factory.mktemp("lsl"))


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """One simulated session of 12 trials, with EEG."""
    folder = tmp_path_factory.mktemp("simulated")
    mobirig("simulate", "trap", *SHORT, "--set", "trials_per_block=12", "--seed", 3, "--out", folder)
    return folder / "sub-01_ses-1_task-trap.h5"


@pytest.fixture(scope="session")
def shooters(tmp_path_factory):
    """A folder of two simulated shooters with 36 trials each."""
    folder = tmp_path_factory.mktemp("shooters")
    simulate(folder, "trials_per_block=36", participants=2, seed=11)
    return folder


@pytest.fixture(scope="session")
def public_data():
    if not (folder := os.environ.get("MOBIRIG_TEST_DATA")):
        pytest.skip("MOBIRIG_TEST_DATA does not name the folder of public recordings")
    return Path(folder)
