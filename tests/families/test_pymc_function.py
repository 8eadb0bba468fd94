"""A user's own PyMC function, against closed forms. All the data are simulated."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.inference.workings import workings_of

pytestmark = pytest.mark.xdist_group("pymc function")
SAVED = Path(__file__).parents[1] / "saved"
_RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"y": _RNG.normal(2, 1, 20), "count": _RNG.poisson(5, 20), "site": ["north", "south"] * 10})
PRIOR_SD = 0.25


def conjugate(data, prior_mean=2):
    with pm.Model(coords={"year": [2015, 2016], "age": [1, 2, 3]}) as model:
        mean = pm.Normal("mean", prior_mean, PRIOR_SD)
        rate = pm.Gamma("rate", 2, 1, initval=3)
        pm.Deterministic("f", rate * np.arange(6).reshape(2, 3), dims=("year", "age"))
        pm.Normal("y", mean, 1, observed=data["y"])
        pm.Poisson("count", rate, observed=data["count"])
    return model


@pytest.fixture(scope="module")
def fit():
    return bf.PyMCModel(conjugate).fit(TABLE, random_seed=1)


def posterior_of_mean(values, prior_mean=2):
    precision = PRIOR_SD**-2 + len(values)
    return stats.norm((prior_mean * PRIOR_SD**-2 + values.sum()) / precision, precision**-0.5)


def test_the_summary_is_the_conjugate_posterior(fit):
    exact = {"mean": posterior_of_mean(TABLE["y"]), "rate": stats.gamma(2 + TABLE["count"].sum(), scale=1 / 21)}
    summary = fit.summary()
    assert fit.converged
    for name, known in exact.items():
        found = list(summary.loc[name, ["lower", "median", "upper"]])
        assert found == pytest.approx(known.ppf([0.025, 0.5, 0.975]), abs=0.3 * known.std())


def test_each_element_of_a_matrix_has_its_own_row(fit):
    medians = fit.summary()["median"]
    rows = [f"f[{year}, {age}]" for year in (2015, 2016) for age in (1, 2, 3)]
    assert list(medians[rows] / medians["rate"]) == pytest.approx(range(6))


def test_the_priors_share_of_the_precision_is_the_closed_form(fit):
    table = bf.check(fit).sensitivity.set_index(["quantity", "scaled"])
    assert table.loc[("mean", "mean"), "share"] == pytest.approx(16 / 36, abs=0.15)


def test_the_score_is_the_exact_leave_one_out_density_and_a_wrong_prior_is_found(fit):
    y, count = TABLE["y"].to_numpy(), TABLE["count"].to_numpy()
    without = [posterior_of_mean(np.delete(y, place)) for place in range(20)]
    exact = sum(
        stats.norm.logpdf(own, each.mean(), np.hypot(1, each.std())) for own, each in zip(y, without, strict=True)
    )
    exact += stats.nbinom.logpmf(count, 2 + count.sum() - count, 20 / 21).sum()
    wrong = bf.PyMCModel(lambda data: conjugate(data, -1), name="wrong").fit(TABLE, random_seed=1)
    ranks = bf.compare([fit, wrong])
    assert list(ranks.index) == ["conjugate", "wrong"]
    assert ranks.loc["conjugate", "elpd"] == pytest.approx(exact, abs=0.4)
    results = bf.check(wrong).checklist.set_index(["check", "subject"])["result"]
    assert (results["prior conflict", "priors"], results["residuals", "y"]) == ("fail", "fail")


def test_a_saved_fit_opens_without_the_function(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = bf.load(tmp_path / "fit.nc")
    assert loaded.model.function is None
    assert loaded.model == fit.model == pickle.loads(pickle.dumps(fit.model))
    pd.testing.assert_frame_equal(loaded.data.given, TABLE, check_index_type=False)
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    pd.testing.assert_frame_equal(bf.check(loaded).checklist, bf.check(fit).checklist)
    bf.write_report(loaded, tmp_path / "report.html")
    assert "def conjugate(data" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(bf.InputError, match="does not hold its function"):
        loaded.model.fit(TABLE)


def test_the_sample_of_its_format_opens_whole():
    loaded = bf.load(SAVED / "format_5_pymc.nc")
    expected = pd.read_csv(SAVED / "format_5_pymc.csv", index_col="quantity")
    pd.testing.assert_frame_equal(loaded.summary()[expected.columns], expected)
    assert "residuals" in set(bf.check(loaded).checklist["check"])


def test_transforms_that_depend_on_other_variables_have_their_jacobians():
    def nested(_):
        with pm.Model() as model:
            pm.Uniform("inner", 0, pm.Exponential("outer", 1))
        return model

    workings = workings_of(bf.PyMCModel(nested))
    target = workings.prepare(workings.as_data(TABLE))
    values = target.values(np.array([[[np.log(3), np.log(1 / 3)]]]))
    position, density, _ = target.structure.graph
    assert (values["outer"].item(), values["inner"].item()) == pytest.approx((3, 0.75))
    found = density.eval({position: np.log([3, 1 / 3])}, mode="FAST_COMPILE")
    assert found == pytest.approx(-3 + np.log(3) + np.log(0.25 * 0.75))


def test_it_has_no_model_file(tmp_path):
    (tmp_path / "mine.toml").write_text('format = 3\nfamily = "pymc"\n')
    with pytest.raises(bf.InputError, match="has no model file"):
        bf.read_model(tmp_path / "mine.toml")


def model_of(add):
    def function(data):
        with pm.Model() as model:
            add(data)
        return model

    return function


@pytest.mark.parametrize(
    ("function", "data", "message"),
    [
        (lambda _: None, TABLE, "returned NoneType. End it with: return model"),
        (conjugate, {"y": [1]}, "takes a pandas DataFrame"),
        (model_of(lambda _: None), TABLE, "nothing to estimate"),
        (model_of(lambda _: pm.Poisson("n", 3)), TABLE, "cannot move discrete variables: n"),
        (model_of(lambda _: pm.LogNormal("z", pm.Normal("a"), observed=[1, 0])), TABLE, "density of z is not finite"),
    ],
)
def test_what_cannot_be_fitted_is_refused(function, data, message):
    with pytest.raises(bf.InputError, match=message):
        bf.PyMCModel(function).fit(data)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*made outside bayesfish")
def test_an_extended_model_converges_to_the_reweighted_posterior_and_can_be_projected():
    data = bf.read_fishery(bf.example("yellowfin"))
    base = bf.ProductionModel()

    def with_survey(data):
        with base.build(data) as model:
            bias = pm.LogNormal("bias", 0, 0.3)
            pm.LogNormal("acoustic", pm.math.log(bias * model["biomass"][-1]), 0.4, observed=300)
        return model

    fit = bf.PyMCModel(with_survey).fit(data, random_seed=1)
    assert fit.converged
    log_biomass = np.log(base.fit(data, draws=3000, random_seed=2).pooled("biomass")[:, -1])
    weights = stats.norm.pdf(np.log(300), log_biomass, np.hypot(0.3, 0.4))
    mean = np.average(log_biomass, weights=weights)
    sd = np.sqrt(np.average((log_biomass - mean) ** 2, weights=weights))
    found = np.log(fit.pooled("biomass")[:, -1])
    assert (found.mean(), found.std()) == pytest.approx((mean, sd), abs=0.15 * sd)
    with pytest.raises(bf.InputError, match="log_relative_index has no density for each value"):
        bf.compare({"one": fit, "other": fit})
    assert bf.project(base.fit_from(data, fit.draws), catch=0, years=2).risk["p_ever_extinct"].max() < 0.05


@pytest.mark.slow
def test_a_long_stiff_series_converges_to_its_exact_posterior():
    """A smooth trend of 300 states has soft directions that a diagonal mass matrix never finds."""
    count, bend_sd = 300, 0.002
    observed = np.sin(np.arange(count) / 40) + np.random.default_rng(0).normal(size=count)

    def smooth_trend(data):
        with pm.Model() as model:
            level = pm.Flat("level", shape=count)
            pm.Potential("bends", pm.logp(pm.Normal.dist(0, bend_sd), level[2:] - 2 * level[1:-1] + level[:-2]))
            pm.Normal("y", level, 1, observed=data["y"])
        return model

    fit = bf.PyMCModel(smooth_trend).fit(pd.DataFrame({"y": observed}), tune=300, random_seed=1)
    assert fit.converged
    assert fit.draws["sample_stats"]["n_steps"].mean() < 40
    differences = np.diff(np.eye(count), 2, axis=0)
    covariance = np.linalg.inv(np.eye(count) + differences.T @ differences / bend_sd**2)
    sd = np.sqrt(np.diag(covariance))
    draws = fit.pooled("level")
    assert np.abs((draws.mean(axis=0) - covariance @ observed) / sd).max() < 0.15
    assert draws.std(axis=0) == pytest.approx(sd, rel=0.1)
