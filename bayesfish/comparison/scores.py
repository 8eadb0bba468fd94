"""Log predictive densities of observations that a fit had not seen.

Both kinds reweight draws that are at hand, and refit the model where Pareto's k says that this fails.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from bayesfish.checks.observations import Observed
from bayesfish.inference import refits
from bayesfish.posterior.draws import pooled
from bayesfish.posterior.importance import largest_k, smoothed
from bayesfish.posterior.parameters import Floats
from bayesfish.production.filtering import Stocks

_MOST_LOO_REFITS = 40


@dataclass(frozen=True)
class Scores:
    """``pareto_k`` is the largest among the points that were reweighted. ``doubtful`` counts the unsound points."""

    points: Floats
    pareto_k: float
    refits: int
    doubtful: int


def leave_one_out(seen: Observed, places: NDArray[np.int64], *, refit: bool, cores: int | None) -> Scores:
    densities = seen.draws("log_likelihood")
    points, k = np.empty(len(places)), np.empty(len(places))
    for i, place in enumerate(places):
        weights, k[i] = smoothed(-densities[:, place])
        points[i] = logsumexp(weights + densities[:, place])
    unsound = k > largest_k(len(densities))
    # Recaptures are one multinomial observation, from which an interval cannot be taken out.
    redone = np.argsort(-k)[: min(int(unsound.sum()), _MOST_LOO_REFITS) * (refit and seen.variable != "recaptures")]
    for i in redone:
        exact = refits.keeping(seen.fit, np.arange(len(seen.table)) != places[i], cores)
        own = pooled(exact.groups["log_likelihood"], seen.variable)[:, places[i]]
        points[i], k[i], unsound[i] = logsumexp(own) - np.log(len(own)), -np.inf, not exact.converged
    return Scores(points, k.max() if len(redone) < len(k) else np.nan, len(redone), int(unsound.sum()))


@dataclass(frozen=True)
class _Origin:
    """A refit to the years up to one, and by draw the log density of each later observation given those before.

    ``reweight`` gives what else changes the weights by a later year, or None if only a refit will do.
    """

    densities: Floats
    converged: bool
    reweight: Callable[[int], Floats | float | None] = lambda _: 0.0


def leave_future_out(seen: Observed, scored: NDArray[np.bool_], cores: int | None) -> Scores:
    """A point for each year: the joint density of its scored observations, given all earlier years."""
    years = seen.table["x"].to_numpy()
    origin_of = _production_origin if seen.fit.model.family == "production" else _masked_origin
    origin, start, count, doubtful = None, 0, 0, 0
    points, reweighted = [], []
    for year in np.unique(years[scored]).tolist():
        weights = None
        if origin is not None and (change := origin.reweight(year - 1)) is not None:
            weights, k = smoothed(origin.densities[:, (years >= start) & (years < year)].sum(axis=1) + change)
            weights = weights if k <= largest_k(len(weights)) else None
            reweighted += [k] * (weights is not None)
        if origin is None or weights is None:
            origin, start, count = origin_of(seen, year - 1, cores), year, count + 1
            weights = np.full(len(origin.densities), -np.log(len(origin.densities)))
        points.append(logsumexp(weights + origin.densities[:, scored & (years == year)].sum(axis=1)))
        doubtful += not origin.converged
    return Scores(np.array(points), max(reweighted, default=np.nan), count, doubtful)


def _masked_origin(seen: Observed, year: int, cores: int | None) -> _Origin:
    refit = refits.keeping(seen.fit, seen.table["x"].to_numpy() <= year, cores)
    return _Origin(pooled(refit.groups["log_likelihood"], seen.variable), refit.converged)


def _production_origin(seen: Observed, year: int, cores: int | None) -> _Origin:
    """The later states are integrated out, which makes the weights last for many years."""
    fit = seen.fit
    year = min(year, int(fit.data.catch_years[-1]))
    refit, prior = refits.until(fit, year, cores), fit.model.priors["K"]
    densities = Stocks(fit.model._target(fit.data), fit.data, refit.posterior, year).beyond().log_density
    capacity = pooled(refit.posterior, "K")

    def reweight(later: int) -> Floats | float | None:
        if fit.model._priors_after(fit.data, later) != fit.model._priors_after(fit.data, year):
            return None
        now, then = (np.nanmax(fit.data.until(last).catch) for last in (later, year))
        if prior.times is None or now == then:
            return 0.0
        if prior.support() != prior.natural_support:
            return None
        return prior.log_density(capacity / now) - prior.log_density(capacity / then)

    return _Origin(densities, refit.converged, reweight)
