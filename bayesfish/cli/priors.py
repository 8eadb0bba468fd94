"""Give the models of a command the priors of the command line."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayesfish.assessment.given_priors import with_priors
from bayesfish.assessment.loading import load
from bayesfish.cli.terminal import tell
from bayesfish.data.fishery import FisheryData, largest_catch
from bayesfish.data.lengths import LengthData
from bayesfish.errors import InputError, located
from bayesfish.inference.fit import Fit
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.priors import Fixed
from bayesfish.priors.credibility import objection_to, restated
from bayesfish.priors.in_words import PEAK, TRAITS, on_the_shape, typed_prior
from bayesfish.priors.parsing import as_prior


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
            if text in typed:
                raise InputError("an earlier prior says the same thing. Keep one.")
            typed[text] = name, prior
    models = with_priors({f"--prior {text}": each for text, each in typed.items()}, models)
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
