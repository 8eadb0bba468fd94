import numpy as np
import pandas as pd
import pytest

import bayesfish as bf

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def pooled(fit, *names):
    return [fit.draws["posterior"][name].to_numpy().ravel() for name in names]


def test_risks_match_a_projection_written_out_by_hand(stock_fit):
    r, capacity, biomass, sd = (np.tile(each, 10) for each in pooled(stock_fit, "r", "K", "next_biomass", "process_sd"))
    rng, ever = np.random.default_rng(0), False
    risk = bf.project(stock_fit, catch=600, years=30, runs=60_000).risk.set_index("year")
    for year in range(2021, 2051):
        overfishing = r / 2 * biomass < 600
        biomass = np.maximum(biomass + r * biomass * (1 - biomass / capacity) - 600, 0) * rng.lognormal(0, sd)
        ever = ever | (biomass < capacity / 50)
        expected = {"p_ever_extinct": ever, "p_above_b_msy": biomass > capacity / 2, "p_overfishing": overfishing}
        expected |= {"p_below_limit": biomass < capacity / 5, "p_green": ~overfishing & (biomass > capacity / 2)}
        assert risk.loc[year, list(expected)].tolist() == pytest.approx(
            [each.mean() for each in expected.values()], abs=0.01
        )
    assert 0.3 < risk["p_ever_extinct"].iloc[-1] < 0.999


def test_the_classical_projection_continues_the_classical_fit(stock_fit, stock):
    r, capacity, depletion = stock_fit.classical().loc[["r", "K", "depletion"], "estimate"]
    biomass, expected = capacity * depletion, []
    for catch in [stock.catch[-1], 300, 450, 450, 450]:
        biomass += r * biomass * (1 - biomass / capacity) - catch
        expected.append(biomass)
    risk = bf.project(stock_fit, catch=450, interim_catch=[300], years=4).risk
    assert risk["classical_biomass"].tolist() == pytest.approx(expected[1:], rel=1e-5)
    assert risk["catch_median"].tolist() == [300, 450, 450, 450]


def test_policies_share_their_random_numbers(any_fit):
    together = bf.project(any_fit, catch=[400, 401], harvest_rate=0.1, implementation_sd=0.2)
    biomass = together.trajectories().biomass
    assert (biomass[0] >= biomass[1]).all()
    alone = bf.project(any_fit, catch=401, implementation_sd=0.2).risk
    pd.testing.assert_frame_equal(together.risk.query("value == 401").reset_index(drop=True), alone)
    assert not alone.equals(bf.project(any_fit, catch=401, implementation_sd=0.2, random_seed=9).risk)


def test_a_stock_dies_and_gives_no_more_than_it_has(stock_fit):
    r, capacity, biomass = pooled(stock_fit, "r", "K", "next_biomass")
    projection = bf.project(stock_fit, catch=1e12, harvest_rate=1, rule="ices", years=300, runs=6000)
    paths = projection.trajectories().isel(option=0)
    np.testing.assert_allclose(paths.catch[0], biomass + r * biomass * (1 - biomass / capacity))
    assert (paths.biomass == 0).all() and (paths.catch[1:] == 0).all()
    numbers = projection.risk.select_dtypes("number")
    lacks_a_spread = np.outer(projection.risk["policy"] == "ices", numbers.columns.str.startswith("classical"))
    np.testing.assert_array_equal(np.isfinite(numbers), ~lacks_a_spread)
    assert projection.times().loc[0, ["collapse_median", "classical_collapse"]].tolist() == [1, 1]


def test_each_policy_catches_what_it_says(stock_fit):
    biomass, b_msy, harvest, msy = pooled(stock_fit, "next_biomass", "b_msy", "harvest_msy", "msy")
    q = stock_fit.draws["posterior"]["q"].sel(index="survey").to_numpy().ravel()
    rules = [bf.HockeyStick(target=0.8, trigger=1.5, limit=1.1), "ices", lambda state: state.last_catch * 0.9]
    paths = bf.project(
        stock_fit, effort=0.5, effort_index="survey", harvest_rate=0.1, msy_share=0.8, rule=rules
    ).trajectories()
    expected = [
        q * 0.5 * biomass,
        0.1 * biomass,
        0.8 * np.median(msy),
        0.8 * harvest * biomass * np.interp(biomass / b_msy, [1.1, 1.5], [0, 1]),
        np.quantile(harvest * biomass, 0.35),
        0.9 * stock_fit.data.catch[-1],
    ]
    for found, each in zip(paths.catch[:, 0], expected, strict=True):
        np.testing.assert_allclose(found, each, atol=1e-9)
    np.testing.assert_allclose(paths.catch[-1, 2], 0.9**3 * stock_fit.data.catch[-1])


@pytest.mark.parametrize(("status", "share"), [(0.29, 0), (0.4, 0.8), (0.6, 1)])
def test_the_ices_rule_eases_off_below_its_trigger_in_every_year(status, share):
    model = bf.StochasticSchaefer(r=0.002, K=200, sd=0, initial_biomass=100 * status)
    risk = bf.project(model, rule="ices", years=2, runs=3).risk
    assert risk["catch_median"].tolist() == pytest.approx([share * 0.1 * status] * 2, rel=0.01)


def test_implementation_error_has_mean_one_and_spares_interim_catches(stock_fit):
    catch = bf.project(stock_fit, catch=100, interim_catch=50, implementation_sd=0.3).trajectories().catch[0]
    assert (catch[0] == 50).all()
    assert (float(catch[1:].mean()), float(np.log(catch[1:]).std())) == pytest.approx((100, 0.3), rel=0.01)


def test_a_dip_counts_as_ever_below_but_not_as_below_later():
    model = bf.StochasticSchaefer(r=0.5, K=100, sd=0, initial_biomass=1)
    projection = bf.project(model, catch=0, runs=2)
    assert projection.risk.iloc[-1][["p_extinct", "p_ever_extinct"]].tolist() == [0, 1]
    assert projection.times().loc[0, "rebuild_median"] == 11
    assert np.isnan(projection.largest())


def test_every_projected_catch_counts_towards_the_risk(any_fit):
    projection = bf.project(any_fit, catch=1e6, interim_catch=100, years=2)
    assert projection.risk["p_ever_extinct"].tolist() == [0, 1]
    assert projection.largest() < 5000
    with pytest.warns(bf.BayesfishWarning, match="too few"):
        bf.project(any_fit, catch=1, runs=50).largest()


def test_a_stock_that_is_never_fished_is_never_overfished():
    risk = bf.project(bf.StochasticSchaefer(r=1, K=1000, sd=0.35), catch=0, years=50, runs=500, random_seed=1).risk
    assert risk["p_overfishing"].max() == 0 < risk["p_extinct"].max()


def test_the_sources_of_risk(stock_fit):
    known = bf.project(bf.StochasticSchaefer(r=0.4, K=100, sd=0.2), msy_share=0.9, random_seed=1).risk.iloc[-1]
    assert known["p_ever_extinct_parameters"] == 0 < known["p_ever_extinct"] == known["p_ever_extinct_environment"]
    r, capacity, biomass = pooled(stock_fit, "r", "K", "next_biomass")
    for _ in range(20):
        biomass = np.maximum(biomass + r * biomass * (1 - biomass / capacity) - 600, 0)
    fitted = bf.project(stock_fit, catch=600).risk.iloc[-1]
    assert 0 < fitted["p_ever_extinct_parameters"] == pytest.approx(np.mean(biomass < capacity / 50))


def test_the_monte_carlo_error_is_the_spread_between_seeds():
    model = bf.StochasticSchaefer(r=0.4, K=100, sd=0.2)
    rows = pd.DataFrame(
        bf.project(model, msy_share=1, years=15, runs=500, random_seed=seed).risk.iloc[-1] for seed in range(60)
    )
    assert rows["p_extinct_se"].mean() == pytest.approx(rows["p_extinct"].std(), rel=0.25)


@pytest.mark.parametrize(("policy", "event"), [("catch", "ever_extinct"), ("harvest_rate", "below_limit")])
def test_the_largest_level_sits_at_the_chosen_risk(any_fit, policy, event):
    level = bf.project(any_fit, catch=1).largest(policy, risk=0.1, event=event)
    at, over = bf.project(any_fit, **{policy: [level, level * 1.003]}).risk.query("year == 2040")[f"p_{event}"]
    assert at <= 0.1 < over


def test_a_loaded_fit_projects_as_the_fresh_one(any_fit, tmp_path):
    any_fit.save(tmp_path / "fit.nc")
    fresh, loaded = (bf.project(each, catch=[400, 600]) for each in (any_fit, bf.load(tmp_path / "fit.nc")))
    pd.testing.assert_frame_equal(fresh.risk, loaded.risk)
    assert (
        loaded.kobe_matrix().loc[("catch", 600), 2030]
        == fresh.risk.query("value == 600 and year == 2030")["p_green"].item()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no policy"),
        ({"catch": [100, -1]}, "catch must be at least 0"),
        ({"catch": []}, "catch is empty"),
        ({"catch": [5, 5]}, "more than once"),
        ({"catch": "80,100"}, "finite number"),
        ({"catch": float("nan")}, "finite number"),
        ({"harvest_rate": 20}, "at most 1"),
        ({"effort": 1}, "effort_index"),
        ({"catch": 1, "years": 0}, "years must be"),
        ({"catch": 1, "years": 2, "interim_catch": [1, 2]}, "leave none"),
        ({"catch": 1, "extinction": 50}, "share of K"),
        ({"rule": "icse"}, "Did you mean 'ices'"),
        ({"rule": lambda state: -state.biomass}, "negative or undefined catch in 2021"),
        ({"rule": lambda state: [1, 2]}, "one for each run"),
    ],
)
def test_impossible_settings_are_refused(stock_fit, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.project(stock_fit, **options)
