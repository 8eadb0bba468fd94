"""How often the age model's intervals hold the truth of simulated stocks: python age_coverage.py [STOCKS]

It also times a fit at three lengths of series.
"""

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.families.ages.simulated import stock_at_age


def fitted(seed: int, years: int, **settings: int) -> tuple[bf.Fit, pd.DataFrame]:
    warnings.simplefilter("ignore")
    table = stock_at_age(seed, years)
    return bf.AgeStructuredModel().fit(bf.read_ages(table, fbar="3-6"), random_seed=seed, cores=1, **settings), table


def ranks(seed: int) -> dict[str, float]:
    fit, table = fitted(seed, 25, draws=200, tune=75, chains=2, retries=0)
    return {name: np.mean(fit.pooled(name) < table.attrs[name][-1]) for name in ("ssb", "fbar")}


def seconds(years: int) -> float:
    start = time.process_time()
    fitted(0, years, retries=0)
    return time.process_time() - start


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        found = pd.DataFrame(pool.map(ranks, range(int(sys.argv[1]) if sys.argv[1:] else 40)))
        for width in (0.95, 0.5):
            print(
                f"Inside the {width:.0%} interval:", ((found - 0.5).abs() < width / 2).sum().to_dict(), "of", len(found)
            )
        lengths = (80, 40, 20)
        print("CPU seconds by years:", dict(zip(lengths, map(round, pool.map(seconds, lengths)), strict=True)))
