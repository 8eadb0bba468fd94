"""Score the length models on real stocks: python real_lengths.py [--model length_based] [--every N] [--last YEARS]

The life history is the published one, with the doubt that a data-poor stock would have. The published fits rest partly
on the same lengths. The data are not ours to ship. They lie in lengths/, beside the folder that BAYESFISH_PEERS names.
"""

import argparse
import os
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from real_ages import against, in_words

import bayesfish as bf

FOLDER = Path(os.environ.get("BAYESFISH_PEERS", "peers")).parent / "lengths"
# Each prior's column in the table of stocks, and its log-sd.
LIFE_HISTORY = {
    "L_inf": ("linf", 0.05),
    "k": ("k", 0.1),
    "M": ("m", 0.15),
    "L50": ("l50", 0.05),
    "L95": ("l95", 0.05),
    "fecundity_power": ("fecundity_power", 0.02),
}


def score(options: argparse.Namespace, name: str) -> dict[str, object]:
    warnings.simplefilter("ignore")
    stock, folder = pd.read_csv(FOLDER / "stocks.csv", index_col="stock").loc[name], FOLDER / "stocks" / name
    lengths = pd.read_csv(folder / "lengths.csv")
    lengths = lengths[lengths["year"].isin(np.unique(lengths["year"])[-options.last :])]
    data = bf.read_lengths(lengths, catches=folder / "series.csv", plus_bin=stock["plus_bin"])
    priors = {key: bf.LogNormal(median=stock[column], log_sd=sd) for key, (column, sd) in LIFE_HISTORY.items()}
    follows_time = options.model == "length_based"
    if follows_time:
        priors["steepness"] = bf.LogNormal(median=min(stock["steepness"], 0.95), log_sd=0.08)
    start = time.process_time()
    fit = bf.read_model(options.model, priors=priors).fit(data, random_seed=1, cores=1)
    row = {"stock": name, "years": len(data.years), "cpu": time.process_time() - start, "converged": fit.converged}
    year = data.catch_years[-1] if follows_time else data.years[-1]
    published = pd.read_csv(folder / "published.csv", index_col="year").loc[year]
    for quantity in ("depletion", "spr")[not follows_time :]:
        row |= against(fit.pooled(quantity), published[quantity], quantity)
    print(row, len(fit.sampling["attempts"]), *fit.cautions(), file=sys.stderr, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="length_based")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--last", type=int, default=1000, help="keep this many years of lengths")
    parser.add_argument("--least", type=float, default=0, help="fail if a smaller share converges")
    options = parser.parse_args()
    stocks = pd.read_csv(FOLDER / "stocks.csv")["stock"][options.every - 1 :: options.every]
    with ProcessPoolExecutor(2) as pool:
        table = pd.DataFrame(pool.map(partial(score, options), stocks)).set_index("stock")
    print(table.round(2).to_string())
    for name in table.columns.intersection(["depletion", "spr"]):
        print(f"{name}: {in_words(table, name)}")
    if table["converged"].mean() < options.least:
        sys.exit("Too few stocks converged.")


if __name__ == "__main__":
    main()
