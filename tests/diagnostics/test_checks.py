import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.diagnostics.checks import residuals
from tests.stocks import simulated_table, surplus, yearly_model

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
QUICK = {"draws": 500, "tune": 300, "chains": 2, "retries": 0}


def fitted(table, seed=1, **priors):
    return yearly_model(priors=priors).fit(bf.read_fishery(table), random_seed=seed, **QUICK)


def results(fit):
    return bf.check(fit, peels=0).checklist.set_index(["check", "subject"])["result"]


@pytest.mark.slow
def test_a_right_model_passes_the_tests_at_about_their_nominal_rate():
    lines = pd.concat(results(fitted(simulated_table(seed), seed)) for seed in range(20))
    tested = ["posterior predictions", "calibration", "residuals", "process errors", "index conflict", "prior conflict"]
    lines = lines[lines.index.get_level_values("check").isin(tested)]
    assert len(lines) == 140
    assert (lines != "pass").sum() <= stats.binom.ppf(0.99, 140, 0.05)


def test_a_drifting_catchability_is_caught():
    table = simulated_table()
    table["cpue"] *= 1.025 ** np.arange(40)
    fit = fitted(table)
    assert results(fit)["index conflict", "indices"] == "fail"
    conflict = bf.check(fit, peels=0).conflicts.iloc[0]
    assert abs(conflict["drift"] - np.log(1.025)) < 2.5 * conflict["se"]


@pytest.mark.slow
def test_autocorrelated_errors_are_caught():
    """These are found in about three stocks of four, and a right model is objected to in one of twenty."""
    caught = 0
    for seed in range(10):
        table, rng, error = simulated_table(seed), np.random.default_rng([seed, 1]), 0
        for row in table.index:
            error = 0.85 * error + rng.normal(0, 0.18)
            table.loc[row, "cpue"] *= np.exp(error)
        caught += results(fitted(table))["residuals", "cpue"] != "pass"
    assert caught >= 4


def test_a_prior_in_conflict_with_the_data_is_caught():
    found = bf.check(fitted(simulated_table(), harvest_msy=bf.LogNormal(median=0.7, log_sd=0.2)), peels=0).checklist
    line = found.set_index("check").loc["prior conflict"]
    assert line["result"] == "fail"
    assert "harvest_msy far below" in line["finding"]


def test_with_catches_alone_msy_is_said_to_rest_on_the_priors():
    fit = fitted(simulated_table()[["year", "catch"]], depletion=bf.LogNormal(median=0.6, log_sd=0.3))
    assert results(fit)["prior sensitivity", "msy"] == "caution"
    assert results(fitted(simulated_table(), process_sd=bf.Fixed(value=0.05)))["prior sensitivity", "msy"] == "pass"
    with pytest.raises(bf.InputError, match="no yearly observations to peel"):
        bf.check(fit, peels=3)


def test_power_scaling_and_conflict_match_the_normal_closed_form():
    # ln(R/S) is normal about ln(alpha) with a known sd, and so is the posterior.
    spawners, rng = np.linspace(10, 100, 8), np.random.default_rng(0)
    logs = rng.normal(1.5, 0.5, 8)
    data = bf.read_recruitment(pd.DataFrame({"spawners": spawners, "recruits": spawners * np.exp(logs)}))
    priors = {"alpha": bf.LogNormal(median=np.e, log_sd=0.2), "beta": bf.Fixed(value=1e-12)}
    model = bf.RecruitmentModel(priors=priors | {"recruitment_sd": bf.Fixed(value=0.5)})
    checks = bf.check(model.fit(data, draws=10_000, random_seed=1))
    precision = 0.2**-2 + 8 / 0.25
    share, mean = 0.2**-2 / precision, (0.2**-2 + logs.sum() / 0.25) / precision
    row = checks.sensitivity.set_index(["quantity", "scaled"]).loc["alpha", "alpha"]
    assert row["share"] == pytest.approx(share, abs=0.05)
    assert row["shift"] == pytest.approx(share * (1 - mean) * precision**0.5, abs=0.05)
    learned = checks.learning.set_index("quantity").loc["alpha"]
    assert learned["distance"] == pytest.approx((logs.mean() - 1) / np.hypot(0.2, 0.5 / 8**0.5), abs=0.05)
    assert learned["variance_ratio"] == pytest.approx(share, abs=0.05)
    without = (0.2**-2 + (logs.sum() - logs) / 0.25) / (precision - 4)
    expected = stats.norm.cdf(logs, without, np.sqrt(0.25 + 1 / (precision - 4)))
    np.testing.assert_allclose(checks.predictions.query("kind == 'left_out'")["pit"], expected, atol=0.035)


def test_prior_survival_matches_a_plain_simulation(stock, stock_checks):
    rng, count = np.random.default_rng(0), 20_000
    r, capacity = 0.3 * rng.lognormal(0, 0.7, count), 8 * stock.catch.max() * rng.lognormal(0, 0.9, count)
    sd, alive = 0.07 * rng.lognormal(0, 0.4, count), np.ones(count, bool)
    depletion = 0.9 * rng.lognormal(0, np.hypot(0.25, sd))
    for catch in stock.catch:
        left = depletion + surplus(depletion, r, 2) - catch / capacity
        alive &= left > 0.001
        depletion = np.maximum(left, 0.001) * rng.lognormal(0, sd)
    assert stock_checks.survival["share"].iloc[-1] == pytest.approx(alive.mean(), abs=0.035)


@pytest.mark.parametrize("timing", [0, 0.5])
def test_one_step_predictions_match_a_particle_filter(timing):
    table = simulated_table(timing=timing).drop(columns="survey")
    known = {"r": 0.4, "K": 5000, "q": 0.002, "process_sd": 0.05, "observation_sd": 0.1, "initial_depletion": 1}
    model = yearly_model(priors={name: bf.Fixed(value=each) for name, each in known.items()}, timing=timing)
    found = bf.check(model.fit(bf.read_fishery(table), random_seed=1, **QUICK), peels=0).predictions
    rng, expected = np.random.default_rng(0), []
    depletion = rng.lognormal(0, 0.05, 100_000)
    for catch, cpue in zip(table["catch"], table["cpue"], strict=True):
        after = (depletion + surplus(depletion, 0.4, 2) - catch / 5000).clip(0.001) * rng.lognormal(0, 0.05, 100_000)
        errors = np.log(cpue / (10 * depletion ** (1 - timing) * after**timing)) / 0.1
        expected.append(stats.norm.cdf(errors).mean())
        weights = np.exp(-(errors**2) / 2)
        depletion = rng.choice(after, len(after), p=weights / weights.sum())
    # The two filters start from different knowledge, and soon forget it.
    np.testing.assert_allclose(found.query("kind == 'one_step'")["pit"][6:], expected[6:], atol=0.02)


def test_predictions_given_the_states_flatter(stock_checks):
    rmse = stock_checks.residuals.set_index(["kind", "series"])["rmse"]
    assert (rmse["fitted"] < 0.9 * rmse["one_step"]).all()


def test_one_step_recruitment_matches_the_multivariate_normal():
    table = pd.read_csv(bf.example("simulated_salmon"), comment="#").drop(index=[7, 8])
    known = {"beta": 0.001, "recruitment_sd": 0.5, "autocorrelation": 0.6, "recruits_error_sd": 0.3}
    priors = {name: bf.Fixed(value=each) for name, each in known.items()}
    model = bf.RecruitmentModel(priors=priors | {"alpha": bf.LogNormal(median=5, log_sd=1e-5)}, autocorrelated=True)
    data = bf.read_recruitment(table, lag=4)
    pairs = data.to_frame().query("used")
    errors = np.log(pairs["recruits"] / (5 * pairs["spawners"])) + 0.001 * pairs["spawners"]
    covariance = 0.25 * 0.6 ** np.abs(np.subtract.outer(*[pairs.index.to_numpy()] * 2)) + 0.09 * np.eye(len(pairs))
    found = bf.check(model.fit(data, random_seed=1, **QUICK), peels=0).predictions.query("kind == 'one_step'")
    np.testing.assert_allclose(
        found["standardised"], np.linalg.solve(np.linalg.cholesky(covariance), errors), atol=1e-3
    )


def test_the_residual_statistics_worked_by_hand():
    values = np.array([1.0, 2, 1, 2, 1, -1, -2, -1, -2, -1])
    found = residuals.tests(values, np.arange(10))
    # Two runs, where five of each sign give 6 with variance 20/9. The products at lags 1 and 2 sum to 15 and 8.
    assert found["runs_p"] == pytest.approx(stats.norm.cdf(-4 / np.sqrt(20 / 9)))
    assert (found["sdnr"], found["autocorrelation"], found["bias_p"]) == pytest.approx((np.sqrt(22 / 9), 15 / 22, 1))
    assert found["autocorrelation_p"] == pytest.approx(np.exp(-60 * ((15 / 22) ** 2 / 9 + (8 / 22) ** 2 / 8)))


def test_each_residual_test_holds_its_level_on_white_noise():
    rng = np.random.default_rng(0)
    found = pd.DataFrame(residuals.tests(rng.standard_normal(30), np.arange(30)) for _ in range(1000))
    assert (found[list(residuals.TESTS)] < 0.05).mean().between(0.03, 0.075).all()


def test_checks_are_the_same_for_a_loaded_fit_and_in_other_units(stock_fit, stock_checks, tmp_path):
    stock_fit.save(tmp_path / "fit.nc")
    for name, table in bf.check(bf.load(tmp_path / "fit.nc")).tables().items():
        pd.testing.assert_frame_equal(table, getattr(stock_checks, name))
    table = simulated_table()
    scaled = bf.read_fishery(table.assign(catch=table["catch"] * 1e3, cpue=table["cpue"] / 7)[::-1])
    other = bf.check(stock_fit.model.fit(scaled, random_seed=1))
    for name in ("checklist", "residuals", "rho", "mase"):
        pd.testing.assert_frame_equal(getattr(other, name), getattr(stock_checks, name), atol=1e-6)


def test_every_check_has_a_figure_of_its_table(stock_checks):
    figures = bf.plots.figures(stock_checks)
    assert len(figures) == 7
    for figure in figures.values():
        figure.savefig(io.BytesIO(), dpi=30)
    drawn = next(line for line in figures["residuals"].axes[0].lines if line.get_marker() == "o").get_ydata()
    rows = stock_checks.predictions.query("kind == 'one_step' and series == 'cpue'")
    np.testing.assert_array_equal(drawn, rows["standardised"])
    assert f"{stock_checks.mase['mase'][0]:.2f}" in figures["hindcasts"].axes[0].get_title()


def test_bounds_and_fixed_values_that_set_the_answer_are_not_passed():
    table, wide = simulated_table(), {"r": bf.Uniform(lower=0.01, upper=1.9), "process_sd": bf.Fixed(value=0.05)}
    assert results(fitted(table, **wide))["prior sensitivity", "msy"] == "pass"
    boxed = results(fitted(table, r=bf.Uniform(lower=0.38, upper=0.42), K=bf.Fixed(value=5000)))
    assert (boxed["prior sensitivity", "msy"], boxed["fixed values", "priors"]) == ("caution", "caution")


def test_a_tight_prior_on_status_is_named_and_not_taken_for_a_retrospective_bias():
    lines = bf.check(fitted(simulated_table(), depletion=bf.LogNormal(median=0.25, log_sd=0.05)), peels=2).checklist
    lines = lines.set_index(["check", "subject"])
    assert "chiefly that on depletion" in lines.loc[("prior sensitivity", "b_over_b_msy"), "advice"]
    assert "prior on depletion, which peels lack" in lines.loc[("retrospective", "b_over_b_msy"), "advice"]


def test_a_split_of_mortality_is_checked_for_each_part():
    fit = bf.MortalityModel("mortality_on_effort").fit(bf.read_measurements(bf.example("plaice_effort")), random_seed=1)
    assert results(fit)["prior sensitivity", "natural_mortality"] == "caution"


def test_index_conflict_is_generalised_least_squares_under_the_models_autocorrelation():
    table = simulated_table()
    table.loc[[20, 21, 30], "survey"] = np.nan
    priors = {"observation_autocorrelation": bf.Fixed(value=0.6), "observation_sd": bf.Fixed(value=0.1)}
    fit = bf.ProductionModel(timing=0, priors=priors).fit(bf.read_fishery(table), random_seed=1)
    (row,) = bf.check(fit, peels=0).conflicts.itertuples()
    both = table.dropna()
    years, ratio = both["year"].to_numpy(float), np.log(both["cpue"] / both["survey"]).to_numpy()
    precision = np.linalg.inv(0.6 ** np.abs(np.subtract.outer(years, years)))
    design = np.column_stack([np.ones(len(years)), years - 2000])
    covariance = np.linalg.inv(design.T @ precision @ design)
    line = covariance @ design.T @ precision @ ratio
    left = ratio - design @ line
    error = np.sqrt(left @ precision @ left / (len(years) - 2) * covariance[1, 1])
    assert row.se == pytest.approx(error, rel=0.1)
    assert row.drift == pytest.approx(line[1], abs=0.3 * error)
