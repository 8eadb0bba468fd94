"""The `spict` model against SPiCT's reference cases. BAYESFISH_PEERS must name the peers' folder.

python benchmarks/against_spict.py posteriors [CASE...]    each posterior and its advice, with every default
python benchmarks/against_spict.py steps                   how far coarser steps move the Laplace estimates
python benchmarks/against_spict.py scaling                 time and memory of the albacore case against the steps
"""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.families.biomass.spict import cases

SEASONAL = ("seasonal", "northern_hake")


def posteriors(*chosen: str) -> pd.DataFrame:
    """Gaps are in the reference's log-sds."""
    rows = {}
    for case in chosen or cases.CASES:
        started = time.perf_counter()
        fit = cases.model_of(case).fit(cases.data_of(case), random_seed=1)
        seconds = time.perf_counter() - started
        gaps = cases.gaps(fit, case).abs()
        theirs = cases.rows_of("posterior", case).set_index("quantity")["median"][["advice", "advice_exact_Fmsy"]]
        row = {"converged": fit.converged, "attempts": len(fit.sampling["attempts"]), "seconds": seconds}
        row |= {"medians": gaps["median"].max(), "limits": gaps[["lower", "upper"]].max(axis=None)}
        rows[case] = row | (cases.advice_of(fit, case) / theirs).to_dict()
    return pd.DataFrame.from_dict(rows, orient="index")


def steps() -> pd.DataFrame:
    """The largest change from 16 steps a year, in the reference's log-sds."""
    rows = {}
    for case in (each for each in cases.CASES if each not in SEASONAL):
        sds = cases.expected("posterior", case)["log_sd"]
        logs = {
            count: np.log(cases.model_of(case, steps_per_year=count).classical(cases.data_of(case))["estimate"].abs())
            for count in (16, 8, 4, 2, 1)
        }
        rows[case] = {count: ((each - logs[16]) / sds).abs().max() for count, each in logs.items() if count < 16}
    return pd.DataFrame.from_dict(rows, orient="index")


def _albacore(count: int) -> dict[str, float]:
    model = cases.model_of("albacore", steps_per_year=count)
    data = cases.data_of("albacore")
    started = time.perf_counter()
    model.fit(data, random_seed=1).summary()
    return {"seconds": time.perf_counter() - started, "MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def scaling() -> pd.DataFrame:
    """Each in a fresh process, with the classical fit. The first run only fills the cache of compiled code."""
    counts = (4, 4, 8, 16, 32)
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return pd.DataFrame.from_dict(dict(zip(counts, pool.map(_albacore, counts), strict=True)), orient="index")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    job = {"posteriors": posteriors, "steps": steps, "scaling": scaling}[sys.argv[1]]
    print(job(*sys.argv[2:]).round(3).to_string())
