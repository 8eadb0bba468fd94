"""Parameters as PyMC variables whose numbers are data. Importing this imports PyMC."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval

from bayesfish.posterior.parameters import Floats, Parameter, Tensor
from bayesfish.priors.foreign import PyMCPrior

_NATIVE: dict[str, Callable[..., tuple[Any, dict[str, Tensor]]]] = {
    "lognormal": lambda median, log_sd: (pm.LogNormal, {"mu": pt.log(median), "sigma": log_sd}),
    "normal": lambda mean, sd: (pm.Normal, {"mu": mean, "sigma": sd}),
    "half_normal": lambda sd: (pm.HalfNormal, {"sigma": sd}),
    "beta": lambda alpha, beta: (pm.Beta, {"alpha": alpha, "beta": beta}),
}


def log_density(parameter: Parameter, value: Tensor, *numbers: Tensor) -> Tensor:
    """The prior's log density inside its bounds, up to a constant."""
    kind = parameter.prior.kind
    if isinstance(parameter.prior, PyMCPrior):
        return pm.logp(parameter.prior.distribution, value, warn_rvs=False)
    if kind in _NATIVE:
        distribution, arguments = _NATIVE[kind](*numbers)
        return pm.logp(distribution.dist(**arguments), value, warn_rvs=False)
    if kind == "inverse_gamma_variance":
        shape, scale = numbers
        return -(2 * shape + 1) * pt.log(value) - scale / value**2
    return -pt.log(value) if kind == "log_flat" else pt.zeros_like(value)


def numbers_of(parameter: Parameter, inputs: Mapping[str, Tensor]) -> list[Tensor]:
    return [parameter.input(inputs, key) for key in parameter.prior.numbers]


def add_variables(parameters: Iterable[Parameter], inputs: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Add the parameters that are not fixed to the current model. Their priors must be proper."""
    return {each.variable: add_variable(each, inputs) for each in parameters if not each.fixed}


def add_variable(parameter: Parameter, inputs: Mapping[str, Tensor]) -> Tensor:
    prior = parameter.prior
    numbers = numbers_of(parameter, inputs)
    labels = {"dims": parameter.dim, "shape": shape_of(parameter, inputs)}
    low, high = prior.support()
    if prior.kind in _NATIVE and (low, high) == prior.natural_support:
        distribution, arguments = _NATIVE[prior.kind](*numbers)
        return distribution(parameter.variable, **arguments, **labels)

    def random(*_: Floats, rng: np.random.Generator, size: tuple[int, ...] | None) -> Floats:
        return prior.quantile(rng.random(size))

    # The transform keeps a sampler within the bounds.
    ends = [None if np.isinf(end) else end for end in (low, high)]
    return pm.CustomDist(
        parameter.variable,
        *numbers,
        logp=lambda value, *numbers: log_density(parameter, value, *numbers),
        random=random,
        support_point=lambda variable, *_: pt.full_like(variable, np.float64(prior.quantile(0.5))),
        default_transform=None if ends == [None, None] else Interval(*ends),
        **labels,
    )


def add_users_units(named: Mapping[str, Parameter], values: Mapping[str, Tensor], inputs: Mapping[str, Tensor]) -> None:
    """Show each relative parameter in the user's units too, given by the input ``NAME_unit``."""
    for name, parameter in named.items():
        if parameter.relative:
            pm.Deterministic(name, parameter.inner(values, inputs) * inputs[f"{name}_unit"])


def shape_of(parameter: Parameter, inputs: Mapping[str, Tensor]) -> tuple[Tensor, ...]:
    return (parameter.input(inputs, "to_inner").shape[0],) if parameter.dim else ()
