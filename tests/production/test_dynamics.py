import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesfish.production.dynamics import Curve, fishing_mortality
from tests.stocks import surplus

DEPLETION = np.linspace(0.0005, 1.5, 3000)


@pytest.mark.parametrize("shape", [1 - 1e-9, 1 - 1e-12, 1, 1 + 1e-12, 1 + 1e-9, 1 + 1e-7])
def test_the_curve_passes_smoothly_through_fox(shape):
    curve = Curve(0.3, shape)
    assert curve.production(DEPLETION) == pytest.approx(surplus(DEPLETION, 0.3, 1), rel=1e-6)
    assert curve.depletion_msy == pytest.approx(1 / np.e)


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.floats(0.02, 1.5), st.floats(0.2, 6))
def test_the_reference_points_are_at_the_peak_of_the_curve(r, shape):
    curve = Curve(r, shape)
    production = curve.production(DEPLETION)
    assert curve.depletion_msy == pytest.approx(DEPLETION[production.argmax()], abs=5e-4)
    assert curve.harvest_msy * curve.depletion_msy == pytest.approx(production.max(), rel=1e-5)


def test_production_weakens_in_proportion_below_the_limit():
    ratio = Curve(0.3, 2, 0.25).production(np.array([0.05, 0.5])) / surplus(np.array([0.05, 0.5]), 0.3, 2)
    assert ratio == pytest.approx([0.2, 1])


def test_the_floor_acts_only_near_a_thousandth():
    after = np.exp(Curve(0.0, 2).log_median_after(np.log(0.5), np.array([0.45, 0.6, 50])))
    assert after == pytest.approx([0.05, 0.001, 0.001], rel=1e-3)


def test_fishing_mortality_removes_the_harvest_rate():
    assert fishing_mortality(np.array([0, 1 - np.exp(-0.7), 1.2])) == pytest.approx([0, 0.7, np.inf])
