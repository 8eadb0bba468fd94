import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayesfish as bf
from bayesfish.inference.sampler import cache
from bayesfish.inference.sampler.native import machine
from bayesfish.inference.workings import workings_of
from tests.families.biomass.production.test_density import differences
from tests.families.recruitment.pairs import CURVES, simulated_pairs

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
TRUTH = {"alpha": 4, "beta": 0.002, "recruitment_sd": 0.3}
ERRORS = {"spawners_error_sd": bf.Fixed(value=0.3), "recruits_error_sd": bf.LogNormal(median=0.2, log_sd=0.1)}


def read(table, **options):
    return bf.read_recruitment(table, columns={"covariate": ["sst"] if "sst" in table else []}, **options)


@pytest.mark.parametrize(
    ("curve", "simulated", "options", "truth"),
    [
        ("ricker", {}, {}, {}),
        ("beverton_holt", {}, {}, {"max_recruitment": 2000}),
        ("depensatory_ricker", {}, {}, {"delta": 0.01}),
        ("ricker", {"b": 30, "mean": True}, {"sd": "laurec"}, {"low_stock_sd": 30}),
        (
            "ricker",
            {"rho": 0.6, "effect": -0.2},
            {"autocorrelated": True},
            {"autocorrelation": 0.6, "effect[sst]": -0.2},
        ),
        ("ricker", {"errors": (0.3, 0.2)}, {"priors": ERRORS}, {"spawners_log_sd": 0.9}),
    ],
)
@pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
def test_simulated_parameters_are_recovered(curve, simulated, options, truth):
    """The median of three data sets is 2.5 sds from the truth about once in 4,000 times."""
    truth, distances, widths = pd.Series(TRUTH | truth), [], []
    for seed in range(3):
        data = read(simulated_pairs(curve, 200, seed=seed, **simulated))
        summary = (
            bf.RecruitmentModel(curve, **options).fit(data, draws=400, chains=2, retries=0, random_seed=1).summary()
        )
        distances.append((summary["mean"] - truth)[truth.index] / summary["sd"][truth.index])
        widths.append(summary["sd"][truth.index] / truth.abs())
    assert (np.abs(np.median(distances, axis=0)) < 2.5).all()
    assert (np.median(widths, axis=0) < 1 / 3).all()


def test_with_flat_priors_the_posterior_is_the_regression():
    table = simulated_pairs(years=25)
    priors = {"alpha": bf.LogFlat(lower=0.1, upper=100), "beta": bf.Uniform(lower=0, upper=1)}
    priors["recruitment_sd"] = bf.LogFlat(lower=0.01, upper=10)
    fit = bf.RecruitmentModel(priors=priors).fit(read(table), draws=4000, random_seed=1)
    line = stats.linregress(table["spawners"], np.log(table["recruits"] / table["spawners"]))
    t = stats.t.ppf(0.975, 23) * np.array([0, -1, 1])
    expected = np.array([np.exp(line.intercept + t * line.intercept_stderr), -line.slope + t * line.stderr])
    assert fit.summary().loc[["alpha", "beta"], ["median", "lower", "upper"]].to_numpy() == pytest.approx(
        expected, rel=0.015
    )
    classical = fit.classical().loc[["alpha", "beta"], ["estimate", "lower", "upper"]].to_numpy()
    assert classical == pytest.approx(expected, rel=0.005)


def test_the_sampler_sees_the_stated_model_with_every_option_on():
    table = simulated_pairs(years=14, effect=0.1).drop(index=[4, 5, 9])
    model = bf.RecruitmentModel("depensatory_ricker", sd="laurec", autocorrelated=True, priors=ERRORS)
    target = workings_of(model).prepare(read(table))
    code, packed = machine.load(cache._compile(target)), machine.pack(target.inputs.values())
    rng, gaps = np.random.default_rng(0), []
    for _ in range(4):
        position = target.start(rng) + rng.normal(0, 0.3, 1)
        values = target.values(position)
        density = np.linalg.slogdet(differences(lambda x: np.hstack(list(target.values(x).values())), position))[1]
        v = {}
        for name, parameter in target.structure.named.items():
            v[name] = parameter.inner(values, target.inputs) * target.inputs[f"{name}_unit"]
            density += 0 if parameter.fixed else parameter.prior._untruncated().logpdf(values[parameter.variable])
        spawners = np.exp(values["log_spawners"]) * table["spawners"].max()
        log_recruits = values["log_recruits"] + np.log(target.unit_recruits)
        sd = v["recruitment_sd"] + v["low_stock_sd"] / spawners
        mean = np.log(CURVES["depensatory_ricker"](spawners, v["alpha"], v["beta"], v["delta"])) - sd**2 / 2
        mean += v["effect_0"] * (table["sst"] - table["sst"].mean()).to_numpy()
        years = table["year"].to_numpy()
        covariance = np.outer(sd, sd) * v["autocorrelation"] ** np.abs(years - years[:, None])
        density += stats.multivariate_normal.logpdf(log_recruits, mean, covariance)
        density += stats.norm.logpdf(np.log(spawners), np.log(v["spawners_median"]), v["spawners_log_sd"]).sum()
        density += stats.norm.logpdf(np.log(table["spawners"] / spawners), 0, 0.3).sum()
        density += stats.norm.logpdf(np.log(table["recruits"]), log_recruits, v["recruits_error_sd"]).sum()
        gaps.append(code.evaluate(position, packed)[0] - density)
    assert np.ptp(gaps) < 1e-5


def test_the_predictions_and_likelihood_of_an_autocorrelated_model():
    import pymc as pm

    table = simulated_pairs(rho=0.6, years=30)
    known = {name: bf.LogNormal(median=value, log_sd=1e-3) for name, value in TRUTH.items()}
    model = bf.RecruitmentModel(autocorrelated=True, priors=known | {"autocorrelation": bf.Fixed(value=0.6)})
    fit = model.fit(read(table), random_seed=1)
    median = np.log(CURVES["ricker"](table["spawners"].to_numpy()))
    covariance = 0.09 * 0.6 ** np.abs(np.arange(30) - np.arange(30)[:, None])
    expected = (
        stats.multivariate_normal.logpdf(np.log(table["recruits"]), median, covariance)
        - np.log(table["recruits"]).sum()
    )
    assert float(fit.draws["log_likelihood"]["recruits"].sum("year").mean()) == pytest.approx(expected, abs=0.02)
    theirs = pm.draw(model.build(fit.data)["log_relative_recruits"], 2000, random_seed=1, mode="FAST_COMPILE")
    for draws in (
        theirs,
        *(np.log(fit.draws[group]["recruits"][0]) for group in ("prior_predictive", "posterior_predictive")),
    ):
        np.testing.assert_allclose(np.cov(np.asarray(draws).T), covariance, atol=0.012)


def test_a_mean_curve_lies_above_the_median_curve():
    data = read(simulated_pairs(sd=0.6, years=150))
    median, mean = (
        bf.RecruitmentModel(curve_is=each).fit(data, random_seed=1).summary() for each in ("median", "mean")
    )
    factor = np.exp(median.loc["recruitment_sd", "median"] ** 2 / 2)
    for column in ("median", "classical"):
        assert mean.loc["alpha", column] / median.loc["alpha", column] == pytest.approx(factor, rel=0.01)


def test_a_change_of_units_only_rescales_the_answer():
    table = simulated_pairs("beverton_holt", effect=0.1)
    other = table.assign(
        spawners=table["spawners"] * 1e3, recruits=table["recruits"] * 1e-6, sst=table["sst"] * 1.8 + 32
    )
    first, second = (
        bf.read_model("beverton_holt").fit(read(each), random_seed=1).summary() for each in (table, other[::-1])
    )
    factor = pd.Series(
        {"alpha": 1e-9, "beta": 1e-3, "recruitment_sd": 1, "effect[sst]": 1 / 1.8, "max_recruitment": 1e-6}
    )
    columns = ["median", "lower", "upper", "classical"]
    np.testing.assert_allclose(second[columns], first[columns].mul(factor[first.index], axis=0), rtol=1e-6)


def test_a_flat_beverton_holt_says_what_it_cannot_know():
    table = simulated_pairs(years=30)
    table["recruits"] = 500 * np.random.default_rng(0).lognormal(0, 0.2, 30) * table["spawners"] ** -0.1
    with pytest.warns(bf.BayesfishWarning, match="NOT IDENTIFIED.*does not depend on spawners.*alpha and of beta"):
        classical = bf.read_model("beverton_holt").fit(read(table), random_seed=1).classical()
    assert classical.loc[["alpha", "beta"], "estimate"].isna().all()
    assert classical.loc["alpha", "method"].startswith("at a boundary")
    assert classical.loc["max_recruitment", "estimate"] == pytest.approx(stats.gmean(table["recruits"]), rel=1e-3)


def test_recruits_that_rise_faster_than_spawners_give_no_classical_maximum():
    table = simulated_pairs(years=30)
    table["recruits"] = table["spawners"] ** 1.2
    classical = bf.RecruitmentModel("ricker").classical(read(table))
    assert classical.loc[["beta", "max_recruitment"], "estimate"].isna().all()


def test_depensatory_least_squares_matches_scipy():
    table = simulated_pairs("depensatory_ricker")
    best, _ = optimize.curve_fit(
        lambda s, *p: np.log(CURVES["depensatory_ricker"](s, *p)),
        table["spawners"],
        np.log(table["recruits"]),
        [4, 0.002, 0.01],
    )
    estimate = bf.read_model("depensatory_ricker").classical(read(table))["estimate"]
    assert estimate[["alpha", "beta", "delta"]].to_numpy() == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("curve", CURVES)
def test_reference_points_in_the_same_units(curve, tmp_path):
    bf.read_model(curve).fit(read(simulated_pairs(curve), same_units=True), random_seed=1).save(tmp_path / "fit.nc")
    fit = bf.load(tmp_path / "fit.nc")
    assert fit.model == bf.RecruitmentModel(curve)
    p = fit.draws["posterior"].to_dataset().isel(chain=0, draw=slice(20))
    grid = np.linspace(1e-6, 3000, 300_001)[:, None]
    recruits = CURVES[curve](grid, **{name: p[name].to_numpy() for name in ("alpha", "beta", "delta") if name in p})
    np.testing.assert_allclose(p.msy, (recruits - grid).max(axis=0), rtol=1e-6)
    np.testing.assert_allclose(p.spawners_msy, grid[(recruits - grid).argmax(axis=0), 0], rtol=1e-4)
    np.testing.assert_allclose(
        p.max_recruitment, p.alpha / p.beta if curve == "beverton_holt" else recruits.max(axis=0)
    )
    if curve == "ricker":
        np.testing.assert_allclose(p.harvest_msy, 1 - special.lambertw(np.e / p.alpha).real, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"delta": bf.HalfNormal(sd=1)}}, "only a model with curve"),
        ({"priors": {"autocorrelation": bf.Normal(mean=0, sd=1)}, "autocorrelated": True}, "between -1 and 1"),
        ({"sd": "laurec", "curve_is": "median"}, "must be the mean"),
        ({"covariates": ["sst"]}, "no covariate 'sst'"),
        ({"priors": {"effect[sst]": bf.Normal(mean=0, sd=1)}}, "the covariates are none"),
        ({"life_history": {"weight": [1, 2], "fecundity": [1], "natural_mortality": 1, "catchability": 1}}, "1 values"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.RecruitmentModel(**options).fit(read(simulated_pairs()))


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("stock", ["sockeye_karluk", "pink_salmon", "tiger_prawn"])
def test_the_peers_converge_and_match_least_squares(peers, stock, curve):
    fit = bf.read_model(curve).fit(bf.read_recruitment(peers / "data" / f"{stock}.csv"), random_seed=1)
    assert fit.converged
    if curve != "depensatory_ricker":
        answer = pd.read_csv(peers / "recruitment.csv", index_col=["stock", "curve"]).loc[stock, curve]
        found = fit.summary().loc[["alpha", "beta", "recruitment_sd"], "classical"]
        assert [fit.data.to_frame()["used"].sum(), *found] == pytest.approx(answer.tolist(), rel=0.005)
