import math

import numpy as np
import pytest

from mobirig.models.eeg.stopping import Belief, evidence_table


def test_a_worked_example():
    belief = Belief(4)
    belief.add([0, 1], math.log(0.6 / 0.2))  # 0.6, 0.6, 0.2, 0.2
    assert belief.best() == (0, pytest.approx(0.375))
    belief.add([0, 2], math.log(0.1 / 0.4))  # 0.06, 0.24, 0.02, 0.08
    assert belief.best() == (1, pytest.approx(0.24 / 0.40))
    belief.add([1, 2], math.log(0.5 / 0.05))  # 0.003, 0.12, 0.01, 0.004
    assert belief.best() == (1, pytest.approx(0.12 / 0.137))


def test_likelihoods_whose_product_is_below_any_float_still_tell():
    belief = Belief(3)
    for _ in range(1000):
        belief.add([0, 1, 2], -700.0)
    belief.add([2], math.log(8))
    assert belief.best() == (2, pytest.approx(0.8))


def test_the_evidence_is_the_normal_log_ratio_and_an_artifact_gives_none():
    is_target = np.arange(40_000) % 4 == 0
    table = evidence_table(np.random.default_rng(0).normal(np.where(is_target, 1, -1)), is_target)
    assert np.interp([-1, 0, 1], *table) == pytest.approx([-2, 0, 2], abs=0.15)
    assert np.interp([-1e9, 1e9], *table) == pytest.approx([0, 0], abs=0.01)
    assert not evidence_table(np.zeros(20), is_target[:20])[1].any()
