"""The states are coordinates, and the parameters are measured from them.

This costs least for each step, and suits independent errors of known size, or catches with no index.

- Given a path of states, the dynamics are a linear regression on productivity and 1/K. Both are measured from
  that regression's estimate in its standard errors. On the log scale they form a funnel at high ``r``.
- Year-to-year roughness of the log states is scaled with ``process_sd``, which otherwise mixes slowly.
- Each index's mean level, which the data pin down, stands in for its q, which they do not.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.families.biomass.production.coordinates.shared import Coordinates
from bayesfish.families.biomass.production.observations import Observations
from bayesfish.families.biomass.statespace.dynamics import run_forward
from bayesfish.families.biomass.statespace.index_parameters import mean_by_q
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.parameters import Floats, Parameter, Point, Tensor, softplus

# At 1 the roughness is fully non-centred, which gave more divergences where the indices are precise.
_ROUGHNESS_POWER = 0.7
_SAFE_DEPLETION = 0.3


@dataclass(frozen=True)
class StatesFirst(Coordinates):
    def guides(self, seen: Observations) -> dict[str, Any]:
        medians, inputs = self.prior_medians()
        typical = self.dynamics(medians, inputs, np)
        first = self.named["initial_depletion"].inner(medians, inputs)
        capacity = self.capacity(medians, inputs, np)[0]
        count = seen.state_count
        # A start from which the stock dies leads the chain to the floor, where any catch fits.
        capacities = capacity * 1.25 ** np.arange(100)[:, None]
        without_cycles = replace(typical, r=np.minimum(typical.r, 1))
        paths = run_forward(without_cycles, np.log(first), Fishing(seen.catch[: count - 1] / capacities), np.zeros(1))
        return super().guides(seen) | {
            "productivity_weight": _weight(self.productivity, self.productivity.inner(medians, inputs)),
            "inverse_capacity_guess": 1 / capacity,
            "inverse_capacity_weight": _weight(self.size, 1 / capacity),
            "start_states": paths[np.argmax(paths.min(axis=1) > np.log(_SAFE_DEPLETION * min(first, 1)))],
            "typical_process_sd": self.noise(medians, inputs).innovation_sd[0],
            "roughness_eigenvalues": np.sin(np.pi * np.arange(count) / (2 * count)) ** 2,
        }

    def read(self, point: Point) -> None:
        inputs = point.inputs
        values = point.values
        xp = point.xp
        self.read_leading(point)
        noise = self.noise(values, inputs)
        raw = inputs["start_states"] + 5 * inputs["typical_process_sd"] * point.take(inputs["start_states"].shape[0])
        states = self.place_states(_scale_roughness(raw, noise.innovation_sd, point), point)
        self._place_by_regression(states, point)
        if self.q:
            log_biomass = mean_by_q(states[..., inputs["year"]], inputs, xp) + xp.log(self.capacity(values, inputs, xp))
            for group, q in enumerate(self.q):
                if not q.fixed:
                    own = log_biomass if q.dim else log_biomass[..., group]
                    point.place(q, point.take_for(q) - own - xp.log(q.input(inputs, "to_inner")))

    def _place_by_regression(self, states: Tensor, point: Point) -> None:
        """Read productivity and K from: change = productivity * growth - catch / K + error."""
        inputs = point.inputs
        values = point.values
        xp = point.xp
        change, growth, impact = self.unit_dynamics(point).as_regression(states[..., :-1], states[..., 1:])
        catch = self.catch(values, inputs, xp)[..., : states.shape[-1] - 1] * impact
        noise = replace(self.noise(values, inputs), offset=None)
        change, growth, catch = (noise.standardised(each, xp) for each in (change, growth, catch))

        def product(first: Tensor, second: Tensor) -> Tensor:
            return (first * second).sum(axis=-1)

        cross = product(growth, catch)
        catch_weight = product(catch, catch) + inputs["inverse_capacity_weight"]
        catch_weighted_sum = inputs["inverse_capacity_weight"] * inputs["inverse_capacity_guess"] - product(
            catch, change
        )
        if not self.productivity.fixed:
            weight = product(growth, growth) + inputs["productivity_weight"] - cross**2 / catch_weight
            weighted_sum = product(growth, change) + inputs["productivity_weight"] * inputs["productivity_guess"]
            point.place(
                self.productivity, _log_near(weighted_sum + cross * catch_weighted_sum / catch_weight, weight, point)
            )
        if not self.size.fixed:
            weighted_sum = catch_weighted_sum + cross * self.productivity.inner(values, inputs)
            self.place_size(-_log_near(weighted_sum, catch_weight, point), point)


def _weight(parameter: Parameter, guess: Floats) -> Floats:
    """Give the precision of a normal about twice as wide as the prior, which keeps the regression well posed."""
    low, high = parameter.prior.quantile([0.16, 0.84])
    return (guess * np.clip(np.log(high / low), 1e-6, 3)) ** -2


def _log_near(weighted_sum: Tensor, weight: Tensor, point: Point) -> Tensor:
    """Read the log of a positive number, whose coordinate is its distance from a weighted mean in standard errors."""
    xp = point.xp
    score = weighted_sum / xp.sqrt(weight) + point.take()
    log_positive = xp.log(softplus(score, xp))
    point.add_log_jacobian(-softplus(-score, xp) - log_positive)
    return log_positive - xp.log(weight) / 2


def _scale_roughness(raw: Tensor, process_sd: Tensor, point: Point) -> Tensor:
    xp = point.xp
    excess = (process_sd / point.inputs["typical_process_sd"]) ** _ROUGHNESS_POWER - 1
    padded = xp.concatenate([raw[..., :1], raw, raw[..., -1:]], axis=-1)
    point.add_log_jacobian(xp.log(1 + excess * point.inputs["roughness_eigenvalues"]))
    return raw + excess * (raw / 2 - (padded[..., :-2] + padded[..., 2:]) / 4)
