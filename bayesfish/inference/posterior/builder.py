"""Adds a structure's parameters to the current PyMC model. PyMC is imported on use."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.inference.posterior.parameters import Floats, Parameter, Tensor
from bayesfish.priors.foreign import PyMCPrior


@dataclass(frozen=True)
class Builder:
    """A builder adds priors and named quantities to the current PyMC model.

    ``inputs`` holds every number of the density.
    """

    inputs: Mapping[str, Tensor]

    def add(self, parameters: Iterable[Parameter]) -> dict[str, Tensor]:
        """Add parameters with proper priors to the PyMC model, and give the value of each by variable."""
        return {
            each.variable: self.value_of(each, None if each.fixed else self._random_variable(each))
            for each in parameters
        }

    def value_of(self, parameter: Parameter, variable: Tensor | None) -> Tensor:
        """Give the value that the model should compute with. `variable` is None if the parameter is fixed."""
        import pytensor.tensor as pt

        if variable is None:
            variable = parameter.input(self.inputs, "value") * pt.ones(self.labels(parameter)["shape"])
        if parameter.relative or parameter.fixed:
            unit = parameter.as_drawn(parameter.input(self.inputs, "unit")) if parameter.relative else 1.0
            variable = self.show(parameter.label, variable, unit, *parameter.dims)
        return variable[None] if parameter.dim and not variable.ndim else variable

    def show(self, name: str, value: Tensor, unit: Any = 1.0, dim: str | None = None) -> Tensor:
        """Name a quantity in the user's units, unless a variable has that name, and return it in inner units.

        Compute on with what this returns, so that ``pm.do`` on the name acts on all that follows.
        """
        import pymc as pm

        if name in pm.modelcontext(None).named_vars:
            return value
        return pm.Deterministic(name, value * unit, dims=dim) / unit

    def labels(self, parameter: Parameter) -> dict[str, Any]:
        """Give the dimensions and the shape of a parameter's variable."""
        if not parameter.dims:
            return {"dims": None, "shape": ()}
        return {"dims": parameter.dim, "shape": (parameter.input(self.inputs, "to_inner").shape[0],)}

    def log_prior(self, parameter: Parameter, value: Tensor) -> Tensor:
        """Give the log prior density of a value inside the bounds, up to a constant."""
        return _log_density(parameter, value, *self._numbers(parameter))

    def _numbers(self, parameter: Parameter) -> list[Tensor]:
        return [parameter.input(self.inputs, key) for key in parameter.prior.numbers]

    def _random_variable(self, parameter: Parameter) -> Tensor:
        import pymc as pm
        import pytensor.tensor as pt
        from pymc.distributions.transforms import Interval

        prior = parameter.prior
        numbers = self._numbers(parameter)
        native = _native(prior.kind, numbers)
        if native is not None and prior.support() == prior.natural_support:
            distribution, arguments = native
            return distribution(parameter.variable, **arguments, **self.labels(parameter))

        def random(*_: Floats, rng: np.random.Generator, size: tuple[int, ...] | None) -> Floats:
            return prior.quantile(rng.random(size))

        # The transform keeps a sampler within the bounds.
        ends = [None if np.isinf(end) else end for end in prior.support()]
        return pm.CustomDist(
            parameter.variable,
            *numbers,
            logp=lambda value, *numbers: _log_density(parameter, value, *numbers),
            random=random,
            support_point=lambda variable, *_: pt.full_like(variable, np.float64(prior.quantile(0.5))),
            default_transform=None if ends == [None, None] else Interval(*ends),
            **self.labels(parameter),
        )


def _native(kind: str, numbers: Any) -> tuple[Any, dict[str, Tensor]] | None:
    """Give PyMC's own distribution for a kind of prior, with its arguments."""
    import pymc as pm

    match kind, numbers:
        case "lognormal", (median, log_sd):
            return pm.LogNormal, {"mu": pm.math.log(median), "sigma": log_sd}
        case "normal", (mean, sd):
            return pm.Normal, {"mu": mean, "sigma": sd}
        case "half_normal", (sd,):
            return pm.HalfNormal, {"sigma": sd}
        case "beta", (alpha, beta):
            return pm.Beta, {"alpha": alpha, "beta": beta}
    return None


def _log_density(parameter: Parameter, value: Tensor, *numbers: Tensor) -> Tensor:
    import pymc as pm
    import pytensor.tensor as pt

    kind = parameter.prior.kind
    if isinstance(parameter.prior, PyMCPrior):
        return pm.logp(parameter.prior.distribution, value, warn_rvs=False)
    if (native := _native(kind, numbers)) is not None:
        distribution, arguments = native
        return pm.logp(distribution.dist(**arguments), value, warn_rvs=False)
    if kind == "inverse_gamma_variance":
        shape, scale = numbers
        return -(2 * shape + 1) * pt.log(value) - scale / value**2
    return -pt.log(value) if kind == "log_flat" else pt.zeros_like(value)
