"""A fit at age, from its draws to the advice. All the data are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.management.evaluation.truth import truth_of
from tests.families.ages.simulated import FECUNDITY, WEIGHT, stock_at_age

pytestmark = [pytest.mark.xdist_group("ages"), pytest.mark.filterwarnings("ignore:.*recruitment curve is not settled")]
SHORT = {"draws": 150, "tune": 100, "chains": 2, "retries": 0, "random_seed": 1}


def test_the_simulated_truth_is_recovered(aged_fit, aged_table):
    assert aged_fit.converged
    for name in ("ssb", "fbar"):
        logs = np.log(aged_fit.pooled(f"yearly_{name}"))
        assert np.abs((logs.mean(axis=0) - np.log(aged_table.attrs[name])) / logs.std(axis=0)).max() < 4
        assert logs.std(axis=0).max() < 0.3
    summary = aged_fit.summary()
    assert summary.loc["ssb", "classical"] == pytest.approx(summary.loc["ssb", "median"], rel=0.25)


def test_a_saved_fit_opens_whole_and_projects_the_same(aged_fit, tmp_path):
    aged_fit.save(tmp_path / "fit.nc")
    loaded = bf.load(tmp_path / "fit.nc")
    assert loaded.model == aged_fit.model
    pd.testing.assert_frame_equal(loaded.data.to_frame(), aged_fit.data.to_frame())
    pd.testing.assert_frame_equal(loaded.summary(), aged_fit.summary())
    pd.testing.assert_frame_equal(*(bf.project(each, rule="ices", years=3).risk for each in (loaded, aged_fit)))


@pytest.mark.filterwarnings("ignore")
def test_the_first_saved_fit_at_age_still_opens():
    fit = bf.load(Path(__file__).parents[2] / "saved/format_5_ages.nc")
    assert fit.data.fbar_ages == (3, 6)
    assert fit.pooled("ssb") == pytest.approx(fit.pooled("numbers")[:, -1] @ FECUNDITY, rel=1e-3)
    assert len(bf.project(fit, rule="ices", years=2).risk) == 2


def test_the_forecast_starts_from_the_last_years_survivors(aged_fit):
    numbers, fishing = (aged_fit.pooled(name)[:, -1] for name in ("numbers", "fishing_mortality_at_age"))
    total = fishing + aged_fit.pooled("natural_mortality")[:, None]
    left = numbers * np.exp(-total)
    older = np.column_stack([left[:, :6], left[:, 6:].sum(axis=1)])
    fishing = (0.3 * fishing / aged_fit.pooled("fbar")[:, None])[:, 1:]
    total = fishing + aged_fit.pooled("natural_mortality")[:, None]
    catch = (older * fishing / total * -np.expm1(-total)) @ WEIGHT[1:]
    row = bf.project(aged_fit, harvest_rate=0.3, years=1).risk.iloc[0]
    assert row["year"] == aged_fit.data.years[-1] + 1
    assert 1 < row["catch_median"] / np.median(catch) < 1.08  # The rest is the catch of the new recruits.


def test_heavy_fishing_ends_in_extinction_and_light_fishing_does_not(aged_fit):
    risk = bf.project(aged_fit, harvest_rate=[0.1, 4], years=40).risk.query("year == year.max()")
    assert risk["p_ever_extinct"].iloc[0] < 0.02
    assert risk["p_ever_extinct"].iloc[1] > 0.8
    with pytest.raises(bf.InputError, match="no unit of effort"):
        bf.project(aged_fit, effort=1)


def test_the_residuals_of_a_right_model_are_standard_normal(aged_fit):
    ahead = bf.check(aged_fit, peels=0).predictions.query("kind == 'one_step'")
    assert set(ahead["age"]) == set(range(1, 9))
    assert (ahead["standardised"].mean(), ahead["standardised"].std()) == pytest.approx((0, 1), abs=0.17)


def test_the_surveys_of_a_closed_loop_go_on_at_the_level_of_the_real_ones(aged_fit):
    truth = truth_of(aged_fit, 500, 0)
    assert truth.data.catch == pytest.approx(aged_fit.data.catch)
    assert truth.data.index[:, 0] == pytest.approx(aged_fit.data.surveys[0].values @ WEIGHT)
    after = truth.stocks.fished(truth.stocks.present_fishing(), np.random.default_rng(0))
    expected = np.median(truth.monitoring.expected(truth.stocks, after, 1), axis=0)
    assert np.log(expected / truth.data.index[-3:].mean(axis=0)) == pytest.approx([0, 0], abs=0.6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_agreed_points_a_survey_past_the_catch_and_fish_that_recruit_late():
    table = stock_at_age(4, years=16)
    table = table[(table["series"] != "catch") | (table["year"] < 2010)].drop(columns=["1"])
    data = bf.read_ages(table, fbar="3-6")
    fit = bf.AgeStructuredModel(f_msy=0.33, b_lim=1e5, b_trigger=1.5e5, recruitment="ricker").fit(data, **SHORT)
    assert (data.years[-1], fit.yearly().index.get_level_values("year").max()) == (2010, 2009)
    assert fit.summary().loc[["harvest_msy", "b_lim", "b_trigger"], "median"].tolist() == [0.33, 1e5, 1.5e5]
    spawners = fit.pooled("numbers")[:, -1] @ FECUNDITY[1:]
    seen = []
    bf.project(fit, rule=lambda state: seen.append(state.biomass) or 0, years=1)
    assert seen[0] == pytest.approx(spawners, rel=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_variant_with_the_wrong_equations_ranks_last(aged):
    fits = {
        "right": bf.read_model("sam").fit(aged, **SHORT),
        "one q": bf.read_model("sam", q_groups={name: [1] for name in aged.index_names}).fit(aged, **SHORT),
    }
    ranks = bf.compare(fits)
    assert list(ranks.index) == ["right", "one q"]
    assert "worse" in ranks.loc["one q", "verdict"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_laplace_coordinates_give_the_posterior_of_plain_nuts(aged, monkeypatch):
    from bayesfish.families.ages.structure import AgeTarget

    model, data = bf.read_model("sam"), aged.until(2006)
    whitened = model.fit(data, random_seed=1, retries=0)
    monkeypatch.setattr(AgeTarget, "needs_whitening", False)
    plain = model.fit(data, random_seed=1, draws=1200, tune=500, chains=2, retries=0)
    for name in ("ssb", "fbar", "catch_sd", "recruitment_sd"):
        ours, theirs = np.log(whitened.pooled(name)), np.log(plain.pooled(name))
        assert (ours.mean(), ours.std()) == pytest.approx((theirs.mean(), theirs.std()), abs=0.2 * theirs.std())


@pytest.mark.slow
def test_assess_picks_the_model_and_its_fit_serves_the_other_commands(tmp_path, bayesfish):
    folder = tmp_path / "stocks/ours"
    folder.mkdir(parents=True)
    for name, rows in stock_at_age(5, years=20).groupby("series"):
        rows.drop(columns="series").dropna(axis=1, how="all").to_csv(folder / f"{name}.csv", index=False)
    out, quick = tmp_path / "out", ["--fbar", "3-6", "--seed", "1", "--draws", "150", "--retries", "0"]
    printed = bayesfish(
        "assess", str(folder), *quick, "--peels", "2", "--prior", "M=0.6,0.8", "--out", str(out), code=(0, 3)
    ).stdout
    assert "Catch advice for 2016 (ICES MSY rule)" in printed
    assert len([path for path in out.rglob("*") if path.is_file()]) < 35
    summary = pd.read_csv(out / "summary.csv").set_index("quantity")
    assert summary.loc[["ssb", "fbar", "recruits", "msy", "depletion"], ["median", "classical"]].notna().all(axis=None)
    assert {"f_p05", "stochastic_msy", "f_0_1"} <= set(pd.read_csv(out / "reference_points.csv")["quantity"])
    assert {"ssb", "fbar", "recruits"} <= set(pd.read_csv(out / "checks/rho.csv")["quantity"])
    hindcasts = pd.read_csv(out / "checks/hindcasts.csv")
    assert len(hindcasts) == 4
    assert np.abs(np.log(hindcasts["median"] / hindcasts["observed"])).max() < 1
    assumptions = set(pd.read_csv(out / "sensitivity.csv")["assumption"])
    assert {"higher natural mortality", "autumn survey left out"} <= assumptions

    loop = [
        "--rule",
        "ices",
        "rb",
        "--rule-index",
        "spring survey",
        "--years",
        "5",
        "--replicates",
        "3",
        "--workers",
        "1",
    ]
    bayesfish("evaluate", str(out / "age_structured.nc"), *loop, "--out", str(tmp_path / "loop"), code=(0, 3))
    assert list(pd.read_csv(tmp_path / "loop/performance.csv")["refits"]) == [3, 0]
    bayesfish("batch", str(folder.parent), *quick, "--workers", "1", "--out", str(tmp_path / "batch"), code=(0, 3))
    assert "age_structured" in (tmp_path / "batch/report.html").read_text(encoding="utf-8")
