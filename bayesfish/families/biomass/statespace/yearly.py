"""The yearly step, as in JABBA: a year's production and its catch both come from the biomass of 1 January."""

from dataclasses import dataclass

import numpy as np

from bayesfish.families.biomass.statespace.dynamics import Dynamics, Linear, Step
from bayesfish.inference.posterior.parameters import Floats, Tensor


@dataclass(frozen=True, kw_only=True)
class Yearly(Dynamics):
    name = "yearly"
    floor = 0.001
    mean_in_words = "the biomass of 1 January"

    def under_catch(self, log_depletion: Tensor, removal: Tensor) -> Step:
        depletion = self.xp.exp(log_depletion)
        return Step(depletion * (1 + self.growth(log_depletion)) - removal, depletion, removal)

    def under_rate(self, log_depletion: Tensor, rate: Tensor) -> Step:
        return self.under_catch(log_depletion, rate * self.xp.exp(log_depletion))

    def fishing_mortality(self, rate: Floats) -> Floats:
        """Give the F that removes this share in a year, which is infinite for a share of 1 or more."""
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.minimum(rate, 1))

    def under_noise(self, variance: Floats | float) -> tuple[Floats, Floats]:
        """Find the best constant harvest rate under noise with mean one, and its yield over MSY.

        Expanding log biomass about its equilibrium lowers the log of the mean by m v / (2 a (2 - a)).
        There a = r - (m - 1) h. For Schaefer's m = 2 the best rate is then r/2 - 2 (2 - r) v / (4 - r)^2.
        """
        harvest = self.harvest_msy
        shape = self.shape
        stable = harvest < 2
        slack = np.where(stable, 2 - harvest, 1)
        rate = harvest - (shape - 1) * (1 - harvest) * variance / slack**2
        return np.where(stable, rate, 0), np.where(stable, 1 - shape * variance / (2 * harvest * slack), 0)

    def linearised(self, start: Tensor, end: Tensor, removal: Tensor) -> Linear:
        growth = self.growth(start)
        kept = self.xp.exp(start - end)
        left = kept * (1 + growth) - removal * self.xp.exp(-end)
        return Linear(end + left - 1, kept * (1 + self.shape * growth - self.r), start, 1 + 0 * start)
