"""Distributions of observations, each for PyMC and for NumPy."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.inference.posterior.draws import normal_log_density
from bayesfish.inference.posterior.parameters import Floats, Tensor

HEAVY_TAIL_FREEDOM = 4.0


@dataclass(frozen=True)
class Likelihood(ABC):
    """A likelihood is the distribution of the observations. ``centre`` is the fitted value of each."""

    centre: Tensor
    spread: Tensor

    @abstractmethod
    def observe(self, name: str, observed: Tensor) -> None:
        """Add the likelihood of the observations to the current PyMC model."""

    @abstractmethod
    def log_density(self, observed: Floats) -> Floats: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Any: ...


def _labels(observed: Tensor) -> dict[str, Any]:
    return {"observed": observed, "dims": "observation", "shape": observed.shape}


class NormalError(Likelihood):
    def observe(self, name: str, observed: Tensor) -> None:
        import pymc as pm

        pm.Normal(name, self.centre, self.spread, **_labels(observed))

    def log_density(self, observed: Floats) -> Floats:
        return normal_log_density(observed, self.centre, self.spread)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return rng.normal(self.centre, self.spread, shape)


class LogNormalError(Likelihood):
    def observe(self, name: str, observed: Tensor) -> None:
        import pymc as pm

        pm.LogNormal(name, pm.math.log(self.centre), self.spread, **_labels(observed))

    def log_density(self, observed: Floats) -> Floats:
        return normal_log_density(np.log(observed), np.log(self.centre), self.spread) - np.log(observed)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return self.centre * rng.lognormal(0, self.spread, shape)


class Counts(Likelihood):
    """Counts are negative binomial. ``spread`` is the CV beyond that of a Poisson count."""

    def observe(self, name: str, observed: Tensor) -> None:
        import pymc as pm

        pm.NegativeBinomial(name, mu=self.centre, alpha=self.spread**-2, **_labels(observed))

    def log_density(self, observed: Floats) -> Floats:
        from scipy import stats

        return stats.nbinom.logpmf(observed, self.spread**-2, 1 / (1 + self.centre * self.spread**2))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Any:
        return rng.poisson(np.minimum(self.centre * rng.gamma(self.spread**-2, self.spread**2, shape), 1e17))


class Recaptures(Likelihood):
    """Recaptures are multinomial. ``spread`` is the number released, and fish never seen again are the last class."""

    def observe(self, name: str, observed: Tensor) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        def with_rest(parts: Tensor) -> Tensor:
            return pt.concatenate([parts, (self.spread - parts.sum())[None]])

        pm.Multinomial(name, self.spread, with_rest(self.centre) / self.spread, observed=with_rest(observed))

    def log_density(self, observed: Floats) -> Floats:
        """Give the log density of each interval given the earlier ones. Their sum is the multinomial's."""
        from scipy import stats

        left, expected_left = (self.spread - np.cumsum(each, axis=-1) + each for each in (observed, self.centre))
        return stats.binom.logpmf(observed, left, self.centre / expected_left)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Any:
        shares = np.broadcast_to(self.centre / self.spread, shape)
        rest = np.maximum(1 - shares.sum(axis=-1, keepdims=True), 0)
        return rng.multinomial(self.spread, np.concatenate([shares, rest], axis=-1))[..., :-1]
