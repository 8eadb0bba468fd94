"""The density against multivariate normals that are written out in full. All the data are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

import bayesfish as bf
from bayesfish.families.ages import filtering
from bayesfish.inference.sampler.density import density_of
from bayesfish.inference.workings import workings_of
from tests.families.ages.simulated import FECUNDITY, M, stock_at_age

pytestmark = pytest.mark.xdist_group("ages")
YEARS = 10


@pytest.fixture(scope="module")
def data():
    return bf.read_ages(stock_at_age(0, years=YEARS), fbar="3-6")


def somewhere(model, data):
    target = workings_of(model).prepare(data)
    start = target.start(None)
    values = target.values(start + np.random.default_rng(0).normal(0, 0.2, len(start)))
    return target, values, target.structure.equations(values, target.inputs, np)


def log_density(errors):
    return stats.norm.logpdf(errors.error, 0, errors.sd).sum()


def ar1(correlation, count):
    return linalg.toeplitz(correlation ** np.arange(count))


def test_the_process_is_the_manuals(data):
    model = bf.AgeStructuredModel(equations="sam", fishing_sd_groups=[1, 3], recruitment="beverton_holt")
    target, values, stock = somewhere(model, data)
    numbers, log_f = np.exp(values["log_numbers"]).reshape(YEARS, 8), values["log_fishing"].reshape(YEARS, 7)
    sds = values["fishing_sd"][[0, 0, 1, 1, 1, 1, 1]]
    walk = stats.multivariate_normal(cov=np.outer(sds, sds) * ar1(values["fishing_correlation"], 7))
    assert log_density(stock.fishing_errors()) == pytest.approx(walk.logpdf(np.diff(log_f, axis=0)).sum())

    left = (numbers * np.exp(-M - np.exp(log_f[:, [0, 1, 2, 3, 4, 5, 6, 6]])))[:-1]
    expected = np.column_stack([left[:, :6], left[:, 6:].sum(axis=1)])
    survival = stats.norm.logpdf(np.log(numbers[1:, 1:] / expected), 0, values["survival_sd"])
    assert log_density(stock.survival_errors()) == pytest.approx(survival.sum())

    spawners = (numbers @ FECUNDITY)[:-1]
    curve = (
        values["recruitment_level"] * spawners / (spawners + values["recruitment_bend"] * target.inputs["usual_ssb"])
    )
    recruits = stats.norm.logpdf(np.log(numbers[1:, 0] / curve), 0, values["recruitment_sd"])
    assert log_density(stock.recruitment_errors()) == pytest.approx(recruits.sum())


def test_a_surveys_errors_are_ar1_in_age_and_in_year_and_its_plus_group_counts_the_older_fish(data):
    model = bf.AgeStructuredModel(survey_plus_groups=["autumn survey"])
    target, values, stock = somewhere(model, data)
    fishing = np.exp(values["log_fishing"].reshape(YEARS, 7)[:, [0, 1, 2, 3, 4, 5, 6, 6]])
    total = fishing + M * values["natural_mortality_relative"]
    alive = np.exp(values["log_numbers"].reshape(YEARS, 8) - 0.75 * total)
    expected = np.exp(values["log_q"][8:]) * np.column_stack([alive[:, :4], alive[:, 4:].sum(axis=1)])
    age = np.linspace(-1, 1, 5)
    shape = values["observation_sd_slope"][2] * age + values["observation_sd_curvature"][2] * age**2
    sds = np.hypot(values["observation_sd"][1] * np.exp(shape), 0.1)
    across_ages = np.outer(sds, sds) * ar1(values["age_correlation"][1], 5)
    errors = stats.multivariate_normal(cov=np.kron(ar1(values["year_correlation"][1], YEARS), across_ages))
    terms = stats.norm.logpdf(target.inputs["log_observed"], *stock.observations())
    assert terms[-5 * YEARS :].sum() == pytest.approx(errors.logpdf(np.log(data.surveys[1].values / expected).ravel()))


def test_a_zero_is_a_small_number_for_the_default_and_a_gap_for_sam(data):
    def with_cell(value):
        values = data.surveys[0].values.copy()
        values[4, 7] = value
        return replace(data, surveys=(replace(data.surveys[0], values=values), data.surveys[1]))

    target, _, stock = somewhere(bf.AgeStructuredModel(), with_cell(0))
    (row,) = target.inputs["zero_rows"]
    least = np.delete(data.surveys[0].values[:, 7], 4).min()
    below = stats.norm.cdf(np.log(least), stock.log_medians[row], stock.sds[row])
    assert np.exp(stock.log_chances_of_zeros()) == pytest.approx([below], abs=0.01)
    zero, gap = (somewhere(bf.read_model("sam"), with_cell(value))[0].layout.seen for value in (0, np.nan))
    assert zero.equals(gap)


def test_the_filter_gives_the_laplace_marginal(data):
    """They differ only by the second derivatives of the equations, which the filter leaves out."""
    target = workings_of(bf.read_model("sam")).prepare(data)
    marginal = target.marginal(density_of(target))
    mode = marginal.maximum(target.start(None), 0.01)
    values = target.values(mode.position[None])
    mean, sd = filtering.one_step_ahead(target, values, np.array([0]))
    stock = target.structure.equations(values, target.inputs, np)
    terms = stock.first_year(), stock.fishing_errors(), stock.recruitment_errors(), stock.survival_errors()
    joint = sum(map(log_density, terms)) + stats.norm.logpdf(target.inputs["log_observed"], *stock.observations()).sum()
    laplace = joint + mode.log_marginal - mode.log_density
    assert stats.norm.logpdf(target.inputs["log_observed"], mean, sd).sum() == pytest.approx(laplace, abs=1)


def test_units_and_row_order_only_rescale_the_classical_estimate():
    table = stock_at_age(3, years=20)
    rescaled = table.sample(frac=1, random_state=0)
    for series, factor in (("catch", 1000), ("spring survey", 0.01)):
        rescaled.loc[rescaled["series"] == series, rescaled.columns[3:]] *= factor
    first, second = (
        bf.read_model("sam").classical(bf.read_ages(each, fbar="3-6"))["estimate"] for each in (table, rescaled)
    )
    scales = {"ssb": 1000, "recruits": 1000, "msy": 1000, "fbar": 1, "f_40": 1, "b_over_b_msy": 1}
    assert (second / first)[list(scales)].to_dict() == pytest.approx(scales, rel=0.002)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q_groups": {"sprint survey": [1, 2]}}, "Did you mean 'spring survey'"),
        ({"q_groups": {"spring survey": [2, 3]}}, "Begin it at 1"),
        ({"sd_groups": {"catch": [3, 1]}}, "first age of each group, in order"),
        ({"follows": {"spring survey": "ssb"}}, "follows: unknown series"),
        ({"correlated_ages": "catch"}, "a list of names"),
        ({"f_msy": 0.3, "reference_points": "curve"}, "both set F_MSY"),
        ({"b_trigger": 5}, "needs a b_lim"),
        ({"recruitment": "shepherd"}, "unknown recruitment"),
        ({"priors": {"r": bf.Fixed(value=1)}}, "unknown prior"),
        ({"priors": {"age_correlation": bf.LogNormal(median=0.5, log_sd=1)}}, "below 1"),
        ({"priors": {"steepness": bf.Fixed(value=0.7)}}, "needs a range"),
    ],
)
def test_impossible_options_are_refused(data, options, message):
    with pytest.raises(bf.InputError, match=message):
        workings_of(bf.AgeStructuredModel(**options)).prepare(data)
