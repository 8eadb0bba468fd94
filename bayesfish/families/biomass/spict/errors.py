"""The errors of the log observations: normal, or for robust series a mixture with a much wider normal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.inference.posterior.likelihoods import Likelihood
from bayesfish.inference.posterior.parameters import Floats, Tensor, softplus

# The share of outliers in a series that has none. Zero would have no logarithm.
NEVER = 1e-300


def components(errors: Tensor, sd: Tensor, share: Tensor, factor: Tensor, xp: Any) -> tuple[Tensor, Tensor]:
    """Give the log density that the narrow normal gives these errors, and that which the wide one adds."""
    squares = (errors / sd) ** 2 / 2
    scale = xp.log(sd * np.sqrt(2 * np.pi))
    return xp.log1p(-share) - scale - squares, xp.log(share / factor) - scale - squares / factor**2


def mixed_log_density(errors: Tensor, sd: Tensor, share: Tensor, factor: Tensor, xp: Any) -> Tensor:
    narrow, wide = components(errors, sd, share, factor, xp)
    return narrow + softplus(wide - narrow, xp)


def mixed_draws(sd: Floats, share: Floats, factor: Floats, rng: np.random.Generator, shape: Any) -> Floats:
    return sd * np.where(rng.random(shape) < share, factor, 1) * rng.standard_normal(shape)


@dataclass(frozen=True)
class RobustError(Likelihood):
    """Errors are lognormal about ``centre``, but for a ``share`` of outliers with ``factor`` times the log-sd."""

    share: Tensor
    factor: Tensor

    def observe(self, name: str, observed: Tensor) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        def logp(value: Tensor, centre: Tensor, sd: Tensor, share: Tensor, factor: Tensor) -> Tensor:
            return mixed_log_density(pt.log(value / centre), sd, share, factor, pt) - pt.log(value)

        def random(*numbers: Floats, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
            return RobustError(*numbers).draw(rng, size)

        numbers = self.centre, self.spread, self.share, self.factor
        pm.CustomDist(
            name, *numbers, logp=logp, random=random, observed=observed, dims="observation", shape=observed.shape
        )

    def log_density(self, observed: Floats) -> Floats:
        errors = np.log(observed / self.centre)
        return mixed_log_density(errors, self.spread, self.share, self.factor, np) - np.log(observed)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return self.centre * np.exp(mixed_draws(self.spread, self.share, self.factor, rng, shape))
