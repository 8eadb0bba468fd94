"""Three kinds of prediction of the observations, in one form.

``fitted`` predictions have seen the value that they predict, and flatter the model. ``one_step`` predictions
use the states of earlier years alone, and ``left_out`` ones all the other observations.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayesfish.diagnostics.checks.observations import Observed
from bayesfish.families.biomass.statespace.kalman import Forecasts
from bayesfish.families.capabilities import Filterable, Forecaster
from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.draws import QUANTILES, quantiles
from bayesfish.inference.posterior.importance import smoothed
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import workings_of

MOST_DRAWS = 2000
_LEAST_DRAWS = 200


@dataclass(frozen=True)
class Predictions:
    """This holds one kind of prediction of the observations.

    ``scores`` and ``replicates`` are by draw and observation, and alike if the model is right.
    ``table`` is by observation, with NaN for one that cannot be predicted.
    """

    table: pd.DataFrame
    scores: Floats
    replicates: Floats


def filter_of(fit: Fit, posterior: xr.Dataset | None = None, seed: int = 0) -> Forecaster | None:
    """Make a filter of a fit's data from its draws or a peel's, or give None if the model has no hidden states."""
    workings = workings_of(fit.model)
    if not isinstance(workings, Filterable):
        return None
    posterior = fit.draws["posterior"].to_dataset() if posterior is None else posterior
    # A filter's work for each draw grows with the square of the number of indices.
    most = np.clip(MOST_DRAWS * (10 / len(fit.data.index_names)) ** 2, _LEAST_DRAWS, MOST_DRAWS)
    step = math.ceil(posterior.sizes["chain"] * posterior.sizes["draw"] / most)
    return workings.filter(fit.data, posterior.isel(draw=slice(None, None, step)), seed)


def predict(seen: Observed, rng: np.random.Generator) -> dict[str, Predictions]:
    """Predict the observations by kind: ``fitted``, and last the out-of-sample kind that suits the model."""
    if (own := filter_of(seen.fit)) is not None:
        return {
            "fitted": _of_logs(seen, own.given_states(), rng),
            "one_step": _of_logs(seen, own.one_step_ahead(), rng),
        }
    fitted = {"fitted": _from_replicates(seen, rng, leave_out=False)}
    if (ahead := workings_of(seen.fit.model).one_step_ahead(seen.fit)) is not None:
        mean, sd = ahead
        forecasts = Forecasts(mean, rng.normal(mean, sd), (np.log(seen.values) - mean) / sd, np.empty(0))
        return fitted | {"one_step": _of_logs(seen, forecasts, rng)}
    return fitted | {"left_out": _from_replicates(seen, rng, leave_out=True)}


def limits_of(forecasts: Forecasts, chosen: np.ndarray | slice = slice(None)) -> dict[str, Floats]:
    """Give the median and the 95% limits of forecasts, in the units of the observations."""
    limits = quantiles(forecasts.replicate[:, chosen]) | {"median": np.median(forecasts.mean[:, chosen], axis=0)}
    return {name: np.exp(each) for name, each in limits.items()}


def _of_logs(seen: Observed, forecasts: Forecasts, rng: np.random.Generator) -> Predictions:
    scores = forecasts.score
    table = _table(seen, limits_of(forecasts), scores.mean(axis=0), special.ndtr(scores).mean(axis=0))
    return Predictions(table, scores, rng.standard_normal(scores.shape))


def _from_replicates(seen: Observed, rng: np.random.Generator, *, leave_out: bool) -> Predictions:
    """Predict from the posterior replicates. Each observation's score is the normal quantile of its rank among them."""
    draws = seen.draws("posterior_predictive", MOST_DRAWS).astype(float)
    weights = np.full(draws.shape, 1 / len(draws))
    if leave_out:
        weights = np.exp([smoothed(-each)[0] for each in seen.draws("log_likelihood", MOST_DRAWS).T]).T
    values = seen.values
    least = 0.5 / len(draws)
    # A count shares its rank with the replicates that equal it, and takes a random place among them.
    ties = (weights * (draws == values)).sum(axis=0) * rng.random(len(values))
    pit = (weights * (draws < values)).sum(axis=0) + ties
    order = draws.argsort(axis=0)
    ordered = np.take_along_axis(draws, order, 0)
    below = np.take_along_axis(weights, order, 0).cumsum(axis=0)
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
