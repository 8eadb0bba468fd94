"""Give several models the priors that a user, or a data file, stated once."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesfish.errors import InputError, UnknownName, cause_of, located, warn
from bayesfish.families.biomass.statespace import schaefers_r
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.priors.in_words import TRAITS
from bayesfish.priors.parsing import RIVALS


def with_priors_of(data: Any, models: Sequence[Model[Any]]) -> list[Model[Any]]:
    """Give the models with a data file's own priors in place of their defaults."""
    return [workings_of(model).with_defaults_from(getattr(data, "priors", {})) for model in models]


def with_priors(given: Mapping[str, tuple[str, Any]], models: Sequence[Model[Any]]) -> list[Model[Any]]:
    """Give each named prior to every model that has such a quantity. Its key says where it was stated."""
    models, said = list(models), set[str]()
    for place, (name, _) in given.items():
        if _meaning(name) & said:
            raise InputError(f"{place}: an earlier prior says the same thing. Keep one.")
        said |= _meaning(name)
    # What r means depends on the shapes, so it comes last.
    for place in sorted(given, key=lambda place: given[place][0] == "r"):
        with located(place):
            models = _with_prior(place, *given[place], models)
    return models


def _meaning(name: str) -> set[str]:
    """Name the quantities of which a prior on the named one speaks."""
    name = "harvest_msy" if name in (*TRAITS, "r", "msy_over_k") else name
    return {name, *(each for pair in RIVALS if name in pair for each in pair)}


def _with_prior(place: str, name: str, prior: Any, models: list[Model[Any]]) -> list[Model[Any]]:
    is_schaefers = name == "r" and schaefers_r.are_several_curves(models)
    found = []
    refusals = {}
    for model in models:
        priors = _for_model(name, prior, model)
        priors = schaefers_r.with_schaefers_r(priors, model) if is_schaefers else priors
        try:
            found.append(workings_of(model).changed(priors=priors))
        except InputError as error:
            found.append(model)
            refusals[model.name] = error
    if len(refusals) == len(models):
        reason = next(iter(refusals.values()))
        is_unknown = isinstance(reason, UnknownName) and "msy" in models[0].priors
        raise InputError(f"{reason} F_MSY, B1/K, B/K[year], Bmsy/K and n will do too.") if is_unknown else reason
    if is_schaefers:
        warn(f"{place}: {schaefers_r.NOTE}")
    for refused, reason in refusals.items():
        warn(f"{place} is not used by {refused}: {cause_of(reason)}.")
    return found


def _for_model(name: str, prior: Any, model: Model[Any]) -> dict[str, Any]:
    if name in TRAITS and {"r", "harvest_msy"} & set(model.priors):
        return {"harvest_msy": {name: prior}}
    name = "K" if name == "k" and "msy" in model.priors else name
    return {name: {"dist": "fixed", "value": prior} if isinstance(prior, float) else prior}
