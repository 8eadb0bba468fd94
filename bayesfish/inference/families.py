"""From the keys of a model file, of any family and any released format, to a model."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from bayesfish.errors import InputError
from bayesfish.inference.workings import workings_class
from bayesfish.support.arguments import call_with, check_choice

FORMAT = 3
# A family of ours is imported when a model of it is read. Any subclass with a family of its own adds itself.
FAMILIES: dict[str, Any] = {
    "production": "bayesfish.families.biomass.production.model",
    "spict": "bayesfish.families.biomass.spict.model",
    "inaccessible_biomass": "bayesfish.families.biomass.by_effort.inaccessible.model",
    "effort_driven": "bayesfish.families.biomass.by_effort.effort_driven.model",
    "fishing_power": "bayesfish.families.effort.power_model",
    "vessel_regression": "bayesfish.families.effort.vessel_model",
    "equilibrium": "bayesfish.families.equilibrium.model",
    "recruitment": "bayesfish.families.recruitment.model",
    "mortality": "bayesfish.families.mortality.model",
    "growth": "bayesfish.families.growth",
    "age_structured": "bayesfish.families.ages.model",
    "lengths": "bayesfish.families.lengths.model",
    "pymc": "bayesfish.families.pymc_function.model",
}


def class_of(specification: Mapping[str, Any]) -> Any:
    family = specification.get("family")
    if family is None:
        raise InputError(f'it names no family. Add a line such as family = "{next(iter(FAMILIES))}".')
    if isinstance(FAMILIES[check_choice("family", family, FAMILIES)], str):
        import_module(FAMILIES[family])
    return FAMILIES[family]


def model_from(specification: Mapping[str, Any]) -> Any:
    kind = class_of(specification)
    arguments = {key: value for key, value in specification.items() if key != "family"}
    for key in {"curve", "method"} & set(inspect.signature(kind).parameters) - set(arguments):
        raise InputError(f'it names no {key}. Add a line such as {key} = "{getattr(kind(), key)}".')
    if (number := _checked_format(arguments.pop("format", 1))) < FORMAT:
        arguments = workings_class(kind).upgraded(arguments, number)
    return call_with(kind, arguments, also=["format"])


def _checked_format(number: object) -> int:
    if isinstance(number, bool) or not isinstance(number, int) or number < 1:
        raise InputError(f"format must be a whole number, not {number!r}. Write format = {FORMAT}.")
    if number > FORMAT:
        raise InputError(
            f"it is in format {number}, and this bayesfish reads up to format {FORMAT}. Upgrade bayesfish."
        )
    return number
