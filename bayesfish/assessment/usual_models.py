"""The models that assess pools unless it is given others, and their weights."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from bayesfish.assessment.loading import read_model
from bayesfish.data.ages import AgeData
from bayesfish.data.fishery import FisheryData
from bayesfish.data.lengths import LengthData
from bayesfish.errors import InputError, warn
from bayesfish.families.biomass.statespace import learned
from bayesfish.inference.fit import Fit
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of

USUAL_MODELS = ("schaefer", "fox", "pella_tomlinson", "depleted_start")
"""The usual models differ in shape and in start."""
USUAL_WITH_AGES = "age_structured"
_GIVEN_EFFORT = ("equilibrium_schaefer", "equilibrium_fox")
_GIVEN_AREA = ("inaccessible_biomass",)
_FIRST_YEARS = 3
_SMALL_CATCH = 0.05


def for_kind(kind: type, *, has_catches: bool) -> tuple[str, ...]:
    """Name the models for this type of data."""
    if kind is LengthData:
        return ("length_based",) if has_catches else ("lbspr",)
    return (USUAL_WITH_AGES,) if kind is AgeData else USUAL_MODELS


def other_views(data: Any) -> Iterator[Model[Any]]:
    """Give the models of other kinds that effort and areas allow. They have no part in the advice."""
    if not isinstance(data, FisheryData) or not data.effort_index:
        return
    for model in map(read_model, _GIVEN_EFFORT if data.area is None else _GIVEN_EFFORT + _GIVEN_AREA):
        try:
            workings_of(model).prepare(data)
        except InputError as error:
            warn(f"left out {error}")
        else:
            yield model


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
