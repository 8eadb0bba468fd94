"""What is printed around the advice is true to what the advice rests on."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.assessment.catch_options import Terms, catch_options
from bayesfish.assessment.review import Plan, review
from bayesfish.assessment.usual_models import USUAL_MODELS, usual_weights
from bayesfish.batches.choices import Choices
from bayesfish.batches.running import _with_priors
from bayesfish.cli.priors import with_typed_priors
from bayesfish.families.biomass.spict.catch_spread import catch_log_sd
from bayesfish.families.biomass.spict.classical import NUDGE
from bayesfish.inference.workings import workings_of
from bayesfish.report import catch_advice
from tests.stocks import simulated_table, yearly_model

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
SHORT = Plan(refits=False, catch=[100], years=3)


@pytest.fixture(scope="module")
def vague():
    """A flat catch and a flat, noisy survey, which leave the answer to the priors."""
    rng = np.random.default_rng(0)
    table = {"year": range(2001, 2021), "catch": rng.lognormal(4.6, 0.15, 20), "survey": rng.lognormal(0, 0.3, 20)}
    return bf.read_fishery(pd.DataFrame(table))


@pytest.fixture(scope="module")
def usual(vague):
    return {name: bf.read_model(name).fit(vague, random_seed=1) for name in USUAL_MODELS}


@pytest.fixture(scope="module")
def assessment(usual):
    return review(usual, SHORT)


def test_every_proper_prior_of_any_member_is_moved_both_ways(assessment, usual, vague):
    in_use = workings_of(usual["pella_tomlinson"].model).priors_in_use(vague)
    expected = {name: 2 for name, prior in in_use.items() if prior.is_proper() and not isinstance(prior, bf.Fixed)}
    assert assessment.sensitivity["prior"].value_counts().to_dict() == expected


def test_a_higher_level_of_fishing_gives_the_advice_of_a_refit(usual, vague):
    fit = usual["schaefer"]
    prior = fit.model.priors["fishing_level"]
    higher = bf.LogNormal(median=prior.median * np.exp(prior.log_sd), log_sd=prior.log_sd)
    refit = bf.ProductionModel(priors={"fishing_level": higher}).fit(vague, draws=1500, random_seed=2)
    row = review({"schaefer": fit}, SHORT).sensitivity.set_index("assumption").loc["higher level of fishing"]
    assert row["change"] < -0.2
    assert row["advice"] == pytest.approx(catch_options(refit, Terms())["catch"][0], rel=0.15)


def test_an_answer_that_is_mostly_a_prior_is_said_to_be(assessment):
    def said(**row):
        table = assessment.sensitivity.query("assumption == 'lower level of fishing'").assign(sound=True, **row)
        return catch_advice.influential_assumption(replace(assessment, sensitivity=table))[0]

    assert "mostly the prior on level of fishing" in said(change=0.6, variance_left=0.6)
    assert "mostly" not in said(change=0.2, variance_left=0.2)
    assert "--prior fishing_level=LOW,HIGH" in said(change=0.2, variance_left=0.2)


def test_the_usual_fits_give_the_same_advice_in_any_order(assessment, usual):
    again = review(dict(sorted(usual.items())), SHORT)
    assert again.ensemble.weights.tolist() == [0.25] * 4
    pd.testing.assert_frame_equal(again.advice, assessment.advice)


def test_a_depleted_start_has_no_weight_if_the_start_is_known(usual, vague):
    def weight(**changes):
        fox = bf.Fit(**({"convergence": None} | {k: v for k, v in vars(usual["fox"]).items() if k[0] != "_"} | changes))
        return usual_weights(usual | {"fox": fox})["depleted_start"]

    assert weight() == 1
    assert weight(model=bf.read_model("fox", priors={"initial_depletion": bf.LogNormal.between(0.5, 0.9)})) == 0
    assert weight(data=replace(vague, catch=np.append([2.0, 3, 4], vague.catch[3:]))) == 0


@pytest.mark.parametrize("order", [["old", "new"], ["new", "old"]])
def test_the_fit_to_the_latest_data_leads(stock_fit, order):
    fits = {"old": yearly_model().fit(bf.read_fishery(simulated_table()[:-1]), random_seed=1), "new": stock_fit}
    found = review({name: fits[name] for name in order}, SHORT)
    assert (found.lead, found.advice["year"][0]) == ("new", 2022)
    assert any("old end in 2019, so it has no part" in note for note in found.notes)


@pytest.mark.parametrize("text", ["r=0.2,0.8", "r=0.4", "r=uniform(0.1,0.7)"])
def test_r_for_several_curves_is_schaefers(text):
    with pytest.warns(bf.BayesfishWarning, match="Schaefer's"):
        models = with_typed_priors([text], [bf.read_model(name) for name in USUAL_MODELS])
    shares = [0.1, 0.5, 0.9]
    for model in models[1:]:
        assert model.priors["harvest_msy"].quantile(shares) == pytest.approx(models[0].priors["r"].quantile(shares) / 2)
    assert with_typed_priors([text], [bf.read_model("fox")])[0].priors["r"] == models[0].priors["r"]


def test_the_r_of_a_cmsy_file_is_schaefers_under_any_curve(stock):
    fox = bf.read_model("fox")
    model = _with_priors(fox, stock, Choices({"r": bf.LogNormal.between(0.2, 0.8)}, of_cmsy=True), [fox])
    assert model.priors["harvest_msy"].quantile([0.025, 0.975]) == pytest.approx([0.1, 0.4])


@pytest.mark.parametrize(
    ("rule", "limit", "of_k"),
    [("ices", None, 0.3 / np.e), ("hockey_stick", None, 0.2), ("ices", "0.25K", 0.25), ("ices", 0.25, 0.25)]
    + [("hockey_stick", text, 0.9 / np.e) for text in ("0.9Bmsy", "0.9 B_MSY")],
)
def test_the_limit_is_b_lim_with_the_ices_rule_and_can_be_given_either_way(fox_fit, rule, limit, of_k):
    projection = bf.project(fox_fit, rule=rule, catch=900, years=6, limit=limit)
    depletion = projection.trajectories()["biomass"][0, -1] / fox_fit.pooled("K")
    assert 0.02 < projection.risk["p_below_limit"][5] == pytest.approx(float((depletion < of_k).mean()), abs=1e-3)
    assert catch_options(fox_fit, Terms([rule], limit=limit))["limit"][0] == pytest.approx(of_k, rel=1e-4)


@pytest.mark.parametrize("limit", ["0.3Fmsy", "30", "30Bmsy", 0])
def test_a_doubtful_limit_is_refused(fox_fit, limit):
    with pytest.raises(bf.InputError, match="limit"):
        bf.project(fox_fit, catch=1, limit=limit)


def test_the_projections_start_their_catches_in_the_advice_year(stock_fit):
    found = review({"fit": stock_fit}, SHORT)
    catches = found.projections["fit"].risk.set_index("year")["catch_median"]
    present = np.median(stock_fit.pooled("harvest_rate")[:, -1] * stock_fit.pooled("next_biomass"))
    assert catches.to_dict() == pytest.approx({2021: present, 2022: 100, 2023: 100}, rel=1e-3)


def test_a_classical_fit_with_no_spread_gives_no_percentile(stock_fit):
    classical = catch_options(stock_fit, Terms(["ices", "ices:percentile=50"])).set_index("option")["classical_catch"]
    assert np.isnan(classical["ices"])
    assert classical["ices:percentile=50"] == pytest.approx(classical["F_MSY"])


@pytest.mark.parametrize("gap", [0, 2])
def test_the_spread_of_a_light_catch_from_a_slow_stock_is_that_of_random_walks(gap):
    """The mean over a year of a walk has a third of that year's variance."""
    at = {"K": 100, "present_r": 1e-6, "shape": 2, "present_biomass": 50, "present_fishing_mortality": 1e-6}
    nudged = {name: np.full(2, value, float) for name, value in (at | {"process_sd": 0.1, "fishing_sd": 0.2}).items()}
    nudged["present_biomass"][1] *= np.exp(0.15 * NUDGE)
    expected = np.sqrt(0.15**2 + (0.1**2 + 0.2**2) * (gap + 1 / 3))
    assert catch_log_sd(nudged, 1e-6, gap, 200, gap_is_observed=False) == pytest.approx(expected, rel=0.01)
    nudged["catch_sd"] = np.full(2, 0.01)
    assert (catch_log_sd(nudged, 1e-6, gap, 200, gap_is_observed=True) < 0.6 * expected) == (gap > 0)
