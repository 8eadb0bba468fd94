import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.diagnostics.checks.observations import observed_in
from bayesfish.diagnostics.comparison import ranking, scores
from tests.stocks import simulated_table, yearly_model

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
QUICK = {"draws": 900, "chains": 2, "random_seed": 1}


@pytest.mark.parametrize(("true", "shape"), [("schaefer", 2), ("fox", 1)])
def test_informative_data_pick_the_true_curve(true, shape):
    data = bf.read_fishery(simulated_table(shape=shape, process_sd=0.005, observation_sd=0.01))
    priors = {name: bf.LogNormal(median=0.01, log_sd=0.7) for name in ("process_sd", "observation_sd")}
    table = bf.compare([yearly_model(curve, priors=priors).fit(data, **QUICK) for curve in ("fox", "schaefer")])
    assert (table.index[0], *table["verdict"]) == (true, "best", f"worse than {true}")
    assert table["weight"].iloc[0] > 0.8


def test_noisy_data_are_said_not_to_tell_the_curves_apart(stock_fit, fox_fit):
    table = bf.compare({"a": stock_fit, "b": fox_fit})
    assert table["verdict"].str.contains("cannot tell").all()
    assert table["method"].tolist() == ["lfo from 1994"] * 2
    pd.testing.assert_frame_equal(bf.compare({"b": fox_fit, "a": stock_fit}), table, atol=1e-5)
    assert bf.plots.ranking(table).axes[1].patches[0].get_width() == table["weight"].iloc[0]


def test_reweighted_future_scores_match_a_refit_for_every_year(monkeypatch):
    # The survey starts, and the catch peaks, within the years that are predicted.
    fit = yearly_model().fit(bf.read_fishery(simulated_table()[:24]), random_seed=1, draws=7500)
    seen = observed_in(fit)
    scored = ranking._scored(seen, 1990)
    quick = scores.leave_future_out(seen, scored, None)
    monkeypatch.setattr(scores, "pareto_k_limit", lambda _: -np.inf)
    exact = scores.leave_future_out(seen, scored, None)
    assert quick.refits < 6 < exact.refits == 15
    np.testing.assert_allclose(quick.points, exact.points, atol=0.25)
    assert quick.points.sum() == pytest.approx(exact.points.sum(), abs=0.75)


def linear_ricker(autocorrelation):
    """With the sd known and no density dependence, the log recruits are multivariate normal."""
    rng, spawners = np.random.default_rng(1), np.linspace(10, 100, 14)
    logs = rng.normal(1, 0.3, 14)
    logs[10] += 1.5
    data = bf.read_recruitment(
        pd.DataFrame({"year": np.arange(2001, 2015), "spawners": spawners, "recruits": spawners * np.exp(logs)})
    )
    priors = {"alpha": bf.LogNormal(median=1, log_sd=1), "beta": bf.Fixed(value=1e-12)}
    priors |= {"recruitment_sd": bf.Fixed(value=0.5)}
    priors |= {"autocorrelation": bf.Fixed(value=autocorrelation)} if autocorrelation else {}
    fit = bf.RecruitmentModel(priors=priors, autocorrelated=bool(autocorrelation)).fit(data, draws=3000, random_seed=1)
    covariance = 1 + 0.25 * autocorrelation ** np.abs(np.subtract.outer(np.arange(14), np.arange(14)))

    def density(kept):
        joint = stats.multivariate_normal(cov=covariance[np.ix_(kept, kept)]).logpdf(logs[kept])
        return joint - np.log(spawners * np.exp(logs))[kept].sum()

    return fit, density


@pytest.mark.parametrize("threshold", [0.7, -np.inf])
def test_both_scores_match_the_closed_form_whether_reweighted_or_refitted(threshold, monkeypatch):
    monkeypatch.setattr(scores, "pareto_k_limit", lambda _: threshold)
    (plain, of_plain), (linked, of_linked), everything = linear_ricker(0), linear_ricker(0.5), np.arange(14)
    table = bf.compare({"plain": plain, "linked": linked})
    for name, density in (("plain", of_plain), ("linked", of_linked)):
        assert table.loc[name, "elpd"] == pytest.approx(density(everything) - density(everything[:8]), abs=0.15)
    row = bf.compare({"plain": plain, "again": plain}).loc["plain"]
    expected = [of_plain(everything) - of_plain(np.delete(everything, i)) for i in everything]
    assert (row["method"], row["refits"]) == ("loo", 14 * (threshold < 0))
    assert (row["elpd"], row["elpd_se"]) == pytest.approx((sum(expected), stats.sem(expected) * 14), abs=0.15)


def test_loo_matches_arviz_and_flags_high_k_without_refits(stock_fit, fox_fit, monkeypatch):
    import arviz_stats

    table = bf.compare([stock_fit, fox_fit], refits=False)
    theirs = arviz_stats.loo(stock_fit.draws, pointwise=True, reff=1.0)
    assert table.loc["schaefer", "elpd"] == pytest.approx(theirs.elpd, abs=1e-6)
    assert table.loc["schaefer", "pareto_k"] == pytest.approx(float(theirs.pareto_k.max()))
    monkeypatch.setattr(scores, "pareto_k_limit", lambda _: 0.3)
    with pytest.warns(bf.BayesfishWarning, match="Pareto's k is high"):
        assert bf.compare([stock_fit, fox_fit], refits=False)["verdict"].str.startswith("UNSOUND").all()


def test_leaving_one_out_of_the_equilibrium_fit_matches_quadrature():
    data = bf.read_fishery(bf.example("shrimp"))
    long = {"draws": 40_000, "chains": 2, "random_seed": 1}  # An outlier's density rests on a few of the draws.
    fits = {curve: bf.EquilibriumModel(curve).fit(data, **long) for curve in ("schaefer", "fox")}
    expected = bf.rank_curves(data)["elpd_loo"]
    assert bf.compare(fits)["elpd"].to_dict() == pytest.approx(expected.to_dict(), abs=0.5)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda table: table.drop(columns="survey"), "only one of them has survey"),
        (lambda table: table[:-1], "65 and 63 values"),
        (lambda table: table.assign(cpue=table["cpue"] * 10), "units of cpue differ"),
        (lambda table: table.assign(catch=table["catch"] * 1.2), "catches differ"),
    ],
)
def test_fits_to_different_observations_are_not_ranked(stock_fit, change, reason):
    other = yearly_model("fox").fit(bf.read_fishery(change(simulated_table())), draws=20, tune=30, random_seed=1)
    with pytest.raises(bf.InputError, match=reason):
        bf.compare([stock_fit, other])


def test_stacking_weights_in_closed_form():
    # Each point is possible under one model alone, so the weights are the counts, each with half a point more.
    points = np.log([[1] * 7 + [1e-30] * 2, [1e-30] * 7 + [1] * 2])
    np.testing.assert_allclose(ranking.stacking_weights(points), [0.75, 0.25], atol=1e-5)


def test_an_ensemble_is_the_mixture_of_its_members(stock_fit, fox_fit, tmp_path):
    bf.ensemble([stock_fit, fox_fit], {"schaefer": 1, "fox": 3}).save(tmp_path / "mixture.nc")
    mixture, weights = bf.load(tmp_path / "mixture.nc"), np.array([0.25, 0.75])
    assert isinstance(mixture, bf.Ensemble)
    summaries = [fit.summary() for fit in (stock_fit, fox_fit)]
    for name in ("msy", "b_over_b_msy", "effort_msy[cpue]"):
        expected = weights @ [each.loc[name, "mean"] for each in summaries]
        assert mixture.summary().loc[name, "mean"] == pytest.approx(expected, rel=0.005)
    assert mixture.summary().loc["msy", "classical"] == summaries[1].loc["msy", "classical"]
    own, *risks = (bf.project(fit, catch=520).risk.iloc[-1] for fit in (mixture, stock_fit, fox_fit))
    for event in ("p_above_b_msy", "p_ever_extinct"):
        assert own[event] == pytest.approx(weights @ [each[event] for each in risks], abs=0.02)
    assert set(bf.plots.figures(mixture)) == {"trajectories", "production_curve", "kobe"}
    with pytest.raises(bf.InputError, match="got an ensemble"):
        bf.check(mixture)


def test_an_ensemble_refuses_bad_weights_and_inherits_a_failure(stock, stock_fit):
    short = yearly_model("fox").fit(stock, draws=20, tune=30, random_seed=1)
    assert not bf.ensemble([stock_fit, short], "equal").converged
    assert bf.ensemble([stock_fit, short], {"schaefer": 1, "fox": 0}).converged
    for weights, message in (({"fox": 1}, "no weight for schaefer"), ({"fox": -1, "schaefer": 2}, "at least 0")):
        with pytest.raises(bf.InputError, match=message):
            bf.ensemble([stock_fit, short], weights)


def test_scenarios_show_each_fits_own_numbers(stock, stock_fit):
    other = stock_fit.model.fit(stock.without("survey"), **QUICK)
    assert other.data.to_frame().equals(bf.read_fishery(simulated_table().drop(columns="survey")).to_frame())
    table = bf.scenarios({"base": stock_fit, "no survey": other}, catch=500, years=10)
    assert table.loc[("no survey", "msy"), "upper"] == other.summary().loc["msy", "upper"]
    expected = bf.project(other, catch=500, years=10).risk["p_below_limit"].iloc[-1]
    assert table.loc[("no survey", "below the limit in 2030 at catch 500"), "probability"] == expected
    assert "effort_msy" not in bf.ensemble({"a": stock_fit, "b": other}, "equal").draws["posterior"]


def test_a_prior_on_the_last_status_is_scored_by_a_method_that_sees_it(stock, stock_fit):
    other = yearly_model(priors={"depletion": bf.LogNormal(median=0.25, log_sd=0.05)}).fit(stock, **QUICK)
    table = bf.compare({"plain": stock_fit, "wrong": other})
    assert (table.index[0], table["method"].iloc[0]) == ("plain", "loo")
    with pytest.warns(bf.BayesfishWarning, match="sees late or never"):
        bf.compare({"plain": stock_fit, "wrong": other}, first_year=2018)


def test_two_stocks_are_not_mixed(stock_fit):
    other = yearly_model("fox").fit(bf.read_fishery(simulated_table(9)), draws=20, tune=30, random_seed=1)
    with pytest.raises(bf.InputError, match="different stocks"):
        bf.ensemble([stock_fit, other], "equal")
