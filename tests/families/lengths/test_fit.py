"""Fits to lengths, and all that follows from them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.diagnostics.checks import trust
from bayesfish.inference.workings import workings_of
from tests.families.lengths.simulated import LIFE, PRIORS, fishery, steady_lengths

pytestmark = [pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning"), pytest.mark.xdist_group("lengths")]
SHORT = {"draws": 150, "tune": 80, "chains": 2, "target_accept": 0.8, "retries": 0, "random_seed": 1}
KNOWN = {name: bf.Fixed(value=value) for name, value in LIFE.items()}


def lbspr(lengths, priors=PRIORS):
    return bf.LengthModel(priors=priors).fit(bf.read_lengths(lengths), **SHORT)


def span(fit, name="spr"):
    return np.divide(*np.quantile(fit.pooled(name), [0.9, 0.1]))


@pytest.fixture(scope="module")
def steady():
    return steady_lengths(0, years=4)


@pytest.fixture(scope="module")
def simulated():
    catches, lengths, truth = fishery(0, years=20, sampled_years=8)
    model = bf.LengthModel("length_based", priors=PRIORS)
    return model.fit(bf.read_lengths(lengths, catches=catches), **SHORT | {"draws": 80, "tune": 50}), truth


def test_lbspr_finds_the_truth_and_carries_the_doubt_about_life_history(steady):
    lengths, spr = steady
    known, doubted = lbspr(lengths, KNOWN), lbspr(lengths)
    assert known.summary().loc["spr", "median"] == pytest.approx(spr, rel=0.3)
    assert known.summary().loc["sl50", "median"] == pytest.approx(30, rel=0.08)
    assert span(doubted) > 1.25 * span(known)
    table = doubted.tables()["length_indicators"].loc["lmean_over_l_at_f_equal_m"]
    assert (table["lower"] < 1).all() and (table["upper"] > 1).all()


def test_too_low_an_l_inf_hides_the_fishing_and_is_doubted(steady):
    too_low = lbspr(steady[0], PRIORS | {"L_inf": bf.LogNormal(median=0.72 * LIFE["L_inf"], log_sd=0.03)})
    assert "no sign of fishing" in " ".join(trust.doubts(too_low, []))
    assert too_low.classical().loc["f_over_m", "estimate"] == 0
    assert "L_inf 43.2 (40.7 to 45.8)" in workings_of(too_low.model).unsettled(too_low)
    assert "no sign of fishing" not in " ".join(trust.doubts(lbspr(steady[0]), []))


@pytest.mark.slow
def test_a_batch_of_lengths_with_no_catches(steady, tmp_path):
    table = pd.concat([steady[0].assign(stock=name) for name in ("north", "south")])
    model = bf.LengthModel(priors=PRIORS)
    found = bf.batch(table, tmp_path, by="stock", model=model, workers=1, **SHORT)
    medians = found.summary.query("quantity == 'spr'")["median"]
    assert medians.tolist() == pytest.approx([steady[1]] * 2, rel=0.5)
    assert (tmp_path / "report.html").exists()


def test_a_million_raised_fish_do_not_make_it_certain(steady):
    few = steady_lengths(0, years=4)[0].assign(
        count=lambda table: np.random.default_rng(0).binomial(table["count"], 0.08)
    )
    measured, raised = lbspr(few), lbspr(few.assign(count=30_000 * few["count"]))
    assert np.median(raised.pooled("concentration")) < 100
    assert np.log(span(raised)) > 0.65 * np.log(span(measured))


def test_the_density_does_not_depend_on_units():
    catches, lengths, _ = fishery(0, years=12, sampled_years=5)
    in_mm = {
        name: bf.LogNormal(median=each.median * (10 if "L" in name else 1), log_sd=each.log_sd)
        for name, each in PRIORS.items()
    }
    other = bf.read_lengths(lengths * [1, 10, 1], catches=catches * [1, 1000, 0.01])
    found = []
    for data, priors in ((bf.read_lengths(lengths, catches=catches), PRIORS), (other, in_mm)):
        target = workings_of(bf.LengthModel("length_based", priors=priors)).prepare(data)
        stock = target.structure.equations(target.values(target.start(None)), target.inputs, np)
        observed = target.inputs["log_catches"], target.inputs["log_index"], target.inputs["seen_counts"]
        found.append(np.hstack([stock.shares(), stock.catches, stock.log_indices, *observed]))
    assert found[0] == pytest.approx(found[1], rel=1e-6)


def test_a_fit_of_growth_gives_a_joint_prior(tmp_path):
    growth = bf.GrowthModel().fit(bf.read_measurements(bf.example("simulated_growth")), draws=300, random_seed=1)
    l_inf, k = (np.log(growth.pooled(name)) for name in ("L_inf", "k"))
    lengths = steady_lengths(0, years=1)[0] * [1, round(np.exp(l_inf.mean()) / 60, 1), 1]
    priors = {"L_inf": growth, "M": bf.LogNormal(median=1.5 * np.exp(k.mean()), log_sd=0.2)}
    fit = lbspr(lengths, priors)
    assert fit.model.priors["k"].log_sd == pytest.approx(k.std())
    correlation = np.corrcoef(np.log([fit.pooled("L_inf"), fit.pooled("k")]))[0, 1]
    assert correlation == pytest.approx(np.corrcoef(l_inf, k)[0, 1], abs=0.15)
    fit.save(tmp_path / "fit.nc")
    assert bf.load(tmp_path / "fit.nc").model == fit.model
    assert "growth_correlation" not in repr(workings_of(fit.model).changed(priors={"k": PRIORS["k"]}))


def test_length_based_finds_the_truth(simulated):
    fit, truth = simulated
    for name in ("depletion", "spr"):
        logs = np.log(fit.pooled(name) / truth[name].iloc[-1])
        assert abs(logs.mean()) < 3.5 * logs.std()
    assert fit.summary().loc[["ssb", "fbar", "recruits", "spr", "f_over_m", "msy"], "classical"].notna().all()


@pytest.mark.slow
def test_given_its_life_history_and_unfished_start_the_whole_history_is_found(simulated):
    fit, truth = simulated
    known = KNOWN | {name: bf.Fixed(value=0) for name in ("initial_fishing", "dome")}
    known |= {"length_cv": bf.Fixed(value=0.1), "fecundity_power": bf.Fixed(value=3)}
    yearly = bf.LengthModel("length_based", priors=known).fit(fit.data, **SHORT | {"draws": 80, "tune": 50}).yearly()
    for name in ("depletion", "spr"):
        assert np.corrcoef(yearly.loc[name, "median"], truth[name])[0, 1] > 0.9


def test_a_saved_fit_is_projected_alike(simulated, tmp_path):
    fit, _ = simulated
    fit.save(tmp_path / "fit.nc")
    policies = {"harvest_rate": [0, 4], "rule": "ices", "years": 25}
    risk = bf.project(fit, **policies).risk
    pd.testing.assert_frame_equal(bf.project(bf.load(tmp_path / "fit.nc"), **policies).risk, risk)
    last = risk.query("year == year.max() and policy == 'harvest_rate'")
    assert last["p_below_limit"].tolist() == pytest.approx([0, 1], abs=0.15)


def test_rfb_runs_in_the_loop_and_starts_as_advise_does(simulated):
    fit, _ = simulated
    result = bf.evaluate(fit, rule=["rfb", "rb:multiplier=0.9", "chr:harvest=100"], years=20, replicates=60)
    life = {name: float(np.median(fit.pooled(name))) for name in ("L_inf", "k", "m_over_k")}
    first = result.yearly.loc[("rfb", 2022), "catch_median"]
    assert first == pytest.approx(bf.advise(fit.data, rule="rfb", priors=life).catch)
    assert result.performance["mean_catch"].nunique() == 3


def test_the_simulated_lengths_go_on_from_the_real_ones(simulated):
    from bayesfish.families.stock import Fishing
    from bayesfish.management.evaluation.truth import truth_of

    fit, _ = simulated
    truth, rng, data = truth_of(fit, 160, 1), np.random.default_rng(0), fit.data

    def mean_length_after(years, rate):
        after = truth.stocks
        for _ in range(years):
            before, after = after, after.fished(Fishing(rate, is_rate=True), rng)
        counts = truth.monitoring.length_sample(before, after, rng).sum(axis=0)
        return counts @ data.lengths / counts.sum()

    real = data.counts[-1] @ data.lengths / data.counts[-1].sum()
    assert mean_length_after(1, truth.stocks.last_rate) == pytest.approx(real, rel=0.05)
    assert mean_length_after(10, 1.5) < real < mean_length_after(10, 0.01)


@pytest.mark.parametrize("method", ["lbspr", "length_based"])
def test_the_released_samples_open(method):
    fit = bf.load(Path(__file__).parents[2] / f"saved/format_5_{method}.nc")
    summary = fit.summary()
    assert summary.loc["spr", "median"] == pytest.approx(fit.yearly().loc["spr", "median"].iloc[-1], rel=1e-3)
    assert summary.loc["spr", "classical"] == pytest.approx(fit.model.classical(fit.data).loc["spr", "estimate"])
    assert len(fit.tables()["length_fit"]) > 0


TYPED = (
    "--prior L_inf=55,65 --prior K=0.2 --prior M=0.22,0.4 --prior L50=34 --draws 60 --tune 50 --chains 2 --retries 0"
)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["lbspr", "length_based"])
def test_assess_picks_the_model_and_says_what_is_not_settled(bayesfish, tmp_path, method):
    catches, lengths, _ = fishery(0, years=14, sampled_years=6)
    catches.to_csv(tmp_path / "catches.csv", index=False)
    lengths.to_csv(tmp_path / "lengths.csv", index=False)
    files = ["lengths.csv"] if method == "lbspr" else ["catches.csv", "--lengths", "lengths.csv", "--peels", 1]
    screen = bayesfish("assess", *files, *TYPED.split(), "--out", "out", code=3).stdout
    assert f"by {method}" in screen and ("cannot give" if method == "lbspr" else "hardly tell") in screen
    assert {"spr", "f_over_m"} <= set(pd.read_csv(tmp_path / "out/yearly.csv")["quantity"])
    assert (tmp_path / "out/advice.csv").exists() == (method == "length_based")
    assert (tmp_path / f"out/figures/{method}_length_fit.png").exists()
