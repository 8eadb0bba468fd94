"""Simulated stocks, from equations written apart from the package's own."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from bayesfish.inference.families import model_from

TRUTH = {"r": 0.4, "K": 5000.0, "msy": 500.0, "q[cpue]": 0.002, "q[survey]": 0.3}


def yearly_model(curve="schaefer", **options):
    """The yearly step with independent errors, which is what `simulated_table` follows: a model file of format 1."""
    return model_from({"family": "production", "curve": curve, **options})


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


def solved_year(depletion, r, shape, fishing_mortality, time=1.0):
    """By an ODE solver: the depletion after this time, and its integral."""

    def change(_, state):
        return [surplus(state[0], r, shape) - fishing_mortality * state[0], state[0]]

    return solve_ivp(change, (0, time), [depletion, 0], rtol=1e-10, atol=1e-12).y[:, -1]


def continuous_table(seed=3, r=0.4, shape=2, process_sd=0.05, observation_sd=0.1, persistence=0.0, peak=1.7):
    """The same history in continuous time, with a catch rate of the mean biomass and a survey at mid-year."""
    rng = np.random.default_rng(seed)
    rates = np.interp(np.arange(40), [0, 18, 26, 39], [0.1, peak, 0.4, 0.7]) * r / shape * rng.lognormal(0, 0.15, 40)
    depletion, error, rows = 1.0, 0.0, []
    for rate in rates:
        end, mean = solved_year(depletion, r, shape, rate)
        error = persistence * error + process_sd * np.sqrt(1 - persistence**2) * rng.normal()
        rows.append([rate * mean, mean, solved_year(depletion, r, shape, rate, 0.5)[0] * np.exp(error / 2)])
        depletion = end * np.exp(error)
    table = TRUTH["K"] * pd.DataFrame(rows, columns=["catch", "cpue", "survey"])
    for name in ("cpue", "survey"):
        table[name] *= TRUTH[f"q[{name}]"] * rng.lognormal(0, observation_sd, 40)
    table.insert(0, "year", np.arange(1981, 2021))
    table.attrs["fishing_mortality"] = tuple(rates)
    return table
