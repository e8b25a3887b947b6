import os
import uuid

import pytest

from support.commands import SHORT, Processes, mobirig


@pytest.fixture(scope="session", autouse=True)
def lsl_on_loopback(tmp_path_factory):
    """For this process and its children. The session ID hides every other stream on the machine."""
    config = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    config.write_text(
        "[ports]\nIPv6 = disable\n"
        "[multicast]\nResolveScope = machine\nMachineAddresses = {127.0.0.1}\n"
        f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {uuid.uuid4().hex}\n"
        "[log]\nlevel = -2\n",
        encoding="utf-8",
    )
    os.environ["LSLAPICFG"] = str(config)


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
