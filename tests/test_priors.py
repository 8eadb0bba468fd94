import numpy as np
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.priors.parsing import as_prior


def test_a_range_is_the_central_95_percent():
    assert bf.LogNormal.between(0.2, 0.8).quantile([0.025, 0.5, 0.975]) == pytest.approx([0.2, 0.4, 0.8])
    assert bf.LogNormal.from_resilience("Medium") == bf.LogNormal.between(0.2, 0.8)


def test_a_cv_is_the_coefficient_of_variation():
    lognormal = stats.lognorm(bf.LogNormal(median=3, cv=0.7).log_sd)
    assert lognormal.std() / lognormal.mean() == pytest.approx(0.7)
    prior = bf.Beta(mean=0.3, cv=0.25)
    assert stats.beta(prior.alpha, prior.beta).stats() == pytest.approx((0.3, 0.075**2))


def test_quantiles_respect_bounds():
    points = [0.1, 0.5, 0.9]
    assert bf.Normal(mean=1, sd=2, lower=0, upper=3).quantile(points) == pytest.approx(
        stats.truncnorm(-0.5, 1, 1, 2).ppf(points)
    )
    assert bf.LogFlat(lower=1, upper=100).quantile(0.5) == pytest.approx(10)


def test_inverse_gamma_on_the_variance_gives_jabbas_process_sd():
    quantiles = bf.InverseGammaVariance(shape=4, scale=0.01).quantile([0.025, 0.5, 0.975])
    assert quantiles == pytest.approx([0.034, 0.052, 0.096], abs=5e-4)


@pytest.mark.parametrize(
    "prior",
    [
        bf.LogNormal(median=8, log_sd=0.5, upper=20, times="max_catch"),
        bf.Normal(mean=-1, sd=2),
        bf.HalfNormal(sd=0.25),
        bf.Beta(alpha=2, beta=3),
        bf.Uniform(lower=0.125, upper=2),
        bf.InverseGammaVariance(shape=4, scale=0.01),
        bf.LogFlat(),
        bf.Flat(),
        bf.Fixed(value=1),
    ],
    ids=repr,
)
def test_a_prior_is_a_value(prior):
    assert eval(f"bf.{prior!r}") == prior == as_prior(prior.to_dict())
    with pytest.raises(AttributeError):
        prior.lower = 3


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"k": bf.HalfNormal(sd=1)}, "Did you mean 'K'.*harvest_msy"),
        ({"r": 0.3}, "Fixed"),
        ({"r": {"dist": "lognormal", "mean": 0.3, "log_sd": 1}}, "unknown key 'mean'.*median"),
        ({"r": {"dist": "lognormal", "median": 0.3}}, "exactly one of log_sd and cv"),
        ({"r": {"dist": "lognormal", "median": -1, "cv": 1}}, "prior on r: median must be above 0"),
        ({"r": {"dist": "lognormal", "between": [0.8, 0.2]}}, "above 0.8"),
        ({"r": {"dist": "lognormal", "resilience": "huge"}}, "very low"),
        ({"r": {"dist": "normal", "mean": 1}}, "lacks sd"),
        ({"r": {"dist": "gama"}}, "unknown dist"),
        ({"r": {"dist": "normal", "mean": 1, "sd": 0.01, "upper": 0.5}}, "cut off"),
        ({"r": bf.Normal(mean=-5, sd=0.1)}, "cut off"),
        ({"r": bf.HalfNormal(sd=1, times="max_catch")}, "takes no times"),
        ({"K": bf.HalfNormal(sd=1, times="catch")}, "max_catch"),
        ({"K": bf.LogFlat()}, "improper"),
        ({"r": bf.HalfNormal(sd=1), "harvest_msy": bf.HalfNormal(sd=1)}, "Keep one"),
        ({"shape": bf.Fixed(value=3)}, "pella_tomlinson"),
        ({"process_sd": bf.Fixed(value=0)}, "above zero"),
        ({"depletion[last]": bf.Beta(alpha=2, beta=2)}, "must be a year"),
        ({"r[survey]": bf.HalfNormal(sd=1)}, "no label"),
    ],
)
def test_a_bad_prior_is_refused_with_its_remedy(priors, message):
    with pytest.raises(bf.InputError, match=message):
        bf.ProductionModel("schaefer", priors=priors)


def test_no_number_of_a_prior_is_positional():
    with pytest.raises(TypeError):
        bf.LogNormal(0.3, 0.5)


def test_a_pymc_distribution_survives_being_written_down():
    import pymc as pm

    prior = as_prior(as_prior(pm.Gamma.dist(alpha=4, beta=10)).to_dict())
    assert prior.quantile([0.1, 0.9]) == pytest.approx(stats.gamma(4, scale=0.1).ppf([0.1, 0.9]), rel=0.02)
    assert prior.support() == (0, np.inf)
    assert as_prior(pm.TruncatedNormal.dist(0.3, 1, lower=0.125, upper=2)).support() == pytest.approx((0.125, 2))
    with pytest.raises(bf.InputError, match="one continuous number"):
        as_prior(pm.Poisson.dist(3))
