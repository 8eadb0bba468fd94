import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.diagnostics.checks import retrospective
from tests.stocks import simulated_table, yearly_model

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
QUICK = {"draws": 900, "chains": 2, "retries": 0, "random_seed": 1}


def test_rho_worked_by_hand():
    rows = [(0, True, year, median) for year, median in ((2018, 100), (2019, 80), (2020, 50), (2017, 1))]
    rows += [(1, True, 2018, 999), (1, True, 2019, 100), (2, True, 2018, 90), (3, False, 2017, 999)]
    table = pd.DataFrame(rows, columns=["peel", "converged", "year", "median"]).astype({"year": "Int64"})
    table = table.assign(quantity="biomass", lower=0.85 * table["median"], upper=1.15 * table["median"])
    (row,) = retrospective.mohns_rho(table, 2020).itertuples()
    assert (row.rho, row.peels, row.inside) == pytest.approx(((100 / 80 - 1 + 90 / 100 - 1) / 2, 2, 1))


def test_mase_worked_by_hand():
    observed = pd.DataFrame({"series": "a", "x": [2016, 2017, 2018, 2020], "observed": np.exp([9, 0, 0.04, 0.5])})
    predicted = observed[2:].rename(columns={"x": "year"}).assign(median=np.exp([0.14, 0.2]), converged=True)
    (row,) = retrospective.mase(observed, predicted, 2017).itertuples()
    assert (row.mase, row.adjusted_mase) == pytest.approx(((0.1 + 0.3) / (0.04 + 0.46), (0.1 + 0.3) / (0.1 + 0.46)))


def test_a_peel_is_the_fit_to_the_shorter_table(stock_fit, stock_checks):
    shorter = stock_fit.model.fit(bf.read_fishery(simulated_table()[:-3]), random_seed=2)
    peel = stock_checks.retrospective.query("peel == 3")
    np.testing.assert_allclose(
        peel.query("quantity == 'b_over_b_msy'")["median"], shorter.yearly().loc["b_over_b_msy"]["median"], rtol=0.04
    )
    posterior = shorter.draws["posterior"]
    forecast = stock_checks.hindcasts.query("peel == 3").set_index("series")
    assert set(forecast["year"]) == {2018}
    expected = (posterior["q"] * posterior["next_biomass"]).median(["chain", "draw"])
    np.testing.assert_allclose(forecast["median"], expected, rtol=0.015)


def test_a_peel_sees_nothing_later():
    """Later years change the largest catch, each index's mean, a gap's neighbour, an index, and a prior on status."""
    table = simulated_table().assign(late=np.nan)
    table.loc[37, "catch"], table.loc[38:, "late"] = np.nan, [3.0, 4.0]
    other = table.copy()
    other.loc[38:, ["catch", "cpue", "survey", "late"]] *= [2.0, 3.0, 0.5, 9.0]
    found = []
    for each, status in ((table, 0.6), (other, 0.3)):
        data = bf.read_fishery(each, columns={"index": ["cpue", "survey", "late"]}, missing_catch="estimate")
        priors = {"depletion": bf.LogNormal(median=status, log_sd=0.3)}
        checks = bf.check(yearly_model(priors=priors, timing={"late": 0.0}).fit(data, **QUICK), peels=3)
        found.append([checks.retrospective.query(rows) for rows in ("peel >= 2", "peel == 1")])
    pd.testing.assert_frame_equal(found[0][0], found[1][0], check_exact=True)
    assert not found[0][1].equals(found[1][1])


def test_a_recruitment_peel_sees_no_later_covariate_or_spawners():
    table = pd.read_csv(bf.example("simulated_salmon"), comment="#")
    other = table.copy()
    other.loc[table.index[-2:], ["spawners", "recruits", "temperature"]] *= 5
    data = (bf.read_recruitment(each, columns={"covariate": "temperature"}) for each in (table, other))
    first, second = (bf.check(bf.RecruitmentModel().fit(each, **QUICK), peels=2).retrospective for each in data)
    pd.testing.assert_frame_equal(first.query("peel == 2"), second.query("peel == 2"), check_exact=True)


def test_peels_that_fall_short_or_cannot_be_fitted_are_flagged_and_left_out():
    data = bf.read_fishery(simulated_table()[:7].drop(columns="survey"))
    with pytest.warns(bf.ConvergenceWarning, match="the peels to 1985-1986"):
        checks = bf.check(yearly_model().fit(data, draws=30, tune=30, random_seed=1), peels=3)
    assert checks.peels["outcome"].str[:13].tolist() == ["NOT CONVERGED", "NOT CONVERGED", "not fitted: t"]
    assert checks.rho.empty
    assert checks.mase.empty
    assert "NOT CONVERGED" in checks.checklist.query("subject == 'peels'")["finding"].iloc[0]
    assert "to 1986 (NOT CONVERGED)" in [each.get_text() for each in bf.plots.retrospective(checks).legends[0].texts]


def test_peels_reuse_the_compiled_model(stock, monkeypatch):
    fit = yearly_model().fit(stock, **QUICK)
    monkeypatch.setattr("bayesfish.inference.sampler.cache._compile", None)
    assert (bf.check(fit, peels=2).peels["outcome"] == "converged").all()


def test_forecasts_that_miss_their_intervals_fail_whatever_their_mase():
    table = simulated_table()
    table.loc[35:, ["cpue", "survey"]] *= 0.55 ** np.arange(1, 6)[:, None]
    lines = bf.check(yearly_model().fit(bf.read_fishery(table), **QUICK)).checklist.set_index("check")
    assert lines.loc["hindcast", "result"] == "fail"
    assert "mostly too high" in lines.loc["hindcast", "finding"]


def test_peels_that_remove_no_observation_do_not_pass():
    table = simulated_table()
    table.loc[36:, ["cpue", "survey"]] = np.nan
    lines = bf.check(yearly_model().fit(bf.read_fishery(table), **QUICK), peels=2).checklist
    assert lines.query("check in ['retrospective', 'hindcast']")["result"].tolist() == ["caution"] * 2


def test_a_prior_that_follows_the_last_years_is_not_taken_for_a_retrospective_pattern():
    """The catch falls fast in the last five years, and the index tells next to nothing of the stock's size."""
    rng = np.random.default_rng(0)
    catch = 100 * np.append(np.ones(20), 0.65 ** np.arange(1, 6)) * rng.lognormal(0, 0.1, 25)
    table = pd.DataFrame({"year": range(1996, 2021), "catch": catch, "survey": rng.lognormal(0, 0.2, 25)})
    checks = bf.check(bf.ProductionModel().fit(bf.read_fishery(table), random_seed=1))
    row = checks.rho.set_index("quantity").loc["harvest_over_harvest_msy"]
    assert row["rho"] < -0.2
    assert row["rho_from_priors"] == pytest.approx(row["rho"], abs=0.12)
    assert set(checks.checklist.query("check == 'retrospective'")["result"]) == {"pass"}


def test_a_sudden_change_in_catchability_shows_as_a_retrospective_pattern():
    table = simulated_table()
    table.loc[36:, ["cpue", "survey"]] *= 0.6 ** np.arange(1, 5)[:, None]
    model = yearly_model(priors={"process_sd": bf.Fixed(value=0.03)})
    lines = bf.check(model.fit(bf.read_fishery(table), **QUICK)).checklist
    assert "fail" in set(lines.query("check == 'retrospective'")["result"])


def test_the_test_of_the_revisions_worked_by_hand():
    revised = pd.DataFrame({"quantity": "msy", "year": [2019, 2018], "gap": [0.3, 0.5], "from_priors": np.log(1.1)})
    (row,) = retrospective.tested(revised.assign(before=[0.07, 0.09], after=0.04)).itertuples()
    assert (row.rho_from_priors, row.p) == pytest.approx((0.1, 0.0455), rel=0.002)  # Two sds.
