import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesfish as bf
from tests.stocks import TRUTH, simulated_table, surplus, yearly_model


@pytest.mark.parametrize(("curve", "shape"), [("schaefer", 2), ("fox", 1), ("pella_tomlinson", 1.4)])
def test_exact_data_give_the_true_stock(curve, shape):
    data = bf.read_fishery(simulated_table(shape=shape, process_sd=0, observation_sd=0, timing=0.5))
    estimate = yearly_model(curve, timing=0.5).classical(data)["estimate"]
    for name in ("r", "K", "q[cpue]", "q[survey]"):
        assert estimate[name] == pytest.approx(TRUTH[name], rel=1e-3)


def log_biomass(catch, log_r, log_capacity):
    depletion = [1.0]
    for each in catch[:-1]:
        depletion.append(
            max(depletion[-1] + surplus(depletion[-1], np.exp(log_r), 2) - each / np.exp(log_capacity), 1e-6)
        )
    return np.log(depletion) + log_capacity


def test_estimates_and_intervals_match_nonlinear_least_squares():
    table = simulated_table(process_sd=0).drop(columns="survey")
    start = np.log([TRUTH["r"], TRUTH["K"], TRUTH["q[cpue]"]])
    best, covariance = optimize.curve_fit(
        lambda catch, r, k, q: log_biomass(catch, r, k) + q, table["catch"].to_numpy(), np.log(table["cpue"]), start
    )
    found = yearly_model("schaefer").classical(bf.read_fishery(table)).loc[["r", "K", "q[cpue]"]]
    assert found["estimate"].to_numpy() == pytest.approx(np.exp(best), rel=1e-4)
    # On a series this informative the profile is nearly a parabola, as curve_fit takes it to be.
    widths = 2 * stats.t.ppf(0.975, 37) * np.sqrt(np.diag(covariance))
    assert np.log(found["upper"] / found["lower"]).to_numpy() == pytest.approx(widths, rel=0.05)


def test_intervals_hold_on_a_one_way_trip_to_the_edge_of_collapse():
    rng, harvest, depletion = np.random.default_rng(0), np.linspace(0.02, 0.6, 40), [1.0]
    for rate in harvest[:-1]:
        depletion.append(depletion[-1] * (1 - rate) + surplus(depletion[-1], 0.4, 2))
    covered = []
    for _ in range(20):
        table = {"year": range(40), "catch": 1000 * harvest * depletion, "cpue": depletion * rng.lognormal(0, 0.2, 40)}
        msy = yearly_model().classical(bf.read_fishery(pd.DataFrame(table))).loc["msy"]
        covered += [] if np.isnan(msy["estimate"]) else [msy["lower"] < 100 < msy["upper"]]
    assert len(covered) >= 10
    assert np.mean(covered) >= 0.8


@pytest.mark.parametrize("priors", [{}, {"K": bf.Fixed(value=5000)}])
def test_the_interval_of_the_shape_ends_where_the_profile_says(priors):
    table = simulated_table(process_sd=0, observation_sd=0.05).drop(columns="survey")
    data, freedom = bf.read_fishery(table), 36 + len(priors)

    def squares(shape):
        fixed = yearly_model("pella_tomlinson", priors=priors | {"shape": bf.Fixed(value=shape)})
        return fixed.classical(data).loc["observation_sd[cpue]", "estimate"] ** 2

    best, *ends = yearly_model("pella_tomlinson", priors=priors).classical(data).loc["shape"].iloc[:3]
    ratios = [np.sqrt(freedom * (squares(end) / squares(best) - 1)) for end in ends]
    assert ratios == pytest.approx([stats.t.ppf(0.975, freedom)] * 2, rel=0.04)


def test_standard_errors_weight_the_likelihood():
    table = simulated_table(process_sd=0)
    table["cpue_se"] = np.linspace(0.01, 0.12, 40)
    survey = table["survey"].notna()

    def cost(x):
        state = log_biomass(table["catch"].to_numpy(), x[0], x[1])
        first = stats.norm.logpdf(np.log(table["cpue"]), state + x[2], np.hypot(table["cpue_se"], np.exp(x[4])))
        return -first.sum() - stats.norm.logpdf(np.log(table["survey"]), state + x[3], np.exp(x[5]))[survey].sum()

    best = optimize.minimize(cost, np.log([0.4, 5000, 0.002, 0.3, 0.1, 0.1]), method="SLSQP", tol=1e-12).x
    found = yearly_model("schaefer").classical(bf.read_fishery(table))["estimate"]
    names = ["r", "K", "q[cpue]", "q[survey]", "observation_sd[cpue]", "observation_sd[survey]"]
    assert found[names].to_numpy() == pytest.approx(np.exp(best), rel=2e-3)


@pytest.mark.parametrize("trend", [0, 0.03])
def test_an_index_that_ignores_the_catches_gives_a_reason_and_no_number(trend):
    years = np.arange(25)
    index = np.exp(trend * years + np.random.default_rng(1).normal(0, 0.15, 25))
    data = bf.read_fishery(pd.DataFrame({"year": years + 1990, "catch": 10.0 + 4 * years, "cpue": index}))
    table = yearly_model("schaefer").classical(data)
    assert table[["estimate", "lower", "upper"]].isna().all().all()
    assert table["method"].str.match("not identified|at a boundary").all()


def test_a_stock_known_to_be_fished_before_does_not_start_at_k(stock):
    table = yearly_model(priors={"initial_depletion": bf.LogNormal(median=0.7, cv=0.1)}).classical(stock)
    assert table.loc["msy", "method"].endswith("B1 = 0.7 K")
