"""The default model, with its persistent errors and gradual fishing, against equations written out here."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesfish as bf
from bayesfish.families.biomass.statespace.observation import IndexErrors, links
from bayesfish.inference.sampler import cache
from bayesfish.inference.sampler.native import machine
from bayesfish.inference.workings import workings_of
from tests.families.biomass.production.test_density import differences
from tests.stocks import TRUTH, continuous_table, solved_year

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
QUICK = {"draws": 500, "tune": 300, "chains": 2, "retries": 0}
MID_YEAR = {"survey": 0.5}


def steps_by_solver(v, catch):
    """F, and the depletion at the end of each year and as its mean."""
    rates = [
        optimize.brentq(lambda f, p=p, c=c: f * solved_year(p, v["r"], 2, f)[1] - c / v["K"], 0, 2)
        for p, c in zip(v["depletion"], catch, strict=False)
    ]
    return np.array(rates), *np.transpose(
        [solved_year(p, v["r"], 2, f) for p, f in zip(v["depletion"], rates, strict=False)]
    )


def persistent(residuals, years, sd, correlation):
    covariance = sd**2 * correlation ** np.abs(np.subtract.outer(years, years))
    return stats.multivariate_normal(cov=covariance).logpdf(residuals)


def written_out(priors, data, v):
    rates, ends, means = steps_by_solver(v, data.catch)
    errors = np.log(v["depletion"][1:] / ends)
    total = stats.norm.logpdf(np.log(v["depletion"][0] / v["initial_depletion"]), 0, v["process_sd"])
    total += persistent(errors, np.arange(len(errors)), v["process_sd"], v["process_autocorrelation"])
    halfway = [solved_year(p, v["r"], 2, f, 0.5)[0] for p, f in zip(v["depletion"], rates, strict=False)]
    for i, seen in enumerate([means, halfway * np.exp(errors / 2)]):
        (years,) = np.nonzero(np.isfinite(data.index[:, i]))
        residuals = np.log(data.index[years, i] / (v["q"][i] * v["K"] * seen[years]))
        total += persistent(residuals, years, v["observation_sd"][i], v["observation_autocorrelation"])
        total += priors["observation_sd"].log_density(v["observation_sd"][i]) - np.log(v["q"][i])
    nudged = np.array(
        [1.0001 * f * solved_year(p, v["r"], 2, 1.0001 * f)[1] for p, f in zip(v["depletion"], rates, strict=False)]
    )
    elasticity = np.log(nudged / (rates * means)) / np.log(1.0001)
    total += (stats.t.logpdf(np.diff(np.log(rates)), 4, scale=v["fishing_sd"]) - np.log(elasticity[1:])).sum()
    heaviness = np.sum((np.maximum(rates - 0.2, 0) / 0.15) ** 2) / 2
    total -= 3 * heaviness / (3 + heaviness) + np.sum((np.maximum(rates - 1.2, 0) / 0.3) ** 2) / 2
    level = rates[-3:].mean() / v["harvest_msy"]
    total += priors["fishing_level"].log_density(level) + np.log(level)
    total += priors["msy"].log_density(v["r"] * v["K"] / 4 / data.catch.max())
    scalars = ["harvest_msy", "initial_depletion", "fishing_sd", "process_sd"]
    scalars += ["process_autocorrelation", "observation_autocorrelation"]
    return total + sum(priors[name].log_density(v[name]) for name in scalars)


@pytest.mark.parametrize("survey_q", [None, bf.LogNormal(median=0.3, log_sd=0.2)])
def test_the_sampler_sees_the_stated_model(survey_q):
    table = continuous_table()[:12]
    table.loc[[0, 1, 5, 6], "survey"] = np.nan
    data = bf.read_fishery(table)
    model = bf.ProductionModel(timing=MID_YEAR, priors={"q[survey]": survey_q} if survey_q else {})
    workings = workings_of(model)
    target, rng, gaps = workings.prepare(data), np.random.default_rng(0), []
    code, packed = cache.compiled(target), machine.pack(target.inputs.values())
    for _ in range(4):
        position = target.start(rng)
        position += rng.normal(0, 0.3, len(position))
        values = target.values(position[None, None])
        v = {name: each.to_numpy()[0, 0] for name, each in workings.posterior(target, data, values, rng).items()}
        v["depletion"] = np.exp(values["log_depletion"][0, 0])
        expected = written_out(workings.priors_in_use(data), data, v)
        if survey_q:
            expected += survey_q.log_density(v["q"][1]) + np.log(v["q"][1])
        log_jacobian = np.linalg.slogdet(differences(lambda x: np.hstack(list(target.values(x).values())), position))[1]
        density, gradient = code.evaluate(position, packed)
        gaps.append(density - expected - log_jacobian)
        assert gradient == pytest.approx(
            differences(lambda x: code.evaluate(x, packed)[0], position), rel=1e-4, abs=1e-3
        )
    assert np.ptp(gaps) < 0.02  # The elasticity of the catch is taken to second order.


def half_of_central_68(draws):
    return np.ptp(np.quantile(draws, [0.16, 0.84])) / 2


@pytest.mark.parametrize(
    ("priors", "spread"),
    [
        pytest.param({"heavy_fishing": bf.LogFlat()}, np.std, id="with no prior on heavy fishing"),
        # That prior leaves a long tail of slower stocks, which takes the sd of one of these from 0.19 to 0.26.
        pytest.param({}, half_of_central_68, id="by default"),
    ],
)
def test_a_fast_stock_gives_back_its_f_msy_and_its_yearly_f(priors, spread):
    distances, inside = [], []
    for seed in range(3):
        table = continuous_table(seed, r=1.2, observation_sd=0.05, peak=1.5)
        model = bf.ProductionModel(timing=MID_YEAR, priors=priors)
        fit = model.fit(bf.read_fishery(table), random_seed=seed, draws=1000, retries=0)
        draws, yearly = np.log(fit.pooled("fishing_mortality_msy")), fit.yearly().loc["fishing_mortality"]
        distances.append((draws.mean() - np.log(0.6)) / spread(draws))
        inside.append(
            pd.Series(table.attrs["fishing_mortality"], yearly.index).between(yearly["lower"], yearly["upper"]).mean()
        )
        assert spread(draws) < 0.25
        assert np.isfinite(fit.pooled("fishing_mortality")).all()
        np.testing.assert_array_equal(fit.pooled("harvest_msy"), fit.pooled("fishing_mortality_msy"))
    assert abs(np.median(distances)) < 2.5
    assert np.median(inside) > 0.5


@pytest.mark.parametrize(
    ("curve", "shape", "r"), [("schaefer", 2, 1.2), ("fox", 1, 0.3), ("pella_tomlinson", 1.4, 0.5)]
)
def test_the_classical_fit_to_exact_data_is_the_true_stock(curve, shape, r):
    table = continuous_table(r=r, shape=shape, process_sd=0, observation_sd=0, peak=1.4)
    estimate = bf.ProductionModel(curve, timing=MID_YEAR).classical(bf.read_fishery(table))["estimate"]
    assert estimate[["r", "K", "q[cpue]"]].tolist() == pytest.approx([r, TRUTH["K"], TRUTH["q[cpue]"]], rel=2e-3)


def test_each_index_is_said_to_see_what_suits_it(default_fit):
    (remark,) = workings_of(default_fit.model).remarks(default_fit)
    assert "cpue, the year's mean biomass; survey, the biomass when 50% of the year has gone by" in remark


def test_process_error_is_carried_on_into_a_projection(default_fit):
    r, capacity, sd, persistence = map(default_fit.pooled, ("r", "K", "process_sd", "process_autocorrelation"))
    rate = default_fit.pooled("fishing_mortality")[:, -1]

    def logistic(biomass, fishing):
        net = r - fishing
        return biomass * np.exp(net) / (1 + r * biomass / capacity * np.expm1(net) / net)

    now = default_fit.pooled("next_biomass")
    last_error = np.log(now / logistic(default_fit.pooled("biomass")[:, -1], rate))
    paths = bf.project(default_fit, harvest_rate=0.1, years=1).trajectories()
    surprise = np.log(paths["biomass"][0, 0] / logistic(now, 0.1)) - persistence * last_error
    assert stats.kstest(surprise / sd / np.sqrt(1 - persistence**2), "norm").pvalue > 1e-4


def test_fishing_at_f_msy_is_not_overfishing_and_an_unfished_fast_stock_lives(default_fit):
    assert bf.project(default_fit, rule=bf.HockeyStick()).risk["p_overfishing"].max() == 0
    priors = {"r": bf.Fixed(value=2), "process_sd": bf.Fixed(value=0.3), "process_autocorrelation": bf.Fixed(value=0)}
    fast = bf.ProductionModel(priors=priors).fit(default_fit.data, draws=100, tune=100, retries=0, random_seed=1)
    assert bf.project(fast, catch=0, years=50).risk["p_ever_extinct"].max() == 0


@pytest.mark.parametrize("index_errors", ["lognormal", "heavy_tailed"])
def test_the_filter_matches_a_particle_filter(index_errors):
    table = continuous_table(process_sd=0.1, persistence=0.6).drop(columns="survey")
    table.loc[[20, 21], "cpue"] = np.nan
    known = {"r": 0.4, "K": 5000, "q": 0.002, "process_sd": 0.1, "observation_sd": 0.15, "initial_depletion": 1}
    known |= {"process_autocorrelation": 0.6, "observation_autocorrelation": 0.5}
    priors = {name: bf.Fixed(value=each) for name, each in known.items()}
    model = bf.ProductionModel(
        priors=priors | {"fishing_sd": bf.LogFlat(), "fishing_level": bf.LogFlat()}, index_errors=index_errors
    )
    fit = model.fit(bf.read_fishery(table), random_seed=1, **QUICK)
    found = bf.check(fit, peels=0).predictions.query("kind == 'one_step'")["pit"]

    rng, count, expected = np.random.default_rng(0), 100_000, []
    own = stats.norm() if index_errors == "lognormal" else stats.t(4)
    depletion, error, last, persistence = rng.lognormal(0, 0.1, count), rng.normal(0, 0.1, count), np.zeros(count), 0.0
    for catch, cpue in zip(table["catch"], table["cpue"], strict=True):
        mean = depletion
        for _ in range(12):
            net = 0.4 - np.minimum(catch / 5000 / mean, 3)
            crowding = 1 + 0.4 * depletion * np.expm1(net) / net
            mean = np.log(crowding) / 0.4
        chosen = np.arange(count)
        if np.isfinite(cpue):
            residual = np.log(cpue / (10 * mean)) / 0.15
            surprise = (residual - persistence * last) / np.sqrt(1 - persistence**2)
            expected.append(own.cdf(surprise).mean())
            last, persistence, weights = residual, 1.0, own.pdf(surprise)
            chosen = rng.choice(count, count, p=weights / weights.sum())
        persistence *= 0.5
        depletion = (depletion * np.exp(net + error) / crowding)[chosen]
        last, error = last[chosen], 0.6 * error[chosen] + rng.normal(0, 0.08, count)
    # The two filters start from different knowledge, and soon forget it.
    np.testing.assert_allclose(found[10:], expected[10:], atol=0.04)


def test_leaving_one_out_of_persistent_errors_matches_the_multivariate_normal():
    series, years = np.array([0, 0, 0, 0, 1, 1]), np.array([0, 1, 3, 4, 2, 3])
    observed, sd = np.random.default_rng(0).normal(size=6), np.linspace(0.2, 0.7, 6)
    link = links(series, years, np.ones(6, dtype=bool))
    errors = IndexErrors(np.zeros(6), sd, link["has_previous"] * 0.7 ** link["years_since"], link["previous"])
    covariance = np.outer(sd, sd) * np.equal.outer(series, series) * 0.7 ** np.abs(np.subtract.outer(years, years))

    def density(kept):
        return stats.multivariate_normal(cov=covariance[np.ix_(kept, kept)]).logpdf(observed[kept])

    everything = np.arange(6)
    assert errors.log_density(observed).sum() == pytest.approx(density(everything))
    assert errors.left_out(observed) == pytest.approx(
        [density(everything) - density(np.delete(everything, i)) for i in everything]
    )


def test_an_ensemble_keeps_each_members_dynamics_and_pools_no_r(default_fit, tmp_path):
    other = bf.read_model("jabba", curve="fox").fit(default_fit.data, random_seed=1)
    bf.ensemble([default_fit, other], "equal").save(tmp_path / "mixture.nc")
    mixture = bf.load(tmp_path / "mixture.nc")
    assert "r" not in mixture.summary().index
    own, *parts = (bf.project(fit, catch=480).risk.iloc[-1] for fit in (mixture, default_fit, other))
    for event in ("p_above_b_msy", "p_ever_extinct"):
        assert own[event] == pytest.approx(np.mean([each[event] for each in parts]), abs=0.03)
    assert set(bf.plots.figures(mixture)) == {"trajectories", "production_curve", "kobe"}


def test_units_and_row_order_only_rescale_the_answer():
    table = continuous_table()[:20]
    rescaled = table.assign(catch=table["catch"] * 1000, cpue=table["cpue"] * 1e-6)[::-1]
    settings = {"draws": 50, "tune": 100, "retries": 0, "random_seed": 5}
    first, second = (bf.ProductionModel().fit(bf.read_fishery(each), **settings) for each in (table, rescaled))
    np.testing.assert_allclose(second.pooled("msy"), 1000 * first.pooled("msy"), rtol=1e-6)
