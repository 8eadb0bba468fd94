"""Time and memory at the usual size and at ten times that, each in a new process. Linux only.

python benchmarks/scaling.py

Memory is the rise of the peak over that after a small warm-up run. The stocks are simulated.
"""

import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from stocks import fished

import bayesfish as bf

USUAL = {"rows read": 1000, "surveys read": 20, "years": 50, "indices": 3, "draws": 1500, "simulation runs": 100_000}


def work(kind: str, size: int, folder: Path) -> float:
    """Seconds."""
    years, indices, draws = (size if kind == name else USUAL[name] for name in ("years", "indices", "draws"))
    rng, table = np.random.default_rng(0), fished(1, years=years)[0].drop(columns="survey")
    table = table.assign(**{f"survey {i}": table["cpue"] * rng.lognormal(0, 0.2, years) for i in range(indices - 1)})
    rows = size if kind == "rows read" else 1
    (folder / "fish.csv").write_text("Âge;Longueur (cm)\n" + "3,5;41,25\n" * rows, encoding="cp1252")
    surveys = {
        f"survey {i}": table["cpue"] * rng.lognormal(0, 0.2, years) for i in range(size * (kind == "surveys read"))
    }
    pd.concat([table[["year", "catch"]], pd.DataFrame(surveys)], axis=1).to_csv(folder / "wide.csv", index=False)
    start = time.perf_counter()
    if kind == "rows read":
        bf.read_measurements(folder / "fish.csv")
    elif kind == "surveys read":
        bf.read_fishery(folder / "wide.csv")
    elif kind == "simulation runs":
        bf.simulate(bf.read_stock(bf.example("laurec_1")), effort=600, runs=size, random_seed=1)
    else:
        bf.ProductionModel().fit(bf.read_fishery(table), draws=draws, retries=0, random_seed=1).summary()
    return time.perf_counter() - start


def measure(kind: str, size: int) -> tuple[float, float]:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        work(kind if kind in ("rows read", "surveys read", "simulation runs") else "draws", 20, Path(folder))
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        seconds = work(kind, size, Path(folder))
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def main() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(measure, "draws", 20).result()  # Fills the cache of compiled code.
        for kind, size in USUAL.items():
            (seconds, memory), (longer, more) = (pool.submit(measure, kind, size * times).result() for times in (1, 10))
            print(f"{kind:16}{size:8,}: {seconds:5.2f} s {memory:5.0f} MB; tenfold: {longer:5.2f} s {more:5.0f} MB")


if __name__ == "__main__":
    main()
