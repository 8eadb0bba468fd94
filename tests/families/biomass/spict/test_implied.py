"""SPiCT's priors on ratios of sds and on status, against reweighting and closed forms."""

import numpy as np
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.inference.workings import workings_of
from tests.families.biomass.spict.simulated import PRIORS, records

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
IMPLIED = {
    "alpha": bf.LogNormal(median=1, log_sd=0.4),
    "beta": bf.LogNormal(median=0.5, log_sd=0.4),
    "b_over_b_msy[2005]": bf.LogNormal(median=0.8, log_sd=0.15),
    "harvest_over_harvest_msy[2009]": bf.LogNormal(median=0.5, log_sd=0.2),
}


@pytest.fixture(scope="module")
def data():
    return bf.read_fishery(records(3, years=16))


def model(**priors):
    return bf.SpictModel(priors=PRIORS | priors, steps_per_year=2)


@pytest.mark.slow
def test_the_posterior_is_the_plain_one_reweighted_and_the_laplace_fit_agrees(data):
    flat = {name: bf.LogNormal(median=1, log_sd=50) for name in IMPLIED}
    plain, informed = (model(**each).fit(data, random_seed=1, draws=2000) for each in (flat, IMPLIED))
    names = [f"prior_{name}" for name in ("observation_over_process_sd_all", "catch_over_fishing_sd_all")]
    names += ["prior_b_over_b_msy_2005", "prior_harvest_over_harvest_msy_2009"]
    assert plain.pooled(names[0]) == pytest.approx(plain.pooled("observation_sd") / plain.pooled("process_sd")[:, None])
    assert plain.pooled(names[1]) == pytest.approx(plain.pooled("catch_sd") / plain.pooled("fishing_sd"))
    assert plain.pooled(names[2]) == pytest.approx(plain.pooled("yearly_b_over_b_msy")[:, 10])
    of_the_year = plain.pooled("yearly_harvest_over_harvest_msy")[:, 14]
    assert np.median(plain.pooled(names[3])) == pytest.approx(np.median(of_the_year), rel=0.1)

    def logs(fit, name):
        return np.log(fit.pooled(name)).reshape(len(fit.pooled("K")), -1)

    weights = np.ones(len(plain.pooled("K")))
    for name, prior in zip(names, IMPLIED.values(), strict=True):
        weights *= stats.norm.pdf(logs(plain, name), np.log(prior.median), prior.log_sd).prod(axis=1)
    for name in (*names, "process_sd", "K"):
        own = logs(informed, name)[:, 0]
        assert own.mean() == pytest.approx(np.average(logs(plain, name)[:, 0], weights=weights), abs=0.35 * own.std())
    for name in ("process_sd", "catch_sd", "K", "b_over_b_msy"):
        own = logs(informed, name)
        assert np.log(informed.classical().loc[name, "estimate"]) == pytest.approx(own.mean(), abs=0.6 * own.std())
    prior = np.log(informed.draws["prior"][names[1]])
    assert abs(prior.mean() - np.log(0.5)) < abs(np.log(plain.draws["prior"][names[1]]).mean() - np.log(0.5))
    assert "b_over_b_msy[2005]" in workings_of(informed.model).parameter_draws(informed)


def test_a_sharp_prior_on_status_holds_the_laplace_fit(data):
    sharp = model(**{"depletion[1995]": bf.LogNormal(median=0.6, log_sd=0.001)})
    assert sharp.classical(data).loc["initial_depletion", "estimate"] == pytest.approx(0.6, rel=0.002)


def test_a_peel_drops_a_prior_on_a_later_status(data):
    peeled, _ = workings_of(model(**IMPLIED)).until(data, 2007)
    assert set(model(**IMPLIED).priors) - set(peeled.priors) == {"harvest_over_harvest_msy[2009]"}


def test_spicts_names_replace_ours_in_a_model_file():
    wanted = bf.LogNormal(median=0.5, log_sd=0.2)
    priors = bf.read_model("spict", priors={"sdc": wanted, "bkfrac": wanted}).priors
    assert priors["catch_sd"] == priors["initial_depletion"] == wanted


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"sdb": bf.Fixed(value=0.1)}, "the same quantity"),
        ({"alpha": bf.Fixed(value=1)}, "must be lognormal"),
        ({"b_over_b_msy": IMPLIED["alpha"]}, "say which year"),
        ({"depletion[1950]": IMPLIED["alpha"]}, "from 1995 to 2010"),
    ],
)
def test_bad_priors_are_refused(data, priors, message):
    with pytest.raises(bf.InputError, match=message):
        model(**priors).classical(data)
