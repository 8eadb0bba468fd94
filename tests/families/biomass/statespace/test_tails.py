"""The terms that keep a projection from running away or dying too readily."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bayesfish as bf
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.families.biomass.statespace.dynamics import run_forward
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.stock import Fishing
from bayesfish.inference.workings import workings_of
from tests.stocks import surplus

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")


@pytest.mark.parametrize("shape", [0.5, 1, 2])
@pytest.mark.parametrize("start", [0.3, 1.9, 3, 30])
def test_crowding_is_a_mortality_that_the_start_of_the_year_sets(shape, start):
    excess = max(np.log(start / 2), 0)
    crowding = excess**3 / (1.2**2 + excess**2)
    solved = solve_ivp(lambda _, p: surplus(p, 0.1, shape) - (crowding + 0.05) * p, (0, 1), [start], rtol=1e-10)
    dynamics = Continuous(r=np.array([0.1]), shape=np.array([shape], float), high_stock_limit=np.array([2.0]))
    assert dynamics.under_rate(np.log([start]), np.array([0.05])).left == pytest.approx(solved.y[0, -1], rel=1e-5)


def test_a_run_of_good_years_cannot_lift_a_slow_stock_without_end():
    errors = ProcessNoise(0.2, 0.9).errors(np.random.default_rng(0).standard_normal((20_000, 30)))

    def highest(**limit):
        dynamics = Continuous(r=np.array([0.05]), shape=np.array([0.5]), **limit)
        return np.exp(run_forward(dynamics, np.zeros(len(errors)), Fishing(0 * errors, is_rate=True), errors).max())

    assert highest(high_stock_limit=np.array([2.0])) < 20 < 1000 < highest()


@pytest.mark.parametrize(
    ("priors", "heavy"),
    [
        ({}, bf.Fixed(value=0.2)),
        ({"r": bf.LogNormal(median=1.2, log_sd=0.3)}, bf.Fixed(value=0.9)),
        ({"harvest_msy": bf.LogNormal(median=0.02, log_sd=0.3)}, bf.Fixed(value=0.2)),
        ({"heavy_fishing": bf.Fixed(value=0.3), "r": bf.Fixed(value=2)}, bf.Fixed(value=0.3)),
        ({"fishing_level": bf.LogFlat()}, None),
        ({"heavy_fishing": bf.LogFlat()}, None),
    ],
)
def test_what_counts_as_heavy_fishing_follows_what_is_said_of_the_stock(stock, priors, heavy):
    assert workings_of(bf.ProductionModel(priors=priors)).priors_in_use(stock).get("heavy_fishing") == heavy


def test_a_limit_below_k_is_refused():
    with pytest.raises(bf.InputError, match="at least 1, or 0 for none"):
        bf.ProductionModel(high_stock_limit=0.5)


def test_a_one_way_trip_with_a_smooth_catch_converges():
    data = bf.read_fishery(Path(__file__).parents[3] / "data/inputs/38_one_way.csv")
    fit = bf.ProductionModel().fit(data, draws=1000, random_seed=1)
    assert fit.converged
    assert np.median(fit.pooled("observation_sd")) < 0.3  # Its index was simulated with errors of about 0.15.
