"""Score an age-structured model on real stocks: against published fits, its own peels, and next year's surveys.

python real_ages.py [--model age_structured] [--every N] [--peels 5] [--least SHARE] [--keep DIR]

The data are not ours to ship. They lie in aged/, beside the folder that BAYESFISH_PEERS names.
"""

import argparse
import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.inference import refits
from bayesfish.inference.workings import workings_of

FOLDER = Path(os.environ.get("BAYESFISH_PEERS", "peers")).parent / "aged"


def answers() -> pd.DataFrame:
    return pd.read_csv(FOLDER / "answers.csv").set_index("stock")


def read(stock: str) -> bf.AgeData:
    warnings.simplefilter("ignore")
    return bf.read_ages(FOLDER / stock, fbar=list(answers().loc[stock, ["fbar_min_age", "fbar_max_age"]]))


def forecast_errors(model, data: bf.AgeData, forecasts: pd.DataFrame) -> dict[str, float]:
    """Sum the absolute log errors of the forecasts that have a last year's value, and those of that value."""
    totals = workings_of(model).survey_totals(data).set_index(["series", "x"])["observed"]
    last = totals.reindex(list(zip(forecasts["series"], forecasts["year"] - 1, strict=True))).to_numpy()
    rows = forecasts.assign(last=last).dropna(subset="last")
    errors = {name: np.abs(np.log(rows["observed"] / rows[name])).sum() for name in ("median", "last")}
    inside = rows["observed"].between(rows["lower"], rows["upper"]).sum()
    return {
        "error": errors["median"],
        "naive_error": errors["last"],
        "forecasts": len(rows),
        "forecasts_inside": inside,
    }


def against(draws: np.ndarray, answer: float, name: str) -> dict[str, float]:
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
    return {name: np.log(median / answer), f"{name}_inside": lower <= answer <= upper}


def score(options: argparse.Namespace, stock: str) -> dict[str, object]:
    data, answer, model = read(stock), answers().loc[stock], bf.read_model(options.model)
    start = time.process_time()
    fit = model.fit(data, random_seed=1, cores=1)
    row = {"stock": stock, "cpu": time.process_time() - start, "converged": fit.converged}
    row |= {"gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, "role": answer["published_role"]}
    row |= {"span": np.divide(*np.quantile(fit.pooled("ssb"), [0.975, 0.025])), "on_curve": not fit.pooled("basis")[0]}
    row |= against(fit.pooled("ssb"), answer["terminal_ssb"], "ssb")
    row |= against(fit.pooled("fbar"), answer["terminal_fbar"], "fbar")
    if options.keep:
        fit.save(options.keep / f"{stock}.nc", overwrite=True)
    peels = [refits.until(fit, data.catch_years[-1] - back, 1) for back in range(1, options.peels + 1)]
    if peels:
        later = np.median(fit.pooled("yearly_ssb")[:, -1 - len(peels)])
        row |= against(peels[-1].posterior["ssb"].to_numpy(), later, "peel")
        made = [workings_of(peel.model).survey_forecasts(data, peel.data, peel.posterior) for peel in peels]
        row |= forecast_errors(model, data, pd.concat(made)) | {
            "peels_converged": sum(each.converged for each in peels)
        }
    print(stock, f"{row['cpu']:.0f} s", file=sys.stderr, flush=True)
    return row


def in_words(table: pd.DataFrame, name: str) -> str:
    factor = np.exp(table[name].abs().median())
    return f"factor {factor:.2f}, {table[f'{name}_inside'].sum()} of {len(table)} inside"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="age_structured")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--peels", type=int, default=5)
    parser.add_argument("--least", type=float, default=0, help="fail if a smaller share converges or is within twofold")
    parser.add_argument("--keep", type=Path, help="a folder for the fits")
    options = parser.parse_args()
    stocks = answers().index[options.every - 1 :: options.every]
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        table = pd.DataFrame(pool.map(partial(score, options), stocks)).set_index("stock")
    print(table.round(2).to_string())
    published, official = table[table["role"] != "other_year"], table[table["role"] == "official"]
    print(f"Converged: {table['converged'].sum()} of {len(table)}")
    print(
        f"CPU: median {table['cpu'].median():.0f} s, most {table['cpu'].max():.0f} s; {table['gigabytes'].max():.1f} GB"
    )
    for name in ("ssb", "fbar"):
        print(f"{name}: published {in_words(published, name)}; official {in_words(official, name)}")
    if options.peels:
        print(f"Without {options.peels} years: {in_words(table, 'peel')}")
        ratio, inside = table["error"].sum() / table["naive_error"].sum(), table["forecasts_inside"].sum()
        print(f"Surveys: {ratio:.2f} of the error of last year's value; {inside} of {table['forecasts'].sum()} inside")
    if min(table["converged"].mean(), (published["ssb"].abs() < np.log(2)).mean()) < options.least:
        sys.exit("Too few stocks converged, or came near their published fit.")


if __name__ == "__main__":
    main()
