"""Real stocks against JAGS, JABBA and the literature. The tolerances are those of the peers' README."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
STOCKS = ["albacore", "hake", "bigeye", "swordfish", "yellowfin"]


def read(peers, stock):
    if stock == "yellowfin":
        return bf.read_fishery(bf.example(stock))
    if stock in ("albacore", "hake"):
        return bf.read_fishery(peers / "data" / f"{stock}.csv")
    catch, index, se = (peers / "data" / f"{stock}_{table}.csv" for table in ("catch", "cpue", "se"))
    return bf.read_fishery(catch, index=index, se=se)


@pytest.mark.parametrize("stock", STOCKS)
def test_the_posterior_matches_jags(peers, stock):
    answers = pd.read_csv(peers / "posterior.csv").query("stock == @stock")
    assert len(answers)
    for curve, rows in answers.set_index("quantity").groupby("curve"):
        model = bf.read_model(peers / "benchmark.toml", curve=curve)
        fit = model.fit(read(peers, stock), random_seed=1)
        assert fit.converged
        for column, tolerance in (("median", 0.2), ("lower", 0.4), ("upper", 0.4)):
            error = np.log(fit.summary().loc[rows.index, column] / rows[column]).abs() / rows["log_sd"]
            assert error.max() < tolerance, (curve, column, error)


@pytest.mark.parametrize("stock", STOCKS[:4])
def test_the_jabba_model_matches_jabba(peers, stock):
    answers = pd.read_csv(peers / "jabba.csv").query("stock == @stock").set_index("quantity")["median"]
    fit = bf.read_model("jabba").fit(read(peers, stock), random_seed=1)
    assert fit.converged
    assert len(answers) == 5
    assert fit.summary().loc[answers.index, "median"].to_numpy() == pytest.approx(answers.to_numpy(), rel=0.1)


def test_meyer_and_millar(peers):
    fit = bf.read_model("meyer_millar").fit(read(peers, "albacore"), random_seed=1)
    means = fit.summary()["mean"]
    assert fit.converged
    assert means[["K", "r", "q[cpue]"]].tolist() == pytest.approx([279.8, 0.293, 0.2389], rel=0.1)
    assert means["msy"] == pytest.approx(19.26, rel=0.03)


@pytest.mark.parametrize(
    ("stock", "expected"), [("albacore", [0.3197, 243.4, 19.45, 0.1104]), ("hake", [0.3701, 2823, 261.2, 0.1245])]
)
def test_the_classical_fit_matches_least_squares(peers, stock, expected):
    estimate = bf.read_model(peers / "benchmark.toml").classical(read(peers, stock))["estimate"]
    assert estimate[["r", "K", "msy", "observation_sd[cpue]"]].tolist() == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("curve", ["schaefer", "fox", "pella_tomlinson"])
@pytest.mark.parametrize("stock", STOCKS)
@pytest.mark.slow
def test_the_defaults_converge(peers, stock, curve):
    assert bf.read_model(curve).fit(read(peers, stock), random_seed=2).converged
