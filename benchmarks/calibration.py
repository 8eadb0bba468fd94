"""Simulation-based calibration: how often the intervals hold the truth, and the error beside the classical one.

python benchmarks/calibration.py [STOCKS] [priors|fished]

Half the stocks follow Schaefer's curve and half Fox's. Each is fitted with its own curve and every default.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from stocks import fished, from_priors, in_parallel

import bayesfish as bf


def one_stock(design: str, seed: int) -> list[dict]:
    warnings.simplefilter("ignore")
    curve, shape = (("schaefer", 2), ("fox", 1))[seed % 2]
    table, truth = {"priors": from_priors, "fished": fished}[design](seed, shape)
    fit = bf.ProductionModel(curve).fit(bf.read_fishery(table), random_seed=seed, cores=1, progressbar=False)
    rows = []
    for name, true in truth.items():
        draws, classical = fit.draws["posterior"][name].to_numpy(), fit.classical().loc[name]
        rows.append(
            {
                "quantity": name,
                "rank": np.mean(draws < true),
                "error": abs(np.log(np.median(draws) / true)),
                "classical_error": abs(np.log(classical["estimate"] / true)),
                "classical_covers": classical["lower"] <= true <= classical["upper"],
                "converged": fit.converged,
            }
        )
    return rows


def summarise(rows: pd.DataFrame) -> pd.Series:
    both = rows.dropna(subset="classical_error")
    return pd.Series(
        {
            "95% coverage": (abs(rows["rank"] - 0.5) <= 0.475).mean(),
            "50% coverage": (abs(rows["rank"] - 0.5) <= 0.25).mean(),
            "p of uniform ranks": stats.kstest(rows["rank"], "uniform").pvalue,
            "converged": rows["converged"].mean(),
            "with a classical estimate": len(both) / len(rows),
            "median error, of those": np.expm1(both["error"].median()),
            "classical median error": np.expm1(both["classical_error"].median()),
            "classical 95% coverage": both["classical_covers"].mean(),
        }
    )


def main() -> None:
    count, design = int(sys.argv[1]) if sys.argv[1:] else 400, sys.argv[2] if sys.argv[2:] else "priors"
    rows = pd.DataFrame([row for stock in in_parallel(partial(one_stock, design), count) for row in stock])
    table = pd.DataFrame({name: summarise(own) for name, own in rows.groupby("quantity", sort=False)})
    print(f"{count} simulated stocks, design {design!r}\n{table.round(3).to_string()}")
    if design == "priors" and not table.loc["95% coverage"].between(0.92, 0.98).all():
        raise SystemExit("The 95% coverage is outside 92-98%.")


if __name__ == "__main__":
    main()
