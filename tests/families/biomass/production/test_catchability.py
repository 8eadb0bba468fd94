"""Catchability that changes, and noise with mean one, against simulated truth."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from tests.stocks import TRUTH, continuous_table, yearly_model

CALM = {"process_sd": bf.LogNormal(median=0.05, log_sd=0.4)}


def table_with(change):
    """The catch rate is multiplied by `change` of the true B/B_MSY and the years from the last."""
    table = continuous_table(seed=5, observation_sd=0.08)
    status = table["catch"] / list(table.attrs["fishing_mortality"]) / (TRUTH["K"] / 2)
    return table.assign(cpue=table["cpue"] * change(status, table["year"] - 2020)), status


def fitted(table, priors, **options):
    model = bf.ProductionModel(timing={"survey": 0.5}, priors=CALM | priors, **options)
    return model.fit(bf.read_fishery(table), random_seed=1, draws=500, retries=0)


@pytest.mark.filterwarnings("ignore::bayesfish.ConvergenceWarning")
@pytest.mark.slow
def test_hyperstability_and_creep_are_recovered_and_carried_into_projections():
    table, _ = table_with(lambda status, years: status**-0.5 * 1.02**years)
    priors = {
        "catchability_power": bf.LogNormal(median=1, log_sd=0.7),
        "catchability_creep": bf.Normal(mean=0, sd=0.03),
    }
    fit = fitted(table, priors)
    summary = fit.summary()
    for name, truth, widest in (("catchability_power", 0.5, 0.12), ("catchability_creep", 0.02, 0.005)):
        assert abs(summary.loc[name, "mean"] - truth) < 4 * summary.loc[name, "sd"] < 4 * widest

    def rates_under_effort(index):
        effort = 0.1 * summary.loc[f"effort_msy[{index}]", "median"]
        paths = bf.project(fit, effort=effort, effort_index=index, years=40).trajectories()
        return (paths["catch"] / paths["biomass"]).median("run").to_numpy()[0] / effort, paths

    rates, paths = rates_under_effort("cpue")
    status = (paths["biomass"] / fit.pooled("b_msy")).median("run").to_numpy()[0]
    power, creep = summary.loc[list(priors), "median"]
    expected = (1 + creep) ** 20 * (status[39] / status[19]) ** (power - 1)
    assert rates[39] / rates[19] == pytest.approx(expected, rel=0.05)
    steady, _ = rates_under_effort("survey")
    assert steady[39] / steady[19] == pytest.approx(1, rel=0.03)


@pytest.mark.filterwarnings("ignore::bayesfish.ConvergenceWarning")
@pytest.mark.slow
def test_random_catchability_widens_the_catch_of_an_effort():
    table, _ = table_with(lambda status, _: np.random.default_rng(1).lognormal(0, 0.3, len(status)))
    priors = {"catchability_sd": bf.LogNormal(median=0.2, log_sd=1), "observation_sd": bf.Fixed(value=0.08)}
    fit = fitted(table, priors)
    sd = fit.summary().loc["catchability_sd"]
    assert abs(sd["mean"] - 0.3) < 4 * sd["sd"] < 0.25
    paths = bf.project(fit, effort=50, effort_index="cpue", years=2).trajectories()["catch"].to_numpy()[0]
    assert np.log(paths[1] / paths[0]).std() == pytest.approx(np.sqrt(2) * sd["median"], rel=0.15)


def test_a_shrinking_range_gives_the_classical_fit_of_the_unbiased_catch_rate():
    table, status = table_with(lambda *_: 1)
    area = 100 * status**0.8
    hidden = bf.read_fishery(
        table.assign(cpue=table["cpue"] / area, area=area).drop(columns="survey"), columns={"area": "area"}
    )
    plain = bf.ProductionModel().classical(bf.read_fishery(table.drop(columns="survey")))["estimate"]
    found = bf.read_model("shrinking_range").classical(hidden)["estimate"]
    assert list(found[["msy", "b_over_b_msy"]]) == pytest.approx(list(plain[["msy", "b_over_b_msy"]]), rel=1e-3)


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({"priors": {"catchability_creep": bf.Fixed(value=2)}}, [], "Write 0.02 for 2%"),
        ({"priors": {"catchability_creep": bf.Fixed(value=0.02)}}, ["cpue"], "no index is known to be one"),
        ({"changing_catchability": ["cpue"]}, [], "needs a prior"),
        ({"changing_catchability": ["trawl"]}, [], "unknown index 'trawl'"),
        ({"shrinking_range": True}, [], "needs the stock's range"),
    ],
)
def test_what_would_have_no_effect_is_refused(options, columns, message):
    with pytest.raises(bf.InputError, match=message):
        bf.ProductionModel(**options).build(bf.read_fishery(continuous_table().drop(columns=columns)))


def test_duchesne_and_rivests_model_recovers_its_optimum():
    rng = np.random.default_rng(1)
    biomass, rows = 1000.0, []
    for year, rate in enumerate(np.interp(np.arange(80), [0, 25, 40, 60, 79], [0.02, 0.3, 0.05, 0.28, 0.1])):
        rows.append([1941 + year, rate * biomass, biomass * rng.lognormal(0, 0.05)])
        biomass *= (1 + 0.4 * (1 - biomass / 1000) - rate) * rng.lognormal(-0.02, 0.2)
    data = bf.read_fishery(pd.DataFrame(rows, columns=["year", "catch", "survey"]))
    fit = bf.read_model("stochastic_schaefer").fit(data, random_seed=1)
    summary = fit.summary()
    variance = np.expm1(0.2**2)
    for name, truth in {"optimal_harvest": 0.2 - 2 * 1.6 * variance / 3.6**2, "process_sd": 0.2}.items():
        assert abs(summary.loc[name, "mean"] - truth) < 4 * summary.loc[name, "sd"] < 2 * truth
    assert (fit.pooled("optimal_harvest") < fit.pooled("harvest_msy")).all()
    yields = fit.tables()["long_run_yield"]["median"].xs("yield", level="quantity")
    assert yields["formula"] < yields["deterministic"]
    assert yields["simulation"] == pytest.approx(yields["formula"], rel=0.08)


def test_the_noise_has_mean_one_only_if_asked(stock):
    def mean_factor(**options):
        model = yearly_model(priors={"process_sd": bf.Fixed(value=0.2), "K": bf.Fixed(value=1e9)}, **options)
        workings = model._workings(model)
        target = workings.prepare(stock)
        values = target.structure.draw_prior(target.inputs, np.random.default_rng(1))
        return np.exp(target.structure.history(values, target.inputs, np).errors).mean()

    assert mean_factor(process_errors="mean_one") == pytest.approx(1, abs=0.005)
    assert mean_factor() == pytest.approx(np.exp(0.02), abs=0.005)
