"""Effective draws per CPU second: bayesfish against JAGS, on the same posterior of four real stocks.

    BAYESFISH_PEERS=path/to/peers python benchmarks/against_jags.py

Needs the ``jags`` program. The measure is the least bulk ESS among r, K, MSY and the two final status
ratios. For bayesfish the whole of ``fit`` is timed, retries included; compiling is left out for both.
"""

import os
import re
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import bayesfish as bf

PEERS = Path(os.environ["BAYESFISH_PEERS"]).resolve()
QUANTITIES = ["r", "K", "msy", "b_over_b_msy", "harvest_over_harvest_msy"]
SEEDS = range(1, 6)
JAGS_CHAINS, JAGS_WARM_UP, JAGS_DRAWS = 2, 5_000, 100_000


def read(stock: str) -> bf.FisheryData:
    folder = PEERS / "data"
    if (folder / f"{stock}.csv").exists():
        return bf.read_fishery(folder / f"{stock}.csv")
    catch, index, se = (folder / f"{stock}_{table}.csv" for table in ("catch", "cpue", "se"))
    return bf.read_fishery(catch, index=index, se=se)


def r_dump(values: dict[str, object]) -> str:
    return "".join(f'"{name}" <- c({", ".join(map(str, np.ravel(value)))})\n' for name, value in values.items())


def run_jags(data: bf.FisheryData) -> tuple[float, float]:
    """Effective draws per CPU second, and the median MSY."""
    year, series = np.nonzero(np.isfinite(data.index))
    log_index = np.log(data.index) - np.nanmean(np.log(data.index), axis=0)
    catch, count = data.catch / data.catch.max(), len(data.catch)
    inputs = {"fox": 0, "n_years": count, "n_indices": len(data.index_names), "n_obs": len(year), "catch": catch}
    inputs |= {"year": year + 1, "series": series + 1, "log_index": log_index[year, series]}
    inputs["se"] = np.nan_to_num(data.se[year, series])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "data.R").write_text(r_dump(inputs))
        script = [f'model in "{PEERS / "baseline.jags"}"', "data in data.R", f"compile, nchains({JAGS_CHAINS})"]
        for chain in range(1, JAGS_CHAINS + 1):
            start = r_dump({"K": 14, "r": 0.3, "P": [0.7] * count, ".RNG.seed": chain})
            (folder / f"start{chain}.R").write_text(start + '".RNG.name" <- "base::Mersenne-Twister"\n')
            script.append(f"parameters in start{chain}.R, chain({chain})")
        script += ["initialize", f"update {JAGS_WARM_UP}"]
        script += [f"monitor {node}, thin(5)" for node in ("r", "K", f"P[{count}]")]
        (folder / "script").write_text("\n".join([*script, f"update {JAGS_DRAWS}", "coda *", "exit\n"]))
        before = os.times()
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        seconds = sum(os.times()[2:4]) - sum(before[2:4])
        order = re.findall(r"(?m)^\w+", (folder / "CODAindex.txt").read_text())
        chains = [np.loadtxt(folder / f"CODAchain{chain + 1}.txt")[:, 1] for chain in range(JAGS_CHAINS)]
    draws = dict(zip(order, np.reshape(chains, (JAGS_CHAINS, 3, -1)).swapaxes(0, 1), strict=True))
    r, capacity, last = draws["r"], draws["K"], draws["P"]
    least = min(float(array_stats.ess(each)) for each in (r, capacity, r * capacity, last, 1 / (r * capacity * last)))
    return least / seconds, np.median(r * capacity / 4) * data.catch.max()


def run_bayesfish(data: bf.FisheryData) -> tuple[float, float]:
    model = bf.read_model(PEERS / "benchmark.toml")
    model.fit(data, draws=10, tune=10)
    effective = seconds = 0.0
    for seed in SEEDS:
        before = time.process_time()
        fit = model.fit(data, random_seed=seed)
        seconds += time.process_time() - before
        if not fit.converged:
            raise SystemExit(f"{data.name} did not converge with seed {seed}")
        effective += fit.summary().loc[QUANTITIES, "ess_bulk"].min()
    return effective / seconds, fit.summary().loc["msy", "median"]


def main() -> None:
    warnings.simplefilter("ignore")
    stocks = ("albacore", "hake", "bigeye", "swordfish")
    rows = {stock: (*run_jags(read(stock)), *run_bayesfish(read(stock))) for stock in stocks}
    table = pd.DataFrame(rows, ["jags", "jags_msy", "bayesfish", "bayesfish_msy"]).T
    table["ratio"] = table["bayesfish"] / table["jags"]
    print(table.round(1))
    print(f"Geometric mean of the ratios: {np.exp(np.log(table['ratio']).mean()):.0f}")


if __name__ == "__main__":
    main()
