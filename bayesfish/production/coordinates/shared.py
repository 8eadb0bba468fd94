"""The steps that both kinds of coordinates take. Each undoes one narrow valley.

- Given a path of states, the dynamics are a linear regression on productivity and 1/K. Both are measured from
  that regression's estimate in its standard errors. On the log scale they form a funnel at high ``r``.
- Initial depletion is measured from what the first state and its prior together say of it.
- A year's state is bent into the bounds of a prior on its status, where a wall would cause divergences.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.posterior.parameters import Floats, Parameter, Point, Tensor, softplus
from bayesfish.production.observations import Observations
from bayesfish.production.structure import ProductionStructure
from bayesfish.statespace.dynamics import Dynamics

_PLACED_LATER = ("initial_depletion", "r", "harvest_msy", "K", "msy")
_STATUS_BEND = 0.05


@dataclass(frozen=True)
class Coordinates(ProductionStructure):
    def guides(self, seen: Observations) -> dict[str, Any]:
        """The numbers that `read` and `start` need, from the priors and the data."""
        medians, inputs = self.prior_medians()
        productivity = self.productivity.inner(medians, inputs)
        capacity = self.capacity(medians, inputs, np)[0]
        low, median, high = np.log(self.named["initial_depletion"].prior.quantile([0.16, 0.5, 0.84]))
        return {
            "productivity_guess": productivity,
            "productivity_weight": _weight(self.productivity, productivity),
            "inverse_capacity_guess": 1 / capacity,
            "inverse_capacity_weight": _weight(self.size, 1 / capacity),
            "initial_guess": median,
            "initial_variance": (high - low) ** 2 / 4,
        }

    def prior_medians(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """As values, with the inputs that they need."""
        inputs = {name: value for each in self.named.values() for name, value in each.inputs().items()}
        medians = {each.variable: each.prior.quantile(0.5) for each in self.named.values()}
        return medians, inputs | {"low_stock_limit": np.array(1e-9)}

    def start(self, data: Mapping[str, Any], rng: np.random.Generator) -> Floats:
        """A position in the order of `read`. All that follows the leading parameters is centred on zero."""
        placed = [each for name, each in self.named.items() if name in _PLACED_LATER] + list(self.q)
        count = len(data["uncertain_years"]) + len(data["start_states"])
        count += sum(each.unit.size for each in placed if not each.fixed)
        return np.hstack([*(each.start(rng) for each in self._leading if not each.fixed), rng.normal(0, 0.1, count)])

    @property
    def _leading(self) -> list[Parameter]:
        return [*(each for name, each in self.named.items() if name not in _PLACED_LATER), *self.observation_sd]

    def read_leading(self, point: Point) -> None:
        """The variables that do not depend on the states."""
        inputs = point.inputs
        values = point.values
        xp = point.xp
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
        """And then initial depletion. Returns the states as they were placed."""
        inputs = point.inputs
        xp = point.xp
        states = point.values["log_depletion"] = self._confined(states, point)
        initial = self.named["initial_depletion"]
        if not initial.fixed:
            process_sd = self.named["process_sd"].inner(point.values, inputs)
            share = inputs["initial_variance"] / (inputs["initial_variance"] + process_sd**2)
            centre = inputs["initial_guess"] + share * (states[..., 0] - inputs["initial_guess"])
            sd = process_sd * xp.sqrt(share)
            point.stretch(xp.log(sd))
            point.place(initial, centre + sd * point.take())
        return states

    def place_by_regression(self, states: Tensor, standardised: Callable[[Tensor], Tensor], point: Point) -> None:
        """Read productivity and K from: change = productivity * growth - catch / K + error."""
        inputs = point.inputs
        values = point.values
        xp = point.xp
        change, growth, impact = self._unit_dynamics(point).as_regression(states[..., :-1], states[..., 1:])
        catch = self.catch(values, inputs, xp)[..., : states.shape[-1] - 1] * impact
        change, growth, catch = map(standardised, (change, growth, catch))

        def product(first: Tensor, second: Tensor) -> Tensor:
            return (first * second).sum(axis=-1)

        cross = product(growth, catch)
        catch_weight = product(catch, catch) + inputs["inverse_capacity_weight"]
        catch_pull = inputs["inverse_capacity_weight"] * inputs["inverse_capacity_guess"] - product(catch, change)
        if not self.productivity.fixed:
            weight = product(growth, growth) + inputs["productivity_weight"] - cross**2 / catch_weight
            pull = product(growth, change) + inputs["productivity_weight"] * inputs["productivity_guess"]
            point.place(self.productivity, _log_near(pull + cross * catch_pull / catch_weight, weight, point))
        if not self.size.fixed:
            pull = catch_pull + cross * self.productivity.inner(values, inputs)
            self.place_size(-_log_near(pull, catch_weight, point), point)

    def place_size(self, log_capacity: Tensor, point: Point) -> None:
        log_size = log_capacity
        xp = point.xp
        if self.size.name == "msy":
            dynamics = self.dynamics(point.values, point.inputs, xp)
            log_size = log_size + xp.log(dynamics.harvest_msy * dynamics.depletion_msy)[..., 0]
        point.place(self.size, log_size - xp.log(self.size.input(point.inputs, "to_inner")))

    def _unit_dynamics(self, point: Point) -> Dynamics:
        """With a productivity of one."""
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
                    log_status = log_status - xp.log(self._unit_dynamics(point).depletion_msy[..., 0])
                confined, log_slope = status.parameter.confine(log_status, inputs, xp, _STATUS_BEND)
                states = states + chosen * (confined - log_status)[..., None]
                point.stretch(log_slope)
        return states


def _weight(parameter: Parameter, guess: Floats) -> Floats:
    """The precision of a normal about twice as wide as the prior. It keeps the regression well posed."""
    low, high = parameter.prior.quantile([0.16, 0.84])
    return (guess * np.clip(np.log(high / low), 1e-6, 3)) ** -2


def _log_near(pull: Tensor, weight: Tensor, point: Point) -> Tensor:
    """The log of a positive number that lies the next coordinate's standard errors from pull / weight."""
    xp = point.xp
    score = pull / xp.sqrt(weight) + point.take()
    log_positive = xp.log(softplus(score, xp))
    point.stretch(-softplus(-score, xp) - log_positive)
    return log_positive - xp.log(weight) / 2
