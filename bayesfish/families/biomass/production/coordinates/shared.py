"""The steps that both kinds of coordinates take. Each undoes one narrow valley.

- Initial depletion is measured from what the first state and its prior together say of it.
- A year's state is bent into the bounds of a prior on its status, where a wall would cause divergences.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.families.biomass.production.observations import Observations
from bayesfish.families.biomass.production.structure import ProductionStructure
from bayesfish.families.biomass.statespace.dynamics import Dynamics
from bayesfish.inference.posterior.parameters import Floats, Parameter, Point, Tensor
from bayesfish.inference.posterior.target import TARGET_ACCEPT

_PLACED_LATER = ("initial_depletion", "r", "harvest_msy", "K", "msy")
_STATUS_BEND = 0.05


@dataclass(frozen=True)
class Coordinates(ProductionStructure):
    def target_accept(self, seen: Observations) -> float:
        return TARGET_ACCEPT

    def guides(self, seen: Observations) -> dict[str, Any]:
        """Give the numbers that `read` and `start` need, from the priors and the data."""
        medians, inputs = self.prior_medians()
        low, median, high = np.log(self.named["initial_depletion"].prior.quantile([0.16, 0.5, 0.84]))
        return {
            "productivity_guess": self.productivity.inner(medians, inputs),
            "initial_guess": median,
            "initial_variance": (high - low) ** 2 / 4,
        }

    def prior_medians(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Give the medians of the priors as the model's values, with the inputs that they need."""
        inputs = {name: value for each in self.named.values() for name, value in each.inputs().items()}
        medians = {each.variable: each.prior.quantile(0.5) for each in self.named.values()}
        return medians, inputs | {"low_stock_limit": np.array(1e-9), "high_stock_limit": np.array(1e9)}

    def start(self, data: Mapping[str, Any], rng: np.random.Generator) -> Floats:
        """Draw a starting position in the order of `read`. All after the leading parameters is centred on zero."""
        placed = [each for name, each in self.named.items() if name in _PLACED_LATER] + list(self.q)
        count = len(data["uncertain_years"]) + len(data["start_states"])
        count += sum(each.unit.size for each in placed if not each.fixed)
        leading = [*self.changes.start(rng), *(each.start(rng) for each in self._leading if not each.fixed)]
        return np.hstack([*leading, rng.normal(0, 0.1, count)])

    @property
    def _leading(self) -> list[Parameter]:
        return [*(each for name, each in self.named.items() if name not in _PLACED_LATER), *self.observation_sd]

    def read_leading(self, point: Point) -> None:
        """Read the variables that do not depend on the states."""
        inputs = point.inputs
        values = point.values
        xp = point.xp
        self.changes.read(point)
        for each in self._leading:
            if each.fixed:
                continue
            if each.name.endswith("autocorrelation"):
                # Moving on the logit scale, a correlation nears 0 and 1 alike.
                point.place_between(each, point.take())
            elif each.name == "process_sd" and "process_autocorrelation" in self.named:
                # The data tell the size of each year's surprise better than that of the lasting error.
                persistence = self.named["process_autocorrelation"].inner(values, inputs)
                point.place(each, point.take() - xp.log(1 - persistence**2) / 2)
            else:
                point.read([each])
        if self.uncertain_catch:
            point.values["catch_error"] = point.take(point.inputs["uncertain_years"].shape[0])

    def place_states(self, states: Tensor, point: Point) -> Tensor:
        """Place the states and then the initial depletion, and return the states as they were placed."""
        inputs = point.inputs
        xp = point.xp
        states = point.values["log_depletion"] = self._confined(states, point)
        initial = self.named["initial_depletion"]
        if not initial.fixed:
            process_sd = self.named["process_sd"].inner(point.values, inputs)
            share = inputs["initial_variance"] / (inputs["initial_variance"] + process_sd**2)
            centre = inputs["initial_guess"] + share * (states[..., 0] - inputs["initial_guess"])
            sd = process_sd * xp.sqrt(share)
            point.add_log_jacobian(xp.log(sd))
            point.place(initial, centre + sd * point.take())
        return states

    def place_size(self, log_capacity: Tensor, point: Point) -> None:
        log_size = log_capacity
        xp = point.xp
        if self.size.name == "msy":
            dynamics = self.dynamics(point.values, point.inputs, xp)
            log_size = log_size + xp.log(dynamics.harvest_msy * dynamics.depletion_msy)[..., 0]
        point.place(self.size, log_size - xp.log(self.size.input(point.inputs, "to_inner")))

    def unit_dynamics(self, point: Point) -> Dynamics:
        """Give the dynamics with a productivity of one."""
        one = 1 + 0 * self.named["shape"].inner(point.values, point.inputs)
        return self.dynamics(point.values | {self.productivity.variable: one}, point.inputs, point.xp)

    def _confined(self, states: Tensor, point: Point) -> Tensor:
        inputs = point.inputs
        xp = point.xp
        for status in self.status:
            if status.parameter.has_lower or status.parameter.has_upper:
                weights = status.weights(inputs)
                chosen = xp.concatenate([weights, 0 * weights[:1]])[: states.shape[-1]]
                log_status = (chosen * states).sum(axis=-1)
                if status.quantity == "b_over_b_msy":
                    log_status = log_status - xp.log(self.unit_dynamics(point).depletion_msy[..., 0])
                confined, log_slope = status.parameter.confine(log_status, inputs, xp, _STATUS_BEND)
                states = states + chosen * (confined - log_status)[..., None]
                point.add_log_jacobian(log_slope)
        return states
