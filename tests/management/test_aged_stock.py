"""Laurec's hypothetical stock goes through the same projections and closed loop as a production model."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import bayesfish as bf

WEIGHT = np.array([1, 2.7, 10.5, 30, 50, 76, 99, 100])
FECUNDITY = np.array([0, 0, 6, 20, 50, 60, 60, 60])


def laurec(**changes):
    return bf.read_stock(bf.example("laurec_1"), **changes)


def equilibrium(fishing):
    """Give the spawners and the catch of Ricker's curve at a steady F."""
    alive = np.exp(-(0.7 + fishing) * np.arange(8))
    per_recruit = alive @ FECUNDITY
    spawners = np.log(1.47 * per_recruit) / 0.006
    caught = fishing / (0.7 + fishing) * -np.expm1(-0.7 - fishing)
    return spawners, spawners / per_recruit * caught * (alive @ WEIGHT)


BEST = optimize.minimize_scalar(lambda fishing: -equilibrium(fishing)[1], bounds=(0, 0.8)).x


def test_without_noise_a_rate_an_effort_and_their_catch_settle_at_one_equilibrium():
    spawners, catch = equilibrium(0.3)
    projection = bf.project(laurec(start=0.7), harvest_rate=0.3, effort=300, catch=catch, years=400, runs=2)
    last = projection.risk.query("year == 400")
    assert list(last["classical_biomass"]) == pytest.approx([spawners] * 3, rel=1e-3)
    assert list(last["classical_catch"]) == pytest.approx([catch] * 3, rel=1e-3)
    assert list(last["classical_b_over_b_msy"]) == pytest.approx([spawners / equilibrium(BEST)[0]] * 3, rel=2e-3)


def test_overfishing_begins_at_the_rate_of_the_largest_yield():
    risk = bf.project(laurec(), harvest_rate=[0.99 * BEST, 1.01 * BEST], years=1, runs=10).risk
    assert list(risk["p_overfishing"]) == [0, 1]


@pytest.mark.parametrize("noise", ["recruitment", "both"])
def test_a_projection_has_the_risks_of_the_simulation(noise):
    stock = laurec(start=0.5, noise=noise)
    simulated = bf.simulate(stock, effort=700, years=30, runs=8000, random_seed=1).risk.iloc[-1]
    projected = bf.project(stock, effort=700, years=30, runs=8000, random_seed=2).risk.iloc[-1]
    assert 0.1 < simulated["p_ever_extinct"] < 0.9
    assert projected["p_ever_extinct"] == pytest.approx(simulated["p_ever_extinct"], abs=0.035)


def test_a_rule_that_knows_the_truth_brings_it_to_msy():
    rule = bf.HockeyStick(trigger=0.01, limit=0)
    result = bf.evaluate(laurec(noise="none"), rule=rule, years=150, interval=1, lag=0, estimation_sd=0, replicates=2)
    last = result.yearly.iloc[-1]
    assert (last["catch_median"], last["b_over_b_msy_median"]) == pytest.approx((equilibrium(BEST)[1], 1), rel=2e-3)


def test_the_survey_follows_the_stock_with_its_stated_error():
    seen = {}

    def rule(state):
        seen["survey"] = state.indices["survey"]
        return state.catch_at(0.3)

    bf.evaluate(laurec(noise="none"), rule=rule, years=150, interval=1, lag=0, estimation_sd=0, replicates=1000)
    alive = np.exp(-(0.7 + 0.3) * np.arange(8))
    exploitable = equilibrium(0.3)[0] / (alive @ FECUNDITY) * (alive @ WEIGHT)
    errors = np.log(seen["survey"][:, -1] / exploitable)
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.2), abs=0.03)


@pytest.mark.slow
def test_the_commands_take_a_stock_file_and_a_production_model_assesses_it(tmp_path, bayesfish):
    bayesfish("project", "--example", "laurec_1", "--effort", "400", "--runs", "500", "--out", f"{tmp_path}/a")
    assert pd.read_csv(tmp_path / "a/risk.csv")["biomass_median"].gt(0).all()
    loop = ["--rule", "ices", "--rule", "rb", "--years", "7", "--replicates", "3", "--workers", "1", "--seed", "1"]
    bayesfish("evaluate", str(bf.example("laurec_1")), *loop, "--out", f"{tmp_path}/b")
    performance = pd.read_csv(tmp_path / "b/performance.csv").set_index("rule")
    assert performance.loc["ices", "refits"] == 3
    assert (performance["mean_catch"] < 2 * equilibrium(BEST)[1]).all()
