"""What a family hands to the sampler: a posterior, split into its structure and its numbers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.draws import Variables
from bayesfish.inference.posterior.parameters import Floats, Parameter, Point, Tensor
from bayesfish.inference.posterior.whitening import ByMeanHessian, Density, Pilot, Whitening

TARGET_ACCEPT = 0.9


class Length(NamedTuple):
    draws: int
    tune: int


class Structure(ABC):
    """A structure is the form of a posterior. Subclasses are frozen dataclasses.

    Compiled code is stored under the ``repr``, so `define` and `read` must take every number that is not
    in the ``repr`` from the inputs, lengths included.
    """

    @property
    @abstractmethod
    def parameters(self) -> Sequence[Parameter]: ...

    @property
    def latent(self) -> dict[str, str]:
        """Each free variable that is not a parameter, and its dimension."""
        return {}

    @property
    def parts(self) -> tuple[type, ...]:
        """The classes whose code shapes the density."""
        return (type(self),)

    @abstractmethod
    def define(self, builder: Builder) -> None:
        """Add the priors and the likelihood to the current PyMC model."""

    def read(self, point: Point) -> None:
        """Turn the sampler's coordinates into the value of each free variable."""
        point.read(self.parameters)


class GivenDensity(Structure):
    """This is the form of a posterior that comes as a finished PyMC model, with its numbers inside."""

    @property
    def parameters(self) -> Sequence[Parameter]:
        return ()

    def define(self, builder: Builder) -> None:
        raise TypeError("This model is defined already.")

    @abstractmethod
    def log_density(self, position: Tensor) -> tuple[Tensor, Mapping[str, Tensor]]:
        """Give the graph of the log density at a position of the sampler, and the containers of its inputs."""


@dataclass(frozen=True, eq=False)
class Target:
    structure: Structure
    data: Mapping[str, NDArray[Any]]
    coords: Mapping[str, Sequence[Any]]

    @property
    def inputs(self) -> dict[str, NDArray[Any]]:
        """Every number that the density depends on."""
        inputs = dict(self.data)
        for parameter in self.structure.parameters:
            inputs |= parameter.inputs()
        return inputs

    @property
    def target_accept(self) -> float:
        """The target acceptance rate of the sampler's first attempt, unless the user gives one."""
        return TARGET_ACCEPT

    @property
    def refit_target_accept(self) -> float:
        """The same for a refit, which may have a few divergences."""
        return 0.8

    @property
    def usual_length(self) -> Length:
        """The numbers of draws and of tuning steps in each chain, unless the user gives them."""
        return Length(draws=1500, tune=400)

    @property
    def gradient_budget(self) -> float:
        """The most gradients for all the attempts of a fit with the usual number of draws."""
        return np.inf

    @property
    def may_be_translated(self) -> bool:
        """Whether to try our own compiler on this posterior."""
        return True

    @property
    def start_spread(self) -> float:
        """How far from one `start` the chains of nutpie's public route set out, in each coordinate."""
        return 0.1

    @property
    def free_shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each free variable, as `values` gives it."""
        shapes = {each.variable: each.unit.shape for each in self.structure.parameters if each.is_variable}
        return shapes | {name: (len(self.coords[dim]),) for name, dim in self.structure.latent.items()}

    @property
    def needs_whitening(self) -> bool:
        """Whether the sampler should move through the scores of `whitening`, and not through the positions."""
        return False

    @property
    def path_depth(self) -> int | None:
        """The doublings of every whitened path, where many quick states would turn it back before a slow one moved."""
        return None

    def whitening(self, density: Density, pilot: Pilot) -> Whitening:
        """Find the map from near-normal scores to positions."""
        return ByMeanHessian.at(density, pilot())

    def keeping(self, kept: NDArray[np.bool_]) -> Self:
        """Give the posterior for the `kept` observations alone.

        All such targets of a structure share their compiled code.
        """
        return replace(self, data={**self.data, "kept": kept.astype(float)})

    def start(self, rng: np.random.Generator) -> Floats:
        """Draw a position from which one chain sets out."""
        return np.hstack([each.start(rng) for each in self.structure.parameters if not each.fixed])

    def values(self, positions: Floats) -> dict[str, Floats]:
        """Give the free variables at these positions of the sampler."""
        point = Point(positions, self.inputs, np)
        self.structure.read(point)
        return point.values

    def free_variables(self, values: Mapping[str, Floats]) -> Variables:
        """Give the draws of the free variables as the PyMC model has them."""
        estimated = (each for each in self.structure.parameters if each.is_variable)
        variables = {each.variable: (each.dims, each.as_drawn(values[each.variable])) for each in estimated}
        return variables | {name: ((dim,), values[name]) for name, dim in self.structure.latent.items()}

    def log_priors(self, values: Mapping[str, Floats]) -> Variables:
        """Give the log density of each proper prior at these draws, in the user's units."""
        densities = {}
        for each in self.structure.parameters:
            if not each.fixed and each.prior.is_proper():
                density = each.prior.log_density(values[each.variable]) - np.log(each.unit * each.to_inner)
                densities[each.label] = each.dims, each.as_drawn(density)
        return densities
