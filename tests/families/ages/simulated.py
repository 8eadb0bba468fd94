"""Simulated data at age, from the first hypothetical stock of Laurec et al. with a plus group added."""

import numpy as np
import pandas as pd

WEIGHT = np.array([1, 2.7, 10.5, 30, 50, 76, 99, 100])
FECUNDITY = np.array([0, 0, 6, 20, 50, 60, 60, 60])
SELECTIVITY = np.array([0.3, 0.7, 1, 1, 1, 1, 1, 1])
M = 0.7
ALPHA, BETA = 1.47, 0.006e-3
LABELS = [*map(str, range(1, 8)), "8+"]
SURVEYS = {"spring survey": (0.25, 8, 0.3), "autumn survey": (0.75, 5, 0.35)}


def stock_at_age(seed, years=30, catch_sd=0.15):
    """Give a wide table, whose ``attrs`` hold the true series. Numbers are in thousands, and weights in kg."""
    rng = np.random.default_rng(seed)
    level = 0.15 + 0.5 * np.sin(np.linspace(0, 2.4, years)) ** 2
    walk = np.cumsum(0.1 * (rng.normal(size=(years, 1)) + 0.3 * rng.normal(size=(years, 7))), axis=0)
    fishing = level[:, None] * SELECTIVITY * np.exp(walk - walk.mean(axis=0))[:, [0, 1, 2, 3, 4, 5, 6, 6]]
    total = fishing + M
    numbers = np.zeros((years, 8))
    numbers[0] = 60_000 * np.exp(-0.85 * np.arange(8) + rng.normal(0, 0.3, 8))
    for year in range(1, years):
        spawners = numbers[year - 1] @ FECUNDITY
        survivors = numbers[year - 1] * np.exp(-total[year - 1])
        numbers[year, 1:] = survivors[:-1]
        numbers[year, -1] += survivors[-1]
        numbers[year, 1:] *= rng.lognormal(0, 0.1, 7)
        numbers[year, 0] = ALPHA * spawners * np.exp(-BETA * spawners) * rng.lognormal(-0.08, 0.4)
    calendar = 1995 + np.arange(years)

    def rows(series, values, timing=np.nan):
        values = np.atleast_2d(values)
        table = pd.DataFrame(values, columns=LABELS[: values.shape[1]])
        return table.assign(series=series, year=calendar if len(values) > 1 else np.nan, timing=timing)

    caught = numbers * fishing / total * -np.expm1(-total)
    parts = [rows("catch", caught * rng.lognormal(0, catch_sd, caught.shape))]
    for name, (timing, ages, sd) in SURVEYS.items():
        found = (0.01 * np.sqrt(SELECTIVITY) * numbers * np.exp(-timing * total))[:, :ages]
        parts.append(rows(name, found * rng.lognormal(0, sd, found.shape), timing))
    biology = {"catch_weight": WEIGHT, "stock_weight": WEIGHT, "maturity": FECUNDITY / WEIGHT}
    biology |= {"natural_mortality": np.full(8, M), "f_before_spawning": np.zeros(8), "m_before_spawning": np.zeros(8)}
    table = pd.concat([*parts, *(rows(*each) for each in biology.items())], ignore_index=True)
    table = table[["series", "year", "timing", *LABELS]].astype({"year": "Int64"})
    table.attrs = {"ssb": list(numbers @ FECUNDITY), "fbar": list(fishing[:, 2:6].mean(axis=1))}
    return table
