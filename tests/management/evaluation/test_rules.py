"""The empirical rules and the statistics, against worked examples."""

import numpy as np
import pytest

from bayesfish.management.evaluation.empirical import Chr, Rb, Reference, TwoOverThree
from bayesfish.management.evaluation.performance import statistics

FALLING, RISING = [10, 12, 11, 9, 9], [10, 10, 10, 15, 15]


@pytest.mark.parametrize(
    ("rule", "index", "lowest", "advice"),
    [
        (TwoOverThree(), FALLING, 6, 818.2),
        (TwoOverThree(buffer=0.8), FALLING, 6, 654.5),
        (TwoOverThree(), RISING, 6, 1200),
        (TwoOverThree(buffer=0.8), RISING, 6, 960),
        (Rb(), FALLING, 6, 700),
        (Rb(), FALLING, 9, 292.2),
        (Rb(trigger=12.6), FALLING, 6, 292.2),
        (Chr(), FALLING, 6, 1200),
        (Chr(), FALLING, 9, 964.3),
    ],
)
def test_the_worked_examples(rule, index, lowest, advice):
    found = rule.advice(np.array([1000.0]), np.array([index], dtype=float), Reference(lowest, 300), 0, 2)
    assert found == pytest.approx(advice, abs=0.05)


def test_the_buffer_comes_at_most_once_in_three_years():
    rule = TwoOverThree(buffer=0.8)
    found = [rule.advice(np.ones(1), np.ones((1, 5)), Reference(1, 1), decision, 2)[0] for decision in range(4)]
    assert found == [0.8, 1, 0.8, 1]


def test_the_three_risks_and_the_yearly_change():
    below = np.array([[1, 1, 0], [0, 1, 0], [0, 0, 1], [0, 0, 0]], dtype=float)
    found = statistics(below, below, below, np.tile([100.0, 120, 90], (4, 1)))
    assert [found[name] for name in ("risk_1", "risk_3", "risk_2")] == pytest.approx([1 / 3, 1 / 2, 3 / 4])
    assert (found["aav"], found["risk_2_se"]) == pytest.approx((50 / 210, 0.25))
