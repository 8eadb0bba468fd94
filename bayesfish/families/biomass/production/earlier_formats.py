"""What a production model meant in earlier formats of model files and saved fits. These numbers never change."""

from collections.abc import Mapping
from typing import Any

from bayesfish.families.biomass.production.priors import OFF
from bayesfish.families.biomass.statespace.learned import CURVES, OF_FORMAT_2, defaults, in_own_terms
from bayesfish.inference.families import FORMAT
from bayesfish.priors import LogFlat, LogNormal
from bayesfish.priors.parsing import replaced

NOTES = {
    1: f"it has no line format = {FORMAT}, so it keeps the yearly step and the default priors of the first release. "
    "Add that line for continuous time and today's defaults.",
    2: "it has format = 2, so it keeps the equations and the default priors of release 0.2, whose projections have too "
    f"long tails. Write format = {FORMAT} for today's.",
}
_FIRST_DEFAULTS = {
    "harvest_msy": LogNormal(median=0.15, log_sd=0.7),
    "K": LogNormal(median=8, log_sd=0.9, times="max_catch"),
    "initial_depletion": LogNormal(median=0.9, log_sd=0.25),
    "process_sd": LogNormal(median=0.07, log_sd=0.4),
    "observation_sd": LogNormal(median=0.15, log_sd=0.6),
    "q": LogFlat(),
}
_FIRST_SHAPE = LogNormal(median=1.5, log_sd=0.4)


def upgraded(arguments: dict[str, Any], number: int) -> dict[str, Any]:
    """Give the constructor's arguments that mean today what these meant in the format of that number."""
    given = arguments.get("priors") or {}
    curve = arguments.get("curve")
    if not isinstance(given, Mapping) or not isinstance(curve, str) or curve not in CURVES:
        return arguments  # The model will say what is wrong.
    options: dict[str, Any] = {"high_stock_limit": 0}
    if number == 1:
        options["dynamics"] = "yearly"
        usual = _FIRST_DEFAULTS | OFF | ({"shape": _FIRST_SHAPE} if curve == "pella_tomlinson" else {})
    else:
        usual = defaults(curve, OF_FORMAT_2)
    return options | arguments | {"priors": replaced(usual, in_own_terms(given, curve, OF_FORMAT_2))}
