"""Turn what a user or a model file gives as a prior into a `Prior`."""

import numbers
import re
from collections.abc import Callable, Mapping
from typing import Any

from bayesfish.errors import InputError, located
from bayesfish.priors import distributions as d
from bayesfish.priors.base import Bounds, Prior
from bayesfish.priors.foreign import PyMCPrior
from bayesfish.support.arguments import call_with, check_choice

_KINDS: dict[str, type[Prior]] = {
    kind.kind: kind
    for kind in (
        d.LogNormal,
        d.Normal,
        d.HalfNormal,
        d.Beta,
        d.Uniform,
        d.InverseGammaVariance,
        d.LogFlat,
        d.Flat,
        d.Fixed,
    )
}
RIVALS = (("r", "harvest_msy"), ("K", "msy"), ("harvest_msy", "msy_over_k"))
"""Given the rest of a production curve, each says what its rival does."""


def split_label(name: str) -> tuple[str, str | None]:
    """Split a name from its label: ``q[survey]`` gives ("q", "survey"), and ``r`` gives ("r", None)."""
    match = re.fullmatch(r"([\w/]+)\[(.+)\]", name, flags=re.DOTALL)
    return (match[1], match[2]) if match else (name, None)


def check_rivals(given: Mapping[str, Any]) -> None:
    for first, second in RIVALS:
        if first in given and second in given:
            raise InputError(f"{first} and {second} both have a prior, but each follows from the other. Keep one.")


def replaced(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """Update the old priors with the new. A new prior on one of two rivals replaces that on the other."""
    gone = {name for pair in RIVALS if set(pair) & set(new) for name in pair}
    return {name: prior for name, prior in old.items() if name not in gone} | dict(new)


def as_priors(given: Mapping[str, Any] | None) -> dict[str, Prior]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"priors must map names to priors, such as {{'r': LogNormal(...)}}, not {given!r}.")
    priors = {}
    for name, prior in (given or {}).items():
        with located(f"prior on {name}"):
            priors[str(name)] = as_prior(prior)
    return priors


def as_prior(given: Any) -> Prior:
    if isinstance(given, Prior):
        return given
    if isinstance(given, Mapping):
        return _from_dict(dict(given))
    if getattr(given, "owner", None) is not None:
        return PyMCPrior.wrap(given)
    if isinstance(given, numbers.Real):
        raise InputError(
            f"{given!r} is a number, not a prior. To fix the quantity, write Fixed(value={given!r}), "
            f'or in a model file {{ dist = "fixed", value = {given!r} }}.'
        )
    raise InputError(
        f"{given!r} is not a prior. Write LogNormal(median=0.3, log_sd=0.5) or the like, "
        'or in a model file { dist = "lognormal", median = 0.3, log_sd = 0.5 }.'
    )


def _from_dict(arguments: dict[str, Any]) -> Prior:
    kind = arguments.pop("dist", None)
    if kind is None:
        raise InputError(f"it has no dist. Add one of: {', '.join(_KINDS)}.")
    if kind == PyMCPrior.kind:
        return call_with(PyMCPrior, arguments)
    make: Callable[..., Prior] = _KINDS[check_choice("dist", kind, _KINDS)]
    also = [] if make in (d.Uniform, d.Fixed) else list(Bounds.__annotations__)
    if make is d.LogNormal:
        ways: dict[str, Callable[..., Prior]] = {"resilience": d.LogNormal.from_resilience, "between": _between}
        make = next((ways[key] for key in ways if key in arguments), make)
        also += list(ways) if make is d.LogNormal else []
    return call_with(make, arguments, also)


def _between(between: Any, **bounds: Any) -> Prior:
    if not isinstance(between, list | tuple) or len(between) != 2:
        raise InputError(f"between takes two numbers, such as [0.2, 0.8], not {between!r}.")
    return d.LogNormal.between(*between, **bounds)
