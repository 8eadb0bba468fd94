"""How often each check objects to a right model and to planted faults, and how often the true curve ranks first.

python benchmarks/check_rates.py [STOCKS]
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from stocks import fished, from_priors, in_parallel, persistent

import bayesfish as bf

CASES = ("right", "drifting q", "autocorrelated", "wrong prior", "sudden fall")


def objections(case: str, seed: int) -> pd.DataFrame:
    warnings.simplefilter("ignore")
    table = from_priors(seed, indices=2)[0] if case == "right" else fished(seed, years=40)[0]
    rng, priors = np.random.default_rng(seed), {}
    if case == "drifting q":
        table["cpue"] *= 1.02 ** np.arange(len(table))
    elif case == "autocorrelated":
        table["cpue"] *= np.exp(persistent(rng, len(table), 0.25, 0.8))
    elif case == "sudden fall":
        table.loc[35:, ["cpue", "survey"]] *= 0.6 ** np.arange(1, 6)[:, None]
    elif case == "wrong prior":  # The truth is 10,000.
        priors["K"] = bf.LogNormal(median=3000, log_sd=0.25)
    model = bf.ProductionModel(priors=priors)
    fit = model.fit(bf.read_fishery(table), random_seed=seed, cores=1, progressbar=False)
    lines = bf.check(fit, cores=1).checklist
    named = lines["check"].isin(["residuals", "retrospective", "prior sensitivity"])
    lines["line"] = lines["check"].where(~named, lines["check"] + ", " + lines["subject"])
    return lines.assign(case=case)


def ranking(seed: int) -> dict:
    """Long and precise series, in which the curves differ by more than the noise."""
    warnings.simplefilter("ignore")
    true, shape = (("schaefer", 2), ("fox", 1))[seed % 2]
    data = bf.read_fishery(fished(seed, shape, years=60, process_sd=0.02, observation_sd=0.04)[0])
    priors = {"process_sd": bf.LogNormal(median=0.04, log_sd=0.6)}
    models = [bf.ProductionModel(curve, priors=priors) for curve in ("schaefer", "fox")]
    fits = [model.fit(data, random_seed=seed, draws=750, cores=1, progressbar=False) for model in models]
    table = bf.compare(fits, cores=1)
    first, sure = table.index[0] == true, table["verdict"].iloc[0].endswith("best")
    return {"true curve first": first, "and called best": first and sure, "wrong curve called best": sure and not first}


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    lines = pd.concat(
        each
        for case in CASES
        for each in in_parallel(partial(objections, case), range(count // (1 if case == "right" else 16)))
    )
    shares = lines.assign(objects=lines["result"] != "pass", fails=lines["result"] == "fail")
    for column in ("objects", "fails"):
        print(f"{column}:\n{shares.pivot_table(column, 'line', 'case', sort=False).round(2).to_string()}\n")
    print(pd.DataFrame(in_parallel(ranking, range(count // 16))).mean().round(2).to_string())


if __name__ == "__main__":
    main()
