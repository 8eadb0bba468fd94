import io

import pandas as pd
import pytest

import bayesfish as bf


@pytest.mark.slow
def test_project_writes_what_python_gives(bayesfish, stock_fit, tmp_path):
    stock_fit.save(tmp_path / "fit.nc")
    policies = ("--catch", "400,600", "--harvest-rate", 0.2, "--rule", "ices", "--rule", "hockey_stick:target=0.8")
    assert "largest catch" in bayesfish("project", "fit.nc", *policies, "--years", 12, "--out", "out").stdout
    expected = bf.project(
        stock_fit, catch=[400, 600], harvest_rate=0.2, rule=["ices", bf.HockeyStick(target=0.8)], years=12
    )
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/risk.csv"), expected.risk, check_dtype=False)
    assert pd.read_csv(tmp_path / "out/largest.csv")["largest"][0] == pytest.approx(expected.largest())
    assert (tmp_path / "out/figures/schaefer_projection_fans.png").exists()
    for bad, message in (("--catch=-5", "at least 0"), ("--catch=12,000", "none inside"), ("--years=5", "no policy")):
        assert message in bayesfish("project", "fit.nc", bad, "--out", "other", code=2).stderr
    assert not (tmp_path / "other").exists()


def test_simulate_counts_years_from_full_effort(bayesfish, tmp_path):
    bayesfish("simulate", "--example", "laurec_1", "--effort", "650,800", "--seed", 1, "--out", "out")
    risk = pd.read_csv(tmp_path / "out/risk.csv", index_col=["effort", "year"])
    assert risk.loc[[(650, 20), (650, 50), (800, 20), (800, 50)], "p_extinct"].tolist() == pytest.approx(
        [0.02, 0.22, 0.57, 0.98], abs=0.03
    )
    assert len(list(tmp_path.glob("out/figures/*.png"))) == 3
    sentence = f"is {risk.loc[(650, 50), 'p_extinct']:.0%} at an effort of 650"
    assert sentence in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_recruitment_model_goes_through_the_same_commands(bayesfish, tmp_path):
    data = ("--example", "simulated_salmon", "--lag", 4, "--column", "covariate=temperature")
    result = bayesfish("fit", *data, "--same-units", "--model", "ricker", "--figures", "--seed", 1, "--out", "out")
    assert "The curve is the median" in result.stdout
    summary = pd.read_csv(tmp_path / "out/summary.csv", index_col="quantity")
    assert summary.loc["alpha", "lower"] < 5 < summary.loc["alpha", "upper"]
    printed = pd.read_csv(io.StringIO(bayesfish("read", *data).stdout))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/pairs.csv").drop(columns="model"), printed)
    assert (tmp_path / "out/figures/ricker_recruitment_curve.png").exists()
    assert "production model" in bayesfish("project", "out/ricker.nc", "--catch", 1, "--out", "p", code=2).stderr
    assert "Checks of ricker" in bayesfish("check", "out/ricker.nc", "--peels", 2, "--verbose", "--out", "c").stdout
    assert set(pd.read_csv(tmp_path / "c/checks/rho.csv")["quantity"]) == {"alpha", "beta", "msy", "spawners_msy"}
    assert "does not apply" in bayesfish("fit", *data, "--model", "fox", "--out", "p", code=2).stderr


@pytest.mark.slow
def test_an_equilibrium_model_skips_gaps_and_takes_settings(bayesfish, tmp_path):
    settings = ("--set", "curve=fox", "--set", "lags=[0,1]", "--set", "years=[1942,1957]")
    result = bayesfish(
        "fit", "--example", "halibut", "--model", "equilibrium_schaefer", *settings, "--seed", 1, "--out", "out"
    )
    assert "flatter" in result.stdout
    summary = pd.read_csv(tmp_path / "out/summary.csv", index_col="quantity")
    assert summary.loc[["msy", "effort_msy"], "classical"].tolist() == pytest.approx([32.538, 202.2], rel=1e-3)
    assert pd.read_csv(tmp_path / "out/curves.csv")["probability"].sum() == pytest.approx(1)


@pytest.mark.slow
def test_laloes_model_is_assessed_and_projected_by_area(bayesfish, tmp_path):
    bayesfish(
        "assess",
        "--example",
        "yellowfin",
        "--model",
        "inaccessible_biomass",
        "--no-refits",
        "--seed",
        1,
        "--out",
        "out",
    )
    bayesfish("project", "out/inaccessible_biomass.nc", "--effort", 40000, "--area", "300,400", "--out", "p")
    catch = pd.read_csv(tmp_path / "p/risk.csv").query("year == 1986").set_index("policy")["catch_median"]
    assert catch["effort area=400"] > catch["effort area=300"]


@pytest.mark.slow
def test_mortality_and_yield_from_the_command_line(bayesfish, tmp_path):
    assert (
        "5 to 10"
        in bayesfish("fit", "--example", "plaice_ages", "--model", "catch_curve", "--seed", 1, "--out", "z").stdout
    )
    assert pd.read_csv(tmp_path / "z/summary.csv")["classical"][0] == pytest.approx(0.8206, abs=1e-4)
    assert bayesfish("read", "--example", "plaice_ages").stdout.startswith("age,rate\n5,1761")
    assert "P(gain)" in bayesfish("yield", "--example", "croaker_seasons", "--draws", 200, "--out", "y").stdout
    assert pd.read_csv(tmp_path / "y/changes.csv")["classical"][0] == pytest.approx(140.06 / 120.27, abs=1e-4)
    assert len(list(tmp_path.glob("y/figures/*.png"))) == 2


@pytest.mark.slow
def test_rules_are_evaluated_from_a_saved_fit(bayesfish, tmp_path, stock_fit):
    stock_fit.save(tmp_path / "fit.nc")
    loop = ["--years", 6, "--interval", 2, "--replicates", 2, "--rule-index", "cpue", "--prior", "r=0.2,0.8"]
    bayesfish("evaluate", "fit.nc", "--rule", "rb", "ices", *loop, "--out", "out")
    table = pd.read_csv(tmp_path / "out/performance.csv")
    assert ",".join(table.columns[:8]) == "rule,risk_1,risk_2,risk_3,p_green,p_overfishing,mean_catch,aav"
    assert table[["rule", "refits"]].to_numpy().tolist() == [["rb", 0], ["ices", 4]]
    assert "Risk 1" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_assess_takes_the_terms_of_the_advice(bayesfish, tmp_path):
    terms = ["--rule", "hockey_stick", "--interim-catch", "80,70", "--limit", 0.3, "--years", 6]
    bayesfish("assess", "--example", "yellowfin", "--model", "fox", *terms, "--no-refits", "--seed", 1, "--out", "out")
    advice = pd.read_csv(tmp_path / "out/advice.csv").iloc[0]
    assert (advice["option"], advice["year"], advice["limit"]) == ("hockey_stick", 1988, 0.3)
    assert advice["interim_catch"] == pytest.approx(70)
    risk = pd.read_csv(tmp_path / "out/risk.csv")
    assert set(risk["year"]) == set(range(1986, 1992))
    assert risk.loc[risk["year"] == 1986, "catch_median"].to_numpy() == pytest.approx(80)
