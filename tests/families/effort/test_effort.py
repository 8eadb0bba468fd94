import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf

SPIRAL = {"r": 0.4, "K": 100, "q": 0.001, "response": 0.01, "break_even": 40}


def test_lotkas_spiral():
    fishery = bf.OpenAccess(**SPIRAL)
    rest = fishery.equilibrium()
    assert rest[["biomass", "effort", "stable", "spirals"]].tolist() == pytest.approx([40, 240, True, True])
    assert rest["eigenvalues"] == pytest.approx((-0.08 - 0.29933j, -0.08 + 0.29933j), abs=1e-5)
    path = fishery.trajectory(effort=10, years=300)
    assert path.loc[10, ["biomass", "effort"]].tolist() == pytest.approx([37.2163, 414.452], rel=2e-6)
    assert path.iloc[-1].tolist() == pytest.approx([40, 240, 9.6], rel=1e-6)
    assert bf.plots.spiral(fishery, path)._repr_png_()


def test_the_path_spirals_only_if_the_fleet_responds_fast_enough():
    threshold = 0.004 * 40 / (4 * 60)
    spirals = [
        bf.OpenAccess(**SPIRAL | {"response": threshold * each}).equilibrium()["spirals"] for each in (0.99, 1.01)
    ]
    assert spirals == [False, True]
    assert bf.OpenAccess(**SPIRAL | {"break_even": 120}).equilibrium()[["biomass", "effort", "stable"]].tolist() == [
        100,
        0,
        True,
    ]


def fleets(rng, sd=0.2):
    rows = [
        (year, fleet, effort, effort * abundance * power * rng.lognormal(-(sd**2) / 2, sd), effort * power)
        for year, abundance in ((1965, 5), (1966, 3), (1967, 4))
        for fleet, power in (("French", 1), ("Japanese", 1.35))
        for effort in rng.uniform(100, 200, 6)
    ]
    return pd.DataFrame(rows, columns=["year", "fleet", "effort", "catch", "standard"])


def test_fishing_power_and_total_effort_are_exact_without_noise():
    table, options = fleets(np.random.default_rng(0), 0), {"reference": "French", "columns": {"ignore": "standard"}}
    assert bf.fishing_power(table, **options).loc["Japanese"].tolist() == pytest.approx([1.35] * 4)
    table.loc[table["fleet"] == "Japanese", "effort"] = np.nan
    assert bf.total_effort(table, **options)["effort"].tolist() == pytest.approx(
        table.groupby("year")["standard"].sum().tolist()
    )
    with pytest.raises(bf.InputError, match="Did you mean 'French'"):
        bf.fishing_power(table, reference="Frensh")


def test_total_effort_from_yearly_totals_has_no_interval():
    table = pd.DataFrame(
        {"year": [1, 1, 2, 2], "fleet": ["A", "B"] * 2, "catch": [10, 30, 8, 8], "effort": [5, None, 8, None]}
    )
    with pytest.warns(bf.BayesfishWarning, match="no intervals"):
        total = bf.total_effort(table, reference="A")
    assert total["effort"].tolist() == [20, 16]
    assert total["effort_upper"].isna().all()


def test_the_intervals_of_fishing_power_and_total_effort_cover_the_truth():
    rng, options, power, effort = (
        np.random.default_rng(1),
        {"reference": "French", "columns": {"ignore": "standard"}},
        [],
        [],
    )
    for _ in range(100):
        table = fleets(rng)
        found, total = bf.fishing_power(table, **options).loc["Japanese"], bf.total_effort(table, **options)
        power.append(found["lower"] < 1.35 < found["upper"])
        effort += table.groupby("year")["standard"].sum().between(total["effort_lower"], total["effort_upper"]).tolist()
    assert 0.89 <= np.mean(power) < 1
    assert 0.89 <= np.mean(effort) < 1


@pytest.fixture
def vessels():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        {"days": rng.uniform(100, 250, 30), "power": rng.uniform(200, 800, 30), "poles": rng.integers(8, 25, 30)}
    )
    return table.assign(catch=table["days"] * table["power"] / 100 * rng.lognormal(0, 0.1, 30))


def test_the_unit_that_made_the_catches_ranks_first(vessels):
    table = bf.rank_effort_units(vessels, units=["days", ["days", "power"], ["days", "poles"]], random_seed=1)
    assert table.index.tolist() == ["days x power", "days", "days x poles"]
    assert table["p_best"].iloc[0] > 0.99
    mean = vessels["catch"].sum() / vessels["days"].sum()
    assert table.loc["days", "classical"] == pytest.approx(
        (vessels["catch"] / vessels["days"] - mean).abs().mean() / mean
    )
    assert table["classical"].between(table["lower"], table["upper"]).all()


@pytest.mark.parametrize("log", [True, False])
def test_the_regression_on_vessel_characteristics(vessels, log):
    scale = np.log if log else np.asarray
    line = stats.linregress(scale(vessels["power"]), scale(vessels["catch"] / vessels["days"]))
    found = bf.vessel_regression(vessels, characteristics=["power"], effort="days", log=log).loc["power"]
    assert found[["median", "upper"]].tolist() == pytest.approx(
        [line.slope, line.slope + stats.t.ppf(0.975, 28) * line.stderr]
    )
    with pytest.raises(bf.InputError, match="say the same thing"):
        bf.vessel_regression(
            vessels.assign(kw=vessels["power"] * 0.75), characteristics=["power", "kw"], effort="days", log=log
        )
