"""What a production model meant in the first format of model files and saved fits. These numbers never change."""

from collections.abc import Mapping
from typing import Any

from bayesfish.priors import LogFlat, LogNormal
from bayesfish.priors.parsing import replaced
from bayesfish.production.priors import OFF

NOTE = (
    "it has no line format = 2, so it keeps the yearly step and the default priors of the first release. "
    "Add that line for continuous time and today's defaults."
)
_DEFAULTS = {
    "harvest_msy": LogNormal(median=0.15, log_sd=0.7),
    "K": LogNormal(median=8, log_sd=0.9, times="max_catch"),
    "initial_depletion": LogNormal(median=0.9, log_sd=0.25),
    "process_sd": LogNormal(median=0.07, log_sd=0.4),
    "observation_sd": LogNormal(median=0.15, log_sd=0.6),
    "q": LogFlat(),
}
_SHAPE = LogNormal(median=1.5, log_sd=0.4)


def upgraded(arguments: dict[str, Any]) -> dict[str, Any]:
    given = arguments.get("priors") or {}
    if not isinstance(given, Mapping):
        return arguments  # The model will say what is wrong.
    defaults = _DEFAULTS | OFF | ({"shape": _SHAPE} if arguments.get("curve") == "pella_tomlinson" else {})
    return {"dynamics": "yearly"} | arguments | {"priors": replaced(defaults, given)}
