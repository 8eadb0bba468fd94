"""Score the default models on real stocks with official answers, cross-validated by species.

python benchmarks/real_stocks.py [--draws DRAWS.pickle] [--models schaefer,jabba,ensemble] [--every N] [--quick]

Forecasts, and with --quick all fits, have short chains. With --draws, each stock is fitted under priors that
learn_priors.py learned without its species. Otherwise it has the package's own, which have seen it.
"""

import argparse
import time
import warnings
import zlib
from functools import partial
from pathlib import Path

import learn_priors
import pandas as pd
from real_scores import HORIZON, SETS, Stock, forecast_scores, status_scores, stocks, summarise
from stocks import in_parallel

import bayesfish as bf
from bayesfish.advice.assessment import ENSEMBLE, USUAL_MODELS
from bayesfish.checks.trust import doubts
from bayesfish.statespace import learned

FOLDS = 5
QUICK = {"draws": 400, "tune": 150, "chains": 2, "target_accept": 0.85, "retries": 0}


def fold_of(stock: Stock) -> int:
    return zlib.crc32(str(stock.facts["scientific_name"]).encode()) % FOLDS


def model_under(name: str, numbers: dict) -> bf.ProductionModel:
    """The catalogue's model, with the priors that these numbers give in place of the learned ones."""
    model = bf.read_model(name)
    if name not in USUAL_MODELS:
        return model
    priors = learned.defaults(model.curve, numbers)
    if name == "depleted_start":
        priors["initial_depletion"] = learned.start(model.curve, "heavily fished", numbers)
    return bf.read_model(name, priors=priors)


def score(names: list[str], by_fold: list[dict], quick: bool, stock: Stock) -> list[dict]:
    warnings.simplefilter("ignore")
    # The package tells its defaults by their values, so it must know those of this fold.
    learned.LEARNED.update(by_fold[fold_of(stock)])
    rows = {name: {"stock": stock.name, "set": stock.group, "model": name} for name in names}
    fits, seconds = fit_all(names, stock.data(), QUICK if quick else {})
    for name, row in rows.items():
        row |= status_scores(stock, fits[name])
        if not quick and name != ENSEMBLE:
            row |= {"CPU seconds": seconds[name], "converged": fits[name].converged, **verdicts(fits[name])}
    if stock.can_be_forecast:
        fits, _ = fit_all(names, stock.data(without=HORIZON), QUICK)
        for name, row in rows.items():
            row |= forecast_scores(stock, fits[name])
    return list(rows.values())


def fit_all(names: list[str], data: bf.FisheryData, settings: dict) -> tuple[dict[str, bf.Fit], dict[str, float]]:
    """By name, the fits and their CPU seconds."""
    fits = {}
    seconds = {}
    for name in dict.fromkeys(each for one in names for each in (USUAL_MODELS if one == ENSEMBLE else [one])):
        started = time.process_time()
        model = model_under(name, learned.LEARNED)
        fits[name] = model.fit(data, random_seed=1, cores=1, progressbar=False, **settings)
        if not settings:
            fits[name].summary()
        seconds[name] = time.process_time() - started
    if ENSEMBLE in names:
        fits[ENSEMBLE] = bf.ensemble({name: fits[name] for name in USUAL_MODELS}, "equal")
    return fits, seconds


def verdicts(fit: bf.Fit) -> dict[str, object]:
    checks = bf.check(fit, peels=0)
    reasons = doubts(fit, [checks])
    failed = (checks.checklist["result"] == "fail").any()
    return {"doubted": bool(reasons), "failed": failed, "reasons": "; ".join(reasons)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=Path)
    parser.add_argument("--models", default="schaefer,jabba")
    parser.add_argument("--sets", default=",".join(SETS))
    parser.add_argument("--every", type=int, default=1, help="take one stock in so many")
    parser.add_argument("--quick", action="store_true", help="short chains, with no retries and no checks")
    parser.add_argument("--rows", type=Path, help="a CSV file for the scores of each stock")
    parser.add_argument("--least", type=float, default=0, help="fail if fewer answers lie in the 95%% intervals")
    options = parser.parse_args()
    by_fold = [dict(learned.LEARNED)] * FOLDS
    if options.draws:
        draws, everything = learn_priors.kept_draws(options.draws), stocks()
        by_fold = [
            learn_priors.learn([each for each in everything if fold_of(each) != fold], draws) for fold in range(FOLDS)
        ]
    job = partial(score, options.models.split(","), by_fold, options.quick)
    chosen = stocks(tuple(options.sets.split(",")))[:: options.every]
    rows = pd.DataFrame([row for stock in in_parallel(job, chosen) for row in stock])
    if options.rows:
        rows.to_csv(options.rows, index=False)
    for keys in (["model", "set"], ["set", "model", "doubted"], ["set", "model", "failed"]):
        if keys[-1] in rows:
            print(
                pd.DataFrame({key: summarise(own) for key, own in rows.groupby(keys)}).round(2).to_string(), end="\n\n"
            )
    inside = ((rows.filter(like="rank").stack().dropna() - 0.5).abs() <= 0.475).mean()
    if not inside >= options.least:
        raise SystemExit(f"Only {inside:.0%} of the answers lie in the 95% intervals.")


if __name__ == "__main__":
    main()
