"""The equations of SPiCT's model at given parameters, for NumPy and PyTensor alike."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.inference.posterior.arrays import add_at
from bayesfish.inference.posterior.parameters import Tensor, Values
from bayesfish.inference.posterior.recurrence import recur

# Only a prior's wildest stocks come near these, and beyond them a step could overflow.
_LOWEST = -25.0
_HIGHEST = 5.0


class Paths(NamedTuple):
    """The paths hold, by time, ln(B/K) and ln G, which is ln F without the season."""

    biomass: Tensor
    fishing: Tensor


def stepped(
    biomass: Tensor, log_f: Tensor, r: Tensor, shape: Tensor, variance: Tensor, step: Tensor, xp: Any
) -> Tensor:
    """Give the median of ln(B/K) one step on. Half the variance is Ito's term."""
    growth = Continuous(r=r, shape=shape, xp=xp).growth(biomass)
    return xp.minimum(xp.maximum(biomass + step * (growth - xp.exp(log_f) - variance / 2), _LOWEST), _HIGHEST)


@dataclass(frozen=True)
class Equations:
    """These are SPiCT's equations at given parameters.

    Every field has a last axis. That of ``r`` and ``log_season`` is by time.
    By observation, ``log_level`` turns the sum that it sees into its median, and ``sd`` is that of its log.
    """

    r: Tensor
    shape: Tensor
    capacity: Tensor
    process_sd: Tensor
    fishing_sd: Tensor
    log_season: Tensor
    log_level: Tensor
    sd: Tensor
    outlier_share: Tensor | None
    outlier_factor: Tensor | None
    inputs: Values
    xp: Any = np

    @property
    def step_sds(self) -> Paths:
        root = self.xp.sqrt(self.inputs["step"])
        return Paths(self.process_sd * root, self.fishing_sd * root)

    @property
    def mean_season(self) -> Tensor:
        """The yearly mean of F over G, with no last axis."""
        return (self.inputs["in_last_year"] * self.xp.exp(self.log_season)).sum(axis=-1)

    @property
    def by_step(self) -> list[Tensor]:
        """What `stepped` needs after the states, with the season in front."""
        rest = self.shape, self.process_sd**2, self.inputs["step"][None]
        return [self.log_season[..., :-1], self.r[..., :-1], *rest]

    def paths(self, first: Paths, shocks: Paths) -> Paths:
        """Run the paths from the first states, which have no last axis, and each step's standard normal shocks."""
        xp = self.xp

        def step(biomass: Tensor, fishing: Tensor, *numbers: Tensor) -> list[Tensor]:
            error, change, log_season, r, shape, variance, length = numbers
            return [stepped(biomass, fishing + log_season, r, shape, variance, length, xp) + error, fishing + change]

        moves = [shock * sd for shock, sd in zip(shocks, self.step_sds, strict=True)]
        return Paths(*recur(step, first, [*moves, *self.by_step], xp))

    def shocks(self, paths: Paths) -> Paths:
        """Give the standard normal shocks behind these paths, as the inverse of `paths`."""
        biomass, fishing = (each[..., :-1] for each in paths)
        log_season, r, shape, variance, length = self.by_step
        medians = stepped(biomass, fishing + log_season, r, shape, variance, length, self.xp)
        sds = self.step_sds
        return Paths((paths.biomass[..., 1:] - medians) / sds.biomass, (paths.fishing[..., 1:] - fishing) / sds.fishing)

    def terms(self, paths: Paths) -> Tensor:
        """Give what each step adds to each observation over it: F B for a catch, F for effort, B for an index."""
        inputs = self.inputs
        steps = inputs["term_step"]
        logs = inputs["term_sees_biomass"] * paths.biomass[..., steps]
        logs = logs + inputs["term_sees_fishing"] * (paths.fishing + self.log_season)[..., steps]
        return inputs["term_weight"] * self.xp.exp(logs)

    def totals(self, terms: Tensor) -> Tensor:
        """Sum the terms of each observation."""
        return add_at(0 * self.inputs["observed"], self.inputs["term_observation"], terms, self.xp)

    def log_medians(self, paths: Paths) -> Tensor:
        """Give the log median of each observation."""
        return self.log_level + self.xp.log(self.totals(self.terms(paths)))
