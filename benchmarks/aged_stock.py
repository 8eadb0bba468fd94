"""A simulated stock with ages, which no production model describes exactly."""

import numpy as np
import pandas as pd
from scipy import optimize
from stocks import FIRST_YEAR, Truth, persistent, rise_and_fall

_AGES = np.arange(1, 61)
_RECRUITMENT_SD = 0.5
_INDEX_SD = 0.2


def aged(seed: int) -> tuple[pd.DataFrame, Truth]:
    """Beverton-Holt recruitment, von Bertalanffy growth, and fish that mature and are caught from about one age."""
    rng = np.random.default_rng(seed)
    natural_mortality = rng.uniform(0.15, 0.4)
    steepness = rng.uniform(0.5, 0.9)
    weight = (1 - np.exp(-natural_mortality / 1.5 * _AGES)) ** 3
    adult = 1 / (1 + np.exp(-2 * (_AGES - 1.2 / natural_mortality)))

    def mortality(rate: float) -> np.ndarray:
        return natural_mortality + rate * adult

    def survivors(rate: float) -> np.ndarray:
        return np.exp(mortality(rate) - np.cumsum(mortality(rate)))

    def biomass(numbers: np.ndarray) -> float:
        return numbers @ (weight * adult)

    def mean_biomass(numbers: np.ndarray, rate: float) -> float:
        return biomass(numbers * -np.expm1(-mortality(rate)) / mortality(rate))

    unfished = biomass(survivors(0))
    most = 4 * steepness / (5 * steepness - 1)
    half = unfished * (1 - steepness) / (5 * steepness - 1)

    def equilibrium(rate: float) -> np.ndarray:
        return survivors(rate) * (most - half / biomass(survivors(rate)))

    best = optimize.minimize_scalar(lambda rate: -rate * mean_biomass(equilibrium(rate), rate), bounds=(0.01, 3))
    years = int(rng.integers(30, 61))
    rates = best.x * rng.uniform(1.5, 2.5) * rise_and_fall(rng, years)
    deviations = np.exp(persistent(rng, years, _RECRUITMENT_SD, 0.4) - _RECRUITMENT_SD**2 / 2)
    numbers = survivors(0)
    means = []
    for rate, deviation in zip(rates, deviations, strict=True):
        spawners = biomass(numbers)
        means.append(mean_biomass(numbers, rate))
        recruits = deviation * most * spawners / (half + spawners)
        numbers = np.append(recruits, (numbers * np.exp(-mortality(rate)))[:-1])
    table = pd.DataFrame({"year": FIRST_YEAR + np.arange(years), "catch": rates * means})
    table["cpue"] = means * rng.lognormal(0, _INDEX_SD, years)
    return table, {
        "msy": -best.fun,
        "b_over_b_msy": spawners / biomass(equilibrium(best.x)),
        "harvest_over_harvest_msy": rates[-1] / best.x,
    }
