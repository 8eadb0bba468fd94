"""SPiCT's own names for the quantities."""

from collections.abc import Mapping
from typing import Any

from bayesfish.errors import InputError
from bayesfish.families.biomass.spict.implied import OF_CATCHES, OF_INDICES
from bayesfish.priors.parsing import split_label

_OURS = {
    "n": "shape",
    "bkfrac": "initial_depletion",
    "sdb": "process_sd",
    "sdf": "fishing_sd",
    "sdc": "catch_sd",
    "sdi": "observation_sd",
    "alpha": OF_INDICES,
    "beta": OF_CATCHES,
}


def by_our_names(priors: Any) -> Any:
    if not isinstance(priors, Mapping):
        return priors
    written: dict[str, str] = {}
    for name in priors:
        quantity, _ = split_label(str(name))
        ours = _OURS.get(quantity, quantity) + str(name).removeprefix(quantity)
        if written.setdefault(ours, name) != name:
            raise InputError(f"{written[ours]} and {name} both have a prior, but are the same quantity. Keep one.")
    return {ours: priors[name] for ours, name in written.items()}
