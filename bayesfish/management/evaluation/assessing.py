"""The assessment inside the loop: the whole model is fitted again, with short chains."""

from typing import Any

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, recorded
from bayesfish.families.stock import Stock
from bayesfish.inference import sampling
from bayesfish.inference.convergence import Convergence, Standard, diagnose
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.populations import projectable_model

# A rule reads one median or percentile, and the replicates average out its Monte Carlo error.
_CHAINS, _TUNE, _DRAWS, _TARGET_ACCEPT = 2, 100, 150, 0.8
_STANDARD = Standard(r_hat=1.15, ess=15, divergences=30)
_RETRIES = 1


def assessed(model: Model[Any], data: FisheryData, seed: int, effort: int = 1) -> Stock | None:
    """Fit the model, and give the possible stocks at the end of the data, or None if the fit fails.

    `effort` multiplies the length of the chains.
    """
    workings = workings_of(model)

    def judge(values: dict[str, Floats], diverging: np.ndarray) -> tuple[Any, Convergence]:
        posterior = workings.posterior(target, data, values, np.random.default_rng(seed))
        judged = {name: posterior[name].to_numpy() for name in ("msy", "b_over_b_msy")}
        return posterior, diagnose(
            judged, diverging, Standard(_STANDARD.r_hat, _STANDARD.ess, _STANDARD.divergences * effort)
        )

    try:
        with recorded([], repeat=False):
            target = workings.prepare(data)
            first = sampling.first_run(_DRAWS * effort, _TUNE * min(effort, 4), _CHAINS, _TARGET_ACCEPT, seed)
            sampled = sampling.sample(target, first, judge, sampler="nutpie", retries=_RETRIES, cores=1)
    except (InputError, RuntimeError):  # The sampler raises the second if it finds no start.
        return None
    return projectable_model(model).population(data, sampled.result, None) if sampled.convergence.converged else None
