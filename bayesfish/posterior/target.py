"""What a family hands to the sampler: a posterior, split into its structure and its numbers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bayesfish.posterior.parameters import Floats, Parameter, Point, Tensor


class Structure(ABC):
    """The form of a posterior. Subclasses are frozen dataclasses.

    Compiled code is stored under the ``repr``, so both methods must take every number that is not
    in the ``repr`` from the inputs, lengths included.
    """

    @property
    @abstractmethod
    def parameters(self) -> Sequence[Parameter]: ...

    @abstractmethod
    def define(self, inputs: Mapping[str, Tensor]) -> None:
        """Add the priors and the likelihood to the current PyMC model."""

    def read(self, point: Point) -> None:
        """Turn the sampler's coordinates into the value of each free variable."""
        point.read(self.parameters)


@dataclass(frozen=True)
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

    def keeping(self, kept: NDArray[np.bool_]) -> Self:
        """The posterior given only these observations. All such targets of a structure share their compiled code."""
        return replace(self, data={**self.data, "kept": kept.astype(float)})

    def start(self, rng: np.random.Generator) -> Floats:
        """A position from which one chain sets out."""
        return np.hstack([each.start(rng) for each in self.structure.parameters if not each.fixed])

    def values(self, positions: Floats) -> dict[str, Floats]:
        """The free variables at these positions of the sampler."""
        point = Point(positions, self.inputs, np)
        self.structure.read(point)
        return point.values
