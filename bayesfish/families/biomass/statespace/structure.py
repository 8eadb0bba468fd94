"""What the posteriors of the yearly biomass models have in common."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bayesfish.families.biomass.statespace.dynamics import Dynamics
from bayesfish.families.biomass.statespace.history import History
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.parameters import Parameter, Tensor, Values
from bayesfish.inference.posterior.target import Structure


@dataclass(frozen=True)
class StateSpace(Structure):
    """A family says what its parameters make of the dynamics, the fishing and the stock's history."""

    named: Mapping[str, Parameter]

    @property
    def parameters(self) -> Sequence[Parameter]:
        return tuple(self.named.values())

    def get(self, name: str, values: Values, inputs: Values) -> Tensor:
        """Give a scalar parameter in inner units, with an axis to meet the years."""
        return self.named[name].inner(values, inputs)[..., None]

    @abstractmethod
    def dynamics(self, values: Values, inputs: Values, xp: Any) -> Dynamics: ...

    @abstractmethod
    def fishing(self, values: Values, inputs: Values, xp: Any) -> Fishing: ...

    @abstractmethod
    def history(self, values: Values, inputs: Values, xp: Any) -> History: ...

    def noise(self, values: Values, inputs: Values) -> ProcessNoise:
        names = ("process_sd", "process_autocorrelation")
        return ProcessNoise(*(self.get(name, values, inputs) for name in names if name in self.named))
