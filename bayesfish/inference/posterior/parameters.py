"""A model's parameters, and the unbounded coordinates in which the sampler moves them.

Functions that take ``xp`` run on NumPy, for draws, and on PyTensor, for the compiled density.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesfish.errors import InputError, located, unknown
from bayesfish.priors import Fixed, Prior

Floats = NDArray[np.float64]
Tensor = Any
"""A NumPy array or a PyTensor variable."""
Values = Mapping[str, Tensor]

# The distance over which a coordinate bends to meet a bound.
_SOFTNESS = 0.25


@dataclass(frozen=True)
class Parameter:
    """A parameter is one random variable of a PyMC model, with the same prior on each of its elements.

    The fields that show in ``repr`` shape the compiled code. The others reach it as data.

    A ``relative`` parameter is sampled in the model's inner units. Any other is sampled in the
    user's units, and ``to_inner`` converts it. An ``alias`` names it in PyMC, where its own name
    is that of a quantity with another meaning. A ``derived`` one is a prior on what other variables imply.
    """

    name: str
    form: str | None
    positive: bool
    has_lower: bool
    has_upper: bool
    relative: bool
    dim: str | None
    prior: Prior = field(repr=False, compare=False)
    unit: Floats = field(repr=False, compare=False)
    alias: str | None = None
    derived: bool = False
    is_lone: bool = False
    """Whether the parameter has a ``dim`` with one element, and so is a scalar in the PyMC model and in a summary."""

    @classmethod
    def of(
        cls,
        name: str,
        prior: Prior,
        *,
        positive: bool = True,
        dim: str | None = None,
        size: int = 1,
        unit: float | Floats | None = None,
        alias: str | None = None,
    ) -> "Parameter":
        """Make a parameter from its prior. `unit` is one inner unit in the user's units, or None if it has none."""
        if positive:
            prior = prior.at_least(0.0)
        low, high = prior.support()
        fixed = isinstance(prior, Fixed)
        has_lower = not fixed and low > (0 if positive else -math.inf)
        has_upper = not fixed and high < math.inf
        scale_free = not (prior.is_proper() or has_lower or has_upper)
        relative = unit is not None and (prior.times is not None or scale_free)
        units = np.full((size,) if dim else (), 1.0 if unit is None else unit)
        is_lone = size == 1 and dim not in (None, "index")
        bounds = has_lower, has_upper
        return cls(name, prior.form(), positive, *bounds, relative, dim, prior, units, alias, is_lone=is_lone)

    @property
    def to_inner(self) -> Floats:
        return np.ones_like(self.unit) if self.relative else 1 / self.unit

    @property
    def fixed(self) -> bool:
        return self.form == Fixed.kind

    @property
    def is_variable(self) -> bool:
        return not (self.fixed or self.derived)

    @property
    def label(self) -> str:
        """The name in the PyMC model of the parameter in the user's units."""
        return self.alias or self.name

    @property
    def variable(self) -> str:
        """The name of the parameter's random variable."""
        return f"{self.label}_relative" if self.relative else self.label

    @property
    def dims(self) -> tuple[str, ...]:
        """The dimensions of the parameter's draws."""
        return (self.dim,) if self.dim and not self.is_lone else ()

    def as_drawn(self, value: Floats) -> Floats:
        """Give a value the axes of `dims`."""
        return value[..., 0] if self.dim and not self.dims else value

    def inputs(self) -> dict[str, Floats]:
        low, high = self.prior.support()
        numbers = {**self.prior.numbers, "to_inner": self.to_inner}
        numbers |= {"unit": self.unit} if self.relative else {}
        numbers |= {"lower": low} if self.has_lower else {}
        numbers |= {"upper": high} if self.has_upper else {}
        return {f"{self.name}_{key}": np.asarray(value, dtype=float) for key, value in numbers.items()}

    def input(self, inputs: Mapping[str, Tensor], key: str) -> Tensor:
        return inputs[f"{self.name}_{key}"]

    def inner(self, values: Mapping[str, Tensor], inputs: Mapping[str, Tensor]) -> Tensor:
        """Give the parameter's value in the model's inner units, from the values of the model's variables."""
        value = self.input(inputs, "value") if self.fixed and self.variable not in values else values[self.variable]
        return value * self.input(inputs, "to_inner")

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return self.prior.quantile(rng.uniform(1e-12, 1 - 1e-12, (*shape, *self.to_inner.shape)))

    def start(self, rng: np.random.Generator) -> Floats:
        """Draw a starting coordinate near the middle of the prior."""
        value = self.prior.quantile(rng.uniform(0.35, 0.65, self.to_inner.shape))
        return np.log(value) if self.positive else value

    def confine(
        self, coordinate: Tensor, inputs: Mapping[str, Tensor], xp: Any, softness: float = _SOFTNESS
    ) -> tuple[Tensor, Tensor]:
        """Bend a coordinate smoothly into the bounds, and give the log of the slope.

        Away from the bounds nothing changes, so they leave the posterior's geometry alone.
        """
        link = xp.log if self.positive else (lambda bound: bound)
        confined = coordinate
        log_slope = 0.0
        if self.has_lower:
            lower = link(self.input(inputs, "lower"))
            confined = lower + softness * softplus((coordinate - lower) / softness, xp)
            log_slope = log_slope - softplus((lower - coordinate) / softness, xp)
        if self.has_upper:
            upper = link(self.input(inputs, "upper"))
            overshoot = (coordinate - upper) / softness
            log_slope = log_slope - softplus(overshoot, xp)
            if self.has_lower:
                confined = xp.minimum(confined - softness * softplus(overshoot, xp), upper)
                log_slope = log_slope + xp.log(-xp.expm1((lower - upper) / softness))
            else:
                confined = upper - softness * softplus(-overshoot, xp)
        return confined, log_slope


def rounded(scaled: Floats) -> Floats:
    """Round off the last bits of scaled data, which NUTS would amplify. Other units then give the very same draws."""
    return np.round(scaled, 10) + 0.0


def smooth_positive_part(x: Tensor, width: Tensor, xp: Any) -> Tensor:
    """Give max(x, 0), with its corner rounded over `width`."""
    return (x + xp.sqrt(x**2 + width**2)) / 2


def softplus(x: Tensor, xp: Any) -> Tensor:
    return np.logaddexp(0, x) if xp is np else xp.softplus(x)


class Point:
    """A point reads a position of the sampler piece by piece into the values of a model's variables.

    Under NumPy the position may have leading axes, and the log Jacobian is not kept.
    """

    def __init__(self, position: Tensor, inputs: Mapping[str, Tensor], xp: Any) -> None:
        self.inputs = inputs
        self.xp = xp
        self.values: dict[str, Tensor] = {}
        self.log_jacobian: Tensor = 0.0
        self._position = position
        self.used: Tensor = 0

    def take(self, count: Tensor | None = None) -> Tensor:
        """Take the next coordinate, or a vector of the next `count`."""
        first = self.used
        self.used = first + (1 if count is None else count)
        return self._position[..., first] if count is None else self._position[..., first : self.used]

    def take_for(self, parameter: Parameter) -> Tensor:
        return self.take(parameter.input(self.inputs, "to_inner").shape[0] if parameter.dim else None)

    def add_log_jacobian(self, log_slope: Tensor) -> None:
        if self.xp is not np:
            self.log_jacobian = self.log_jacobian + self.xp.sum(log_slope)

    def place(self, parameter: Parameter, coordinate: Tensor) -> None:
        """Give a parameter its value from a coordinate, which is on the log scale if it is positive."""
        confined, log_slope = parameter.confine(coordinate, self.inputs, self.xp)
        self.add_log_jacobian(log_slope + confined if parameter.positive else log_slope)
        self.values[parameter.variable] = self.xp.exp(confined) if parameter.positive else confined

    def place_between(self, parameter: Parameter, logit: Tensor) -> None:
        """Give its value to a positive parameter with an upper bound."""
        xp = self.xp
        lower = parameter.input(self.inputs, "lower") if parameter.has_lower else 0.0
        width = parameter.input(self.inputs, "upper") - lower
        log_share = -softplus(-logit, xp)
        self.add_log_jacobian(xp.log(width) + 2 * log_share - logit)
        self.values[parameter.variable] = lower + width * xp.exp(log_share)

    def read(self, parameters: Iterable[Parameter]) -> None:
        for parameter in parameters:
            if not parameter.fixed:
                self.place(parameter, self.take_for(parameter))


def check_prior(name: str, prior: Prior, *, scales: Iterable[str] = (), positive: bool = True) -> None:
    """Refuse a prior that is improper, negative where that is impossible, or on a scale it cannot have."""
    with located(f"prior on {name}"):
        if not prior.is_proper():
            raise InputError(f"{prior} is improper, and so would be the posterior. Give it lower and upper.")
        if prior.times is not None and prior.times not in scales:
            raise (unknown("scale", prior.times, scales) if scales else InputError("it takes no times. Remove it."))
        if positive and prior.at_least(0.0).support()[1] <= 0:
            raise InputError("the quantity must be above zero.")


def check_priors(given: Mapping[str, Prior], defaults: Mapping[str, Prior], also: Iterable[str] = ()) -> None:
    """Refuse any prior that is not on a known positive quantity. Each may have the scale that its default has."""
    valid = list(dict.fromkeys([*defaults, *also]))
    for name, prior in given.items():
        if name not in valid:
            raise unknown("prior", name, valid)
        scale = getattr(defaults.get(name), "times", None)
        check_prior(name, prior, scales=[scale] if scale else [])
