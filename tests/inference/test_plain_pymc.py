"""The built model of every family behaves as any PyMC model does."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from tests.stocks import continuous_table

pytestmark = pytest.mark.filterwarnings("ignore")
QUICK = {"draws": 200, "tune": 200, "chains": 2, "retries": 0, "random_seed": 1}
SLOW_BUT_READY = {"mode": "FAST_COMPILE"}


def yellowfin():
    return bf.read_fishery(bf.example("yellowfin"))


def measurements(name):
    return lambda: bf.read_measurements(bf.example(name))


CASES = {
    "schaefer": (lambda: bf.read_fishery(continuous_table()[:15]), {"timing": {"survey": 0.5}}),
    "jabba": (lambda: bf.read_fishery(continuous_table()[:15]), {"shared_observation_sd": "all", "catch_log_sd": 0.1}),
    "inaccessible_biomass": (yellowfin, {}),
    "equilibrium_fox": (yellowfin, {}),
    "ricker": (lambda: bf.read_recruitment(bf.example("simulated_salmon")), {}),
    "von_bertalanffy": (measurements("simulated_growth"), {}),
    "catch_curve": (measurements("plaice_ages"), {}),
    "cohort_cpue": (measurements("croaker_cohorts"), {}),
    "tagging": (measurements("cod_tags"), {}),
}


def as_pymc_takes_them(draws):
    import arviz as az

    return az.from_datatree(draws) if az.__version__.startswith("0.") else draws


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_pymc_predicts_from_a_fits_draws_and_arviz_scales_its_priors(name):
    import arviz_stats
    import pymc as pm

    read, changes = CASES[name]
    fit = bf.read_model(name, **changes).fit(read(), **QUICK)
    built, posterior = fit.model.build(fit.data), fit.draws["posterior"]
    for variable in (*built.free_RVs, *(each for each in built.deterministics if each.name in posterior)):
        assert posterior[variable.name].shape[2:] == tuple(variable.shape.eval(**SLOW_BUT_READY)), variable.name
    (observed,) = built.observed_RVs
    predicted = pm.sample_posterior_predictive(
        as_pymc_takes_them(fit.draws),
        built,
        var_names=[observed.name],
        random_seed=1,
        progressbar=False,
        compile_kwargs=dict(SLOW_BUT_READY),
    )["posterior_predictive"][observed.name].to_numpy()
    (ours,) = fit.draws["posterior_predictive"].to_dataset().data_vars.values()
    theirs, ours = predicted[..., 0].ravel(), ours.to_numpy()[..., 0].ravel()
    if observed.name.startswith("log_"):
        (values,) = fit.draws["observed_data"].to_dataset().data_vars.values()
        ours = np.log(ours / values.to_numpy()[0]) + built.rvs_to_values[observed].eval(**SLOW_BUT_READY)[0]
    assert stats.ks_2samp(theirs, ours).pvalue > 1e-4
    first = next(name for name in fit.key_quantities() if "[" not in name or name.split("[")[0] in posterior).split(
        "["
    )[0]
    assert np.isfinite(arviz_stats.psense(fit.draws, var_names=[first], group="prior")[first]).all()


def test_the_log_prior_is_in_the_users_units(stock_fit):
    expected = stats.lognorm.logpdf(stock_fit.draws["posterior"]["K"], 0.9, scale=8 * stock_fit.data.catch.max())
    np.testing.assert_allclose(stock_fit.draws["log_prior"]["K"], expected)


@pytest.mark.parametrize("name", ["schaefer", "jabba"])
def test_setting_k_and_r_sets_what_follows(name):
    import pymc as pm

    built = pm.do(bf.read_model(name).build(yellowfin()), {"K": 1e9, "r": 0.5})
    msy, biomass = pm.draw([built["msy"], built["biomass"]], 20, random_seed=1, **SLOW_BUT_READY)
    np.testing.assert_allclose(msy, 0.5 * 1e9 / 4)
    assert np.median(biomass[:, -1]) == pytest.approx(1e9, rel=0.5)


@pytest.mark.parametrize(
    ("name", "quantity"), [("inaccessible_biomass", "K"), ("inaccessible_biomass", "r"), ("ricker", "alpha")]
)
def test_setting_a_quantity_moves_the_predictions_of_other_families(name, quantity):
    import pymc as pm

    built, means = bf.read_model(name).build(CASES[name][0]()), []
    for value in (0.1, 1000.0):
        changed = pm.do(built, {quantity: value})
        means.append(np.median(pm.draw(changed.observed_RVs[0], 30, random_seed=1, **SLOW_BUT_READY)))
    assert means[1] > means[0] + 1


def test_draws_of_an_extended_model_become_a_fit(tmp_path):
    import pymc as pm
    import xarray as xr

    model, data = bf.read_model("jabba"), yellowfin()
    fit = model.fit(data, **QUICK)
    with model.build(data) as extended:
        pm.Deterministic("twice_msy", 2 * extended["msy"])
    free = fit.draws["posterior"].to_dataset()[[each.name for each in extended.free_RVs]]
    theirs = pm.compute_deterministics(
        free,
        model=extended,
        var_names=["twice_msy", "K", "biomass"],
        merge_dataset=True,
        progressbar=False,
        compile_kwargs=dict(SLOW_BUT_READY),
    )
    adopted = model.fit_from(data, xr.DataTree.from_dict({"posterior": theirs}), random_seed=1)
    pd.testing.assert_frame_equal(adopted.summary(), fit.summary())
    np.testing.assert_allclose(adopted.pooled("twice_msy"), 2 * fit.pooled("msy"))
    adopted.save(tmp_path / "fit.nc")
    bf.write_report([bf.load(tmp_path / "fit.nc")], tmp_path / "report.html")
    assert "made outside bayesfish" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for wrong, message in (
        (theirs.assign(K=2 * theirs["K"]), "'K' in the draws"),
        (theirs.drop_vars("r"), "lack the variable 'r'"),
    ):
        with pytest.raises(bf.InputError, match=message):
            model.fit_from(data, xr.DataTree.from_dict({"posterior": wrong}))
