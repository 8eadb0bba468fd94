import re

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.inference.convergence import diagnose
from bayesfish.inference.sampler.engines import Chains
from tests.stocks import yearly_model

GOOD = np.random.default_rng(0).normal(size=(4, 1000))
CALM = np.zeros((4, 1000), dtype=bool)


def test_independent_draws_pass_and_constants_are_not_judged():
    outcome = diagnose({"a": GOOD, "fixed": np.ones((4, 1000))}, CALM)
    assert outcome.converged
    assert outcome.table.index.tolist() == ["a"]
    assert outcome.least_ess == pytest.approx(4000, rel=0.15)


@pytest.mark.parametrize(
    ("draws", "diverging", "message"),
    [
        (GOOD[::-1] + np.array([[0], [0], [0], [0.5]]), CALM, "R-hat of b"),
        (np.repeat(GOOD[:, :50], 20, axis=1), CALM, r"b has \d+ effective"),
        (GOOD[::-1], GOOD[::-1] == GOOD.max(), "1 of the draws diverged, at unusual values of b.*target_accept"),
        (np.where(GOOD > 3, np.nan, GOOD), CALM, "b has 0 effective"),
    ],
)
def test_each_fault_fails_and_is_named(draws, diverging, message):
    outcome = diagnose({"a": GOOD, "b": draws}, diverging)
    assert not outcome.converged
    assert re.search(message, outcome.verdict())


def test_thinning_hides_no_divergence():
    diverging = np.arange(12).reshape(2, 6) == 7
    assert Chains(np.zeros((2, 6, 1)), {"diverging": diverging}).thinned(3).statistics["diverging"].sum() == 1


def test_a_short_run_retries_until_it_converges(stock):
    model, short = yearly_model(), {"draws": 250, "random_seed": 1}
    with pytest.warns(bf.ConvergenceWarning, match="Remedy"):
        fit = model.fit(stock, retries=0, **short)
    assert fit.summary().index[-1].startswith("NOT CONVERGED")
    fit = model.fit(stock, **short)
    assert fit.converged
    assert len(fit.sampling["attempts"]) > 1
    assert fit.draws["posterior"].sizes["draw"] == 250


@pytest.mark.parametrize(
    "setting", [{"draws": 0}, {"chains": 1}, {"tune": 2.5}, {"target_accept": 1}, {"sampler": "x"}, {"random_seed": -1}]
)
def test_impossible_settings_are_refused(stock, setting):
    with pytest.raises(bf.InputError, match=next(iter(setting)).removeprefix("random_")):
        bf.ProductionModel().fit(stock, **setting)
