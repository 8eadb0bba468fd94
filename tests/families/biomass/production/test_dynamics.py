import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.families.biomass.statespace.yearly import Yearly
from tests.stocks import solved_year, surplus

DEPLETION = np.linspace(0.0005, 1.5, 3000)


@pytest.mark.parametrize("shape", [1 - 1e-9, 1 - 1e-12, 1, 1 + 1e-12, 1 + 1e-9, 1 + 1e-7])
def test_the_curve_passes_smoothly_through_fox(shape):
    curve = Yearly(r=0.3, shape=shape)
    assert DEPLETION * curve.growth(np.log(DEPLETION)) == pytest.approx(surplus(DEPLETION, 0.3, 1), rel=1e-6)
    assert curve.depletion_msy == pytest.approx(1 / np.e)


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.floats(0.02, 1.5), st.floats(0.2, 6))
def test_the_reference_points_are_at_the_peak_of_the_curve(r, shape):
    curve = Yearly(r=r, shape=shape)
    production = DEPLETION * curve.growth(np.log(DEPLETION))
    assert curve.depletion_msy == pytest.approx(DEPLETION[production.argmax()], abs=5e-4)
    assert curve.harvest_msy * curve.depletion_msy == pytest.approx(production.max(), rel=1e-5)


def test_production_weakens_in_proportion_below_the_limit():
    ratio = (
        [0.05, 0.5]
        * Yearly(r=0.3, shape=2, low_stock_limit=0.25).growth(np.log([0.05, 0.5]))
        / surplus(np.array([0.05, 0.5]), 0.3, 2)
    )
    assert ratio == pytest.approx([0.2, 1])


def test_the_floor_acts_only_near_a_thousandth():
    dynamics = Yearly(r=0.0, shape=2)
    after = np.exp(dynamics.log_median(dynamics.under_catch(np.log(0.5), np.array([0.45, 0.6, 50]))))
    assert after == pytest.approx([0.05, 0.001, 0.001], rel=1e-3)


def test_fishing_mortality_removes_the_harvest_rate():
    assert Yearly(r=0.3, shape=2).fishing_mortality(np.array([0, 1 - np.exp(-0.7), 1.2])) == pytest.approx(
        [0, 0.7, np.inf]
    )


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.floats(0.02, 0.7), st.sampled_from([0.6, 1, 1.2, 2, 3]), st.floats(0.1, 1.2), st.floats(0, 1.1))
def test_a_continuous_year_matches_an_ode_solver(f_msy, shape, depletion, rate):
    dynamics = Continuous(r=f_msy * shape, shape=shape)
    end, mean = solved_year(depletion, dynamics.r, shape, rate)
    assert dynamics.under_rate(np.log(depletion), rate) == pytest.approx((end, mean, rate * mean), rel=1e-3)
    step = dynamics.under_catch(np.log(depletion), rate * mean)
    tolerance = 2e-4 if dynamics.r < 0.6 and rate < 0.6 else 5e-3
    assert (step.left, step.mean, step.rate) == pytest.approx((end, mean, rate), rel=tolerance)
    halfway = solved_year(depletion, dynamics.r, shape, rate, 0.5)[0]
    assert np.exp(dynamics.log_depletion_at(0.5, np.log(depletion), step)) == pytest.approx(halfway, rel=tolerance)


def test_the_path_is_exact_where_fishing_just_cancels_r():
    assert Continuous(r=0.5, shape=2).under_rate(np.log(0.8), 0.5).left == pytest.approx(0.8 / (1 + 0.5 * 0.8))


def test_the_elasticity_of_the_catch_is_that_of_the_solver():
    dynamics = Continuous(r=0.5, shape=2)
    low, high = (rate * solved_year(0.4, 0.5, 2, rate)[1] for rate in (0.6, 0.6006))
    found = dynamics.log_catch_elasticity(np.log(0.4), dynamics.under_rate(np.log(0.4), np.array(0.6)))
    assert found == pytest.approx(np.log(np.log(high / low) / np.log(1.001)), rel=0.05)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [0.2, 1, 2, 8])
def test_any_stock_and_any_catch_give_finite_numbers_and_more_catch_leaves_less(shape):
    r, log_depletion = np.geomspace(0.001, 20, 15)[:, None, None], np.linspace(-60, 2, 63)[:, None]
    removal = np.exp(log_depletion) * np.append(0, np.geomspace(1e-3, 1e6, 200))
    dynamics = Continuous(r=r, shape=shape)
    step = dynamics.under_catch(log_depletion, removal)
    assert np.isfinite([dynamics.log_median(step), step.rate]).all()
    assert not step.collapsed[..., 0].any()
    ordinary = step.left[:11, 55:61]
    assert (np.diff(ordinary) < 0).all()
    assert (ordinary[..., 0] <= 1 + 1e-5).all()
