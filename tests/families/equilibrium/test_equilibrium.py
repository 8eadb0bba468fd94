"""Daget & Le Guen's equilibrium models, against the recomputed numbers of their two papers."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesfish as bf
from bayesfish.families.equilibrium import curves

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")


def read(name):
    return bf.read_fishery(bf.example(name), missing_catch="skip")


def fishery(effort, cpue):
    return bf.read_fishery(
        pd.DataFrame({"year": 1980 + np.arange(len(effort)), "catch": effort * cpue, "effort": effort})
    )


@pytest.mark.parametrize(
    ("stock", "curve", "options", "expected"),
    [
        ("halibut", "schaefer", {"years": (1942, 1957)}, [253.75, 0.50505, 31.873, 251.2, -0.926]),
        ("halibut", "fox", {"years": (1942, 1957)}, [437.41, 0.0049453, 32.538, 202.2]),
        ("halibut", "schaefer", {"years": (1928, 1941)}, [116.00, 0.13246, 25.396, 437.9, -0.940]),
        ("halibut", "fox", {"years": (1928, 1941)}, [187.17, 0.0026952, 25.548, 371.0, -0.956]),
        ("halibut", "schaefer", {}, [184.34, 0.27562, 30.823, 334.4, -0.912]),
        ("halibut", "fox", {}, [292.70, 0.0036261, 29.695, 275.8, -0.970]),
        ("sompat", "schaefer", {}, [5.5423, 0.0049360, 1555.8, 561.4, -0.9665]),
        ("sompat", "fox", {}, [6.6157, 0.0016389, 1485.0, 610.2]),
        ("shrimp", "schaefer", {}, [588.73, 0.185084, 468_167, 1590.4, -0.851]),
    ],
)
def test_the_papers_regressions(stock, curve, options, expected):
    table = pd.read_csv(bf.example(stock))
    lags = [0]
    if stock == "halibut":
        # The reference uses the printed two-year means, of which that of 1930 is 0.6 too low.
        table["effort"] = table["effort"].rolling(2).mean() - 0.6 * (table["year"] == 1930)
        table["catch"] = table["effort"] * table["cpue"] / 1000
    estimate = bf.EquilibriumModel(curve, lags=lags, **options).classical(bf.read_fishery(table, missing_catch="skip"))
    names = ["virgin_cpue", "slope", "msy", "effort_msy", "correlation"][: len(expected)]
    assert estimate.loc[names, "estimate"].tolist() == pytest.approx(expected, rel=1e-3)


def test_standard_errors_are_those_of_the_regression():
    table, found = pd.read_csv(bf.example("sompat")), bf.EquilibriumModel().classical(read("sompat"))
    line = stats.linregress(table["effort"], table["cpue"])
    assert found.loc[["virgin_cpue", "slope"], "standard_error"].tolist() == pytest.approx(
        [line.intercept_stderr, line.stderr]
    )
    assert found.loc["residual_sd", "estimate"] == pytest.approx(0.319, abs=5e-4)
    # The error of MSY is that of the line at the effort at MSY, times that effort.
    effort, spread = found.loc["effort_msy", "estimate"], table["effort"] - table["effort"].mean()
    of_line = found.loc["residual_sd", "estimate"] * np.sqrt(
        1 / 5 + (effort - table["effort"].mean()) ** 2 / (spread @ spread)
    )
    assert found.loc["msy", "standard_error"] == pytest.approx(effort * of_line)


def test_the_halibut_regimes():
    model = bf.EquilibriumModel("regimes", lags=[0, 1], change_years=[1942])
    fit = model.fit(read("halibut"), random_seed=1)
    summary = fit.summary()
    expected = {"msy[1942-1957]": 31.873, "effort_msy[1942-1957]": 251.2, "msy[1928-1941]": 25.396}
    expected["potential_ratio"] = 116.00 / 253.75
    assert summary.loc[list(expected), "classical"].tolist() == pytest.approx(list(expected.values()), rel=1e-3)
    assert summary.loc[list(expected), "median"].tolist() == pytest.approx(list(expected.values()), rel=0.1)
    assert fit.probabilities()["biological overfishing"] > 0.99


def test_the_potential_level_of_a_fox_curve_is_where_its_tangent_meets_the_axis():
    found = bf.EquilibriumModel("fox", lags=[0, 1], change_years=[1942]).classical(read("halibut"))["estimate"]
    effort = found["mean_effort[1928-1941]"]
    at, beside = (found["virgin_cpue"] * np.exp(-found["slope"] * each) for each in (effort, effort + 1e-4))
    assert found["economic_cpue[1928-1941]"] == pytest.approx(at)
    assert found["potential_cpue[1928-1941]"] == pytest.approx(at - effort * (beside - at) / 1e-4, rel=1e-5)


def test_printed_lines_give_the_recomputed_maxima():
    longline = curves.reference_points(False, np.array(71.859), np.array(2 * 0.015054 / 71.859), 1)
    narendry = curves.reference_points(False, np.array(250), np.array(2 * 0.023 / 250), 1e-3)
    assert [longline["effort_msy"], narendry["msy"], narendry["effort_msy"]] == pytest.approx(
        [2386.708, 679.3, 5435], rel=1e-4
    )


def test_lagged_correlations_and_gaps():
    table = bf.rank_lags(read("halibut"), lags=range(5), years=(1942, 1957))
    assert table["correlation"].to_dict() == pytest.approx(
        {"0": -0.910, "1": -0.855, "2": -0.743, "3": -0.737, "4": -0.676}, abs=1e-3
    )
    assert table["elpd_rank"].iloc[0] == 1
    table = pd.read_csv(bf.example("halibut")).query("year != 1945")
    fit = bf.EquilibriumModel(lags=3, years=(1940, 1952)).fit(bf.read_fishery(table, missing_catch="skip"), draws=10)
    effort = fit.draws["constant_data"]["effort"].to_series()
    assert effort.index.tolist() == [1940, 1941, 1942, 1943, 1944, 1949, 1950, 1951, 1952]
    assert effort[1949] == 351.2


def test_the_true_lag_and_the_true_curve_are_chosen():
    rng = np.random.default_rng(1)
    effort = rng.uniform(10, 180, 40)
    noise = rng.lognormal(0, 0.08, 40)
    assert bf.rank_lags(fishery(effort, (10 - np.roll(effort, 2) / 20) * noise)).iloc[0].name == "2"
    assert bf.rank_curves(fishery(effort, (10 - effort / 20) * noise))["chosen"].idxmax() == "schaefer"
    assert bf.rank_curves(fishery(effort, 10 * np.exp(-effort / 70) * noise))["chosen"].idxmax() == "fox"


@pytest.mark.parametrize("stock", ["sompat", "shrimp", "halibut"])
def test_the_defaults_converge_and_agree_with_weighted_draws_from_the_prior(stock):
    table, rng, count = pd.read_csv(bf.example(stock)).dropna(), np.random.default_rng(0), 400_000
    effort, cpue = table["effort"].to_numpy(), table["cpue"].to_numpy()
    virgin = rng.lognormal(np.log(1.5 * stats.gmean(cpue)), 1.2, (count, 1))
    pressure, sd = rng.normal(1, 1.5, (count, 1)), rng.lognormal(np.log(0.15), 0.7, (count, 1))
    relative, ranking, evidence = pressure * effort / effort.max(), bf.rank_curves(read(stock)), []
    for curve, median in (("schaefer", np.maximum(1 - relative / 2, 1e-9)), ("fox", np.exp(-relative))):
        fit = bf.read_model(f"equilibrium_{curve}").fit(read(stock), random_seed=1)
        assert fit.converged
        if stock == "halibut":  # Too many points for the prior to reach.
            continue
        pointwise = stats.norm.logpdf(np.log(cpue), np.log(virgin * median), sd) - np.log(cpue)
        total = pointwise.sum(axis=1)
        evidence.append(special.logsumexp(total))
        expected = np.quantile(
            pressure[:, 0], [0.25, 0.5, 0.75], weights=np.exp(total - total.max()), method="inverted_cdf"
        )
        assert np.quantile(effort.max() / fit.draws["posterior"]["effort_msy"], [0.25, 0.5, 0.75]) == pytest.approx(
            expected, abs=0.04
        )
        loo = (evidence[-1] - special.logsumexp(total[:, None] - pointwise, axis=0)).sum()
        assert ranking.loc[curve, "elpd_loo"] == pytest.approx(loo, abs=0.25)
    if evidence:
        assert ranking["probability"].tolist() == pytest.approx(special.softmax(evidence), abs=0.03)


def test_a_change_year_is_recovered_and_summed_out_exactly():
    import pymc as pm

    rng = np.random.default_rng(2)
    effort = np.append(rng.uniform(20, 70, 14), rng.uniform(50, 140, 16))
    lines = np.array([10 * (1 - effort / 160), 5 * (1 - effort / 200)])
    data = fishery(effort, np.append(lines[0, :14], lines[1, 14:]) * rng.lognormal(0, 0.05, 30))
    model = bf.read_model("equilibrium_regimes")
    fit = model.fit(data, random_seed=1)
    summary = fit.summary()
    assert fit.converged
    assert summary.loc["change_year", ["median", "classical"]].tolist() == [1994, 1994]
    for name, truth in {"msy[before]": 400, "msy[after]": 250, "potential_ratio": 0.5}.items():
        assert summary.loc[name, "lower"] < truth < summary.loc[name, "upper"]

    built, unit = model.build(data), stats.gmean(data.index[:, 0])
    given = {
        "virgin_cpue_relative": np.array([10, 5]) / unit,
        "max_effort_over_effort_msy": np.array([effort[:15].max(), effort[15:].max()]) / np.array([80, 100]),
        "observation_sd": 0.3,
    }
    found = pm.logp(built["log_relative_cpue"], np.log(data.index[:, 0] / unit), warn_rvs=False).eval(
        given, mode="FAST_COMPILE"
    )
    each = stats.norm.logpdf(np.log(data.index[:, 0]), np.log(lines), 0.3)
    assert found == pytest.approx(
        special.logsumexp([each[0, :k].sum() + each[1, k:].sum() for k in range(4, 27)]) - np.log(23), abs=1e-4
    )
    assert bf.read_model("equilibrium_regimes").fit(read("halibut"), random_seed=1).converged


def test_a_lightly_fished_period_has_a_prior_on_its_own_scale():
    effort = np.append(np.linspace(20, 100, 10), np.linspace(300, 1000, 10))
    cpue = np.append(10 * (1 - effort[:10] / 150), 4 * (1 - effort[10:] / 1500)) * np.random.default_rng(0).lognormal(
        0, 0.05, 20
    )
    summary = bf.EquilibriumModel("regimes", change_years=[1990]).fit(fishery(effort, cpue), random_seed=1).summary()
    assert summary.loc[["msy[1980-1989]", "msy[1990-1999]"], "median"].tolist() == pytest.approx([375, 1500], rel=0.08)


def test_a_known_curve_leaves_only_the_error_to_estimate():
    priors = {"virgin_cpue": bf.Fixed(value=5.5), "max_effort_over_effort_msy": bf.Fixed(value=1.4)}
    summary = bf.EquilibriumModel(priors=priors).fit(read("sompat"), random_seed=1).summary()
    assert summary.loc["msy", "median"] == pytest.approx(5.5 * 704 / 1.4 / 2)


def test_a_catch_rate_that_rises_has_no_msy():
    effort = np.linspace(10, 50, 12)
    data = fishery(effort, (2 + effort / 25) * np.random.default_rng(0).lognormal(0, 0.05, 12))
    with pytest.warns(bf.BayesfishWarning, match="There is NO MSY"):
        fit = bf.EquilibriumModel().fit(data, random_seed=1)
    row = fit.summary().loc["msy"]
    assert np.isinf(row["median"]) and np.isnan(row["classical"])
    assert row["classical_method"].startswith("NO MSY")
    assert bf.plots.figures(fit)["equilibrium_fit"]._repr_png_()


def test_an_extrapolated_effort_is_flagged_with_its_probability():
    effort = np.linspace(10, 50, 12)
    fit = bf.EquilibriumModel().fit(
        fishery(effort, (10 - effort / 11) * np.random.default_rng(0).lognormal(0, 0.1, 12)), random_seed=1
    )
    chance = float((fit.draws["posterior"]["effort_msy"] > 50).mean())
    assert 0.3 < fit.probabilities()["effort_msy outside the observed efforts"] == chance < 1
    assert any(f"{chance:.0%}" in note and "extrapolation" in note for note in fit.notes)
    assert any("flatter" in note for note in fit.notes)


def test_a_change_of_units_only_rescales_the_answer():
    table = pd.read_csv(bf.example("shrimp"))
    other = table.assign(catch=table["catch"] / 1000, effort=table["effort"] * 10, cpue=table["cpue"] * 1e3)
    first, second = (
        bf.EquilibriumModel("fox").fit(bf.read_fishery(each), random_seed=1).summary() for each in (table, other)
    )
    for name, factor in {"msy": 1e-3, "effort_msy": 10, "virgin_cpue": 1e3}.items():
        columns = ["median", "lower", "classical"]
        assert second.loc[name, columns].tolist() == pytest.approx((first.loc[name, columns] * factor).tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 1}, "3 years have a catch rate"),
        ({"lags": [0, 0]}, "different numbers"),
        ({"years": [1971, 1965]}, "in order"),
        ({"curve": "regimes"}, "needs 8 to"),
        ({"curve": "regimes", "change_years": [1969]}, "periods of 2, 3 years"),
        ({"change_years": [1969]}, '"regimes"'),
        ({"priors": {"msy": bf.HalfNormal(sd=1)}}, "unknown prior 'msy'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.EquilibriumModel(**options).fit(read("sompat"))


def test_a_dynamic_model_never_estimates_a_gap_that_was_only_skipped():
    with pytest.raises(bf.InputError, match="1967-1968 is missing"):
        bf.ProductionModel().fit(read("sompat"))


def test_the_limits_of_one_years_catch_rate_are_the_regressions_prediction_interval():
    rng = np.random.default_rng(0)
    effort = rng.uniform(100, 900, 80)
    logs = np.log(50) - effort / 500 + rng.normal(0, 0.3, 80)
    fit = bf.EquilibriumModel("fox").fit(fishery(effort, np.exp(logs)), random_seed=1)
    row = fit.tables()["curve_by_effort"].loc[""].iloc[60]
    line = stats.linregress(effort, logs)
    sd = np.std(logs - line.intercept - line.slope * effort, ddof=2)
    leverage = 1 / 80 + (row.name - effort.mean()) ** 2 / (80 * effort.var())
    limits = stats.t.interval(0.95, 78, line.intercept + line.slope * row.name, sd * np.sqrt(1 + leverage))
    assert np.log(row[["year_lower", "year_upper"]].to_numpy()) == pytest.approx(limits, abs=0.06)
