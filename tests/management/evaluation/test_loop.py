import copy
import dataclasses

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.management.evaluation import jobs, loop
from bayesfish.management.evaluation.assessing import assessed
from bayesfish.management.evaluation.truth import truth_of
from bayesfish.management.projections.policies import from_rule
from bayesfish.management.projections.populations import population_of
from tests.stocks import TRUTH

pytestmark = pytest.mark.xdist_group("evaluation")
FULL = {"rule": "hockey_stick", "years": 5, "interval": 2, "replicates": 3, "workers": 1}


@pytest.mark.parametrize("rule", ["hockey_stick:target=0.8", "ices"])
def test_with_perfect_information_it_is_the_projection(stock_fit, rule):
    settings = {"rule": rule, "years": 12, "implementation_sd": 0.1, "limit": 0.45}
    projected = bf.project(stock_fit, runs=500, **settings).risk.set_index("year")
    result = bf.evaluate(stock_fit, replicates=500, interval=1, lag=0, estimation_sd=0, **settings)
    for name in ("catch_median", "b_over_b_msy_median"):
        assert list(result.yearly[name]) == pytest.approx(list(projected[name]), rel=0.002)
    row = result.performance.iloc[0]
    expected = projected[["p_below_limit", "p_green", "p_overfishing", "catch_mean"]].mean()
    assert list(row[["risk_1", "p_green", "p_overfishing", "mean_catch"]]) == pytest.approx(list(expected), rel=1e-6)
    assert row["risk_3"] == projected["p_below_limit"].max() > 0


def test_estimation_error_overfishes_as_often_as_it_should(any_fit):
    rule = bf.HockeyStick(target=0.8, trigger=0.01, limit=0)
    result = bf.evaluate(any_fit, rule=rule, replicates=2000, interval=1, lag=0, estimation_sd=0.3)
    assert result.performance["p_overfishing"][0] == pytest.approx(0.228, abs=0.02)  # P(0.3 z > ln 1.25)


def test_a_tac_holds_for_its_interval_and_within_its_limits(stock_fit):
    result = bf.evaluate(
        stock_fit, rule=lambda state: 1, years=8, interval=3, interim_catch=[100, 200], max_change=0.2, estimation_sd=0
    )
    assert list(result.yearly["catch_median"]) == pytest.approx([100, 200, 160, 160, 160, 128, 128, 128])


def test_a_rule_sees_no_data_from_within_the_lag(any_fit):
    seen = {}

    def rule(state):
        seen[state.year] = 1980 + state.indices["survey"].shape[-1]
        return 100

    bf.evaluate(any_fit, rule=rule, years=7, interval=2, lag=2, estimation_sd=0)
    assert seen == {2023: 2020, 2025: 2022, 2027: 2024}


@pytest.mark.slow
def test_the_simulated_indices_are_those_of_the_truth(default_fit):
    found = {}

    def rule(state):
        found[state.year] = state.biomass, state.indices
        return 300

    bf.evaluate(default_fit, rule=rule, years=12, interval=1, lag=0, estimation_sd=0, replicates=7200)
    (start, _), (end, indices) = found[2031], found[2032]
    # Each draw is the truth of three replicates in a row.
    q, capacity, sd = (np.repeat(default_fit.pooled(name), 3, axis=0) for name in ("q", "K", "observation_sd"))
    errors = np.log(indices["survey"][:, -1] / np.sqrt(start * end) / q[:, 1])
    alive = np.minimum(start, end) > 1e-3 * capacity
    standardised = (errors / sd[:, 1])[alive]
    assert alive.mean() > 0.9
    assert (standardised.mean(), standardised.std()) == pytest.approx((0, 1), abs=0.06)


def test_all_rules_meet_the_same_noise_in_any_order(any_fit):
    rules = ["two_over_three", "rb:multiplier=0.9", "chr"]
    first, second = (bf.evaluate(any_fit, rule=each, rule_index="cpue").performance for each in (rules, rules[::-1]))
    assert list(first["rule"]) == rules
    pd.testing.assert_frame_equal(first, second[::-1].reset_index(drop=True))
    assert (first["risk_1"] <= first["risk_3"]).all() and (first["risk_3"] <= first["risk_2"]).all()


def test_tuning_finds_the_goal(any_fit):
    settings = {"estimation_sd": 0.3, "replicates": 1000}
    tuned = bf.evaluate(any_fit, rule="hockey_stick", tune_to={"p_green": 0.6}, **settings).performance.iloc[0]
    again = bf.evaluate(any_fit, rule=bf.HockeyStick(target=tuned["control"]), **settings).performance.iloc[0]
    assert 0.6 <= again["p_green"] == tuned["p_green"] < 0.62


def test_full_feedback_goes_on_where_it_was_stopped(stock_fit, tmp_path, monkeypatch):
    first = bf.evaluate(stock_fit, out=tmp_path, **FULL).performance
    assert (first["refits"][0], first["failed_refits"][0]) == (3, 0)
    assert 0.5 < first["mean_catch"][0] / TRUTH["msy"] < 1.8
    next(tmp_path.glob("replicates/*/1.json")).write_text("{cut")
    started = []

    def here(waiting, _):
        for job in waiting:
            started.append(job.number)
            yield job, job.run()

    monkeypatch.setattr(jobs.executors, "locally", here)
    pd.testing.assert_frame_equal(bf.evaluate(stock_fit, out=tmp_path, **FULL).performance, first)
    assert started == [1]

    monkeypatch.setattr(loop, "assessed", lambda *_: None)
    with pytest.warns(bf.BayesfishWarning, match="3 of the 3 refits failed"):
        failed = bf.evaluate(stock_fit, **FULL)
    assert failed.yearly["catch_median"][1:].nunique() == 1


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers(stock_fit):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        remote = bf.evaluate(stock_fit, **FULL | {"workers": None}, scheduler=client)
    pd.testing.assert_frame_equal(remote.performance, bf.evaluate(stock_fit, **FULL).performance)


def test_the_short_chains_give_the_advice_of_a_full_fit(default_fit):
    def advice(stock):
        return from_rule("ices", 1, stock).advice(stock, 2021)

    short = [advice(assessed(default_fit.model, default_fit.data, seed)) for seed in range(6)]
    assert np.mean(short) == pytest.approx(advice(population_of(default_fit)), rel=0.08)


def test_an_ensemble_or_a_model_that_effort_drives_can_be_the_truth(stock_fit, fox_fit):
    mixed = bf.ensemble({"a": stock_fit, "b": fox_fit}, "equal")
    assert truth_of(mixed, 6000, 0).monitoring.sd.shape == (6000, 2)
    by_effort = bf.InaccessibleBiomassModel().fit(bf.read_fishery(bf.example("yellowfin")), random_seed=1)
    for truth, index in ((mixed, "cpue"), (by_effort, None)):
        result = bf.evaluate(truth, rule="two_over_three", years=4, rule_index=index)
        assert result.yearly["catch_median"].iloc[0] == pytest.approx(truth.data.catch[-1], rel=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rule": "rbb"}, "Did you mean 'rb'"),
        ({"rule": "rb"}, "Choose with --rule-index"),
        ({"rule": "ices:target=x"}, "write it as"),
        ({"rule": "ices:target=0.8,,"}, "write it as"),
        ({"rule": "rfb", "rule_index": "survey"}, "needs lengths"),
        ({"rule": ["ices", "ices"]}, "given twice"),
        ({"rule": "ices", "years": 1}, "leaves none for a rule"),
        ({"rule": "ices", "max_change": 20}, "a share"),
        ({"rule": "ices", "model": bf.ProductionModel(), "estimation_sd": 0.2}, "nothing is refitted"),
        ({"rule": "ices", "model": bf.EquilibriumModel()}, "production model"),
        ({"rule": "ices", "tune_to": {"aav": 0.1}}, "statistic to tune to"),
    ],
)
def test_what_cannot_be_done_is_refused(stock_fit, settings, message):
    with pytest.raises(bf.InputError, match=message):
        bf.evaluate(stock_fit, **settings)


def test_what_another_version_wrote_is_set_aside(stock_fit, tmp_path):
    earlier = ["performance.csv", "report.html", "replicates/abc/0.json", "figures/rules.png"]
    for name in earlier:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
    quick = {"rule": "rb", "rule_index": "cpue", "replicates": 5, "years": 4, "out": tmp_path}
    with pytest.warns(bf.BayesfishWarning, match="held results of an earlier bayesfish"):
        bf.evaluate(stock_fit, **quick)
    assert [(tmp_path / "earlier" / "before_0.3" / name).read_text() for name in earlier] == earlier
    (tmp_path / "performance.csv").write_text("of this version")
    with pytest.warns(bf.BayesfishWarning, match="no use for workers"):
        bf.evaluate(stock_fit, workers=2, **quick)
    assert (tmp_path / "performance.csv").read_text() == "of this version"


def test_the_default_model_under_perfect_information_is_its_projection(default_fit):
    # An odd number of runs has one middle value, by any definition of the median.
    settings = {"rule": "hockey_stick:target=0.8", "years": 12}
    projected = bf.project(default_fit, runs=501, **settings).risk
    result = bf.evaluate(default_fit, replicates=501, interval=1, lag=0, estimation_sd=0, **settings)
    for name in ("catch_median", "b_over_b_msy_median"):
        assert list(result.yearly[name]) == pytest.approx(list(projected[name]), rel=1e-4)


def test_advice_far_above_any_catch_is_warned_of(default_fit):
    settings = {"rule": lambda state: 0.5 * state.biomass, "years": 2, "estimation_sd": 0}
    tiny_catches = copy.copy(default_fit)
    tiny_catches.data = dataclasses.replace(default_fit.data, catch=default_fit.data.catch / 100)
    with pytest.warns(bf.BayesfishWarning, match="times the largest ever taken"):
        bf.evaluate(tiny_catches, **settings)
