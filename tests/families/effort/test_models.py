"""The models of fishing power, of vessels and of open access, against simulated truth."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from tests.stocks import fleets_table, open_access_table, vessels_table


def near(fit, truth):
    """Within four posterior sds, which holds for nearly any seed; and the posterior must be informative."""
    summary = fit.summary()
    for name, value in truth.items():
        row = summary.loc[name]
        assert abs(row["mean"] - value) < 4 * row["sd"], name
        assert row["sd"] < 0.3 * max(abs(value), 0.5 * (value == 0)), name


@pytest.fixture(scope="module")
def power_fit():
    return bf.FishingPowerModel(reference="trawlers").fit(bf.read_fleets(fleets_table(1)), random_seed=1)


@pytest.mark.xdist_group("power")
def test_fishing_powers_are_recovered_and_agree_with_the_exact_posterior(power_fit):
    assert power_fit.converged
    near(power_fit, {"fishing_power[seiners]": 2.5, "fishing_power[canoes]": 0.4, "observation_sd": 0.25})
    exact = bf.fishing_power(fleets_table(1), reference="trawlers").loc["seiners", ["median", "lower", "upper"]]
    assert list(power_fit.summary().loc["fishing_power[seiners]", exact.index]) == pytest.approx(list(exact), rel=0.015)
    assert "fail" not in set(bf.check(power_fit).checklist["result"])


@pytest.mark.xdist_group("power")
def test_the_standardised_index_has_honest_errors_and_is_read_as_a_fishery(power_fit):
    table = power_fit.tables()["standardised"]
    errors = np.log(table["cpue"] / list(fleets_table(1).attrs["cpue"]))
    assert 0.5 < ((errors - errors.mean()) / table["cpue_se"]).std() < 1.6
    data = bf.read_fishery(table.reset_index())
    assert data.index_names == ("cpue",)
    assert data.se[:, 0] == pytest.approx(table["cpue_se"].to_numpy())
    assert data.catch.sum() == pytest.approx(fleets_table(1)["catch"].sum())


def test_a_fleet_in_another_unit_of_effort_only_changes_its_power():
    table = fleets_table(2)
    table["effort"] *= np.where(table["fleet"] == "canoes", 1000, 1)
    fit = bf.FishingPowerModel(reference="trawlers").fit(bf.read_fleets(table), random_seed=1)
    near(fit, {"fishing_power[canoes]": 0.0004})


def test_the_effects_of_vessels_are_recovered():
    with pytest.warns(bf.BayesfishWarning, match="taken as characteristics: 'power', 'tonnage'"):
        data = bf.read_vessels(vessels_table(1, 80))
    fit = bf.VesselRegressionModel().fit(data, random_seed=1)
    near(fit, {"effect[power]": 0.8, "effect[tonnage]": 0, "observation_sd": 0.15})
    effect = fit.summary().loc["effect[power]"]
    assert effect["median"] == pytest.approx(effect["classical"], abs=0.15 * effect["sd"])


def test_open_access_is_recovered_and_projected_to_its_equilibrium():
    fit = bf.read_model("open_access").fit(bf.read_fishery(open_access_table(1)), random_seed=1)
    assert fit.converged
    near(fit, {"msy": 150, "equilibrium_effort": 390, "equilibrium_catch": 136.5, "break_even_depletion": 0.35})
    end = bf.project(fit, rule="open_access", years=200).risk.iloc[-1]
    assert end["classical_biomass"] == pytest.approx(fit.classical().loc["break_even", "estimate"], rel=0.02)
    assert end["biomass_median"] == pytest.approx(np.median(fit.pooled("break_even")), rel=0.15)


def test_laloes_comparison_has_his_estimates_inside_its_posterior():
    model = bf.read_model("effort_pella_tomlinson")
    data = bf.read_fishery(bf.example("yellowfin"))
    msy = model.fit(data, random_seed=1).summary().loc["msy"]
    his = bf.InaccessibleBiomassModel().pella_tomlinson(data)["estimate"]
    assert msy["classical"] == pytest.approx(his["msy"], rel=1e-3)
    assert msy["lower"] < his["msy"] < msy["upper"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(fleet="one"), "nothing to compare"),
        (lambda table: table.assign(effort=0), "a catch but no effort"),
        (lambda table: table.assign(catch=table["catch"].mask(table.index == 3)), "the catch is missing"),
        (lambda table: pd.concat([table, table[:1].assign(year=2030, fleet="late")]), "shares no year"),
    ],
)
def test_a_bad_table_of_fleets_is_refused(change, message):
    with pytest.raises(bf.InputError, match=message):
        bf.FishingPowerModel().classical(bf.read_fleets(change(fleets_table(1))))


def test_only_a_fitted_fleet_is_projected(stock_fit):
    with pytest.raises(bf.InputError, match="only the open_access model"):
        bf.project(stock_fit, rule="open_access")


@pytest.mark.xdist_group("hurdle")
def test_a_decline_that_shows_only_in_empty_trips_is_recovered():
    rng = np.random.default_rng(5)
    years = np.arange(2011, 2017)
    table = pd.DataFrame({"year": np.repeat(years, 300), "fleet": np.tile(["trawl", "net"], 900)})
    odds = np.array([0.05, 0.1, 0.3, 0.6, 1.0, 2.0])
    is_net = table["fleet"] == "net"
    caught = rng.random(1800) < 1 / (1 + np.repeat(odds, 300) * np.where(is_net, 2, 1))
    table["effort"] = rng.uniform(5, 15, 1800)
    table["catch"] = caught * table["effort"] * np.where(is_net, 5, 10) * rng.lognormal(0, 0.3, 1800)
    fit = bf.FishingPowerModel(reference="trawl").fit(bf.read_fleets(table), random_seed=1)
    assert fit.converged
    near(fit, {f"cpue[{year}]": 10 / (1 + each) for year, each in zip(years, odds, strict=True)})
    near(fit, {"fishing_power[net]": 0.5 * np.mean(1 / (1 + 2 * odds)) / np.mean(1 / (1 + odds))})
    with pytest.warns(bf.BayesfishWarning, match="caught nothing, and only the classical power counts them"):
        bf.fishing_power(table, reference="trawl")


@pytest.mark.xdist_group("hurdle")
def test_empty_trips_lower_the_standardised_index_but_not_under_an_earlier_model_file(tmp_path):
    data = bf.read_fleets(Path(__file__).parents[2] / "data" / "inputs" / "20_trips.csv")
    table = bf.read_model("fishing_power", reference="trawl").fit(data, random_seed=1).tables()["standardised"]
    assert list(table["cpue"]) == pytest.approx([10, 10, 7.5, 7.5, 5, 5], rel=0.04)
    assert list(table["effort"]) == pytest.approx([120] * 6, rel=0.04)
    (tmp_path / "old.toml").write_text('format = 2\nfamily = "fishing_power"\nreference = "trawl"\n')
    with pytest.warns(bf.BayesfishWarning, match="24 rows that caught nothing are left out"):
        old = bf.read_model(tmp_path / "old.toml").fit(data, random_seed=1)
    assert list(old.tables()["standardised"]["cpue"]) == pytest.approx([10] * 6, rel=0.01)


def test_the_catch_is_no_unit_of_effort():
    with pytest.raises(bf.InputError, match="the catch cannot also measure the effort"):
        bf.rank_effort_units(vessels_table(1, 20), units=["power", ["power", "catch"]])
