"""How often the length models' intervals hold the truth: python length_coverage.py MODEL STOCKS [DESIGN...]

Each simulated stock has its life history drawn from the priors that the fit is given. The chains are short.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.families.lengths.simulated import PRIORS, drawn_life, fishery, steady_lengths

# The dome halves the selectivity of the largest fish, and the pulse triples one year class.
DESIGNS = {"plain": {}, "dome": {"dome": 0.5}, "pulse": {"pulse": 3.0}}


def outcome(method: str, design: str, seed: int) -> dict[tuple[str, str], float]:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([seed, 1])
    life, f_over_m = drawn_life(rng), rng.lognormal(0, 0.8)
    if method == "length_based":
        catches, lengths, history = fishery(seed, life, f_over_m, sampled_years=10, **DESIGNS[design])
        catches = catches if seed % 2 else catches.drop(columns="survey")
        data, truth = bf.read_lengths(lengths, catches=catches), history.iloc[-1][["depletion", "spr"]]
    elif design == "pulse":
        _, lengths, history = fishery(seed, life, f_over_m, 60, 5, pulse=3.0, recruitment_sd=0, fishing_sd=0)
        data, truth = bf.read_lengths(lengths), history.iloc[-1][["spr"]]
    else:
        lengths, spr = steady_lengths(seed, life, f_over_m, **DESIGNS[design])
        data, truth = bf.read_lengths(lengths), {"spr": spr}
    settings = {"draws": 120, "tune": 60, "chains": 2, "target_accept": 0.8, "retries": 0, "cores": 1}
    fit = bf.LengthModel(method, priors=PRIORS).fit(data, random_seed=seed, **settings)
    found = {}
    for name, value in truth.items():
        lower, median, upper = np.quantile(fit.pooled(name), [0.025, 0.5, 0.975])
        found |= {(name, "inside"): lower <= value <= upper, (name, "ratio"): median / value, (name, "truth"): value}
    return found


if __name__ == "__main__":
    method, count = sys.argv[1], int(sys.argv[2])
    with ProcessPoolExecutor(2) as pool:
        for design in sys.argv[3:] or DESIGNS:
            table = pd.DataFrame(pool.map(partial(outcome, method, design), range(count)))
            print(method, design, table.round(3).to_string(), sep="\n")
            inside = [column for column in table if column[1] == "inside"]
            print("Shares:", table[inside].mean().round(3).to_dict())
            print("Medians:", table.drop(columns=inside).median().round(3).to_dict(), flush=True)
