"""Catch that is already landed counts in the intermediate year."""

import pytest

import bayesfish as bf
from bayesfish.assessment.catch_options import Terms, catch_options
from tests.data.test_kinds import INPUTS
from tests.stocks import yearly_model

pytestmark = [pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning"), pytest.mark.xdist_group("landed")]


@pytest.fixture(scope="module")
def fit():
    """1,000 were landed by June 2017, after 480 in all of 2016."""
    return yearly_model().fit(bf.read_fishery(INPUTS / "28_part.csv", index=INPUTS / "28_survey.csv"), random_seed=1)


def test_the_advice_takes_the_landed_catch_and_the_rest_of_the_year_at_the_present_f(fit):
    first = catch_options(fit, Terms()).iloc[0]
    rest = fit.data.year_so_far()[1] * 480
    assert first["year"] == 2018
    assert first["interim_catch"] - 1000 == pytest.approx(rest, rel=0.2)


def test_a_policy_starts_after_the_year_that_is_partly_landed(fit):
    with pytest.warns(bf.BayesfishWarning, match="already landed, so the policies start in 2018"):
        projection = bf.project(fit, catch=0, years=3)
    catches = projection.risk["catch_median"].tolist()
    assert catches[0] > 1000
    assert catches[1:] == [0, 0]
    assert any("1,000 already landed" in remark for remark in projection.remarks())


def test_an_evaluation_counts_it(fit):
    yearly = bf.evaluate(fit, rule="rb", years=3, replicates=50).yearly
    assert yearly["catch_median"].iloc[0] == pytest.approx(1000 + fit.data.year_so_far()[1] * 480)
    with pytest.raises(bf.InputError, match="already landed"):
        bf.evaluate(fit, rule="rb", lag=0)


def test_an_interim_catch_below_it_is_refused(fit):
    with pytest.raises(bf.InputError, match="2017 is 700, but the data show 1,000 already landed"):
        bf.project(fit, rule="ices", interim_catch=700)
