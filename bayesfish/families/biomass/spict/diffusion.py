"""A year of SPiCT's model as one step, for projections, and its reference points under noise."""

from dataclasses import dataclass

import numpy as np

from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.families.biomass.statespace.dynamics import Step, nudged_from_zero
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.inference.posterior.parameters import Floats, Tensor

LEAST_SHARE = 0.25
"""The formulas are of first order in the variance, and would soon be negative past this share of a reference point."""


@dataclass(frozen=True, kw_only=True)
class Diffusion(Continuous):
    """These dynamics take a year of SPiCT's model as one step.

    ``variance`` is that of a year's process error. ``fishing_centre`` is the mean time of fishing within the year.
    The reference points are SPiCT's stochastic ones, which hold for shapes above 1.
    """

    variance: Tensor
    fishing_centre: Tensor = 0.5

    @property
    def deterministic(self) -> Continuous:
        return Continuous(r=self.r, shape=self.shape, xp=self.xp)

    @property
    def shares(self) -> tuple[Tensor, Tensor, Tensor]:
        """B_MSY, F_MSY and MSY over their deterministic values."""
        rate = self.deterministic.harvest_msy
        slack = nudged_from_zero(2 - rate)
        noise = self.variance * (self.shape > 1) / (rate * slack)
        return (
            1 - noise * (1 + rate * (self.shape - 2) / 2) / slack,
            1 - noise * (self.shape - 1) * (1 - rate) / slack,
            1 - noise * self.shape / 2,
        )

    @property
    def depletion_msy(self) -> Tensor:
        return self.deterministic.depletion_msy * self._held(self.shares[0])

    @property
    def harvest_msy(self) -> Tensor:
        return self.deterministic.harvest_msy * self._held(self.shares[1])

    @property
    def removal_msy(self) -> Tensor:
        """MSY over K."""
        return self.deterministic.harvest_msy * self.deterministic.depletion_msy * self._held(self.shares[2])

    def _held(self, share: Tensor) -> Tensor:
        return self.xp.minimum(self.xp.maximum(share, LEAST_SHARE), 1 / LEAST_SHARE)

    def under_noise(self, variance: Floats | float) -> tuple[Floats, Floats]:
        """Give F_MSY as the best rate, and 1 as its yield over MSY, since both allow for the noise already."""
        return self.harvest_msy, np.ones_like(self.r)

    @property
    def yearly_noise(self) -> ProcessNoise:
        """What is left at the end of a year of the errors within it, in a stock near B_MSY."""
        damping = 2 * self.deterministic.harvest_msy
        return ProcessNoise(np.sqrt(-self.variance * np.expm1(-damping) / damping)).with_mean_one()

    def under_rate(self, log_depletion: Tensor, rate: Tensor) -> Step:
        step = super().under_rate(log_depletion, rate)
        gain = self._gain(log_depletion)
        return Step(step.left, step.mean * gain, step.removal * gain)

    def under_catch(self, log_depletion: Tensor, removal: Tensor) -> Step:
        gain = self._gain(log_depletion)
        step = super().under_catch(log_depletion, removal / gain)
        return Step(step.left, step.mean * gain, removal)

    def _gain(self, log_depletion: Tensor) -> Tensor:
        """Give the factor on the biomass that is fished: late in the year, the stock has grown for longer."""
        return self.xp.exp(np.clip(self.growth(log_depletion), -2, 2) * (self.fishing_centre - 0.5))
