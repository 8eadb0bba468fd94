"""The models of fishing power, of vessels and of open access, against simulated truth."""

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
