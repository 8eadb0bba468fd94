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


def open_access_table(seed, years=40):
    """r 0.6, K 1,000, q 0.001, break-even biomass 350 and response 0.0005, in continuous time."""
    rng = np.random.default_rng(seed)

    def change(_, state):
        biomass, effort = state[:2]
        caught = 0.001 * effort * biomass
        return [0.6 * biomass * (1 - biomass / 1000) - caught, 0.0005 * effort * (biomass - 350), caught, effort]

    state, rows = [950, 30], []
    for year in range(years):
        biomass, effort, catch, total = solve_ivp(change, (0, 1), [*state, 0, 0], rtol=1e-8).y[:, -1]
        rows.append([1981 + year, catch * rng.lognormal(0, 0.1), total])
        state = [biomass, effort * rng.lognormal(0, 0.05)]
    return pd.DataFrame(rows, columns=["year", "catch", "effort"])


def fleets_table(seed):
    """Four vessels in each of three fleets, with powers 1, 2.5 and 0.4, on a stock with r 0.5 and K 20,000."""
    rng = np.random.default_rng(seed)
    depletion, rows, rates = 1.0, [], []
    for year, days in enumerate(np.interp(np.arange(25), [0, 13, 18, 24], [30, 280, 110, 120]), start=1996):
        powers = np.repeat([1, 2.5 * (year > 2000), 0.4], 4)
        efforts = np.round(days * rng.lognormal(0, 0.2, 12))
        depletion, mean = solved_year(depletion, 0.5, 2, 1e-4 * powers @ efforts)
        rates.append(2 * mean)
        catches = 2 * mean * powers * efforts * rng.lognormal(0, 0.25, 12)
        fleets = np.repeat(["trawlers", "seiners", "canoes"], 4)
        rows += [[year, *row] for row in zip(fleets, catches, efforts, strict=True) if row[1]]
    table = pd.DataFrame(rows, columns=["year", "fleet", "catch", "effort"])
    table.attrs["cpue"] = tuple(rates)
    return table


def vessels_table(seed, count=40):
    """Catch = 0.02 days power^0.8. Tonnage goes with power, and has no effect of its own."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"days": rng.integers(60, 220, count), "power": rng.lognormal(5.7, 0.5, count).round()})
    table["tonnage"] = (0.45 * table["power"] * rng.lognormal(0, 0.3, count)).round()
    table.insert(0, "catch", 0.02 * table["days"] * table["power"] ** 0.8 * rng.lognormal(0, 0.15, count))
    return table
