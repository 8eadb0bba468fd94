"""The headline gives no confident verdict where there is cause for doubt."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.diagnostics.checks.checklist import peels, priors
from bayesfish.diagnostics.checks.trust import doubts
from bayesfish.inference.convergence import diagnose
from bayesfish.report.advice import headline, verdict
from tests.stocks import simulated_table

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")


def passed(checks):
    return replace(checks, checklist=checks.checklist.assign(result="pass"))


def test_a_settled_fit_gets_its_verdict_and_a_failed_check_takes_it_away(stock_fit, stock_checks):
    assert "was very probably neither" in headline(stock_fit, [passed(stock_checks)])[0]
    lines = passed(stock_checks).checklist
    lines.loc[lines["check"] == "index conflict", "result"] = "fail"
    first, *rest = headline(stock_fit, [replace(stock_checks, checklist=lines)])
    assert first == "No confident verdict: the check of index conflict failed."
    assert not any("probably" in line for line in rest)


def test_a_flat_noisy_index_does_not_settle_the_size():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"year": range(2001, 2013), "catch": rng.lognormal(3, 0.1, 12), "survey": rng.lognormal(0, 0.4, 12)}
    )
    fit = bf.ProductionModel().fit(bf.read_fishery(table), draws=500, retries=0, random_seed=1)
    assert any("do not settle the stock's size" in reason for reason in doubts(fit, []))


def test_a_classical_fit_on_the_other_side_of_b_msy_is_said_first(stock):
    fit = bf.read_model("jabba", priors={"depletion": bf.LogNormal(median=0.2, log_sd=0.01)}).fit(
        stock, retries=0, random_seed=1
    )
    assert fit.summary().loc["b_over_b_msy", "classical"] > 1
    assert "other side of B_MSY" in headline(fit, [])[0]


def test_a_conflict_on_the_start_is_not_hidden_by_the_other_priors(stock_fit, stock_checks):
    table = stock_checks.learning.copy()
    table["conflict_p"] = np.where(table["quantity"] == "initial_depletion", 0.014, 0.5)
    (line,) = priors.prior_conflict(stock_fit, replace(stock_checks, learning=table))
    assert (line.result, "initial_depletion" in line.finding) == ("caution", True)


def test_a_negative_share_of_the_priors_does_not_pass_and_fishing_is_among_the_quantities(stock_fit, stock_checks):
    table = stock_checks.sensitivity.assign(share=-0.4, shift=0.0)
    lines = {line.subject: line for line in priors.sensitivity(stock_fit, replace(stock_checks, sensitivity=table))}
    assert lines["harvest_over_harvest_msy"].result == "caution"
    assert "pull against the data" in lines["msy"].finding


def test_forecasts_that_lose_to_the_last_value_pass_only_if_chance_explains_it(stock_fit, stock_checks):
    lines = [
        next(peels.hindcasts(stock_fit, replace(stock_checks, mase=stock_checks.mase.assign(mase=mase, p=p))))
        for mase, p in ((1.06, 0.4), (2.5, 0.01))
    ]
    assert [line.result for line in lines] == ["pass", "caution"]
    assert all("do not beat" in line.finding for line in lines)


@pytest.mark.parametrize(
    ("overfished", "overfishing", "doubted", "sentence"),
    [
        (1, 1, True, "If the fit is right, the stock was overfished and subject to overfishing in 2020."),
        (1, 0.5, False, "In 2020 the stock was very probably overfished. Whether it was subject to overfishing is"),
        (0.3, 0, True, "If the fit is right, the stock was not subject to overfishing in 2020. Whether it was over"),
        (0.7, 0.5, True, "The status in 2020 is uncertain."),
    ],
)
def test_only_what_the_probabilities_leave_open_is_called_uncertain(
    stock_fit, overfished, overfishing, doubted, sentence
):
    fit = copy.copy(stock_fit)
    fit.draws = stock_fit.draws.copy(deep=True)
    posterior = fit.draws["posterior"]
    share = np.random.default_rng(0).random((2, *posterior["msy"].shape))
    posterior["b_over_b_msy"][:] = np.where(share[0] < overfished, 0.5, 1.5)
    posterior["harvest_over_harvest_msy"][:] = np.where(share[1] < overfishing, 1.5, 0.5)
    assert verdict(fit, doubted=doubted).startswith(sentence)


def test_the_default_model_on_catches_alone_is_said_to_rest_on_its_priors():
    data = bf.read_fishery(simulated_table()[["year", "catch"]])
    model = bf.ProductionModel(priors={"depletion": bf.LogNormal(median=0.5, log_sd=0.3)})
    lines = bf.check(model.fit(data, draws=200, retries=0, random_seed=1), peels=0).checklist
    lines = lines[lines["check"] == "prior sensitivity"]
    assert lines["result"].tolist() == ["caution"] * 3
    assert lines["finding"].str.contains("supply all its precision").all()


@pytest.mark.parametrize("share", [0.04, 0.5])
def test_a_quantity_with_infinite_draws_is_still_judged(share):
    rng = np.random.default_rng(0)
    draws, calm = np.where(rng.random((4, 1500)) < share, np.inf, rng.normal(size=(4, 1500))), np.zeros((4, 1500), bool)
    assert diagnose({"msy": draws}, calm).table.loc["msy", "r_hat"] < 1.01
    draws[0] += 3
    assert not diagnose({"msy": draws}, calm).converged
