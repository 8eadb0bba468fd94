"""The equations of both length models, against a simulation that shares no code with them."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.families.lengths.population import quantities
from bayesfish.families.lengths.samples import log_likelihoods
from bayesfish.families.stock import Fishing
from bayesfish.inference.workings import workings_of
from tests.families.lengths.simulated import EDGES, LIFE, PRIORS, Stock, fishery, logistic, steady_lengths

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
KNOWN = LIFE | {"length_cv": 0.1, "selectivity_width": 7, "fecundity_power": 3}


def at_known_values(method, data, **known):
    priors = {name: bf.Fixed(value=value) for name, value in (KNOWN | known).items()}
    target = workings_of(bf.LengthModel(method, priors=priors)).prepare(data)
    return target, target.values(target.start(None)[None])


def in_classes(target, at_length):
    by_class = np.bincount(target.samples.class_of((EDGES[:-1] + 1) / target.samples.scale), at_length)
    return by_class / by_class.sum()


@pytest.mark.parametrize("f_over_m", [0.3, 2.5])
def test_lbspr_has_the_lengths_and_the_spr_of_a_steady_stock(f_over_m):
    lengths, _ = steady_lengths(0, f_over_m=f_over_m, years=2)
    target, values = at_known_values("lbspr", bf.read_lengths(lengths), mean_f_over_m=f_over_m, mean_sl50=30)
    stock, truth = target.structure.equations(values, target.inputs, np), Stock()
    # In LBSPR a group that grows larger also matures larger.
    truth.eggs = truth.weight * logistic(truth.length / truth.sizes, LIFE["L50"], LIFE["L95"])
    spr = truth.spr(f_over_m * LIFE["M"])
    caught = truth.at_length(truth.steady(f_over_m * LIFE["M"]) * truth.selectivity)
    assert stock.shares().reshape(2, -1)[1] == pytest.approx(in_classes(target, caught), abs=0.004)
    assert stock.spr()[0] == pytest.approx([spr, spr], rel=0.02)


@pytest.fixture(scope="module")
def population():
    """The model at the true F and recruits of a stock that starts unfished."""
    rng = np.random.default_rng(0)
    fishing, deviations = np.linspace(0.05, 0.6, 25), rng.lognormal(0, 0.5, 25)
    truth = Stock().run(fishing, deviations, spawning_months=1)
    catches, lengths, _ = fishery(0, years=25, sampled_years=2)
    data = bf.read_lengths(lengths, catches=catches[["year", "catch (t)"]])
    known = {"sl50": 30, "dome": 0, "steepness": 0.75, "initial_fishing": 0, "b": 3}
    target, values = at_known_values("length_based", data, **known)
    stock = target.structure.equations(values, target.inputs, np)
    on_the_curve = 3 * truth["depletion"] / (0.25 + 2.75 * truth["depletion"])
    walk = np.log(fishing * stock.selected[-1] / stock.selectivity[-1] / LIFE["M"])
    values |= {"fishing_walk": walk[None], "fishing_over_m": np.exp([walk @ target.inputs["share_of_catch"]])}
    values["log_recruits"] = np.pad(np.log(on_the_curve * deviations), (len(target.layout.ages) - 1, 1))[None]
    return target, values, truth


def test_the_population_follows_the_simulated_one(population):
    target, values, truth = population
    stock = target.structure.equations(values, target.inputs, np)
    assert stock.depletion[0, :-1] == pytest.approx(truth["depletion"], rel=0.08)
    assert np.log(stock.catches[0] / truth["catch"]).std() < 0.05
    # At F = 2 M the simulated fishery has taken the fast growers first, of which a model of ages knows nothing.
    gaps = stock.shares().reshape(2, -1)[1] - in_classes(target, truth["at_length"].iloc[-1])
    assert np.abs(np.cumsum(gaps)).max() < 0.06
    found = quantities.of_draws(target, values, "curve")
    # So the SPR is that of the same fish if each age's sizes were mixed anew every month.
    mixed = Stock()
    mixed.selectivity = mixed.selectivity.mean(axis=1, keepdims=True)
    assert found["yearly_spr"][0] == pytest.approx([mixed.spr(f) for f in np.linspace(0.05, 0.6, 25)], rel=0.005)


def test_a_projection_goes_on_as_the_fit_did_and_settles_at_msy(population):
    target, values, _ = population
    found = quantities.of_draws(target, values, "curve")
    stock = quantities.stock_after(found, np.nan).without_noise()
    after = target.structure.equations(values, target.inputs, np)
    assert stock.biomass / stock.capacity == pytest.approx(after.depletion[0, -1])
    for _ in range(300):
        stock = stock.fished(Fishing(stock.harvest_msy, is_rate=True), None)
    assert (stock.last_catch, stock.biomass) == (pytest.approx(found["msy"]), pytest.approx(found["b_msy"]))


def test_the_likelihood_is_dirichlet_multinomial():
    from scipy import stats

    counts = np.array([4, 20, 31, 12, 0, 5])
    data = bf.read_lengths(pd.DataFrame({"year": 2001, "length": np.arange(25, 55, 5), "count": counts}))
    inputs = workings_of(bf.LengthModel(priors=PRIORS)).prepare(data).inputs
    gaps = []
    for seed, concentration in enumerate([3.0, 40, 900]):
        shares = np.random.default_rng(seed).dirichlet(np.ones(8))
        exact = stats.dirichlet_multinomial.logpmf(np.pad(counts, 1), concentration * shares, counts.sum())
        gaps.append(exact - log_likelihoods(shares, np.array([concentration]), inputs, np)[0])
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize(
    ("method", "priors", "message"),
    [
        ("lbspr", {"L_inf": None}, "nothing without L_inf"),
        ("lbspr", {"L_inf": 600}, "Did you mean 60"),
        ("lbspr", {"L_inf": 6, "L50": 3, "L95": 4}, "Did you mean 60"),
        ("lbspr", {"L50": 3}, "length at maturity"),
        ("lbspr", {"L95": 20}, "below L50"),
        ("lbspr", {"M/k": 3}, "two of the three"),
        ("lbspr", {"K": 0.2}, "two of its names"),
        ("lbspr", {"steepness": 0.7}, "unknown prior"),
        ("length_based", {"steepness": 70}, "between 0.2 and 1"),
        ("length_based", {"k": None, "M": None}, "needs k or M"),
        ("length_based", {"k": 20}, "no fish has"),
    ],
)
def test_a_life_history_that_cannot_be_meant_is_refused(method, priors, message):
    data = bf.read_lengths(bf.example("simulated_lengths"), catches=bf.example("simulated_catches"))
    fixed = {name: bf.Fixed(value=value) for name, value in (LIFE | priors).items() if value}
    with pytest.raises(bf.InputError, match=message):
        bf.LengthModel(method, priors=fixed).classical(data)


@pytest.mark.parametrize("method", ["lbspr", "length_based"])
def test_the_catalogue_has_the_defaults(method):
    assert bf.read_model(method) == bf.LengthModel(method)


def test_a_boundless_concentration_gives_the_multinomial_and_no_rounding_noise():
    from bayesfish.families.lengths.samples import log_likelihoods

    data = bf.read_lengths(bf.example("simulated_lengths"))
    inputs = workings_of(bf.LengthModel("lbspr", priors=PRIORS)).prepare(data).inputs
    shares = np.full(inputs["seen"].max() + 1, 0.04)
    boundless = log_likelihoods(shares, np.array(1e25), inputs, np)
    assert boundless == pytest.approx(inputs["sample_sizes"] * np.log(0.04), abs=0.01)
