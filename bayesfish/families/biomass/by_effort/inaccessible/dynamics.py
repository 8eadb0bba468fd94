"""Laloë's equation and its exact yearly solution.

With P = B / K, a share a of K out of reach, and F = q f / (1 - a)::

    dP/dt = r (1 - a) P (1 - P) - F (P - a)

This is a Riccati equation, so it has a closed solution. The harvest rate is q f.
"""

from dataclasses import dataclass

import numpy as np

from bayesfish.families.biomass.statespace.dynamics import Dynamics, Step
from bayesfish.inference.posterior.parameters import Floats, Tensor


@dataclass(frozen=True, kw_only=True)
class AreaDynamics(Dynamics):
    """Part of this stock is out of reach. Its curve and reference points are Schaefer's, as if all were within it."""

    largest_rate = 1e5
    caveats = ("What is out of reach is a refuge, so a low risk of extinction is this model's assumption.",)

    area: Tensor
    total_area: Tensor

    @property
    def share(self) -> Tensor:
        """The share of K that is out of reach."""
        return self.xp.clip(1 - self.area / self.total_area, 1e-12, 1 - 1e-6)

    @property
    def overfishing_rate(self) -> Tensor:
        return self.harvest_msy * best_within_reach(self.share)[1]

    def fishing_mortality(self, rate: Tensor) -> Tensor:
        """Give the fishing mortality on the biomass that is within reach."""
        return rate / (1 - self.share)

    def under_catch(self, log_depletion: Tensor, removal: Tensor) -> Step:
        """Step a year under a catch, by bisection on the rate. A catch beyond reach takes all that is within it."""
        low = np.full(np.broadcast(log_depletion, removal, self.r).shape, np.log(1e-12))
        high = np.full_like(low, np.log(self.largest_rate))
        for _ in range(40):
            middle = (low + high) / 2
            short = self.under_rate(log_depletion, np.exp(middle)).removal < removal
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return self.under_rate(log_depletion, np.exp(low))

    def under_rate(self, log_depletion: Tensor, rate: Tensor) -> Step:
        """Step a year under a harvest rate.

        A stock that stays out of reach all year gives a negative removal, which shows a fit the way back.
        """
        xp = self.xp
        share = self.share
        depletion = xp.exp(log_depletion)
        # Below the share out of reach the equation would have fishing add to the stock. So it first grows to it.
        below = xp.minimum(depletion, share)
        wait = xp.minimum(xp.log(share / below * (1 - below) / (1 - share)) / (self.r * (1 - share)), 1)
        reached, early_total = self._solution(depletion, 0 * rate, wait)
        left, late_total = self._solution(reached, rate, 1 - wait)
        reachable = late_total - share * (1 - wait) + xp.minimum(left - share, 0)
        return Step(
            left, early_total + late_total, self.fishing_mortality(xp.minimum(rate, self.largest_rate)) * reachable
        )

    def equilibrium_removal(self, rate: Tensor) -> Tensor:
        square, linear, _, root = self._terms(rate)
        depletion = (linear + root) / (2 * square)
        return square * depletion * (1 - depletion)

    def _terms(self, rate: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Give the coefficients of dP/dt = -square P^2 + linear P + constant, and the root of the discriminant."""
        fishing = self.fishing_mortality(self.xp.minimum(rate, self.largest_rate))
        square = self.r * (1 - self.share)
        linear = square - fishing
        constant = fishing * self.share
        return square, linear, constant, self.xp.sqrt(linear**2 + 4 * square * constant + 1e-16)

    def _solution(self, depletion: Tensor, rate: Tensor, time: Tensor) -> tuple[Tensor, Tensor]:
        """Give the depletion after this time, and its integral until then."""
        square, linear, constant, root = self._terms(rate)
        span = -self.xp.expm1(-root * time) / root
        middle = 1 - span * root / 2
        divisor = span * square * depletion + middle - span * linear / 2
        end = ((middle + span * linear / 2) * depletion + span * constant) / divisor
        return end, ((linear + root) * time / 2 + self.xp.log(divisor)) / square


def best_within_reach(share: Floats) -> tuple[Floats, Floats]:
    """Give the largest equilibrium catch and its effort, over their values with everything in reach.

    From a share of one half the catch only rises towards a limit, and the effort is infinite.
    """
    with np.errstate(divide="ignore"):
        effort = (1 - share) ** 2 / np.maximum(1 - 2 * share, 0.0)
    return np.where(share < 0.5, 1 - share, 4 * share * (1 - share) ** 2), effort
