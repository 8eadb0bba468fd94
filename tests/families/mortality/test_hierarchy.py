"""Given its two sds, the model of Z by age is linear and normal. So quadrature over them gives its exact posterior."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
NODES = (np.arange(60) + 0.5) / 60


def exact_means(observed, design, other_covariance, priors):
    """The posterior means of each Z, ln age_sd and ln observation_sd."""
    ages = np.arange(design.shape[1]) - (design.shape[1] - 1) / 2
    residual, weights, means = observed - design.sum(axis=1) * 0.6, [], []
    for age_sd in priors["age_sd"].quantile(NODES):
        of_z = 5**2 + 0.3**2 * np.outer(ages, ages) + age_sd**2 * np.eye(len(ages))
        for error in priors["observation_sd"].quantile(NODES):
            covariance = design @ of_z @ design.T + other_covariance + error**2 * np.eye(len(observed))
            weights.append(stats.multivariate_normal.logpdf(residual, cov=covariance))
            means.append([*0.6 + of_z @ design.T @ np.linalg.solve(covariance, residual), *np.log([age_sd, error])])
    return np.average(means, axis=0, weights=np.exp(weights - np.max(weights)))


@pytest.mark.parametrize("kind", ["ratios", "rates"])
def test_the_sampler_finds_the_exact_posterior(kind):
    rng, truth = np.random.default_rng(0), np.array([0.4, 0.9, 0.6])
    if kind == "ratios":
        classes = np.repeat([0, 1, 2], [2, 3, 5])
        observed, design, of_levels = rng.normal(truth[classes], 0.15), np.eye(3)[classes], 0
        table = pd.DataFrame({"age_from": classes, "age_to": classes + 1, "z": observed})
    else:
        ages, samples = np.tile(np.arange(4), 3), np.repeat(np.arange(3), 4)
        design = -1.0 * (ages[:, None] > np.arange(3))
        logs = rng.normal(design @ truth + samples, 0.15)
        table = pd.DataFrame({"sample": samples, "age": ages, "rate": np.exp(logs)})
        observed, design = logs - logs.reshape(3, 4).mean(axis=1)[samples], design - design.mean(axis=0)
        of_levels = 3**2 * (samples[:, None] == samples)
    model = bf.MortalityModel("abundance_ratios")
    posterior = model.fit(bf.read_measurements(table), random_seed=1).draws["posterior"]
    sds = [np.log(posterior[name].to_numpy()).ravel() for name in ("age_sd", "observation_sd")]
    draws = np.column_stack([posterior["total_mortality"].to_numpy().reshape(-1, 3), *sds])
    errors = (draws.mean(axis=0) - exact_means(observed, design, of_levels, model.priors)) / draws.std(axis=0)
    assert np.abs(errors).max() < 0.08
