"""The model that `build` returns, and PyMC's own sampler on it."""

import numpy as np
import pytest
from scipy import stats

import bayesfish as bf

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("name", ["fox", "jabba"])
def test_pymc_draws_the_same_prior_stocks(stock, name):
    import pymc as pm

    model = bf.read_model(name)
    built = model.build(stock)
    assert isinstance(built, pm.Model)
    names = ["msy", "depletion", "process_sd", "log_relative_index"]
    theirs = pm.draw([built[name] for name in names], draws=400, random_seed=1, mode="FAST_COMPILE")
    ours = model.fit(stock, draws=10, tune=10, random_seed=1).draws
    for name, draws in zip(names[:3], theirs, strict=False):
        assert stats.ks_2samp(draws, ours["prior"][name][0]).pvalue > 0.001
    predicted = ours["prior_predictive"]["abundance_index"][0, :, 0] / stats.gmean(stock.index[:, 0])
    assert stats.ks_2samp(theirs[3][:, 0], np.log(predicted)).pvalue > 0.001


@pytest.mark.slow
def test_the_built_model_samples_to_the_same_posterior(stock, stock_fit):
    import nutpie
    import pymc as pm

    with stock_fit.model.build(stock) as built:
        pm.Deterministic("twice_msy", 2 * built["msy"])
    compiled = nutpie.compile_pymc_model(built, jitter_rvs=set())
    draws = nutpie.sample(compiled, draws=1500, chains=2, seed=1, target_accept=0.9, progress_bar=False)["posterior"]
    summary = stock_fit.summary()
    assert np.median(draws["twice_msy"]) / 2 == pytest.approx(
        summary.loc["msy", "median"], abs=0.2 * summary.loc["msy", "sd"]
    )
    for name in ("r", "K", "b_over_b_msy"):
        assert np.median(draws[name]) == pytest.approx(summary.loc[name, "median"], abs=0.3 * summary.loc[name, "sd"])


@pytest.mark.slow
def test_pymcs_own_sampler_agrees(stock, stock_fit):
    other = stock_fit.model.fit(stock, sampler="pymc", chains=2, draws=600, retries=0, random_seed=1).summary()
    summary = stock_fit.summary()
    for name in ("r", "K", "msy", "b_over_b_msy"):
        assert other.loc[name, "median"] == pytest.approx(
            summary.loc[name, "median"], abs=0.3 * summary.loc[name, "sd"]
        )
