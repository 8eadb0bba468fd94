"""Log predictive densities of observations that a fit had not seen.

Both kinds reweight draws that are at hand, and refit the model where Pareto's k says that this fails.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from bayesfish.diagnostics.checks.observations import Observed
from bayesfish.families.capabilities import Filterable
from bayesfish.inference import refits
from bayesfish.inference.posterior.importance import pareto_k_limit, smoothed
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import workings_of

_MOST_LOO_REFITS = 40


@dataclass(frozen=True)
class Scores:
    """Scores hold the log predictive density of each point.

    ``pareto_k`` is the largest among the points that were reweighted. ``doubtful`` counts the unsound points.
    """

    points: Floats
    pareto_k: float
    refits: int
    doubtful: int


def leave_one_out(seen: Observed, places: NDArray[np.int64], *, refit: bool, cores: int | None) -> Scores:
    densities = workings_of(seen.fit.model).left_out_densities(seen.fit)
    if densities is None:
        densities = seen.draws("log_likelihood")
    points = np.empty(len(places))
    k = np.empty(len(places))
    for i, place in enumerate(places):
        weights, k[i] = smoothed(-densities[:, place])
        points[i] = logsumexp(weights + densities[:, place])
    unsound = k > pareto_k_limit(len(densities))
    most = _MOST_LOO_REFITS if refit and workings_of(seen.fit.model).can_leave_out(seen.fit.data) else 0
    redone = np.argsort(-k)[: min(int(unsound.sum()), most)]
    for i in redone:
        exact = refits.keeping(seen.fit, np.arange(len(seen.table)) != places[i], cores)
        own = seen.draws_in(exact.groups["log_likelihood"])[:, places[i]]
        points[i] = logsumexp(own) - np.log(len(own))
        k[i] = -np.inf
        unsound[i] = not exact.converged
    return Scores(points, k.max() if len(redone) < len(k) else np.nan, len(redone), int(unsound.sum()))


@dataclass(frozen=True)
class _Origin:
    """An origin is a refit to the years up to one, from which later years are predicted.

    ``densities`` has by draw the log density of each later observation given those before.
    ``reweight`` gives what else changes the weights by a later year, or None if only a refit will do.
    """

    densities: Floats
    converged: bool
    reweight: Callable[[int], Floats | float | None] = lambda _: 0.0


def leave_future_out(seen: Observed, scored: NDArray[np.bool_], cores: int | None) -> Scores:
    """Score each year by the joint density of its scored observations, given all earlier years."""
    years = seen.years
    origin_of = _filtered_origin if isinstance(workings_of(seen.fit.model), Filterable) else _masked_origin
    origin = None
    start = 0
    count = 0
    doubtful = 0
    points = []
    reweighted = []
    for year in np.unique(years[scored]).tolist():
        weights = None
        if origin is not None and (change := origin.reweight(year - 1)) is not None:
            weights, k = smoothed(origin.densities[:, (years >= start) & (years < year)].sum(axis=1) + change)
            weights = weights if k <= pareto_k_limit(len(weights)) else None
            reweighted += [k] if weights is not None else []
        if origin is None or weights is None:
            origin = origin_of(seen, year - 1, cores)
            start = year
            count = count + 1
            weights = np.full(len(origin.densities), -np.log(len(origin.densities)))
        points.append(logsumexp(weights + origin.densities[:, scored & (years == year)].sum(axis=1)))
        doubtful += not origin.converged
    return Scores(np.array(points), max(reweighted, default=np.nan), count, doubtful)


def _masked_origin(seen: Observed, year: int, cores: int | None) -> _Origin:
    refit = refits.keeping(seen.fit, seen.years <= year, cores)
    return _Origin(seen.draws_in(refit.groups["log_likelihood"]), refit.converged)


def _filtered_origin(seen: Observed, year: int, cores: int | None) -> _Origin:
    """Refit up to a year, and integrate out the later states, which makes the weights last for many years."""
    fit = seen.fit
    workings = workings_of(seen.fit.model)
    assert isinstance(workings, Filterable)
    year = min(year, int(fit.data.catch_years[-1]))
    refit = refits.until(fit, year, cores)
    densities = workings.filter(fit.data, refit.posterior, year).beyond().log_density - np.log(seen.values)
    return _Origin(densities, refit.converged, partial(workings.prior_change, fit.data, refit.posterior, year))
