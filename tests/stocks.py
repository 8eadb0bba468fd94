"""Simulated stocks, from equations written apart from the package's own."""

import numpy as np
import pandas as pd

TRUTH = {"r": 0.4, "K": 5000.0, "msy": 500.0, "q[cpue]": 0.002, "q[survey]": 0.3}


def surplus(depletion, r, shape):
    if shape == 1:
        return -r * depletion * np.log(depletion)
    return r * depletion * (1 - depletion ** (shape - 1)) / (shape - 1)


def simulated_table(seed=3, shape=2, process_sd=0.05, observation_sd=0.1, timing=0.0):
    """Fished down and then rebuilt over 1981-2020, with a catch rate throughout and a survey from 1996."""
    rng = np.random.default_rng(seed)
    harvest = np.interp(np.arange(40), [0, 18, 26, 39], [0.1, 1.7, 0.4, 0.7]) * TRUTH["r"] / shape
    depletion = [1.0]
    for rate in harvest:
        last = depletion[-1]
        depletion.append((last + surplus(last, TRUTH["r"], shape) - rate * last) * rng.lognormal(0, process_sd))
    biomass = TRUTH["K"] * np.array(depletion)
    seen = biomass[:-1] ** (1 - timing) * biomass[1:] ** timing
    table = pd.DataFrame({"year": np.arange(1981, 2021), "catch": harvest * biomass[:-1]})
    table["cpue"] = TRUTH["q[cpue]"] * seen * rng.lognormal(0, observation_sd, 40)
    table["survey"] = TRUTH["q[survey]"] * seen * rng.lognormal(0, observation_sd, 40)
    table.loc[:14, "survey"] = np.nan
    table.attrs["biomass"] = tuple(biomass[:-1])
    return table
