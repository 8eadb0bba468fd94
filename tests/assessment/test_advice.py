import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import bayesfish as bf
from bayesfish.assessment.catch_options import Terms, catch_options
from bayesfish.assessment.sensitivity import most_influential, sensitivity
from bayesfish.cli.priors import with_typed_priors
from tests.stocks import simulated_table, yearly_model


def test_each_option_is_what_the_yearly_step_gives(stock_fit):
    table = catch_options(stock_fit, Terms(interim_catch=[400])).set_index("option")
    r, capacity, biomass, sd = map(stock_fit.pooled, ("r", "K", "next_biomass", "process_sd"))
    biomass = (biomass * (1 + r * (1 - biomass / capacity)) - 400) * np.random.default_rng(1).lognormal(0, sd)
    catches = {
        "ices": np.quantile(r / 2 * biomass, 0.35),
        "F_MSY": np.median(r / 2 * biomass),
        "present F": np.median(stock_fit.pooled("harvest_rate")[:, -1] * biomass),
        "present catch": stock_fit.data.catch[-1],
        "no fishing": 0,
    }
    assert table["catch"].to_dict() == pytest.approx(catches, rel=0.01)
    assert list(table.loc[["ices", "F_MSY"], "p_overfishing"]) == pytest.approx([0.35, 0.5], abs=0.002)
    after = biomass * (1 + r * (1 - biomass / capacity)) - catches["F_MSY"]
    assert table.loc["F_MSY", "biomass_median"] == pytest.approx(np.median(after), rel=0.015)
    assert (set(table["year"]), table.loc["no fishing", "change"]) == ({2022}, -1)


def test_the_default_models_options_follow_its_differential_equation(default_fit):
    """With no interim year, each draw is integrated by SciPy from the end of its data."""
    table = catch_options(default_fit, Terms(interim_catch=[])).set_index("option")
    r, capacity, biomass = map(default_fit.pooled, ("r", "K", "next_biomass"))

    def catch_at(rate):
        def slopes(_, state):
            stock, _ = state.reshape(2, -1)
            return np.hstack([r * stock * (1 - stock / capacity) - rate * stock, rate * stock])

        return integrate.solve_ivp(slopes, (0, 1), np.hstack([biomass, 0 * biomass]), rtol=1e-8).y[len(r) :, -1]

    share = min(np.median(biomass / (capacity / 2)) / 0.5, 1)
    expected = {
        "ices": np.quantile(catch_at(share * r / 2), 0.35),
        "F_MSY": np.median(catch_at(r / 2)),
        "present F": np.median(catch_at(default_fit.pooled("harvest_rate")[:, -1])),
    }
    assert table["catch"][list(expected)].to_dict() == pytest.approx(expected, rel=0.005)
    assert table.loc["F_MSY", "p_overfishing"] == pytest.approx(0.5, abs=0.002)


def test_reweighting_agrees_with_a_refit_under_the_shifted_prior():
    data = bf.read_fishery(simulated_table()[:16].drop(columns="survey"))

    def fitted(median):
        priors = {"harvest_msy": bf.LogNormal(median=median, log_sd=0.4)}
        return yearly_model(priors=priors).fit(data, random_seed=1)

    fit = fitted(0.2)
    table = sensitivity(fit, fit, Terms(), refit=False, cores=None).set_index("assumption")
    refitted = catch_options(fitted(0.2 * np.exp(0.4)), Terms())["catch"][0]
    assert table.loc["higher productivity", "advice"] == pytest.approx(refitted, rel=0.05)
    assert table.loc["higher productivity", "change"] > 0.1
    assert table.loc["as assessed", "advice"] == catch_options(fit, Terms())["catch"][0]


def test_creep_lowers_the_status_and_each_index_is_left_out(stock_fit):
    table = sensitivity(stock_fit, stock_fit, Terms(), refit=True, cores=None)
    rows = table.set_index("assumption")
    assert {"cpue left out", "survey left out"} <= set(rows.index)
    assert (
        rows.loc["catchability creeping by 2% a year", "b_over_b_msy_median"]
        < 0.9 * rows["b_over_b_msy_median"].iloc[0]
    )


def test_the_most_telling_assumption_is_the_largest_sound_change_of_either_sign():
    table = pd.DataFrame({"change": [0, 0.2, -0.3, 0.9], "sound": [True, True, True, False]}, list("abcd"))
    assert most_influential(table).name == "c"
    assert most_influential(table.iloc[[0, 3]]) is None


@pytest.mark.parametrize(
    ("text", "name", "prior"),
    [
        ("r=0.2,0.8", "r", bf.LogNormal.between(0.2, 0.8)),
        ("r=0.2-0.8", "r", bf.LogNormal.between(0.2, 0.8)),
        ("F_MSY=lognormal(0.2, 0.5)", "harvest_msy", bf.LogNormal(median=0.2, log_sd=0.5)),
        ("B/K[2001]=0.2..0.4", "depletion[2001]", bf.LogNormal.between(0.2, 0.4)),
        ("k=1e3,1e4", "K", bf.LogNormal.between(1e3, 1e4)),
        ("creep=0.02", "catchability_creep", bf.Fixed(value=0.02)),
        (
            "max_age=20",
            "harvest_msy",
            bf.ProductionModel(priors={"harvest_msy": {"max_age": 20}}).priors["harvest_msy"],
        ),
    ],
)
def test_priors_are_typed_in_the_fields_terms(text, name, prior):
    assert with_typed_priors([text], [bf.ProductionModel()])[0].priors[name] == prior


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["r=0,3"], "with a point"),
        (["rr=1,2"], "Did you mean"),
        (["r=1,2", "resilience=low"], "same thing"),
        (["r"], "range"),
    ],
)
def test_a_doubtful_prior_is_refused(texts, message):
    with pytest.raises(bf.InputError, match=message):
        with_typed_priors(texts, [bf.ProductionModel()])


def test_a_projection_of_one_year_states_the_ices_advice(stock_fit):
    projection = bf.project(stock_fit, rule="ices", years=1)
    advice = catch_options(stock_fit, Terms(interim_catch=[]))["catch"].iloc[0]
    assert f"gives {advice:.0f} for 2021" in projection.remarks()[0]
    assert not projection.risk["sees_true_state"].any()


def test_a_function_named_ices_is_not_taken_for_that_rule(stock_fit):
    def ices(state):
        return 0.1 * state.biomass

    projection = bf.project(stock_fit, rule=ices, years=1)
    assert projection.risk["sees_true_state"].all()
    assert not any("point of the catch" in remark for remark in projection.remarks())
