"""Give the models of a command the priors of the command line and of the data file."""

from collections.abc import Sequence
from typing import Any

from bayesfish.errors import InputError, located, warn
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.priors.in_words import TRAITS, typed_prior
from bayesfish.priors.parsing import RIVALS


def with_priors_of(data: Any, models: Sequence[Model[Any]]) -> list[Model[Any]]:
    """A file's own priors take the place of a model's defaults."""
    return [workings_of(model).with_defaults_from(getattr(data, "priors", {})) for model in models]


def with_typed_priors(texts: Sequence[str], models: Sequence[Model[Any]]) -> list[Model[Any]]:
    """Each goes to every model that has such a quantity, and there must be one."""
    models = list(models)
    taken: set[str] = set()
    for text in texts:
        with located(f"--prior {text}"):
            name, prior = typed_prior(text)
            meaning = "harvest_msy" if name in TRAITS else name
            if meaning in taken:
                raise InputError("an earlier --prior says the same thing. Keep one.")
            taken |= {meaning, *(each for pair in RIVALS if meaning in pair for each in pair)}
            refusals = {}
            for place, model in enumerate(models):
                try:
                    models[place] = workings_of(model).changed(priors=_for_model(name, prior, model))
                except InputError as error:
                    refusals[model.name] = error
            if len(refusals) == len(models):
                reason = next(iter(refusals.values()))
                is_unknown = str(reason).startswith("unknown prior") and "msy" in models[0].priors
                raise InputError(f"{reason} F_MSY, B1/K, B/K[year] and n will do too.") if is_unknown else reason
        for refused, reason in refusals.items():
            warn(f"--prior {text} is not used by {refused}: {str(reason).split(' Choose from')[0]}")
    return models


def _for_model(name: str, prior: Any, model: Model[Any]) -> dict[str, Any]:
    if name in TRAITS and {"r", "harvest_msy"} & set(model.priors):
        return {"harvest_msy": {name: prior}}
    name = "K" if name == "k" and "msy" in model.priors else name
    return {name: {"dist": "fixed", "value": prior} if isinstance(prior, float) else prior}
