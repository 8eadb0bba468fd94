"""The parameters of a production curve: r or F_MSY, K or MSY, and the shape.

The prior on the size, K or MSY, is in the units of the catch or a multiple of the largest.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from bayesfish.data.fishery import FisheryData, largest_catch
from bayesfish.errors import InputError
from bayesfish.families.biomass.statespace.dynamics import Dynamics
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.parameters import Floats, Parameter, Tensor, Values
from bayesfish.priors import Prior

SIZES = {"K": 0.5, "msy": 0.01}
"""In largest catches, the size below which a prior must be in the wrong units."""


class CurveParameters(ABC):
    """These are the parameters of a structure's production curve.

    Every value is in inner units and has a last axis. Users' PyMC models put r and K among them.
    """

    named: Mapping[str, Parameter]

    @property
    def productivity(self) -> Parameter:
        return self.named.get("r") or self.named["harvest_msy"]

    @property
    def size(self) -> Parameter:
        return self.named.get("K") or self.named["msy"]

    @abstractmethod
    def dynamics(self, values: Values, inputs: Values, xp: Any) -> Dynamics: ...

    def get(self, name: str, values: Values, inputs: Values) -> Tensor:
        return self.named[name].inner(values, inputs)[..., None]

    def growth_rate(self, values: Values, inputs: Values) -> Tensor:
        if "r" in values:
            return values["r"][..., None]
        rate = self.get(self.productivity.name, values, inputs)
        return rate if "r" in self.named else rate * self.get("shape", values, inputs)

    def capacity(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        if "K_relative" in values:
            return values["K_relative"][..., None]
        if "K" in self.named:
            return self.get("K", values, inputs)
        dynamics = self.dynamics(values, inputs, xp)
        return self.get("msy", values, inputs) / (dynamics.harvest_msy * dynamics.depletion_msy)

    def name_r_and_capacity(self, values: dict[str, Tensor], builder: Builder, xp: Any) -> None:
        """Name r and K in the PyMC model. K is settled first, so that setting either leaves the other as it is."""
        capacity = self.capacity(values, builder.inputs, xp)[0]
        values["r"] = builder.show("r", self.growth_rate(values, builder.inputs)[0])
        values["K_relative"] = builder.show("K", capacity, builder.inputs["unit_catch"])


def check_size(size: Parameter, written: Prior, largest_catch: float) -> None:
    if size.prior.quantile(0.999) * size.to_inner < SIZES[size.name]:
        raise InputError(
            f"the prior on {size.name}, {written}, is far below the largest catch, {largest_catch:g}. "
            "Give it in the units of the catch."
        )


def rescaled_prior(prior: Prior, draws: Floats, data: FisheryData, year: int, later: int) -> Floats | float | None:
    """Give the change in a scaled prior's log density between fits up to two years; None if its bounds would move."""
    now, then = (largest_catch(data.until(last)) for last in (later, year))
    if prior.times is None or now == then:
        return 0.0
    if prior.support() != prior.natural_support:
        return None
    return prior.log_density(draws / now) - prior.log_density(draws / then)
