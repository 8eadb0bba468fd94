"""A simulation that starts from the stock as it is."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf


def spawners(stock, effort, years):
    paths = bf.simulate(stock, effort=effort, years=years, runs=1, noise="none").trajectories()
    return paths["spawners"].to_numpy().ravel()


def test_a_stock_started_at_an_equilibrium_stays_there():
    virgin = bf.read_stock(bf.example("laurec_1"))
    levels = virgin.equilibria([0, 400]).groupby("effort")["spawners"].max()
    stock = bf.read_stock(bf.example("laurec_1"), start=levels[400] / levels[0], schedule=[{"years": 9, "share": 1}])
    assert spawners(stock, 400, 9) == pytest.approx(levels[400], rel=1e-3)


def test_a_depleted_stock_is_at_greater_risk_and_its_paths_give_that_risk():
    low, high = (
        bf.simulate(
            bf.read_stock(bf.example("laurec_1"), start=start), effort=700, years=5, extinction=0.08, random_seed=1
        )
        for start in (0.05, 1)
    )
    assert low.risk["p_ever_extinct"].iloc[-1] > high.risk["p_ever_extinct"].iloc[-1] + 0.2
    last = low.trajectories()["spawners"].isel(year=-1)
    assert float(last.median()) == pytest.approx(low.risk["spawners_median"].iloc[-1], rel=0.01)


def test_the_end_of_a_fit_has_its_last_spawners():
    life = {"weight": [1, 2, 3], "fecundity": [0, 1, 2], "natural_mortality": 0.3, "catchability": 0.001}
    rng = np.random.default_rng(1)
    numbers, rows = np.array([500.0, 300, 200]), []
    for year in range(1991, 2021):
        spawned = numbers @ life["fecundity"]
        recruits = 4 * spawned * np.exp(-spawned / 1000) * rng.lognormal(0, 0.3)
        rows.append([year, spawned, recruits])
        last, numbers = numbers, np.append(recruits, numbers[:2] * np.exp(-0.8))
    data = bf.read_recruitment(pd.DataFrame(rows, columns=["year", "spawners", "recruits"]))
    fit = bf.RecruitmentModel().fit(data, random_seed=1)
    stock = bf.AgeStructuredStock(life_history=life, recruitment=fit, start="fit")
    assert spawners(stock, 500, 1)[-1] == pytest.approx(last[:2] @ [1, 2] * np.exp(-0.8), rel=0.02)


@pytest.mark.parametrize(
    ("start", "message"),
    [(1.5, "at most 1"), ([1, 2], "each of the 8 ages"), ("fit", "a given curve"), ("today", "unknown word")],
)
def test_an_impossible_start_is_refused(start, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_stock(bf.example("laurec_1"), start=start)


def test_the_paths_of_recruits_and_catch_rate_follow_from_the_spawners_and_the_catch():
    life = bf.LifeHistory(weight=[1, 2], fecundity=[0, 3], natural_mortality=0.5, catchability=0.01, recruitment_age=1)
    curve = bf.StockRecruitment(curve="ricker", alpha=2, beta=0.001)
    stock = bf.AgeStructuredStock(
        life_history=life, recruitment=curve, schedule=[{"years": 1, "share": 0}, {"years": 6, "share": 1}]
    )
    simulation = bf.simulate(stock, effort=[20, 50], runs=2, noise="none")
    path = simulation.paths.query("effort == 50 and run == 1").set_index("year")
    before = path["spawners"].to_numpy()[:-1]
    assert path["recruits"][1:].to_numpy() == pytest.approx(2 * before * np.exp(-0.001 * before))
    assert path.loc[1:, "catch_rate"].to_numpy() == pytest.approx(path.loc[1:, "catch"].to_numpy() / 50)
    assert path.loc[:0, "catch_rate"].isna().all()
    every = simulation.trajectories().sel(effort=50).isel(run=1).to_dataframe()
    pd.testing.assert_frame_equal(every[list(path.columns[2:])], path.iloc[:, 2:])
