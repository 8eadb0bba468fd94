"""The models that assess pools unless it is given others, and their weights."""

from collections.abc import Iterable, Mapping

import numpy as np

from bayesfish.errors import warn
from bayesfish.families.biomass.statespace import learned
from bayesfish.inference.fit import Fit

USUAL_MODELS = ("schaefer", "fox", "pella_tomlinson", "depleted_start")
"""The usual models differ in shape and in start."""
USUAL_WITH_AGES = "age_structured"
USUAL_WITH_LENGTHS, USUAL_WITH_LENGTHS_ALONE = "length_based", "lbspr"
_FIRST_YEARS = 3
_SMALL_CATCH = 0.05


def are_usual(names: Iterable[str]) -> bool:
    return sorted(names) == sorted(USUAL_MODELS)


def usual_weights(fits: Mapping[str, Fit]) -> dict[str, float]:
    """Give the usual models equal weights, since the indices can hardly tell them apart.

    A start that is known leaves the model of a depleted start no weight.
    """
    weights = dict.fromkeys(USUAL_MODELS, 1.0)
    if reason := _against_a_depleted_start(fits["fox"]):
        warn(f"The model depleted_start has no weight in the ensemble, since {reason}.")
        weights["depleted_start"] = 0.0
    return weights


def _against_a_depleted_start(fox: Fit) -> str | None:
    if not learned.is_default("initial_depletion", fox.model.priors["initial_depletion"]):
        return "the initial biomass has a prior of your own"
    catches = fox.data.catch[np.isfinite(fox.data.catch)]
    if catches[:_FIRST_YEARS].mean() < _SMALL_CATCH * catches.max():
        return (
            f"the first catches are under {_SMALL_CATCH:.0%} of the largest. If the stock had been depleted before "
            "them, give --prior B1/K=heavily_fished"
        )
    return None
