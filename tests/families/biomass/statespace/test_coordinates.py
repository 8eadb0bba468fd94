"""The guesses from which the sampler's coordinates are measured. A wrong one would only show as slow sampling."""

import numpy as np
import pytest

from bayesfish.families.biomass.production.coordinates import balance
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.biomass.statespace.smoothing import Residuals, path_at
from bayesfish.inference.posterior.parameters import Point
from tests.stocks import surplus

STEADY = {"observed_years": 30, "observed_mean": np.log(0.5), "observed_reach": 1e-3, "observed_trend": 0}
GUESS = {"level_guess": -0.3, "level_variance": 0.49}


def level_and_rate(dynamics, noise, level_score, rate_score):
    level, log_rate = balance.read(dynamics, noise, Point(np.array([level_score, rate_score]), STEADY | GUESS, np))
    return level.item(), np.exp(log_rate).item()


@pytest.mark.parametrize("shape", [2.0, 1.0, 0.5])
def test_with_little_noise_the_level_is_the_equilibrium(shape):
    dynamics = Continuous(r=np.array(0.4), shape=np.array(shape))
    level, rate = level_and_rate(dynamics, ProcessNoise(1e-7), 0, 0.3)
    depletion = 0.5 * np.exp(level)
    assert surplus(depletion, 0.4, shape) == pytest.approx(rate * depletion, rel=1e-5)
    assert level_and_rate(dynamics, ProcessNoise(1e-7), 1, 0.3)[0] - level < 0.1


def test_with_much_noise_the_level_is_that_of_the_prior_and_the_other_coordinate_is_log_f_over_f_msy():
    dynamics = Continuous(r=np.array(1e-4), shape=np.array(1.0))
    (mean, rate), (above, _) = (level_and_rate(dynamics, ProcessNoise(0.2, 0.6), score, 0.5) for score in (0, 1))
    assert (mean, above - mean) == pytest.approx((-0.3, 0.7), abs=0.01)
    assert np.log(rate / 1e-4) == pytest.approx(0.5, abs=0.01)


def test_the_path_has_the_mean_and_the_covariance_of_least_squares():
    rng, count = np.random.default_rng(0), 9
    years = np.array([1, 2, 2, 5, 7])
    parts = [
        Residuals(*rng.normal(size=(2, 1))),
        Residuals(*rng.normal(size=(2, count - 1)), later=rng.normal(size=count - 1)),
        Residuals(*rng.normal(size=(4, len(years))), year=years),
        Residuals(*rng.normal(size=(2, 2)), year=np.array([0, count - 1])),
    ]
    rows = []
    for part in parts:
        for place in range(len(part.own)):
            year = place if part.year is None else part.year[place]
            rows.append(np.zeros(count))
            for shift, coefficients in enumerate((part.earlier, part.own, part.later), start=-1):
                if coefficients is not None:
                    rows[-1][year + shift] = coefficients[place]
    design = np.array(rows)
    mean = np.linalg.lstsq(design, np.concatenate([part.target for part in parts]))[0]
    paths, log_slopes = path_at(np.vstack([np.zeros(count), np.eye(count)]), parts, np)
    factor = paths[1:] - paths[0]
    np.testing.assert_allclose(paths[0], mean, rtol=1e-8)
    np.testing.assert_allclose(factor.T @ factor, np.linalg.inv(design.T @ design), rtol=1e-7, atol=1e-10)
    assert log_slopes.sum() == pytest.approx(np.linalg.slogdet(factor)[1])
