"""Duchesne & Rivest's Georges Bank haddock, against the recomputed numbers of their paper."""

from dataclasses import replace

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.families.biomass.statespace.yearly import Yearly
from tests.stocks import surplus

HADDOCK = bf.StochasticSchaefer(r=0.4, K=129_000, sd=np.sqrt(1 / 8), noise="three_point")


def biomass(model, **options):
    return bf.project(model, runs=1, **options).risk.set_index("year")["biomass_median"]


def test_without_noise():
    calm = replace(HADDOCK, sd=0)
    assert biomass(calm, msy_share=1, years=500)[500] == pytest.approx(65_132.7, abs=0.1)
    path = biomass(replace(calm, initial_biomass=50_000), catch=12_900, years=25)
    assert path[[1, 2]].tolist() == pytest.approx([49_348.06, 48_636.18], abs=0.01)
    assert path.idxmin() == 19
    assert path[19] == 0


def test_the_best_rate_by_formula_and_by_simulation():
    optimum = HADDOCK.optimum(random_seed=1)
    assert optimum.loc["deterministic"].tolist() == pytest.approx([0.2, 12_900])
    assert optimum.loc["formula", "harvest_rate"] == pytest.approx(0.169136, abs=1e-6)
    assert optimum.loc["simulation", "harvest_rate"] == pytest.approx(0.163, abs=0.003)
    mild = replace(HADDOCK, sd=np.sqrt(0.02)).optimum(random_seed=1)
    assert mild.loc["formula", "harvest_rate"] == pytest.approx(0.1951, abs=5e-5)
    assert mild.loc["simulation", "harvest_rate"] == pytest.approx(0.195, abs=0.002)


def test_long_run_catches():
    catches = HADDOCK.long_run_catch([0.163, 0.17, 0.2], runs=4000, years=2000, random_seed=1)
    assert catches.tolist() == pytest.approx([8200, 8185, 7774], abs=40)
    start = replace(HADDOCK, initial_biomass=64_500)
    totals = (
        bf.project(start, harvest_rate=[0.17, 0.2], years=500, runs=2000, random_seed=1)
        .trajectories()
        .catch.sum("year")
    )
    assert float((totals[0] > totals[1]).mean()) == pytest.approx(0.986, abs=0.01)


def test_a_constant_catch_kills_the_stock():
    projection = bf.project(HADDOCK, msy_share=[1, 0.7], years=50, extinction=1e-9, random_seed=1)
    risk = projection.risk.query("year in (20, 50)")
    assert risk["p_extinct"].tolist() == pytest.approx([0.75, 0.99, 0.45, 0.89], abs=0.02)
    assert projection.times()["collapse_median"][0] == 14
    assert risk["classical_ever_extinct"].tolist() == [0] * 4


def test_a_rate_above_the_persistence_limit_kills_the_stock_too():
    risk = bf.project(HADDOCK, harvest_rate=[0.29, 0.36], years=1000, runs=500, extinction=1e-9, random_seed=1).risk
    assert risk.query("year == 1000")["p_extinct"].tolist() == pytest.approx([0, 1], abs=0.1)


@pytest.mark.parametrize("noise", ["lognormal", "three_point"])
def test_the_noise_has_mean_one_and_the_stated_sd(noise):
    paths = bf.project(replace(HADDOCK, noise=noise), catch=0, years=1, runs=200_000, random_seed=1).trajectories()
    factors = paths.biomass[0, 0].to_numpy() / HADDOCK.K
    assert (factors.mean(), factors.std()) == pytest.approx((1, HADDOCK.sd), rel=0.01)


@pytest.mark.parametrize("shape", [1, 3])
def test_the_formula_holds_for_other_shapes(shape):
    curve = Yearly(r=np.array(0.2 * shape), shape=float(shape))
    rate, share = curve.under_noise(0.01)
    catch = share * 0.2 * curve.depletion_msy
    rates, rng = rate + np.array([[-0.01], [0], [0.01]]), np.random.default_rng(1)
    depletion, total = np.full((3, 4000), curve.depletion_msy), 0
    for year in range(1100):
        total += (year >= 100) * (rates * depletion).mean(axis=1) / 1000
        depletion = (depletion + surplus(depletion, 0.2 * shape, shape) - rates * depletion) * rng.gamma(
            100, 0.01, 4000
        )
    parabola = np.polyfit(rates[:, 0], total, 2)
    assert total[1] == pytest.approx(catch, rel=0.003)
    assert -parabola[1] / (2 * parabola[0]) == pytest.approx(rate, abs=7e-4)


def test_a_fit_gives_the_posterior_of_the_stochastic_msy(stock_fit):
    table, p = bf.stochastic_msy(stock_fit), stock_fit.draws["posterior"].to_dataset()
    rate = p.r / 2 - 2 * (2 - p.r) * np.expm1(p.process_sd**2) / (4 - p.r) ** 2
    assert table.loc["stochastic_harvest_msy", "median"] == pytest.approx(float(rate.median()))
    assert 0.97 < table.loc["stochastic_msy", "median"] / table.loc["msy", "median"] < 1
    typical = bf.StochasticSchaefer.from_fit(stock_fit)
    assert typical.r * typical.K / 4 == pytest.approx(table.loc["msy", "median"])
