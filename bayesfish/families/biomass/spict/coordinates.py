"""The coordinates in which NUTS moves through SPiCT's model: a smooth one-to-one map, with its Jacobian.

The data tell MSY better than r or K, and q K better than q. So K and each q are measured from what those imply, as far
as their own priors leave them free. The states then follow from the parameters through the guide.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayesfish.families.biomass.spict.equations import Equations, Paths
from bayesfish.families.biomass.spict.guide import Guide
from bayesfish.families.biomass.spict.structure import FIRST, SHOCKS, STATES, SpictStructure
from bayesfish.families.biomass.statespace.index_parameters import by_group, mean_by_q
from bayesfish.inference.posterior.parameters import Floats, Parameter, Point, Tensor, Values

# The log-sds to which data typically settle MSY and q K.
_MSY_SD = 0.2
_LEVEL_SD = 0.2
_OFFSET_SCALE = 0.1
_START_SD = 0.1


def log_moments(parameter: Parameter) -> tuple[float, float]:
    """Give the mean and sd of a normal that is like a parameter's prior on the log scale."""
    if not parameter.prior.is_proper():
        return 0.0, np.inf
    low, middle, high = np.log(parameter.prior.quantile(special.ndtr([-1, 0, 1])))
    return middle, max((high - low) / 2, 1e-5)


@dataclass(frozen=True)
class Coordinates(SpictStructure):
    def guides(self) -> dict[str, Any]:
        """Give the numbers that `read` takes from the priors."""
        numbers: dict[str, Any] = {}
        for name in FIRST:
            mean, sd = log_moments(self.named[name])
            numbers |= {f"{name}_guess": mean, f"{name}_variance": sd**2}
        for each, settled in ((self.size, _MSY_SD), *((q, _LEVEL_SD) for q in self.q)):
            mean, sd = log_moments(each)
            numbers[f"{each.name}_guess"] = np.round(mean + np.log(each.to_inner), 9)
            numbers[f"{each.name}_freedom"] = 1 / (1 + (settled / sd) ** 2)
        return numbers | {"productivity_guess": log_moments(self.productivity)[0]}

    @property
    def _plain(self) -> list[Parameter]:
        later = (*FIRST, self.productivity.name, self.size.name)
        return [*(each for name, each in self.named.items() if name not in later), *self.observation_sd]

    def start(self, inputs: Values, rng: np.random.Generator) -> Floats:
        """Draw a starting position in the order of `read`. All that follows the plain parameters is centred on zero."""
        placed = [self.productivity, self.size, *self.q, *(self.named[name] for name in FIRST)]
        count = sum(each.unit.size for each in placed if not each.fixed) + 2 * (len(inputs["by_time"]) - 1)
        plain = (each.start(rng) for each in self._plain if not each.fixed)
        return np.hstack([*self.changes.start(rng), *plain, rng.normal(0, _START_SD, count)])

    def read(self, point: Point) -> None:
        self.read_parameters(point)
        equations = self.equations(point.values, point.inputs, point.xp)
        guide = Guide.about(self.reference(equations, point.values), equations)
        first = self._read_first(guide, point)
        count = point.inputs["catch_weight"].shape[0]
        paths, log_slopes = guide.paths(first, Paths(point.take(count), point.take(count)))
        point.add_log_jacobian(log_slopes)
        point.add_log_jacobian(-count * point.xp.log(equations.step_sds.biomass * equations.step_sds.fishing))
        point.values |= dict(zip((*STATES, *SHOCKS), (*paths, *equations.shocks(paths)), strict=True))

    def read_parameters(self, point: Point) -> None:
        """Read every parameter but the first states."""
        inputs = point.inputs
        self.changes.read(point)
        point.read(self._plain)
        log_usual = (self.changes.log_productivity(point.values, inputs, point.xp) + inputs["by_time"]).sum(axis=-1)
        log_usual = log_usual / inputs["by_time"].shape[0]
        if not self.productivity.fixed:
            point.place(self.productivity, inputs["productivity_guess"] - log_usual + point.take())
        if not self.size.fixed:
            self._read_size(log_usual, point)
        self._read_q(point)

    def _read_size(self, log_usual: Tensor, point: Point) -> None:
        inputs = point.inputs
        xp = point.xp
        size = self.size
        log_size = xp.log(inputs["typical_msy"]) - log_usual
        if size.name == "K":
            curve = self.dynamics(point.values, inputs, xp)
            log_size = log_size - xp.log(curve.harvest_msy * curve.depletion_msy)[..., 0]
        self._place_between(size, log_size, _MSY_SD * point.take(), point)

    def _read_q(self, point: Point) -> None:
        """Read each q. The first sets the level of the stock, and the others are measured from what that implies."""
        inputs = point.inputs
        xp = point.xp
        matching = self._log_scales(point.values, inputs, xp)
        first, *others = self.q
        if first.dim:
            if not first.fixed:
                level = point.take()[..., None]
                offsets = xp.concatenate([0 * level, point.take(matching.shape[-1] - 1)], axis=-1)
                self._place_between(first, matching, _LEVEL_SD * level + _OFFSET_SCALE * offsets, point)
            return
        if not first.fixed:
            self._place_between(first, matching[..., 0], _LEVEL_SD * point.take(), point)
        level = xp.log(first.inner(point.values, inputs)) - matching[..., 0]
        for group, q in enumerate(others, start=1):
            if not q.fixed:
                self._place_between(q, matching[..., group] + level, _OFFSET_SCALE * point.take(), point)

    def _place_between(self, parameter: Parameter, of_data: Tensor, offset: Tensor, point: Point) -> None:
        """Measure a parameter from a blend of what the data and its prior would have, in logs of inner units."""
        guess, freedom, to_inner = (parameter.input(point.inputs, key) for key in ("guess", "freedom", "to_inner"))
        point.place(parameter, guess + freedom * (of_data - guess) + offset - point.xp.log(to_inner))

    def _log_scales(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        """Give, by group, the log of the q at which the stock would follow the reference."""
        scales = inputs["reference_log_scale"] - xp.log(self.capacity(values, inputs, xp))
        if not self.changes.of_catchability:
            return scales
        changed = self.changes.log_catchability(values, inputs, xp)
        return scales - mean_by_q(changed, inputs, xp)

    def reference(self, equations: Equations, values: Values) -> Paths:
        """Give roughly the paths that these parameters and the data imply."""
        inputs = equations.inputs
        xp = equations.xp
        level = (self._log_scales(values, inputs, xp) - xp.log(by_group(self.q, values, inputs, xp)))[..., 0]
        biomass = inputs["reference_biomass"] + level[..., None]
        start_gap = inputs["initial_depletion_guess"] - biomass[..., 0]
        biomass = biomass + inputs["reference_start_weight"] * start_gap[..., None]
        mean_season = equations.mean_season[..., None]
        return Paths(biomass, inputs["reference_catch"] - biomass - xp.log(equations.capacity * mean_season))

    def _read_first(self, guide: Guide, point: Point) -> Paths:
        inputs = point.inputs
        xp = point.xp
        parameters = [self.named[name] for name in FIRST]
        states = [each.input(inputs, "guess") for each in parameters]
        variances = Paths(*(each.input(inputs, "variance") for each in parameters))
        scores = Paths(*(0.0 if each.fixed else point.take() for each in parameters))
        means, sds = guide.at_first.conditionals(variances, scores, xp)
        for place, each in enumerate(parameters):
            if not each.fixed:
                point.add_log_jacobian(xp.log(sds[place]))
                point.place(each, states[place] + means[place].move(*states, 0.0))
            states[place] = xp.log(each.inner(point.values, inputs))
        return Paths(*states)
