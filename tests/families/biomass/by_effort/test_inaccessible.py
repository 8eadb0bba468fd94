"""Laloë's model, against the recomputed numbers of his paper. laloe_fit.csv is from an independent program."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import bayesfish as bf
from bayesfish.families.biomass.by_effort.inaccessible.dynamics import AreaDynamics, best_within_reach
from bayesfish.families.biomass.statespace.dynamics import run_forward
from bayesfish.families.stock import Fishing

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")

EXPECTED = pd.read_csv(Path(__file__).with_name("laloe_fit.csv"), index_col="year")
PRINTED_AREAS = [167, 180, 193, 206, 219, 231, 244, 257, 270, 283, 296, 309, 322, 335, 348, 348, 348]
TABLE = pd.read_csv(bf.example("yellowfin")).assign(area=PRINTED_AREAS)
AS_READ = TABLE.replace(25_852, 24_852)


def model(**priors):
    return bf.InaccessibleBiomassModel(
        area_smoothing="none", priors={name: bf.Fixed(value=each) for name, each in priors.items()}
    )


def integrated(r, share, pressure, depletion, least=-np.inf):
    fishing = r / 2 * pressure / (1 - share)

    def change(_, state):
        caught = fishing * max(state[0] - share, least)
        return [r * (1 - share) * state[0] * (1 - state[0]) - caught, caught]

    return solve_ivp(change, (0, 1), [depletion, 0], rtol=1e-12, atol=1e-14).y[:, -1]


@pytest.mark.parametrize("count", [1, 2, 8, 9, 23])
def test_the_yearly_solution_agrees_with_numerical_integration(count):
    rng = np.random.default_rng(count)
    share, pressure, shocks = rng.uniform(0, 0.8, count), rng.uniform(0, 4, count), rng.lognormal(0, 0.2, count)
    share[-1], pressure[-1] = 0, 2  # Here the discriminant vanishes.
    dynamics = AreaDynamics(r=np.array([1.2]), shape=np.array([2.0]), area=1 - share, total_area=np.ones(1))
    states = run_forward(dynamics, np.log(0.9), Fishing(0.6 * pressure, is_rate=True), np.log(shocks))
    steps, path = dynamics.under_rate(states[:-1], 0.6 * pressure), np.exp(states)
    expected = np.array([integrated(1.2, *each, least=0) for each in zip(share, pressure, path[:-1], strict=True)])
    np.testing.assert_allclose(steps.left, expected[:, 0], rtol=1e-7)
    np.testing.assert_allclose(np.maximum(steps.removal, 0), expected[:, 1], atol=1e-7)
    np.testing.assert_allclose(states, np.log([0.9, *np.exp(dynamics.log_median(steps)) * shocks]), atol=1e-12)


@pytest.mark.parametrize("share", [0, 0.178, 0.45, 0.6])
def test_the_best_equilibrium_catch(share):
    pressure = np.geomspace(0.01, 1e5, 100_000)
    catch, (most, at) = (
        AreaDynamics(r=1.2, shape=2, area=1 - share, total_area=1).equilibrium_removal(0.6 * pressure) / 0.3,
        best_within_reach(np.array(share)),
    )
    assert catch.max() == pytest.approx(most, rel=1e-4)
    assert pressure[catch.argmax()] == pytest.approx(min(at, 1e5), rel=1e-3)


@pytest.mark.parametrize(
    ("table", "first", "expected"),
    [
        (TABLE, 0.9, [147.9, 22_332, 423.6, 0.4147, 0.578, 0.178]),
        (AS_READ, 0.9, [148.3, 22_052, 424.6, 0.4307, 0.562, 0.180]),
        (TABLE.replace(71.2, 79.2), 0.9, [148.3, 21_880, 422.1, 0.4112, 0.561, 0.176]),
        (TABLE, 0.8, [185.7, 6359, 559.1, 0.2858, 0.709, 0.378]),
        (TABLE, 1.0, [136.7, 29_131, 380.3, 0.4712, 0.521, 0.085]),
    ],
)
def test_relative_least_squares(table, first, expected):
    estimate = model(initial_depletion=first).classical(bf.read_fishery(table))["estimate"]
    assert estimate[["msy", "effort_msy", "total_area"]].tolist() == pytest.approx(expected[:3], rel=0.005)
    assert estimate[["sum_of_squares", "explained_variance", "inaccessible_share"]].tolist() == pytest.approx(
        expected[3:], abs=0.001
    )


def test_the_reference_fit_in_detail():
    data = bf.read_fishery(TABLE)
    table = model().classical(data)
    assert table.loc[["msy", "effort_msy", "total_area"], "standard_error"].tolist() == pytest.approx(
        [11.8, 4670, 40], rel=0.01
    )
    assert table.loc[["current_msy", "current_effort_msy"], "estimate"].tolist() == pytest.approx(
        [121.5, 23_400], rel=0.005
    )
    assert model().implied_areas(data)["implied"].tolist() == pytest.approx(EXPECTED["area_implied"].tolist(), abs=1)
    assert model().classical_from_areas(data)["estimate"].tolist() == pytest.approx([159.2, 20_350, 468.8], rel=0.005)
    smoothed = bf.InaccessibleBiomassModel().implied_areas(bf.read_fishery(bf.example("yellowfin")))["smoothed"]
    assert smoothed.tolist() == pytest.approx(PRINTED_AREAS, abs=0.6)
    assert smoothed.diff().iloc[1] == pytest.approx(12.911, abs=1e-3)


def test_the_forward_check():
    fit = model(msy=148, effort_msy=22_000, total_area=424).fit(bf.read_fishery(TABLE), random_seed=1)
    catch = fit.yearly().loc["fitted_catch"]["median"]
    assert catch[[1969, 1970, 1985]].tolist() == pytest.approx([82.3427, 108.1135, 99.9116], abs=1e-4)
    assert fit.classical().loc["sum_of_squares", "estimate"] == pytest.approx(0.41484, abs=1e-5)


@pytest.mark.parametrize(
    ("table", "options", "expected", "squares"),
    [
        (TABLE, {"shape": 0.9}, [109.8, 43_769], 0.7078),
        (AS_READ, {"shape": 0.9}, [110.0, 43_643], 0.7265),
        (AS_READ, {"shape": 0.9, "initial_depletion": 0.9}, [110.4, 46_020], 0.681),
    ],
)
def test_the_pella_tomlinson_comparison(table, options, expected, squares):
    estimate = model().pella_tomlinson(bf.read_fishery(table), **options)["estimate"]
    assert estimate[["msy", "effort_msy"]].tolist() == pytest.approx(expected, rel=0.005)
    assert estimate["sum_of_squares"] == pytest.approx(squares, abs=0.001)


def test_the_pella_tomlinson_comparison_with_a_free_shape():
    table = model().pella_tomlinson(bf.read_fishery(TABLE))
    assert table.loc["msy", "estimate"] == pytest.approx(117.9, rel=0.01)
    assert table.loc["effort_msy", "estimate"] == pytest.approx(92_400, rel=0.05)
    assert table.loc["shape", ["estimate", "standard_error"]].tolist() == pytest.approx([0.242, 0.64], abs=0.02)
    assert table.loc["sum_of_squares", "estimate"] == pytest.approx(0.6475, abs=0.001)


@pytest.mark.parametrize("process_sd", [0, 0.08])
def test_simulated_truth_is_recovered(process_sd):
    rng, years = np.random.default_rng(1), np.arange(35)
    area, effort, depletion, catch = 200.0 + 7 * years, 900 * (1.1 + np.sin(years / 3)), 0.8, []
    for each_area, each_effort in zip(area, effort, strict=True):
        depletion, caught = integrated(0.8, 1 - each_area / 500, each_effort / 1000, depletion)
        depletion *= rng.lognormal(0, process_sd)
        catch.append(caught * 500 * rng.lognormal(0, 0.05))
    priors = {"fishing_mortality_msy": bf.LogNormal.between(0.2, 1), "initial_depletion": bf.Beta(mean=0.8, sd=0.1)}
    priors |= {"process_sd": bf.LogNormal(median=0.07, log_sd=0.4)} if process_sd else {}
    data = bf.read_fishery(pd.DataFrame({"year": years, "catch": catch, "effort": effort, "area": area}))
    fit = bf.InaccessibleBiomassModel(priors=priors).fit(data, random_seed=1)
    summary = fit.summary()
    assert fit.converged
    for name, truth in {"msy": 100, "effort_msy": 1000, "total_area": 500, "r": 0.8, "initial_depletion": 0.8}.items():
        assert abs(summary.loc[name, "mean"] - truth) < 3 * summary.loc[name, "sd"] < truth, name


@pytest.fixture(scope="module")
def yellowfin():
    return bf.read_model("inaccessible_biomass").fit(bf.read_fishery(bf.example("yellowfin")), random_seed=1)


def test_the_default_converges_on_the_same_observations_as_the_other_models(yellowfin):
    assert yellowfin.converged
    assert yellowfin.model == bf.InaccessibleBiomassModel()
    other = bf.ProductionModel().fit(yellowfin.data, draws=10)
    ours, theirs = (fit.draws["observed_data"]["abundance_index"].to_series() for fit in (yellowfin, other))
    pd.testing.assert_series_equal(ours, theirs, rtol=1e-8)


def test_the_fit_says_when_its_area_or_its_catches_leave_the_data(yellowfin):
    assert any("smoothed area" in note and "1984" in note for note in yellowfin.notes)
    fit = model(initial_depletion=0.3).fit(bf.read_fishery(TABLE), draws=100, retries=0, random_seed=1)
    assert any("DOES NOT FIT" in note for note in fit.notes)


def test_the_largest_effort_is_for_the_area_projected(yellowfin):
    projection = bf.project(yellowfin, effort=60_000, area=1000, years=10)
    level = projection.largest("effort", area=1000)
    assert level < 60_000
    assert bf.project(yellowfin, effort=level, area=1000, years=10).risk["p_ever_extinct"].max() == pytest.approx(
        0.05, abs=0.002
    )


def test_projections_settle_on_the_equilibrium_curves(yellowfin):
    areas = [150, 300, 5000]
    paths = bf.project(yellowfin, effort=30_000, area=areas, years=2).trajectories()
    # Some of these stocks start out of reach, and some of those grow into it within the year.
    for run in range(20):
        p = yellowfin.draws["posterior"].to_dataset().isel(chain=0, draw=run)
        for option, area in enumerate(areas):
            share, pressure = max(1 - area / float(p.total_area), 0), 30_000 / float(p.effort_msy)
            first = integrated(1.2, share, pressure, float(p.next_biomass / p.K), least=0) * float(p.K)
            found = paths.isel(run=run, option=option, year=0)
            assert [float(found.biomass), float(found.catch)] == pytest.approx(first)
    end = bf.project(yellowfin, effort=15_000, area=1e6, years=200).risk.iloc[-1]
    curve = bf.equilibrium_curves(yellowfin, share=0, effort=15_000).iloc[0]
    assert end[["catch_median", "classical_catch"]].tolist() == pytest.approx(
        curve[["median", "classical"]].tolist(), rel=1e-3
    )
    assert bf.project(yellowfin, effort=1e9, area=1).risk["catch_lower"].min() == 0
    with pytest.raises(bf.InputError, match="effort and area alone"):
        bf.project(yellowfin, catch=100)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE.drop(columns="area"), {}, "no area fished"),
        (TABLE.replace(193, np.nan), {"area_smoothing": "none"}, "area of 1971 is missing"),
        (TABLE.replace(19_965, np.nan), {}, "effort of 1971 is missing"),
        (TABLE, {"priors": {"total_area": bf.Fixed(value=300)}}, "at least the largest area"),
        (TABLE, {"trend_until": 1970}, "no trend"),
    ],
)
def test_bad_input_is_refused(table, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.InaccessibleBiomassModel(**options).fit(bf.read_fishery(table))
