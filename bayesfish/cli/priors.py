"""Give the models of a command the priors of the command line and of the data file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayesfish.assessment.loading import load
from bayesfish.cli.terminal import tell
from bayesfish.data.fishery import FisheryData, largest_catch
from bayesfish.data.lengths import LengthData
from bayesfish.errors import InputError, UnknownName, cause_of, located, warn
from bayesfish.families.biomass.statespace import schaefers_r
from bayesfish.inference.fit import Fit
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.priors import Fixed
from bayesfish.priors.credibility import objection_to, restated
from bayesfish.priors.in_words import PEAK, TRAITS, on_the_shape, typed_prior
from bayesfish.priors.parsing import RIVALS, as_prior


def with_priors_of(data: Any, models: Sequence[Model[Any]]) -> list[Model[Any]]:
    """Give the models with a data file's own priors in place of their defaults."""
    return [workings_of(model).with_defaults_from(getattr(data, "priors", {})) for model in models]


def with_typed_priors(texts: Sequence[str], models: Sequence[Model[Any]], data: Any = None) -> list[Model[Any]]:
    """Give each typed prior to every model that has such a quantity.

    There must be one such model. A batch has no one set of `data`.
    """
    models = list(models)
    is_fishery = workings_of(models[0]).data_type is FisheryData
    typed: dict[str, tuple[str, Any]] = {}
    for text in texts:
        with located(f"--prior {text}"):
            name, prior = typed_prior(text)
            if isinstance(prior, Path):
                if workings_of(models[0]).data_type is not LengthData:
                    raise InputError("only the length models take a saved fit for a prior. Give a range.")
                prior = load(prior)
            if is_fishery:
                _check_meaning(name, prior, data)
            if name == PEAK:
                name, prior = "shape", on_the_shape(prior)
            if _meaning(name) & {each for other, _ in typed.values() for each in _meaning(other)}:
                raise InputError("an earlier --prior says the same thing. Keep one.")
            typed[text] = name, prior
    # What r means depends on the shapes, so it comes last.
    for text in sorted(typed, key=lambda text: typed[text][0] == "r"):
        with located(f"--prior {text}"):
            models = _with_prior(text, *typed[text], models)
    for name, prior in typed.values():
        if isinstance(prior, Fit):
            tell(f"{restated(name, models[0].priors[name])} It is from the fit of {prior.model.name}.")
        elif name not in TRAITS or name in models[0].priors:
            tell(restated(name, Fixed(value=prior) if isinstance(prior, float) else as_prior(prior)))
    return models


def _check_meaning(name: str, prior: Any, data: FisheryData | None) -> None:
    if name in TRAITS and not isinstance(prior, float):
        return
    stated = Fixed(value=prior) if isinstance(prior, float) else as_prior(prior)
    if objection := objection_to("K" if name == "k" else name, stated, None if data is None else largest_catch(data)):
        raise InputError(objection)


def _meaning(name: str) -> set[str]:
    """Name the quantities of which a prior on the named one speaks."""
    name = "harvest_msy" if name in (*TRAITS, "r", "msy_over_k") else name
    return {name, *(each for pair in RIVALS if name in pair for each in pair)}


def _with_prior(text: str, name: str, prior: Any, models: list[Model[Any]]) -> list[Model[Any]]:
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
        warn(f"--prior {text}: {schaefers_r.NOTE}")
    for refused, reason in refusals.items():
        warn(f"--prior {text} is not used by {refused}: {cause_of(reason)}.")
    return found


def _for_model(name: str, prior: Any, model: Model[Any]) -> dict[str, Any]:
    if name in TRAITS and {"r", "harvest_msy"} & set(model.priors):
        return {"harvest_msy": {name: prior}}
    name = "K" if name == "k" and "msy" in model.priors else name
    return {name: {"dist": "fixed", "value": prior} if isinstance(prior, float) else prior}
