"""Fit the catalogue's models to real stocks, under priors that were learned without each stock's species."""

import argparse
import time
import zlib
from pathlib import Path

import learn_priors
from real_scores import Stock, stocks

import bayesfish as bf
from bayesfish.assessment.review import ENSEMBLE
from bayesfish.assessment.usual_models import USUAL_MODELS, usual_weights
from bayesfish.families.biomass.statespace import learned

FOLDS = 5
QUICK = {"draws": 400, "tune": 150, "chains": 2, "target_accept": 0.85, "retries": 0}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--draws", type=Path, help="those that learn_priors.py keeps")
    parser.add_argument("--models", default="schaefer,jabba")
    parser.add_argument("--every", type=int, default=1, help="take one stock in so many")
    parser.add_argument("--rows", type=Path, help="a CSV file for the scores of each stock")
    parser.add_argument("--least", type=float, default=0, help="fail if fewer answers lie in the 95%% intervals")


def fold_of(stock: Stock) -> int:
    return zlib.crc32(str(stock.facts["scientific_name"]).encode()) % FOLDS


def priors_by_fold(path: Path | None) -> list[dict]:
    """Without the draws to learn them from, each fold has the package's own."""
    if path is None:
        return [dict(learned.LEARNED)] * FOLDS
    draws, everything = learn_priors.kept_draws(path), stocks()
    return [learn_priors.learn([each for each in everything if fold_of(each) != fold], draws) for fold in range(FOLDS)]


def use_fold_of(stock: Stock, by_fold: list[dict]) -> None:
    """The package tells its defaults by their values, so it must know those of this fold."""
    learned.LEARNED.update(by_fold[fold_of(stock)])


def model_under(name: str, numbers: dict) -> bf.ProductionModel:
    """The catalogue's model, with the priors that these numbers give in place of the learned ones."""
    model = bf.read_model(name)
    if name not in USUAL_MODELS:
        return model
    priors = learned.defaults(model.curve, numbers)
    if name == "depleted_start":
        priors["initial_depletion"] = learned.start(model.curve, "heavily fished", numbers)
    return bf.read_model(name, priors=priors)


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
        fits[ENSEMBLE] = bf.ensemble({name: fits[name] for name in USUAL_MODELS}, usual_weights(fits))
    return fits, seconds
