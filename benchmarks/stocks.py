"""Simulated stocks for the benchmarks, from equations written apart from the package's own."""

from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

Truth = dict[str, float]


def _step(depletion: float, harvest_msy: float, shape: float, removal: float) -> float:
    growth = -np.log(depletion) if shape == 1 else (1 - depletion ** (shape - 1)) / (shape - 1)
    return max(depletion + harvest_msy * shape * depletion * growth - removal, 0.001)


def _history(rng: np.random.Generator, years: int) -> np.ndarray:
    """Fishing that rises to a peak of one and then eases, with noise."""
    peak, trough = sorted(rng.uniform(0.3, 0.9, 2))
    levels = [0.1, 1, *rng.uniform(0.2, 0.8, 2)]
    return np.interp(np.linspace(0, 1, years), [0, peak, trough, 1], levels) * rng.lognormal(0, 0.1, years)


def _stock(
    rng: np.random.Generator,
    years: int,
    catch_of: Callable[[int, float], float],
    *,
    harvest_msy: float,
    capacity: float,
    first: float,
    process_sd: float,
    observation_sds: Iterable[float],
    shape: float,
) -> tuple[pd.DataFrame, Truth]:
    depletion, catch = [first * rng.lognormal(0, process_sd)], []
    for year in range(years):
        catch.append(catch_of(year, capacity * depletion[-1]))
        depletion.append(_step(depletion[-1], harvest_msy, shape, catch[-1] / capacity) * rng.lognormal(0, process_sd))
    biomass = capacity * np.array(depletion[:-1])
    table = pd.DataFrame({"year": 1960 + np.arange(years), "catch": catch})
    for name, sd in zip(("cpue", "survey"), observation_sds, strict=False):
        table[name] = 0.01 * biomass * rng.lognormal(0, sd, years)
    b_msy = capacity * (np.exp(-1) if shape == 1 else shape ** (-1 / (shape - 1)))
    status = {"b_over_b_msy": biomass[-1] / b_msy, "harvest_over_harvest_msy": catch[-1] / biomass[-1] / harvest_msy}
    return table, {"msy": harvest_msy * b_msy} | status


def from_priors(seed: int, shape: float = 2, indices: int = 1) -> tuple[pd.DataFrame, Truth]:
    """A stock of 20 to 60 years drawn from the default priors, under catches that are set beforehand.

    It is drawn again unless its index falls to between 5% and 60% of its highest value. A choice that
    looks only at the data leaves the posterior calibrated.
    """
    rng = np.random.default_rng(seed)
    while True:
        catch = 1000 * _history(rng, int(rng.integers(20, 61)))
        table, truth = _stock(
            rng,
            len(catch),
            lambda year, _, catch=catch: catch[year],
            harvest_msy=0.15 * rng.lognormal(0, 0.7),
            capacity=8 * catch.max() * rng.lognormal(0, 0.9),
            first=0.9 * rng.lognormal(0, 0.25),
            process_sd=0.07 * rng.lognormal(0, 0.4),
            observation_sds=0.15 * rng.lognormal(0, 0.6, indices),
            shape=shape,
        )
        smoothed = table["cpue"].rolling(3).mean()
        if table["cpue"].min() / table["cpue"].max() > 0.05 and smoothed.min() / smoothed.max() < 0.6:
            return table, truth


def fished(
    seed: int, shape: float = 2, years: int | None = None, process_sd: float = 0.06, observation_sd: float = 0.15
) -> tuple[pd.DataFrame, Truth]:
    """A stock with two indices whose catch follows its biomass, and whose parameters are not from the priors."""
    rng = np.random.default_rng(seed)
    years, harvest_msy = years or int(rng.integers(20, 61)), rng.uniform(0.08, 0.3)
    rates = harvest_msy * rng.uniform(1.5, 2.5) * _history(rng, years)
    return _stock(
        rng,
        years,
        lambda year, biomass: min(rates[year], 0.8) * biomass,
        harvest_msy=harvest_msy,
        capacity=10_000,
        first=1,
        process_sd=process_sd,
        observation_sds=[observation_sd] * 2,
        shape=shape,
    )


def in_parallel(job: Callable[[int], Any], count: int) -> list[Any]:
    """The results of a job for the seeds from 0."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(job, range(count)))
