"""Yield per recruit, against Daget & Le Guen's chapter recomputed (reduced_yield.csv), and against quadrature."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

import bayesfish as bf

pytestmark = [
    pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

CROAKER = {
    "L_inf": 46.74,
    "k": 0.26,
    "length_at_capture": 24,
    "natural_mortality": 0.3,
    "fishing_mortality": 0.4,
    "draws": 10,
}
INTERVALS = pd.read_csv(bf.example("croaker_intervals"))
INDEX = pd.read_csv(Path(__file__).with_name("reduced_yield.csv"))


def point(model, **options):
    return model.summary(**options)["classical"]


def test_the_reduced_index():
    assert [point(bf.YieldPerRecruit(**CROAKER, b=b))["reduced_yield"] for b in (3, 3.2)] == pytest.approx(
        [0.164975, 0.153066], abs=1e-6
    )
    for (natural, rows), best in zip(INDEX.groupby("m"), (0.661, 0.670, 0.719), strict=True):
        stated = bf.YieldPerRecruit(**CROAKER | {"natural_mortality": natural})
        fitted = bf.YieldPerRecruit(
            **CROAKER | {"natural_mortality": natural, "k": 0.24, "length_at_capture": 0.528 * 46.74}
        )
        for model, column, tolerance in (
            (stated, "yield_index_recomputed", 1e-5),
            (fitted, "yield_index_printed", 1e-3),
        ):
            np.testing.assert_allclose(
                model.reduced_yield(rows["exploitation_rate"])["classical"], rows[column], atol=tolerance, rtol=0
            )
        most = point(stated)["fishing_mortality_max"]
        assert most / (most + natural) == pytest.approx(best, abs=0.002)
    assert bf.YieldPerRecruit(**CROAKER, b=3.2).reduced_yield(1)["median"].item() == pytest.approx((24 / 46.74) ** 3.2)


def test_the_shape_of_the_isopleths():
    grid = bf.YieldPerRecruit(**CROAKER, t0=-0.771).grid([0.4, 0.6, 1, 1.2], [1, 2, 3.4])["median"]
    found = 82.5 * grid[[(1, 3.4), (1.2, 1), (1.2, 2), (0.6, 2)]] / grid[0.4, 2]
    assert found.tolist() == pytest.approx([94.9, 58.5, 83.1, 85.3], abs=0.06)


@pytest.mark.parametrize(
    ("b", "last", "maturity", "t0"), [(3, None, 4, -0.5), (2.7, 9, 1.5, -0.5), (3.3, None, 3, 1.2), (3, 7, 2.5, 0)]
)
def test_every_closed_form_against_quadrature(b, last, maturity, t0):
    def biomass(fishing, capture, start):
        def at(age):
            weight = 900 * max(1 - np.exp(-0.3 * (age - t0)), 0) ** b
            return weight * np.exp(-0.25 * (age - 0.5) - fishing * max(age - capture, 0))

        return integrate.quad(at, start, last or 150, points=[capture, 1.2], limit=200)[0]

    def caught(fishing, capture=2.5):
        return fishing * biomass(fishing, capture, capture)

    def best(function, low, high):
        return optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), method="bounded").x

    model = bf.YieldPerRecruit(
        **{"k": 0.3, "t0": t0, "b": b, "W_inf": 900, "natural_mortality": 0.25, "fishing_mortality": 0.5, "draws": 10},
        **{"age_at_capture": 2.5, "age_at_recruitment": 0.5, "last_age": last, "age_at_maturity": maturity},
    )
    expected = {
        "yield_per_recruit": caught(0.5),
        "biomass_per_recruit": biomass(0.5, 2.5, 0.5),
        "spawning_biomass_per_recruit": biomass(0.5, 2.5, maturity),
        "fishing_mortality_max": best(caught, 0, 5),
        "fishing_mortality_0_1": best(lambda f: caught(f) - f * biomass(0, 2.5, 2.5) / 10, 0, 5),
        "fishing_mortality_spr": optimize.brentq(
            lambda f: biomass(f, 2.5, maturity) / biomass(0, 2.5, maturity) - 0.35, 0, 5
        ),
        "best_age_at_capture": best(lambda age: caught(0.5, age), 0.5, 7),
    }
    assert point(model, spawning_ratio=0.35)[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    by_age = model.biomass_at_age()["median"]
    assert np.trapezoid(by_age, by_age.index) == pytest.approx(expected["biomass_per_recruit"], rel=0.01)


def test_a_yield_that_only_rises_has_no_f_max():
    with pytest.warns(bf.BayesfishWarning, match="fishing_mortality_max does not exist"):
        summary = bf.YieldPerRecruit(**CROAKER | {"length_at_capture": 40, "b": 3.1}).summary()
    assert np.isinf(summary.loc["fishing_mortality_max"]).all()
    assert np.isfinite(summary.loc["fishing_mortality_0_1"]).all()


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("arithmetic", [120.89, 141.84, 119.69, 103.17, 184.85]),
        ("exponential", [120.27, 140.06, 119.13, 102.66, 177.33]),
        ("mean_biomass", [120.42, 140.55, 119.30, 102.89, 183.17]),
    ],
)
def test_rickers_model(method, expected):
    grid = bf.YieldByInterval(INTERVALS[::-1], method=method, draws=10).grid([1, 2.5, 5], [2, 3, 4])["classical"]
    assert grid[[(1, 2), (2.5, 2), (1, 3), (1, 4), (5, 4)]].tolist() == pytest.approx(expected, abs=0.01)


def test_fine_intervals_give_beverton_and_holt():
    ages, growth = np.linspace(1, 9, 161), {"W_inf": 900, "k": 0.3, "t0": -0.5, "b": 3.1}
    common = {
        "natural_mortality": 0.25,
        "fishing_mortality": 0.5,
        "age_at_capture": 2.52,
        "age_at_maturity": 3,
        "draws": 10,
    }
    ricker = point(
        bf.YieldByInterval(pd.DataFrame({"age_from": ages[:-1], "age_to": ages[1:]}), growth=growth, **common)
    )
    exact = point(bf.YieldPerRecruit(**growth, **common, age_at_recruitment=1, last_age=9))
    for name in ("yield_per_recruit", "biomass_per_recruit", "spawning_ratio"):
        assert ricker[name] == pytest.approx(exact[name], rel=1e-3)
    for name in ("max", "0_1", "spr"):
        assert 0.5 * ricker[f"effort_{name}"] == pytest.approx(exact[f"fishing_mortality_{name}"], rel=1e-3)


def test_a_closed_season_is_an_interval_without_fishing():
    closed = INTERVALS.assign(f=INTERVALS["f"].where(INTERVALS["age_from"] % 1 > 0, 0))
    before, after = (point(bf.YieldByInterval(each, draws=10))["yield_per_recruit"] for each in (INTERVALS, closed))
    model = bf.YieldByInterval(INTERVALS, draws=10)
    assert model.change(closed=[[0, 0.2]])[["classical", "p_gain"]].tolist() == pytest.approx([after / before, 0])
    assert model.biomass_at_age().loc[2.2, "median"] == pytest.approx(126 * np.exp(-0.897 * 0.2))


def test_the_probability_of_a_gain_is_that_of_the_input():
    prior = bf.LogNormal.between(0.1, 0.5)

    def gain(natural):
        return bf.YieldPerRecruit(**CROAKER | {"natural_mortality": natural}).change(effort=1.5)["classical"] - 1

    threshold = optimize.brentq(gain, 0.1, 0.5)
    found = bf.YieldPerRecruit(**CROAKER | {"natural_mortality": prior, "draws": 20_000}, random_seed=1).change(
        effort=1.5
    )
    assert found["p_gain"] == pytest.approx(1 - prior._cdf(threshold), abs=0.01)
    assert found["classical"] == pytest.approx(1 + gain(prior.median))


def test_draws_of_one_fit_stay_together(tmp_path):
    fit = bf.GrowthModel().fit(bf.read_measurements(bf.example("simulated_growth")), random_seed=1)
    fit.save(tmp_path / "growth.nc")
    lines = [f'{name} = {{ fit = "growth.nc" }}' for name in ("L_inf", "t0")] + [
        'k = { fit = "growth.nc", quantity = "k" }'
    ]
    (tmp_path / "a.toml").write_text(
        "\n".join([*lines, "natural_mortality = 0.3", "fishing_mortality = 0.4", "length_at_capture = 24"])
    )
    found = bf.read_yield(tmp_path / "a.toml", draws=6000).summary().loc["age_at_capture"]

    def age(p):
        return p["t0"] - np.log(1 - 24 / p["L_inf"]) / p["k"]

    expected = [*np.quantile(age(fit.draws["posterior"]), [0.5, 0.025, 0.975]), age(fit.classical()["estimate"])]
    assert found.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"length_at_capture": 50}, "length_at_capture is not below L_inf"),
        ({"age_at_capture": 2}, "exactly one of age_at_capture"),
        ({"fishing_mortality": None, "total_mortality": 0.2}, "below natural_mortality"),
        ({"k": -1}, "k must be above 0"),
        ({"last_age": 2}, "last_age is not above"),
        ({"natural_mortality": "high"}, "natural_mortality: 'high' is not a prior"),
    ],
)
def test_impossible_inputs_are_refused(changes, message):
    with pytest.raises(bf.InputError, match=message):
        bf.YieldPerRecruit(**CROAKER | changes)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (INTERVALS.replace({"age_from": {2.4: 2.3}}), {}, "row 2, column 'age_from': this interval overlaps"),
        (INTERVALS.drop(index=5), {}, "a gap before"),
        (INTERVALS, {"natural_mortality": [0.2, 0.3]}, "2 values, but there are 22"),
    ],
)
def test_impossible_intervals_are_refused(table, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.YieldByInterval(table, **options)


def test_cuts_inside_an_interval_are_exact():
    def table(step):
        ages = np.arange(1, 9, step)
        weights = {"weight_start": np.exp(0.4 * ages), "weight_end": np.exp(0.4 * (ages + step))}
        return pd.DataFrame({"age_from": ages, "age_to": ages + step, "f": 0.9, "m": 0.2} | weights)

    coarse, fine = (
        bf.YieldByInterval(table(step), age_at_capture=1.75, age_at_maturity=2.25, draws=10) for step in (1.0, 0.25)
    )
    assert point(coarse).to_numpy() == pytest.approx(point(fine).to_numpy(), rel=1e-5)
    early, late = (coarse.change(closed=[season])["classical"] for season in ([0, 0.5], [0.5, 1]))
    assert early == pytest.approx(fine.change(closed=[[0, 0.5]])["classical"])
    assert early != pytest.approx(late, rel=0.01)
    with pytest.raises(bf.InputError, match="pairs of shares"):
        coarse.change(closed=0.2)


def test_the_arithmetic_method_has_a_peak_and_says_where_it_fails():
    model = bf.YieldByInterval(INTERVALS, method="arithmetic", fishing_mortality=INTERVALS["f"].to_numpy(), draws=10)
    efforts = np.arange(1, 5, 0.01)
    yields = model.grid(efforts.tolist(), [2])["classical"].to_numpy()
    assert point(model)["effort_max"] == pytest.approx(efforts[yields.argmax()], abs=0.01)
    with pytest.warns(bf.BayesfishWarning, match="over 10% off"):
        model.change(effort=30)


def test_a_fit_brings_its_partners_and_is_one_fit_however_often_loaded(tmp_path):
    fish = bf.read_measurements(bf.example("simulated_growth"))
    growth, weight = (bf.GrowthModel(each).fit(fish, random_seed=1) for each in ("von_bertalanffy", "length_weight"))
    growth.save(tmp_path / "growth.nc")
    common = {"natural_mortality": 0.3, "fishing_mortality": 0.4, "age_at_capture": 2, "draws": 200, "random_seed": 1}
    written_out = bf.YieldPerRecruit(k=growth, t0=growth, L_inf=growth, a=weight, b=weight, **common)
    implied = bf.YieldPerRecruit(k=growth, L_inf=bf.load(tmp_path / "growth.nc"), a=weight, **common)
    pd.testing.assert_frame_equal(implied.summary(), written_out.summary())


@pytest.mark.parametrize("last_age", [None, 6])
def test_the_catch_in_numbers_is_the_integral_of_those_caught(last_age):
    row = point(bf.YieldPerRecruit(**CROAKER, age_at_recruitment=1, last_age=last_age))
    first = row["age_at_capture"]
    caught, _ = integrate.quad(lambda age: 0.4 * np.exp(-0.3 * (age - 1) - 0.4 * (age - first)), first, last_age or 99)
    assert row["catch_per_recruit"] == pytest.approx(caught)
    assert row["mean_weight"] == pytest.approx(row["yield_per_recruit"] / caught)


def test_the_catch_in_numbers_by_interval_is_baranovs():
    table = {"age_from": [0, 1], "age_to": [1, 3], "f": [0.2, 0.5], "m": 0.3, "weight_start": 2, "weight_end": 2}
    row = point(bf.YieldByInterval(pd.DataFrame(table), draws=10))
    assert row["catch_per_recruit"] == pytest.approx(0.4 * -np.expm1(-0.5) + np.exp(-0.5) * 0.625 * -np.expm1(-1.6))
    assert row["mean_weight"] == pytest.approx(2)
