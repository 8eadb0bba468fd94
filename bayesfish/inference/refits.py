"""Fit a model again to part of its data. Refits reuse its compiled code, sampler and seed."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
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
from bayesfish.inference.workings import workings_of
from bayesfish.posterior.parameters import Floats
from bayesfish.posterior.target import Target
from bayesfish.sampler.ahead import Queue
from bayesfish.sampler.engines import Run, begin_nutpie
from bayesfish.support.quiet import quietly

# A refit gives medians and mean densities, which need fewer draws than 95% limits do.
_STANDARD = Standard(r_hat=1.03, ess=150, divergences=6)
_CHAINS = 2
_LEAST_DRAWS = 250
_LEAST_TUNE = 100
_TARGET_ACCEPT = 0.8
_RETRIES = 3

_MakeGroups = Callable[..., dict[str, xr.Dataset]]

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


@dataclass(frozen=True)
class _Job:
    """A refit that is yet to be made."""

    sampler: str
    model: Model[Any]
    data: Any
    target: Target
    first: Run
    seed: int

    def begin(self, queue: Queue) -> None:
        if self.sampler == "nutpie":
            begin_nutpie(self.target, self.first, queue)

    def finish(self, cores: int | None, make_groups: _MakeGroups | None = None) -> Refit:
        """With the posterior alone, unless told how to make the groups."""
        workings = workings_of(self.model)

        def judge(values: dict[str, Floats], diverging: np.ndarray) -> tuple[dict[str, xr.Dataset], Convergence]:
            arguments = self.target, self.data, values, np.random.default_rng(self.seed)
            groups = make_groups(*arguments) if make_groups else {"posterior": workings.posterior(*arguments)}
            return groups, diagnose(workings.key_quantities(groups["posterior"]), diverging, _STANDARD)

        limits: dict[str, Any] = {"retries": _RETRIES, "budget": sampling.budget_for(self.target, self.first)}
        sampled = sampling.sample(self.target, self.first, judge, sampler=self.sampler, cores=cores, **limits)
        return Refit(self.model, self.data, sampled.result, sampled.convergence.converged)


def until(fit: Fit, year: int, cores: int | None) -> Refit:
    """The fit that could have been made at the end of a year. It is kept with the fit, for later checks."""
    peels = _PEELS.setdefault(fit, {})
    if year not in peels:
        peels[year] = _peel(fit, year).finish(cores)
    return peels[year]


def keeping(fit: Fit, kept: NDArray[np.bool_], cores: int | None) -> Refit:
    """The fit to these observations alone, with the log likelihood of them all. The priors keep their scales."""
    workings = workings_of(fit.model)
    target = workings.prepare(fit.data).keeping(kept)
    stream = [1, *np.flatnonzero(~kept)[:2]]
    return _job(fit, fit.model, fit.data, target, stream).finish(cores, workings.groups)


def variant(fit: Fit, model: Model[Any], data: Any, cores: int | None) -> Refit:
    """The fit under another assumption."""
    return _variant(fit, model, data).finish(cores)


def begin_until(fit: Fit, year: int, queue: Queue) -> None:
    """Start the sampling for `until`, which will give any warning or error."""
    if year not in _PEELS.get(fit, {}):
        with quietly(), suppress(InputError):
            _peel(fit, year).begin(queue)


def begin_variant(fit: Fit, model: Model[Any], data: Any, queue: Queue) -> None:
    """The same for `variant`."""
    with quietly(), suppress(InputError):
        _variant(fit, model, data).begin(queue)


def _peel(fit: Fit, year: int) -> _Job:
    model, data = workings_of(fit.model).until(fit.data, year)
    return _job(fit, model, data, workings_of(model).prepare(data), [0, year])


def _variant(fit: Fit, model: Model[Any], data: Any) -> _Job:
    """Its advice is set against the original's, so it has twice the draws of a peel."""
    return _job(fit, model, data, workings_of(model).prepare(data), [2], length=2)


def can_refit(fit: Fit) -> bool:
    return fit.sampling["sampler"] != OUTSIDE


def can_peel(fit: Fit) -> bool:
    return can_refit(fit) and workings_of(fit.model).last_year(fit.data) is not None


def settings_of(fit: Fit) -> dict[str, Any]:
    """The arguments of the call that made it."""
    if not can_refit(fit):
        raise InputError("its draws were made outside bayesfish, so it cannot be refitted. Ask for no refits.")
    first = {key: fit.sampling["attempts"][0][key] for key in ("draws", "tune", "chains", "target_accept")}
    return first | {key: fit.sampling[key] for key in ("sampler", "random_seed")}


def _job(fit: Fit, model: Model[Any], data: Any, target: Target, stream: list[Any], length: int = 1) -> _Job:
    original = settings_of(fit)
    seed = int(np.random.SeedSequence([fit.sampling["random_seed"], *stream]).generate_state(1)[0])
    draws = length * max(original["draws"] // 3, min(original["draws"], _LEAST_DRAWS))
    tune = max(original["tune"] // 4, min(original["tune"], _LEAST_TUNE))
    # The default is there to leave no divergence at all, and a refit may have a few.
    target_accept = _TARGET_ACCEPT if original["target_accept"] == target.target_accept else original["target_accept"]
    # Until it is tuned a sampler takes long paths to no purpose. The fit shows how long they need to be.
    depth = int(np.quantile(fit.draws["sample_stats"]["tree_depth"], 0.9, method="higher"))
    first = replace(sampling.first_run(draws, tune, _CHAINS, target_accept, seed), max_depth=depth)
    return _Job(fit.sampling["sampler"], model, data, target, first, seed)
