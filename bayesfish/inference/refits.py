"""Fit a model again to part of its data. Refits reuse its compiled code, sampler and seed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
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
from bayesfish.posterior.target import TARGET_ACCEPT, Target

# A refit gives medians and mean densities, which need fewer draws than 95% limits do.
_STANDARD = Standard(r_hat=1.03, ess=150, divergences=6)
_CHAINS = 2
_SHARE_OF_DRAWS = 1 / 3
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
    """The fit that could have been made at the end of a year. It is kept with the fit, for later checks."""
    peels = _PEELS.setdefault(fit, {})
    if year not in peels:
        model, data = workings_of(fit.model).until(fit.data, year)
        peels[year] = _of_posterior(fit, model, data, [0, year], cores, _SHARE_OF_DRAWS)
    return peels[year]


def keeping(fit: Fit, kept: NDArray[np.bool_], cores: int | None) -> Refit:
    """The fit to these observations alone, with the log likelihood of them all. The priors keep their scales."""
    workings = workings_of(fit.model)
    target = workings.prepare(fit.data).keeping(kept)
    return _sample(fit, fit.model, fit.data, target, [1, *np.flatnonzero(~kept)[:2]], cores, workings.groups)


def variant(fit: Fit, model: Model[Any], data: Any, cores: int | None) -> Refit:
    """The fit under another assumption. Its advice is set against the original's, so it has more draws than a peel."""
    return _of_posterior(fit, model, data, [2], cores, 2 * _SHARE_OF_DRAWS)


def _of_posterior(fit: Fit, model: Model[Any], data: Any, stream: list[int], cores: int | None, share: float) -> Refit:
    workings = workings_of(model)

    def groups(*arguments: Any) -> dict[str, xr.Dataset]:
        return {"posterior": workings.posterior(*arguments)}

    return _sample(fit, model, data, workings.prepare(data), stream, cores, groups, share)


def can_refit(fit: Fit) -> bool:
    return fit.sampling["sampler"] != OUTSIDE


def settings_of(fit: Fit) -> dict[str, Any]:
    """The arguments of the call that made it."""
    if not can_refit(fit):
        raise InputError("its draws were made outside bayesfish, so it cannot be refitted. Ask for no refits.")
    first = {key: fit.sampling["attempts"][0][key] for key in ("draws", "tune", "chains", "target_accept")}
    return first | {key: fit.sampling[key] for key in ("sampler", "random_seed")}


def _sample(
    fit: Fit,
    model: Model[Any],
    data: Any,
    target: Target,
    stream: list[Any],
    cores: int | None,
    make_groups: Callable[..., dict[str, xr.Dataset]],
    share_of_draws: float = _SHARE_OF_DRAWS,
) -> Refit:
    original = settings_of(fit)
    seed = int(np.random.SeedSequence([fit.sampling["random_seed"], *stream]).generate_state(1)[0])
    draws = max(round(original["draws"] * share_of_draws), 10)
    tune = max(original["tune"] // 2, 10)

    def judge(values: dict[str, Floats], diverging: np.ndarray) -> tuple[dict[str, xr.Dataset], Convergence]:
        groups = make_groups(target, data, values, np.random.default_rng(seed))
        return groups, diagnose(workings_of(model).key_quantities(groups["posterior"]), diverging, _STANDARD)

    # A default above the usual is there to leave no divergence at all, and a refit may have a few.
    target_accept = TARGET_ACCEPT if original["target_accept"] == target.target_accept else original["target_accept"]
    first = sampling.first_run(draws, tune, _CHAINS, target_accept, seed)
    sampled = sampling.sample(target, first, judge, sampler=fit.sampling["sampler"], retries=_RETRIES, cores=cores)
    return Refit(model, data, sampled.result, sampled.convergence.converged)
