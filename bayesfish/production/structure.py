"""The form of a production model's posterior, and the parts of it that NumPy and PyMC both evaluate.

Inside, catch is divided by its maximum and each index by its geometric mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.posterior.parameters import Parameter, Point, Tensor, Values
from bayesfish.posterior.target import Structure
from bayesfish.production import coordinates
from bayesfish.production.dynamics import Curve, within_year


@dataclass(frozen=True)
class StatusPrior:
    quantity: str
    parameter: Parameter


@dataclass(frozen=True)
class ProductionStructure(Structure):
    productivity: Parameter
    capacity: Parameter
    shape: Parameter
    initial_depletion: Parameter
    process_sd: Parameter
    observation_sd: tuple[Parameter, ...]
    q: tuple[Parameter, ...]
    status: tuple[StatusPrior, ...]
    uncertain_catch: bool
    timed: bool
    weakened: bool
    soft_bounds: bool

    @property
    def parameters(self) -> Sequence[Parameter]:
        status = (each.parameter for each in self.status)
        return (*self.stock_parameters, *self.observation_sd, *self.q, *status)

    @property
    def stock_parameters(self) -> tuple[Parameter, ...]:
        return self.shape, self.process_sd, self.productivity, self.initial_depletion, self.capacity

    def define(self, inputs: Values) -> None:
        from bayesfish.production.pymc_model import define

        define(self, inputs)

    def curve(self, values: Values, inputs: Values, xp: Any, productivity: Tensor | None = None) -> Curve:
        shape = self.shape.inner(values, inputs)
        if productivity is None:
            productivity = self.productivity.inner(values, inputs)
        r = productivity if self.productivity.name == "r" else productivity * shape
        return Curve(r, shape, inputs["low_stock_limit"] if self.weakened else None, xp)

    def catch(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        if not self.uncertain_catch:
            return inputs["catch"]
        error = values["catch_error"][..., inputs["catch_error_slot"]]
        return inputs["catch"] * xp.exp(inputs["catch_log_sd"] * error)

    def observed_states(self, states: Tensor, inputs: Values) -> Tensor:
        """Log depletion at the time of each observation."""
        if not self.timed:
            return states[..., inputs["year"]]
        return within_year(states, inputs["year"], inputs["next_year"], inputs["timing"])

    def index_distribution(self, values: Values, inputs: Values, xp: Any) -> tuple[Tensor, Tensor]:
        """The mean and sd of each log observation."""
        log_q = xp.log(by_group(self.q, values, inputs, xp))
        log_scale = log_q + xp.log(self.capacity.inner(values, inputs))[..., None]
        variance = by_group(self.observation_sd, values, inputs, xp) ** 2
        return (
            log_scale[..., inputs["q_group"]] + self.observed_states(values["log_depletion"], inputs),
            xp.sqrt(inputs["known_variance"] + variance[..., inputs["sd_group"]]),
        )

    def read(self, point: Point) -> None:
        coordinates.read(self, point)

    def mean_log_biomass(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        """For each q, the mean over its observations."""
        states = self.observed_states(values["log_depletion"], inputs)
        group, counts = inputs["q_group"], inputs["q_group_counts"]
        totals = states @ np.eye(len(counts))[group] if xp is np else xp.zeros_like(counts)[group].inc(states)
        return totals / counts + xp.log(self.capacity.inner(values, inputs))[..., None]


def by_group(parameters: Sequence[Parameter], values: Values, inputs: Values, xp: Any) -> Tensor:
    """One vector from either a single vector parameter or a scalar parameter for each group."""
    inner = [parameter.inner(values, inputs) for parameter in parameters]
    if parameters[0].dim:
        return inner[0]
    return xp.stack(np.broadcast_arrays(*inner) if xp is np else inner, axis=-1)


def of_group(parameters: Sequence[Parameter], group: int) -> Parameter:
    return parameters[0 if parameters[0].dim else group]
