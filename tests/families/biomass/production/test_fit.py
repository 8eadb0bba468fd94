import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from tests.stocks import TRUTH, simulated_table, yearly_model

QUICK = {"draws": 50, "tune": 100, "retries": 0, "random_seed": 5}
quick = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")


@quick
def test_simulated_truth_is_recovered():
    """Over several stocks, since any one of them may well miss a 95% interval."""
    truth = pd.Series(TRUTH | {"process_sd": 0.05, "observation_sd[survey]": 0.1})
    inside, biomass_inside, widths = [], [], []
    for seed in range(8):
        table = simulated_table(seed)
        fit = yearly_model().fit(bf.read_fishery(table), draws=500, chains=2, retries=0, random_seed=seed)
        summary, biomass = fit.summary().loc[truth.index], fit.yearly().loc["biomass"]
        inside.append(truth.between(summary["lower"], summary["upper"]))
        biomass_inside.append(
            pd.Series(table.attrs["biomass"], biomass.index).between(biomass["lower"], biomass["upper"])
        )
        widths.append(summary.loc["msy", "upper"] / summary.loc["msy", "lower"])
    assert (np.sum(inside, axis=0) >= 5).all()
    assert np.mean(biomass_inside) > 0.7
    assert np.median(widths) < 1.4


def test_derived_quantities_follow_their_definitions(stock_fit, stock):
    p = stock_fit.draws["posterior"].to_dataset()
    last = p.biomass.sel(year=2020)
    for found, expected in [
        (p.msy, p.r * p.K / 4),
        (p.b_over_b_msy, 2 * last / p.K),
        (p.harvest_over_harvest_msy, stock.catch[-1] / last / (p.r / 2)),
        (p.fishing_mortality.sel(year=2020), -np.log(1 - stock.catch[-1] / last)),
        (p.effort_msy.sel(index="cpue"), p.msy / (p.q.sel(index="cpue") * p.b_msy)),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-7)
    shock = np.log(p.next_biomass / (last + p.r * last * (1 - last / p.K) - stock.catch[-1])) / p.process_sd
    assert stats.kstest(shock.to_numpy().ravel(), "norm").pvalue > 0.01


def test_the_groups_are_in_the_users_units(stock_fit, stock):
    draws, where = stock_fit.draws, {"observation": "survey 2005"}
    p, observed = draws["posterior"].to_dataset(), stock.to_frame().loc[2005, "survey"]
    median, sd = p.q.sel(index="survey") * p.biomass.sel(year=2005), p.observation_sd.sel(index="survey")
    assert draws["observed_data"]["abundance_index"].sel(where) == observed
    np.testing.assert_allclose(
        draws["log_likelihood"]["abundance_index"].sel(where),
        stats.lognorm.logpdf(observed, sd, scale=median),
        atol=1e-6,
    )
    replicates = np.log(draws["posterior_predictive"]["abundance_index"].sel(where) / median) / sd
    assert stats.kstest(replicates.to_numpy().ravel(), "norm").pvalue > 0.01
    assert stats.kstest(draws["prior"]["K"][0], stats.lognorm(0.9, scale=8 * stock.catch.max()).cdf).pvalue > 0.01


@pytest.mark.filterwarnings("ignore")
def test_arviz_works_on_the_draws_unchanged(stock_fit):
    import arviz as az
    import arviz_stats

    mean = stock_fit.summary().loc["r", "mean"]
    # ArviZ 0.23, which Python 3.11 gets, predates DataTree; its newer functions are in arviz_stats.
    converted = az.from_datatree(stock_fit.draws) if az.__version__.startswith("0.") else stock_fit.draws
    for library, draws in ((arviz_stats, stock_fit.draws), (az, converted)):
        assert float(library.summary(draws, var_names=["r"], round_to=6).loc["r", "mean"]) == pytest.approx(
            mean, rel=1e-3
        )
        assert library.loo(draws, pointwise=True).pareto_k.shape == (65,)


@quick
def test_a_seed_fixes_every_draw_whatever_the_cores_and_row_order(stock):
    model = yearly_model("fox")
    first = model.fit(stock, cores=1, **QUICK)
    assert first.draws.identical(model.fit(bf.read_fishery(simulated_table()[::-1]), cores=2, **QUICK).draws)
    unseeded = model.fit(stock, **QUICK | {"random_seed": None})
    assert not first.draws.identical(unseeded.draws)
    assert unseeded.draws.identical(model.fit(stock, **QUICK | {"random_seed": unseeded.sampling["random_seed"]}).draws)


@quick
@pytest.mark.parametrize("name", ["pella_tomlinson", "jabba"])
def test_a_change_of_units_only_rescales_the_answer(name):
    table = simulated_table().drop(columns="survey")
    rescaled = table.assign(catch=table["catch"] * 1000, cpue=table["cpue"] * 1e-6)
    first, second = (bf.read_model(name).fit(bf.read_fishery(each), **QUICK).summary() for each in (table, rescaled))
    factor = pd.Series({"msy": 1e3, "K": 1e3, "b_msy": 1e3, "q[cpue]": 1e-9, "effort_msy": 1e9})
    columns = ["median", "lower", "upper", "classical"]
    expected = first[columns].mul(factor.reindex(first.index, fill_value=1), axis=0)
    np.testing.assert_allclose(second[columns], expected, rtol=1e-6)


def test_effort_msy_is_in_the_units_of_the_effort_column():
    table = simulated_table(process_sd=0, observation_sd=0).drop(columns="survey")
    table["effort"] = table["catch"] / table["cpue"]
    model = yearly_model("schaefer")
    for each in (table.drop(columns="cpue"), table.assign(cpue=table["cpue"] * 1000)):
        assert model.classical(bf.read_fishery(each)).loc["effort_msy", "estimate"] == pytest.approx(100, rel=1e-4)


def test_a_missing_catch_is_estimated_and_flagged():
    table = simulated_table()
    data = bf.read_fishery(table.drop(index=20), missing_catch="estimate")
    with pytest.warns(bf.BayesfishWarning, match="catch of 2001 is estimated"):
        fit = yearly_model("schaefer").fit(data, random_seed=1)
    row = fit.summary().loc["estimated_catch[2001]"]
    assert row["lower"] < table.loc[20, "catch"] < row["upper"]
    np.testing.assert_allclose(fit.yearly().loc[("catch", 2000)], table.loc[19, "catch"])


def test_a_catch_only_fit_matches_weighted_simulation_and_is_flagged():
    table = simulated_table()[["year", "catch"]][:20]
    data = bf.read_fishery(table)
    with pytest.raises(bf.InputError, match=r"depletion\[2000\]"):
        yearly_model("schaefer").fit(data)
    model = yearly_model(priors={"depletion": bf.Uniform(lower=0.2, upper=0.5)})
    with pytest.warns(bf.BayesfishWarning, match="CATCH-ONLY"):
        fit = model.fit(data, draws=10_000, random_seed=1)  # The tails need this many to be within the tolerance.

    rng, runs = np.random.default_rng(0), 400_000
    r, capacity = 2 * rng.lognormal(np.log(0.15), 0.7, runs), rng.lognormal(np.log(8 * data.catch.max()), 0.9, runs)
    sd = rng.lognormal(np.log(0.07), 0.4, runs)
    depletion = rng.lognormal(np.log(0.9), np.hypot(0.25, sd))
    for catch in data.catch[:-1]:
        depletion = np.maximum(depletion * (1 + r * (1 - depletion)) - catch / capacity, 0.001) * rng.lognormal(0, sd)
    weights = depletion * ((depletion > 0.2) & (depletion < 0.5))
    for name, draws in {"r": r, "K": capacity, "depletion": depletion}.items():
        expected = np.quantile(draws, [0.1, 0.5, 0.9], weights=weights, method="inverted_cdf")
        assert np.quantile(fit.draws["posterior"][name], [0.1, 0.5, 0.9]) == pytest.approx(expected, rel=0.06)
    assert fit.converged
    assert fit.summary()["classical"].isna().all()


@quick
def test_a_stock_that_cannot_supply_its_catches_is_flagged(stock):
    fit = yearly_model(priors={"K": bf.Fixed(value=1, times="max_catch"), "r": bf.Fixed(value=0.1)}).fit(stock, **QUICK)
    assert any("prior on K or MSY is in their units" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"K": bf.LogNormal(median=5, cv=0.3)}}, "far below the largest catch"),
        ({"timing": {"survy": 0.5}}, "Did you mean 'survey'"),
        ({"shared_q": [["cpue", "trawl"]]}, "shared_q: unknown index 'trawl'"),
        ({"priors": {"q[trawl]": bf.HalfNormal(sd=1)}}, "unknown index 'trawl'"),
        ({"priors": {"depletion[1970]": bf.HalfNormal(sd=1)}}, "1981-2020"),
        ({"priors": {"observation_sd": bf.Fixed(value=0)}}, "no standard error"),
        ({"shared_q": "all", "priors": {"q[cpue]": bf.Flat(), "q[survey]": bf.LogFlat()}}, "two priors"),
    ],
)
def test_an_option_that_does_not_fit_the_data_is_refused(stock, options, message):
    with pytest.raises(bf.InputError, match=message):
        yearly_model("schaefer", **options).fit(stock)
