"""Continuous time: dP/dt = r P (1 - P^(m-1)) / (m-1) - F P, with F constant within a year.

P^(1-m) follows a linear equation, so the path at a given F is exact. Its mean is a Gauss sum.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.families.biomass.statespace.dynamics import Dynamics, Step, nudged_from_zero
from bayesfish.inference.posterior.parameters import Tensor, smooth_positive_part

_GAUSS_POINTS = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))


@dataclass(frozen=True, kw_only=True)
class Continuous(Dynamics):
    name = "continuous"
    largest_rate = 3.0

    # A stock that has collapsed, or has no growth left, takes these steps out of their range.
    @np.errstate(all="ignore")
    def under_rate(self, log_depletion: Tensor, rate: Tensor) -> Step:
        path = self._path(log_depletion)
        depletion = self.xp.exp(log_depletion)
        mean = depletion * path.mean(rate)
        return Step(depletion * self.xp.exp(path.log_change(rate, 1.0)), mean, rate * mean)

    @np.errstate(all="ignore")
    def under_catch(self, log_depletion: Tensor, removal: Tensor) -> Step:
        """Solve removal = F * mean depletion for F, from a close guess and one correction."""
        path = self._path(log_depletion)
        depletion = self.xp.exp(log_depletion)
        share = removal / depletion
        thinning, unfished_mean = path.approximation()
        guess = thinning.rate_for(share / unfished_mean)
        unfished_mean = path.mean(guess) * thinning.at(guess)
        rate = thinning.rate_for(share / unfished_mean)
        mean = depletion * unfished_mean / thinning.at(rate)
        # What no steady F could catch comes out of what is left, and a stock that lacks it has collapsed.
        shortfall = removal - rate * mean
        return Step(depletion * self.xp.exp(path.log_change(rate, 1.0)) - shortfall, mean, removal)

    def log_depletion_at(self, share: Tensor, log_depletion: Tensor, step: Step) -> Tensor:
        return log_depletion + self._path(log_depletion).log_change(self._held_rate(step), share)

    def log_catch_elasticity(self, log_depletion: Tensor, step: Step) -> Tensor:
        """Give the log of d ln(catch) / d ln(F), to second order in F."""
        thinning, _ = self._path(log_depletion).approximation()
        scaled = thinning.slope * self._held_rate(step)
        return -scaled * (1 + scaled / 6)

    def _held_rate(self, step: Step) -> Tensor:
        """Give the step's harvest rate, capped because a collapsed stock's rate is boundless."""
        return self.xp.minimum(step.rate, self.largest_rate)

    def as_regression(self, start: Tensor, end: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        middle = (start + end) / 2
        return end - start, self.growth(middle), self.xp.exp(-middle)

    def _path(self, log_depletion: Tensor) -> "_Path":
        # A rate that is constant within the year leaves a curve of the same shape, with another r.
        r = self._effective_r(log_depletion) - self._exponent * self._crowding_mortality(log_depletion)
        return _Path(r, self._exponent, self.growth(log_depletion), self.xp)


@dataclass(frozen=True)
class _Path:
    """A path is the biomass within a year, over its start. ``growth`` is per unit of biomass, at the start."""

    r: Tensor
    exponent: Tensor
    growth: Tensor
    xp: Any

    def log_change(self, rate: Tensor, time: Tensor) -> Tensor:
        relaxation_rate = nudged_from_zero(self.r - self.exponent * rate)
        gap = self.exponent * (self.growth - rate) / relaxation_rate
        return -self.xp.log1p(gap * self.xp.expm1(-relaxation_rate * time)) / self.exponent

    def mean(self, rate: Tensor) -> Tensor:
        first, *others = (weight * self.xp.exp(self.log_change(rate, time)) for time, weight in _GAUSS_POINTS)
        return sum(others, first)

    def approximation(self) -> tuple["_Thinning", Tensor]:
        """Give how F lowers the mean, and the mean with no fishing, if growth were linear in log biomass."""
        crowding = self.r - self.exponent * self.growth
        linear = 1.5 / (3 + crowding)
        square = linear * linear * linear / 3
        slope = smooth_positive_part(linear + 2 * square * self.growth, 0.05, self.xp)
        # Past a growth of 20 the guess is no use, and must only stay finite.
        growth = self.growth / self.xp.sqrt(1 + (self.growth / 20) ** 2)
        return _Thinning(slope, self.xp), self.xp.exp(growth * (linear + square * growth))


@dataclass(frozen=True)
class _Thinning:
    """Fishing divides the year's mean biomass by about 1 + s F + (s F)^2 / 3, which gives F from a quadratic."""

    slope: Tensor
    xp: Any

    def at(self, rate: Tensor) -> Tensor:
        scaled = self.slope * rate
        return 1 + scaled * (1 + scaled / 3)

    def rate_for(self, share: Tensor) -> Tensor:
        """Give the F that catches this share of the unfished mean or, if none does, that which catches most."""
        reach = share * self.slope * (2 / math.sqrt(3))
        # Far past that, rounding could leave it just below zero.
        slack = abs(smooth_positive_part(1 - share * self.slope - reach, 0.002, self.xp))
        return 2 * share / (slack + reach + self.xp.sqrt(slack * (slack + 2 * reach)))
