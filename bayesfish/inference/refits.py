"""Fit a model again to part of its data. Refits reuse its compiled code, sampler and seed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayesfish.errors import InputError
from bayesfish.inference import sampling
from bayesfish.inference.convergence import Convergence, Standard, diagnose
from bayesfish.inference.fit import Fit
from bayesfish.inference.model import Model
from bayesfish.inference.outside_draws import OUTSIDE
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.sampler.engines import Run
from bayesfish.inference.workings import workings_of

# A refit gives medians and mean densities, which need fewer draws than 95% limits do.
_STANDARD = Standard(r_hat=1.03, ess=150, divergences=6)
_CHAINS = 2
_LEAST_DRAWS = 250
_LEAST_TUNE = 100
_RETRIES = 3

_PEELS: WeakKeyDictionary[Fit, dict[int, Refit]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Refit:
    model: Model[Any]
    data: Any
    groups: dict[str, xr.Dataset]
    converged: bool

    @property
    def posterior(self) -> xr.Dataset:
        return self.groups["posterior"]


def until(fit: Fit, year: int, cores: int | None) -> Refit:
    """Make the fit that could have been made at the end of a year. It is kept with the fit, for later checks."""
    peels = _PEELS.setdefault(fit, {})
    if year not in peels:
        model, data = workings_of(workings_of(fit.model).for_refits(fit)).until(fit.data, year)
        peels[year] = _refit(fit, model, data, _first_run(fit, [0, year]), cores)
    return peels[year]


def keeping(fit: Fit, kept: NDArray[np.bool_], cores: int | None) -> Refit:
    """Fit these observations alone, and give the log likelihood of them all. The priors keep their scales."""
    return _refit(fit, fit.model, fit.data, _first_run(fit, [1, *np.flatnonzero(~kept)[:2]]), cores, kept)


def variant(fit: Fit, model: Model[Any], data: Any, cores: int | None) -> Refit:
    """Fit under another assumption. Its advice is set against the original's, so it has twice the draws of a peel."""
    first = _first_run(fit, [2])
    return _refit(fit, model, data, replace(first, draws=2 * first.draws), cores)


def can_refit(fit: Fit) -> bool:
    return fit.sampling["sampler"] != OUTSIDE


def can_peel(fit: Fit) -> bool:
    return can_refit(fit) and workings_of(fit.model).last_year(fit.data) is not None


def settings_of(fit: Fit) -> dict[str, Any]:
    """Give the sampling arguments of the call that made a fit."""
    if not can_refit(fit):
        raise InputError("its draws were made outside bayesfish, so it cannot be refitted. Ask for no refits.")
    first = {key: fit.sampling["attempts"][0][key] for key in ("draws", "tune", "chains", "target_accept")}
    return first | {key: fit.sampling[key] for key in ("sampler", "random_seed")}


def _first_run(fit: Fit, stream: list[Any]) -> Run:
    """Give the settings of a refit. Each `stream` has other random numbers."""
    original = settings_of(fit)
    seed = int(np.random.SeedSequence([fit.sampling["random_seed"], *stream]).generate_state(1)[0])
    draws = max(original["draws"] // 3, min(original["draws"], _LEAST_DRAWS))
    tune = max(original["tune"] // 4, min(original["tune"], _LEAST_TUNE))
    # Until it is tuned a sampler takes long paths to no purpose. The fit shows how long they need to be.
    depth = int(np.quantile(fit.draws["sample_stats"]["tree_depth"], 0.9, method="higher"))
    return replace(sampling.first_run(draws, tune, _CHAINS, original["target_accept"], seed), max_depth=depth)


def _refit(
    fit: Fit, model: Model[Any], data: Any, first: Run, cores: int | None, kept: NDArray[np.bool_] | None = None
) -> Refit:
    """Fit a model with the sampler of an earlier fit.

    The result has the posterior alone, unless only some observations are `kept`.
    """
    workings = workings_of(model)
    target = workings.prepare(data) if kept is None else workings.prepare(data).keeping(kept)
    if first.target_accept == target.target_accept:
        # The default is there to leave no divergence at all, and a refit may have a few.
        first = replace(first, target_accept=target.refit_target_accept)

    def judge(values: dict[str, Floats], diverging: np.ndarray) -> tuple[dict[str, xr.Dataset], Convergence]:
        arguments = target, data, values, np.random.default_rng(first.seed)
        groups = {"posterior": workings.posterior(*arguments)} if kept is None else workings.groups(*arguments)
        return groups, diagnose(workings.key_quantities(groups["posterior"]), diverging, _STANDARD)

    sampled = sampling.sample(
        target,
        first,
        judge,
        sampler=fit.sampling["sampler"],
        retries=_RETRIES,
        cores=cores,
        budget=sampling.budget_for(target, first),
    )
    return Refit(model, data, sampled.result, sampled.convergence.converged)
