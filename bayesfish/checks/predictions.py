"""Three kinds of prediction of the observations, in one form.

``fitted`` predictions have seen the value that they predict, and flatter the model. ``one_step`` predictions
use the states of earlier years alone, and ``left_out`` ones all the other observations.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayesfish.checks.observations import Observed
from bayesfish.inference.fit import Fit
from bayesfish.posterior.draws import QUANTILES, quantiles
from bayesfish.posterior.importance import smoothed
from bayesfish.posterior.parameters import Floats
from bayesfish.production.filtering import Stocks
from bayesfish.recruitment.tables import one_step_ahead

MOST_DRAWS = 2000


@dataclass(frozen=True)
class Predictions:
    """``scores`` and ``replicates`` are by draw and observation, and alike if the model is right.

    ``table`` is by observation, with NaN for one that cannot be predicted.
    """

    table: pd.DataFrame
    scores: Floats
    replicates: Floats


def stocks_of(fit: Fit) -> Stocks:
    posterior = fit.draws["posterior"].to_dataset()
    step = -(-posterior.sizes["chain"] * posterior.sizes["draw"] // MOST_DRAWS)
    return Stocks(fit.model._target(fit.data), fit.data, posterior.isel(draw=slice(None, None, step)), 0)


def predict(seen: Observed, rng: np.random.Generator) -> dict[str, Predictions]:
    """By kind: ``fitted``, and last the honest kind that suits the model."""
    fit = seen.fit
    if fit.model.family == "production":
        stocks = stocks_of(fit)
        ahead = stocks.one_step_ahead()
        return {
            "fitted": _lognormal(seen, *stocks.given_states(), rng),
            "one_step": _lognormal(seen, ahead.mean, ahead.sd, rng),
        }
    fitted = {"fitted": _from_replicates(seen, rng, leave_out=False)}
    if fit.model.family == "recruitment" and {"autocorrelation", "recruits_error_sd"} & set(fit.model.priors):
        return fitted | {"one_step": _lognormal(seen, *one_step_ahead(fit), rng)}
    return fitted | {"left_out": _from_replicates(seen, rng, leave_out=True)}


def _lognormal(seen: Observed, mean: Floats, sd: Floats, rng: np.random.Generator) -> Predictions:
    scores, replicates = (np.log(seen.values) - mean) / sd, rng.standard_normal(mean.shape)
    limits = {name: np.exp(each) for name, each in quantiles(mean + sd * replicates).items()}
    limits["median"] = np.exp(np.median(mean, axis=0))
    return Predictions(_table(seen, limits, scores.mean(axis=0), special.ndtr(scores).mean(axis=0)), scores, replicates)


def _from_replicates(seen: Observed, rng: np.random.Generator, *, leave_out: bool) -> Predictions:
    """Each observation's score is the normal quantile of its rank among its replicates."""
    draws = seen.draws("posterior_predictive", MOST_DRAWS).astype(float)
    weights = np.full(draws.shape, 1 / len(draws))
    if leave_out:
        weights = np.exp([smoothed(-each)[0] for each in seen.draws("log_likelihood", MOST_DRAWS).T]).T
    values, least = seen.values, 0.5 / len(draws)
    # A count shares its rank with the replicates that equal it, and takes a random place among them.
    ties = (weights * (draws == values)).sum(axis=0) * rng.random(len(values))
    pit = (weights * (draws < values)).sum(axis=0) + ties
    order = draws.argsort(axis=0)
    ordered, below = np.take_along_axis(draws, order, 0), np.take_along_axis(weights, order, 0).cumsum(axis=0)
    columns = np.arange(len(values))
    limits = {name: ordered[(below >= share).argmax(axis=0), columns] for name, share in QUANTILES.items()}
    scores = special.ndtri(pit.clip(least, 1 - least))
    # Beyond every replicate a rank no longer tells how far out a value lies.
    scale = np.log if (draws > 0).all() and (values > 0).all() else np.asarray
    distance = (scale(values) - scale(draws).mean(axis=0)) / np.maximum(scale(draws).std(axis=0), 1e-300)
    beyond = ((values < ordered[0]) | (values > ordered[-1])) & (np.abs(distance) > np.abs(scores))
    scores = np.where(beyond, distance.clip(-50, 50), scores)
    replicates = rng.standard_normal(draws.shape)
    if not leave_out:
        ranks = (draws + seen.counted * rng.random(draws.shape)).argsort(axis=0).argsort(axis=0)
        replicates = special.ndtri((ranks + 0.5) / len(draws))
    return Predictions(_table(seen, limits, scores, pit), scores[None], replicates)


def _table(seen: Observed, limits: dict[str, Floats], scores: Floats, pit: Floats) -> pd.DataFrame:
    on_logs = not seen.counted and (seen.values > 0).all() and not (limits["median"] <= 0).any()
    residual = np.log(seen.values / limits["median"]) if on_logs else seen.values - limits["median"]
    return seen.table.assign(**limits, residual=residual, standardised=scores, pit=pit)
