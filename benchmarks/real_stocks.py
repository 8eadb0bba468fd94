"""Score the default models on real stocks with official answers, cross-validated by species.

python benchmarks/real_stocks.py [--draws DRAWS.pickle] [--models schaefer,jabba,ensemble] [--every N] [--quick]

With --draws, each stock is fitted under priors that learn_priors.py learned without its species. Otherwise it has
the package's own, which have seen it.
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
from bayesfish.production import learned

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


def score(names: list[str], by_fold: list[dict], settings: dict, stock: Stock) -> list[dict]:
    warnings.simplefilter("ignore")
    # The package tells its defaults by their values, so it must know those of this fold.
    learned.LEARNED.update(by_fold[fold_of(stock)])
    fitted = list(dict.fromkeys(each for name in names for each in (USUAL_MODELS if name == ENSEMBLE else [name])))
    rows = {name: {"stock": stock.name, "set": stock.group, "model": name} for name in names}

    def fit_all(without: int) -> dict[str, bf.Fit]:
        fits = {}
        for name in fitted:
            model, data = model_under(name, learned.LEARNED), stock.data(without)
            if not without:
                model.fit(data, draws=10, tune=10, retries=0, cores=1, progressbar=False)  # Compiling is not timed.
            started = time.process_time()
            fits[name] = model.fit(data, random_seed=1, cores=1, progressbar=False, **(QUICK if without else settings))
            if not without and name in rows:
                fits[name].summary()
                rows[name] |= {"CPU seconds": time.process_time() - started, "converged": fits[name].converged}
                rows[name]["attempts"] = len(fits[name].sampling["attempts"])
        if ENSEMBLE in names:
            fits[ENSEMBLE] = bf.ensemble({name: fits[name] for name in USUAL_MODELS}, "equal")
        return fits

    for name, fit in fit_all(0).items():
        if name in rows:
            rows[name] |= status_scores(stock, fit)
            if name != ENSEMBLE and not settings:
                checks = bf.check(fit, peels=0)
                rows[name] |= {
                    "doubted": bool(doubts(fit, [checks])),
                    "failed": (checks.checklist["result"] == "fail").any(),
                }
    for name, fit in fit_all(HORIZON).items() if stock.can_be_forecast else ():
        if name in rows:
            rows[name] |= forecast_scores(stock, fit)
    return list(rows.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=Path)
    parser.add_argument("--models", default="schaefer,jabba")
    parser.add_argument("--sets", default=",".join(SETS))
    parser.add_argument("--every", type=int, default=1, help="take one stock in so many")
    parser.add_argument("--quick", action="store_true", help="short chains, with no retries and no checks")
    parser.add_argument("--rows", type=Path, help="a CSV file for the scores of each stock")
    options = parser.parse_args()
    by_fold = [dict(learned.LEARNED)] * FOLDS
    if options.draws:
        draws, everything = learn_priors.kept_draws(options.draws), stocks()
        by_fold = [
            learn_priors.learn([each for each in everything if fold_of(each) != fold], draws) for fold in range(FOLDS)
        ]
    job = partial(score, options.models.split(","), by_fold, QUICK if options.quick else {})
    chosen = stocks(tuple(options.sets.split(",")))[:: options.every]
    rows = pd.DataFrame([row for stock in in_parallel(job, chosen) for row in stock])
    if options.rows:
        rows.to_csv(options.rows, index=False)
    for keys in (["model", "set"], ["model", "doubted"], ["model", "failed"]):
        if keys[1] in rows:
            print(
                pd.DataFrame({key: summarise(own) for key, own in rows.groupby(keys)}).round(2).to_string(), end="\n\n"
            )


if __name__ == "__main__":
    main()
