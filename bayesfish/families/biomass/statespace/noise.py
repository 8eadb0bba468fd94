"""Process noise: how the true log biomass strays from the step of the dynamics, at the end of each year."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.inference.posterior.parameters import Floats, Tensor


@dataclass(frozen=True)
class ProcessNoise:
    """The errors of log biomass are normal, with this sd.

    ``autocorrelation`` is that of one year's error with the next; None if they are independent.
    ``offset`` is their mean; None if the step gives the median biomass.
    """

    sd: Tensor
    autocorrelation: Tensor | None = None
    offset: Tensor | None = None

    def with_mean_one(self) -> "ProcessNoise":
        """Centre the errors so that the step gives the mean biomass, and not the median."""
        return replace(self, offset=-(self.sd**2) / 2)

    @property
    def centre(self) -> Tensor:
        return 0.0 if self.offset is None else self.offset

    @property
    def persistence(self) -> Tensor:
        return 0.0 if self.autocorrelation is None else self.autocorrelation

    @property
    def innovation_sd(self) -> Tensor:
        """The sd of an error, once the one before it is known."""
        return self.sd * (1 - self.persistence**2) ** 0.5

    def expected(self, previous: Tensor) -> Tensor:
        """Give the mean of the next year's errors."""
        return self.centre + self.persistence * (previous - self.centre)

    def following(self, previous: Floats, rng: np.random.Generator) -> Floats:
        """Draw the next year's errors."""
        return self.expected(previous) + self.innovation_sd * rng.standard_normal(np.shape(previous))

    def standardised(self, errors: Tensor, xp: Any = np) -> Tensor:
        """Give the independent standard normal shocks behind these years' errors."""
        if self.offset is not None:
            errors = errors - self.offset
        if self.autocorrelation is None:
            return errors / self.sd
        surprises = errors[..., 1:] - self.autocorrelation * errors[..., :-1]
        return xp.concatenate([errors[..., :1] / self.sd, surprises / self.innovation_sd], axis=-1)

    def errors(self, shocks: Floats) -> Floats:
        """Give the errors that these standard normal shocks make, as the inverse of `standardised`."""
        if self.autocorrelation is None:
            return self.centre + self.sd * shocks
        errors = self.innovation_sd * shocks
        errors[..., :1] = self.sd * shocks[..., :1]
        for year in range(1, errors.shape[-1]):
            errors[..., [year]] += self.autocorrelation * errors[..., [year - 1]]
        return self.centre + errors

    def log_density(self, errors: Tensor, xp: Any) -> Tensor:
        """Give the joint log density of all the years' errors."""
        scale = xp.log(self.sd * np.sqrt(2 * np.pi)) + (errors.shape[-1] - 1) * xp.log(
            self.innovation_sd * np.sqrt(2 * np.pi)
        )
        return -(self.standardised(errors, xp) ** 2).sum(axis=-1) / 2 - scale[..., 0]


class ThreePointNoise(ProcessNoise):
    """Biomass is multiplied by 1 - a, 1 or 1 + a with probabilities 1/4, 1/2 and 1/4, where a = sd sqrt(2)."""

    def following(self, previous: Floats, rng: np.random.Generator) -> Floats:
        return np.log1p(np.sqrt(2) * self.sd * np.array([-1, 0, 0, 1])[rng.integers(4, size=np.shape(previous))])
