"""The best harvest rate and its long-run yield under noise with mean one, as Duchesne & Rivest ask."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.families.biomass.production.observation_error import ObservationErrorLikelihood
from bayesfish.families.biomass.statespace.history import History
from bayesfish.families.biomass.statespace.population import Population
from bayesfish.families.stock import Fishing
from bayesfish.inference.classical.estimates import alone, blank
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.monte_carlo import spread_over
from bayesfish.inference.posterior.parameters import Floats

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

_SIMULATED_DRAWS = 300
_LEAST_STEPS = 8
_SHARES = np.linspace(0.1, 1.1, 11)
_RUNS = 12
_SETTLING = 50
_YEARS = 200


def long_run_table(fit: Fit, stocks: Population) -> pd.DataFrame:
    """Tabulate the best harvest rate and its yield: without noise, by the formula, and by simulating some draws."""
    some = stocks.take(spread_over(len(stocks.biomass), _SIMULATED_DRAWS))
    simulated = best_by_simulation(some, fit.sampling["random_seed"])
    rows = {
        ("deterministic", "harvest_rate"): "harvest_msy",
        ("deterministic", "yield"): "msy",
        ("formula", "harvest_rate"): "optimal_harvest",
        ("formula", "yield"): "optimal_yield",
    }
    summary = fit.summary()[["median", "lower", "upper", "classical"]]
    table = {key: summary.loc[name].to_dict() for key, name in rows.items()}
    for name, draws in zip(("harvest_rate", "yield"), simulated, strict=True):
        table["simulation", name] = quantiles(draws)
    return pd.DataFrame.from_dict(table, orient="index", dtype=float).rename_axis(["method", "quantity"])


def classical_optimum(likelihood: ObservationErrorLikelihood, best: Floats, msy: float) -> dict[str, list[Any]]:
    """Give the best harvest rate and its yield under noise, by the formula at the classical curve.

    That curve has no process error, so the process variance is estimated by moments.
    """
    history = likelihood.history(best)
    variance = _process_variance(likelihood, best, history)
    if np.isnan(variance + msy):
        return dict.fromkeys(("optimal_harvest", "optimal_yield"), blank("none: the process variance is unknown"))
    rate, share = np.maximum(history.dynamics.under_noise(np.expm1(variance)), 0).ravel()
    method = "Duchesne & Rivest's formula, with the process variance by moments"
    return {
        "optimal_harvest": alone(rate, method),
        "optimal_yield": alone(share * msy, method),
        "process_sd": alone(np.sqrt(variance), "moments of the residuals"),
    }


def _process_variance(likelihood: ObservationErrorLikelihood, best: Floats, history: History) -> float:
    """Estimate the process variance by moments, from the residuals of the observation-error fit.

    Each residual, less what the dynamics carry over of the last, is a process error and two observation errors.
    Those two make successive surprises correlated, which tells their part of the variance.
    """
    seen = likelihood.seen
    residuals = likelihood.profile(best, history)[2]
    nudge = 1e-5
    nudged = History(history.dynamics, history.fishing, history.states + nudge)
    carried = ((nudged.log_medians - history.log_medians) / nudge)[np.minimum(seen.year, len(seen.catch) - 1)]
    follows = (np.diff(seen.year) == 1) & (np.diff(seen.index) == 0)
    surprises = np.where(follows, residuals[1:] - carried[:-1] * residuals[:-1], np.nan)
    products = surprises[1:] * surprises[:-1]
    if np.isfinite(products).sum() < _LEAST_STEPS:
        return np.nan
    slope = carried[:-1][follows].mean()
    of_observation = max(-np.nanmean(products) / slope, 0)
    return float(max(np.nanmean(surprises**2) - (1 + slope**2) * of_observation, 0))


def best_by_simulation(stocks: Population, seed: int) -> tuple[Floats, Floats]:
    """Simulate each stock's best harvest rate and its mean yearly catch. Every rate meets the same noise."""
    count = len(stocks.biomass)
    runs = stocks.take(np.repeat(np.arange(count), _RUNS))
    runs = replace(runs, biomass=runs.b_msy)
    yields = np.array([_mean_catch(runs, share, seed).reshape(count, _RUNS).mean(axis=1) for share in _SHARES])

    # The top of the parabola through the best share and its neighbours.
    best = yields.argmax(axis=0).clip(1, len(_SHARES) - 2)
    below, middle, above = (yields[best + side, np.arange(count)] for side in (-1, 0, 1))
    slope = (above - below) / 2
    curvature = np.maximum(2 * middle - below - above, 1e-300)
    offset = slope / np.maximum(curvature, np.abs(slope))
    share = _SHARES[best] + offset * (_SHARES[1] - _SHARES[0])
    return share * stocks.harvest_msy, middle + offset * (slope - curvature * offset / 2)


def _mean_catch(stock: Population, share: float, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    fishing = Fishing(share * stock.harvest_msy, is_rate=True)
    total = np.zeros_like(stock.biomass)
    for year in range(-_SETTLING, _YEARS):
        stock = stock.fished(fishing, rng)
        if year >= 0:
            total += stock.last_catch
    return total / _YEARS
