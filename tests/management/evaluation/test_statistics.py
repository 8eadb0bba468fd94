"""The statistics of an evaluation, against worked examples."""

import numpy as np
import pytest

from bayesfish.management.evaluation.performance import statistics


def test_the_three_risks_and_the_yearly_change():
    below = np.array([[1, 1, 0], [0, 1, 0], [0, 0, 1], [0, 0, 0]], dtype=float)
    found = statistics(below, below, below, np.tile([100.0, 120, 90], (4, 1)))
    assert [found[name] for name in ("risk_1", "risk_3", "risk_2")] == pytest.approx([1 / 3, 1 / 2, 3 / 4])
    assert (found["aav"], found["risk_2_se"]) == pytest.approx((50 / 210, 0.25))
