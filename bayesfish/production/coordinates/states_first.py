"""The states are coordinates, and the parameters are measured from them.

This costs least for each step, and suits independent errors of known size, or catches with no index.

- Year-to-year roughness of the log states is scaled with ``process_sd``, which otherwise mixes slowly.
- Each index's mean level, which the data pin down, stands in for its q, which they do not.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bayesfish.posterior.parameters import Point, Tensor
from bayesfish.production.coordinates.shared import Coordinates
from bayesfish.production.observations import Observations
from bayesfish.statespace.dynamics import Fishing, run_forward

# At 1 the roughness is fully non-centred, which gave more divergences where the indices are precise.
_ROUGHNESS_POWER = 0.7
_SAFE_DEPLETION = 0.3


@dataclass(frozen=True)
class StatesFirst(Coordinates):
    def guides(self, seen: Observations) -> dict[str, Any]:
        medians, inputs = self.prior_medians()
        typical = self.dynamics(medians, inputs, np)
        first = self.named["initial_depletion"].inner(medians, inputs)
        count = seen.state_count
        # A start from which the stock dies leads the chain to the floor, where any catch fits.
        capacities = self.capacity(medians, inputs, np) * 1.25 ** np.arange(100)[:, None]
        calm = replace(typical, r=np.minimum(typical.r, 1))
        paths = run_forward(calm, np.log(first), Fishing(seen.catch[: count - 1] / capacities), np.zeros(1))
        return super().guides(seen) | {
            "start_states": paths[np.argmax(paths.min(axis=1) > np.log(_SAFE_DEPLETION * min(first, 1)))],
            "typical_process_sd": self.noise(medians, inputs).surprise_sd[0],
            "roughness_eigenvalues": np.sin(np.pi * np.arange(count) / (2 * count)) ** 2,
        }

    def read(self, point: Point) -> None:
        inputs = point.inputs
        values = point.values
        xp = point.xp
        self.read_leading(point)
        noise = self.noise(values, inputs)
        raw = inputs["start_states"] + 5 * inputs["typical_process_sd"] * point.take(inputs["start_states"].shape[0])
        states = self.place_states(_scale_roughness(raw, noise.surprise_sd, point), point)
        self.place_by_regression(states, partial(noise.standardised, xp=xp), point)
        if self.q:
            log_biomass = self.mean_by_q(states[..., inputs["year"]], inputs, xp) + xp.log(
                self.capacity(values, inputs, xp)
            )
            for group, q in enumerate(self.q):
                if not q.fixed:
                    own = log_biomass if q.dim else log_biomass[..., group]
                    point.place(q, point.take_for(q) - own - xp.log(q.input(inputs, "to_inner")))


def _scale_roughness(raw: Tensor, process_sd: Tensor, point: Point) -> Tensor:
    xp = point.xp
    excess = (process_sd / point.inputs["typical_process_sd"]) ** _ROUGHNESS_POWER - 1
    padded = xp.concatenate([raw[..., :1], raw, raw[..., -1:]], axis=-1)
    point.stretch(xp.log(1 + excess * point.inputs["roughness_eigenvalues"]))
    return raw + excess * (raw / 2 - (padded[..., :-2] + padded[..., 2:]) / 4)
