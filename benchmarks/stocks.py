"""Simulated stocks for the benchmarks, from equations written apart from the package's own."""

from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

import bayesfish as bf

Truth = dict[str, float]

FIRST_YEAR = 1960
_SUBSTEPS = 4
_LEVEL_YEARS = 3
_CROWDED = 2


def _year(depletion: Any, rate: Any, harvest_msy: float, shape: float) -> tuple[Any, Any]:
    """By Runge and Kutta's method: the depletion at the year's end, and its mean."""
    excess = max(np.log(depletion / _CROWDED), 0)
    crowding = excess**3 / (1.2**2 + excess**2)

    def change(state: np.ndarray) -> np.ndarray:
        log_now = state[0]
        growth = -log_now if shape == 1 else -np.expm1((shape - 1) * log_now) / (shape - 1)
        return np.array([harvest_msy * shape * growth - crowding - rate, np.exp(log_now)])

    state = np.array([np.log(depletion), 0])
    for _ in range(_SUBSTEPS):
        first = change(state) / _SUBSTEPS
        second = change(state + first / 2) / _SUBSTEPS
        third = change(state + second / 2) / _SUBSTEPS
        fourth = change(state + third) / _SUBSTEPS
        state = state + (first + 2 * second + 2 * third + fourth) / 6
    return np.exp(state[0]), state[1]


def persistent(rng: np.random.Generator, count: int, sd: float, correlation: float = 0.0) -> np.ndarray:
    errors = rng.normal(0, sd, count)
    for year in range(1, count):
        errors[year] = correlation * errors[year - 1] + np.sqrt(1 - correlation**2) * errors[year]
    return errors


def rise_and_fall(rng: np.random.Generator, years: int) -> np.ndarray:
    """Fishing that rises to a peak of one and then eases, with noise."""
    peak, trough = sorted(rng.uniform(0.3, 0.9, 2))
    levels = [0.1, 1, *rng.uniform(0.2, 0.8, 2)]
    return np.interp(np.linspace(0, 1, years), [0, peak, trough, 1], levels) * rng.lognormal(0, 0.1, years)


def _stock(
    rates: np.ndarray, process_errors: np.ndarray, index_errors: list[np.ndarray], harvest_msy: float, shape: float
) -> tuple[pd.DataFrame, Truth]:
    """Of K 10,000, with a catch rate and perhaps a survey. The first process error sets the start."""
    starts = []
    means = []
    end = 1.0
    for rate, error in zip(rates, process_errors, strict=True):
        starts.append(end * np.exp(error))
        end, mean = _year(starts[-1], rate, harvest_msy, shape)
        means.append(mean)
    capacity = 10_000
    table = pd.DataFrame({"year": FIRST_YEAR + np.arange(len(rates)), "catch": capacity * rates * means})
    for (name, seen), errors in zip({"cpue": means, "survey": starts}.items(), index_errors, strict=False):
        table[name] = 100 * np.array(seen) * np.exp(errors)
    depletion_msy = np.exp(-1) if shape == 1 else shape ** (-1 / (shape - 1))
    return table, {
        "msy": harvest_msy * depletion_msy * capacity,
        "b_over_b_msy": starts[-1] / depletion_msy,
        "harvest_over_harvest_msy": rates[-1] / harvest_msy,
    }


def _chance_of_fishing(over_heavy: np.ndarray) -> float:
    """The weight that the default prior against heavy fishing gives to these years."""
    heavy, extreme = (np.sum((np.maximum(over_heavy - start, 0) / sd) ** 2) / 2 for start, sd in ((1, 0.75), (6, 1.5)))
    return float(np.exp(-3 * heavy / (3 + heavy) - extreme))


def from_priors(seed: int, shape: float = 2, indices: int = 1) -> tuple[pd.DataFrame, Truth]:
    """A stock of 20 to 60 years drawn from the default model, its fishing included. The catch rate starts first.

    It is drawn again unless its index falls to between 5% and 60% of its highest value. A choice that
    looks only at the data leaves the posterior calibrated.
    """
    rng = np.random.default_rng(seed)
    priors = bf.ProductionModel({2: "schaefer", 1: "fox"}[shape]).priors

    def drawn(name: str) -> float:
        return float(priors[name].quantile(rng.uniform()))

    while True:
        years = int(rng.integers(20, 61))
        harvest_msy = drawn("harvest_msy")
        walk = np.exp(np.cumsum(drawn("fishing_sd") * rng.standard_t(4, years)))
        rates = harvest_msy * drawn("fishing_level") * walk / walk[-_LEVEL_YEARS:].mean()
        first = drawn("initial_depletion")
        if first > 1 or rates.max() > 3 or rng.uniform() > _chance_of_fishing(rates / drawn("heavy_fishing")):
            continue
        process_sd = drawn("process_sd")
        start = np.log(first) + rng.normal(0, process_sd)
        process_errors = np.append(start, persistent(rng, years - 1, process_sd, drawn("process_autocorrelation")))
        correlation = drawn("observation_autocorrelation")
        index_errors = [persistent(rng, years, drawn("observation_sd"), correlation) for _ in range(indices)]
        table, truth = _stock(rates, process_errors, index_errors, harvest_msy, shape)
        if indices > 1:
            table.loc[0, "survey"] = np.nan

        # The prior on MSY is relative to the catches, and the first catch has a flat prior on its log.
        score = np.log(truth["msy"] / table["catch"].max() / priors["msy"].median) / priors["msy"].log_sd
        means = [_year(np.exp(start), rates[0] * factor, harvest_msy, shape)[1] for factor in (1, 1.001)]
        elasticity = 1 + np.log(means[1] / means[0]) / np.log(1.001)
        smoothed = table["cpue"].rolling(3).mean()
        has_contrast = table["cpue"].min() / table["cpue"].max() > 0.05 and smoothed.min() / smoothed.max() < 0.6
        if has_contrast and rng.uniform() < np.exp(-(score**2) / 2) * elasticity:
            return table, truth


def fished(
    seed: int,
    shape: float = 2,
    years: int | None = None,
    process_sd: float = 0.06,
    observation_sd: float = 0.15,
    peak: tuple[float, float] = (1.5, 2.5),
) -> tuple[pd.DataFrame, Truth]:
    """A stock with two indices and independent errors, fished from K up to a `peak` F/F_MSY in this range."""
    rng = np.random.default_rng(seed)
    years = years or int(rng.integers(20, 61))
    harvest_msy = rng.uniform(0.08, 0.3)
    rates = harvest_msy * rng.uniform(*peak) * rise_and_fall(rng, years)
    index_errors = [persistent(rng, years, observation_sd) for _ in range(2)]
    return _stock(rates, persistent(rng, years, process_sd), index_errors, harvest_msy, shape)


def in_parallel(job: Callable[[Any], Any], cases: Iterable[Any]) -> list[Any]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(job, cases))
