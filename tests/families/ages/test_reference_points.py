"""Reference points against closed forms, and recruitment curves against simulated truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import bayesfish as bf
from bayesfish.families.ages import per_recruit, reference_points, tables
from bayesfish.families.ages.recruitment import KINDS, best_recruiter, drawn_recruiter, recruiter_of
from bayesfish.families.ages.stock import AgedStock, MsyPoints, Schedules
from bayesfish.families.stock import Fishing, Precaution
from bayesfish.management.projections.policies import from_rule
from tests.families.ages.simulated import stock_at_age

M = 0.2
ONES = np.ones((3, 1))
# Every age is alike, so a recruit lives 1 / (1 - exp(-Z)) years, and a share F / Z of it is caught.
ALIKE = Schedules(M * ONES, ONES, ONES, ONES, has_plus_group=True)


def lifetime(rate):
    return -1 / np.expm1(-M - rate)


def curve_of(kind, alpha, beta, sd=0.0):
    return recruiter_of(*(np.array([each], dtype=float) for each in (KINDS.index(kind), alpha, beta, sd, 0)))


def stock_of(numbers, recruiter, b_lim, highest_rate=np.inf):
    runs = numbers.shape[1]
    precaution = Precaution(np.full(runs, b_lim), np.full(runs, 2 * b_lim), highest_rate)
    stock = AgedStock(numbers, np.empty((0, runs)), ALIKE, recruiter, np.full(runs, 1e3), *np.zeros((2, runs)))
    return replace(stock, points=MsyPoints(*np.array([[400.0], [0.3], [100.0], [0.3]])), precaution=precaution)


def test_the_points_per_recruit_have_closed_forms():
    assert per_recruit.rate_of_slope(0.1, ALIKE) == pytest.approx([M * (np.sqrt(10) - 1)], rel=1e-4)
    assert per_recruit.rate_of_slope(0, ALIKE) == [np.inf]
    assert lifetime(per_recruit.rate_leaving(0.4, ALIKE)) == pytest.approx([0.4 * lifetime(0)], rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_msy_is_the_largest_steady_catch(kind):
    alpha, beta = 1.2 if kind != "hockey_stick" else 0.5, 0.01

    def spawners(rate):
        surplus = max(alpha * lifetime(rate), 1)
        return {"ricker": np.log(surplus), "beverton_holt": surplus - 1, "hockey_stick": surplus * (surplus > 1)}[
            kind
        ] / beta

    rates = np.linspace(1e-4, 3, 30_000)
    catches = [spawners(rate) / lifetime(rate) * rate / (rate + M) for rate in rates]
    found = reference_points.on_the_curve(ALIKE, curve_of(kind, alpha, beta).curve)
    assert (found.harvest_rate[0], found.catch[0]) == pytest.approx((rates[np.argmax(catches)], max(catches)), rel=1e-3)


def test_with_faint_noise_f_p05_is_the_rate_whose_equilibrium_is_b_lim():
    """Recruitment is 100 at any size, and the trigger lies too low to matter."""
    stock = stock_of(np.full((3, 2), 100.0), curve_of("hockey_stick", 100, 1, 0.01), b_lim=100 * lifetime(0.4))
    found = reference_points.long_run(stock, np.random.default_rng(0), eases_off=False)
    assert found.spawners[:, 0] == pytest.approx(100 * lifetime(found.rates[:, 0]), rel=0.01)
    assert reference_points.safest_rate(found) == pytest.approx(0.4, rel=0.07)


def test_a_catch_is_turned_into_baranovs_rate():
    stock = stock_of(np.full((3, 1), 100.0), curve_of("ricker", 1, 0.01), 10)
    rate = optimize.brentq(lambda rate: 300 * rate / (rate + M) * -np.expm1(-rate - M) - 200, 0.01, 5)
    after = stock.without_noise().fished(Fishing(200.0), None)
    assert (after.last_rate[0], after.last_catch[0]) == pytest.approx((rate, 200))
    assert stock.without_noise().fished(Fishing(1e6), None).last_catch[0] < 300


@pytest.mark.parametrize(
    ("b_lim", "highest_rate", "rate"),
    [(50, np.inf, 0.3), (50, 0.1, 0.1), (200, np.inf, 0.3 * 300 / 400), (400, np.inf, 0)],
)
def test_the_ices_rule_for_a_stock_with_ages(b_lim, highest_rate, rate):
    stock = stock_of(np.full((3, 2), 100.0), curve_of("hockey_stick", 100, 1), b_lim, highest_rate)
    assert from_rule("ices", 1, stock).advice(stock, 2025) == pytest.approx(stock.catch_at(rate)[0])


def test_the_ices_rule_cuts_f_to_end_the_year_at_b_lim():
    stock = stock_of(np.full((3, 2), 100.0), curve_of("hockey_stick", 100, 1), b_lim=330)
    advice = from_rule("ices", 1, stock).advice(stock, 2025)
    assert stock.without_noise().fished(Fishing(advice), None).biomass == pytest.approx([330, 330], rel=0.002)


def test_a_clear_curve_is_found_with_intervals_that_hold_it():
    rng = np.random.default_rng(0)
    spawners = rng.uniform(5, 400, (400, 60))
    mean = 2 * spawners * np.exp(-0.01 * spawners)
    recruits = mean * rng.lognormal(-0.045, 0.3, spawners.shape)
    prior = bf.Beta(alpha=2, beta=2)
    drawn, best = drawn_recruiter(spawners, recruits, np.full(400, 4.0), prior, rng), best_recruiter(spawners, recruits)
    for recruiter in (drawn, best):
        assert (recruiter.curve.which == KINDS.index("ricker")).mean() > 0.95
        found = np.median([recruiter.curve.alpha, recruiter.curve.beta, recruiter.sd], axis=1)
        assert found == pytest.approx([2, 0.01, 0.3], rel=0.06)
    # A draw from a right posterior strays from the truth by root two times as much as the best estimate does.
    assert np.log(drawn.curve.beta).std() == pytest.approx(np.sqrt(2) * np.log(best.curve.beta).std(), rel=0.25)


def test_the_classical_estimates_of_z_are_exact_for_a_steady_stock():
    data = bf.read_ages(stock_at_age(0, years=10), fbar="3-6")
    steady = np.exp(-0.9 * np.arange(8)) * [0.1, 1, 1, 1, 1, 1, 1, 9] * np.ones((10, 1))
    found = tables.classical_mortality(replace(data, catch_at_age=steady))
    assert found["z_catch_curve"] == pytest.approx([np.nan, *[0.9] * 6, np.nan], nan_ok=True)
    assert found["z_cohorts"] == pytest.approx([np.nan, *[0.9] * 5, np.nan, np.nan], nan_ok=True)
