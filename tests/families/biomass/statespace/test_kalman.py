import numpy as np
import pytest
from scipy import stats

from bayesfish.families.biomass.statespace.kalman import Predictive
from bayesfish.inference.posterior.likelihoods import HEAVY_TAIL_FREEDOM


def heavy_tailed_scores(*observed):
    zeros = np.zeros(len(observed))
    return Predictive(zeros, zeros, zeros + 1, heavy_tailed=True).score(np.array(observed))


def test_a_heavy_tailed_score_is_that_of_students_t():
    expected = stats.norm.ppf(stats.t.cdf([-3, 0.5, 8], HEAVY_TAIL_FREEDOM))
    assert heavy_tailed_scores(-3, 0.5, 8) == pytest.approx(expected, rel=0.01)


def test_a_wild_observation_has_a_finite_score_and_changes_no_other():
    usual, wild = heavy_tailed_scores(2, 1e5)
    assert usual == pytest.approx(heavy_tailed_scores(2)[0], rel=1e-12)
    assert 40 < wild < np.inf
