"""Stocks simulated in continuous time, from equations written apart from the package's own."""

import numpy as np
import pandas as pd

import bayesfish as bf

FIRST_YEAR = 1995
STEPS = 24
K = 1000.0
R = 0.6
Q = {"survey_spring": 0.01, "survey_autumn": 0.02}
SEASON = np.array([0.4, 1.2, 1.8, 0.6])
PRIORS = {
    "r": bf.LogNormal(median=0.5, log_sd=0.4),
    "K": bf.LogNormal(median=1200, log_sd=0.5),
    "initial_depletion": bf.LogNormal(median=0.85, log_sd=0.15),
    "process_sd": bf.LogNormal(median=0.06, log_sd=0.3),
    "catch_sd": bf.LogNormal(median=0.05, log_sd=0.3),
    "observation_sd": bf.LogNormal(median=0.1, log_sd=0.3),
}


def records(seed, years=30, quarterly_from=None, productivity=lambda time: 1.0):
    """SPiCT's table of a stock with two surveys. Its fishing is seasonal if some of its catches are quarterly."""
    rng = np.random.default_rng(seed)
    rates = np.interp(np.linspace(0, 1, years), [0, 0.45, 0.7, 1], [0.06, 0.45, 0.12, 0.2]) * rng.lognormal(
        0, 0.12, years
    )
    biomass = 0.85 * K
    rows = []
    for year, rate in zip(FIRST_YEAR + np.arange(years), rates, strict=True):
        catches = np.zeros(4)
        for step in range(STEPS):
            time = year + step / STEPS
            if name := {STEPS // 4: "survey_spring", 3 * STEPS // 4: "survey_autumn"}.get(step):
                rows.append([name, time, 0, Q[name] * biomass * rng.lognormal(0, 0.1)])
            quarter = 4 * step // STEPS
            fishing = rate * (1 if quarterly_from is None else SEASON[quarter])
            catches[quarter] += fishing * biomass / STEPS
            growth = R * productivity(time) * (1 - biomass / K) - fishing - 0.05**2 / 2
            biomass *= np.exp(growth / STEPS + rng.normal(0, 0.05 / np.sqrt(STEPS)))
        parts = catches if quarterly_from is not None and year >= quarterly_from else [catches.sum()]
        rows += [
            ["catch", year + i / len(parts), 1 / len(parts), each * rng.lognormal(0, 0.05)]
            for i, each in enumerate(parts)
        ]
    table = pd.DataFrame(rows, columns=["series", "time", "length", "value"]).assign(sd_factor=1.0)
    table.attrs["last_biomass"] = biomass
    return table.sort_values(["series", "time"], ignore_index=True)
