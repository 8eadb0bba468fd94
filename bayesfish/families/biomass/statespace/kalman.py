"""The linear algebra of a Kalman filter, for many draws at once."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesfish.families.biomass.statespace.observation import IndexErrors
from bayesfish.inference.posterior.draws import normal_log_density
from bayesfish.inference.posterior.likelihoods import HEAVY_TAIL_FREEDOM
from bayesfish.inference.posterior.parameters import Floats

# Below this a probability loses digits, and only its log will do.
_LEAST_PLAIN_TAIL = 1e-290


@dataclass(frozen=True)
class Forecasts:
    """These are forecasts of the log index, by draw and observation, with NaN where there is none.

    ``mean``, one ``replicate`` and the normal ``score`` of the observation use only earlier years.
    ``log_density`` also uses the same year's earlier indices, so that it adds up to the joint density.
    """

    mean: Floats
    replicate: Floats
    score: Floats
    log_density: Floats


@dataclass
class Belief:
    """A belief holds, by draw, the mean and the covariance of the filter's state."""

    mean: Floats
    covariance: Floats

    def __post_init__(self) -> None:
        # The draws are many and the state is short, so NumPy is far quicker with the draws side by side in memory.
        self.mean = np.asfortranarray(self.mean)
        self.covariance = np.asfortranarray(self.covariance)

    def unit(self, slot: int) -> Floats:
        loading = np.zeros_like(self.mean)
        loading[:, slot] = 1
        return loading

    def cross(self, loading: Floats) -> Floats:
        """Give the covariance of the state with this combination of it."""
        return np.einsum("dij,dj->di", self.covariance, loading)

    def update(self, cross: Floats, gain: Floats, shrinkage: Floats) -> None:
        """Take in an observation, from its covariance with the state and what `Predictive.given` says."""
        self.mean += gain[:, None] * cross
        self.covariance -= shrinkage[:, None, None] * cross[:, :, None] * cross[:, None, :]

    def assign(self, slot: int, loading: Floats, offset: Floats | float) -> None:
        """Replace one element of the state by a combination of them all."""
        cross = self.cross(loading)
        self.mean[:, slot] = (self.mean * loading).sum(axis=1) + offset
        self.covariance[:, slot, :] = self.covariance[:, :, slot] = cross
        self.covariance[:, slot, slot] = (cross * loading).sum(axis=1)


@dataclass(frozen=True)
class Predictive:
    """A prediction is a normal belief plus an observation's own error.

    Student's t is a mixture of normals, summed on a grid.
    """

    centre: Floats
    variance: Floats
    own_variance: Floats
    heavy_tailed: bool

    def _mixture(self) -> tuple[Floats, Floats]:
        """Give the weights of the mixture of normals, and along a last axis their variances."""
        precision = np.ones(1)
        weights = np.ones(1)
        if self.heavy_tailed:
            precision = np.geomspace(1e-4, 8, 16)
            weights = special.softmax(HEAVY_TAIL_FREEDOM / 2 * (np.log(precision) - precision))
        return weights, np.maximum(self.variance, 0)[..., None] + self.own_variance[..., None] / precision

    def draw(self, rng: np.random.Generator) -> Floats:
        own = IndexErrors(self.centre, np.sqrt(self.own_variance), heavy_tailed=self.heavy_tailed).draw(rng)
        return own + np.sqrt(np.maximum(self.variance, 0)) * rng.standard_normal(own.shape)

    def score(self, observed: Floats) -> Floats:
        """Give the standard normal quantile of an observation's rank."""
        weights, variances = self._mixture()
        scores = (observed - self.centre)[..., None] / np.sqrt(variances)
        if scores.shape[-1] == 1:
            return scores[..., 0]
        tail = (weights * special.ndtr(-np.abs(scores))).sum(axis=-1)
        if (tail < _LEAST_PLAIN_TAIL).any():
            log_tail = special.logsumexp(special.log_ndtr(-np.abs(scores)), b=weights, axis=-1)
        else:
            log_tail = np.log(tail)
        return -np.sign(scores[..., 0]) * special.ndtri_exp(log_tail)

    def given(self, observed: Floats) -> tuple[Floats, Floats, Floats]:
        """Give an observation's log density, and the factors on the cross-covariance in the new mean and covariance."""
        weights, variances = self._mixture()
        surprise = (observed - self.centre)[:, None]
        parts = normal_log_density(surprise, np.zeros(1), np.sqrt(variances)) + np.log(weights)
        gains = surprise / variances
        if parts.shape[1] == 1:
            return parts[:, 0], gains[:, 0], 1 / variances[:, 0]
        top = parts.max(axis=1)
        shares = np.exp(parts - top[:, None])
        total = shares.sum(axis=1)
        shares /= total[:, None]
        gain = (shares * gains).sum(axis=1)
        shrinkage = (shares * (1 / variances - (gains - gain[:, None]) ** 2)).sum(axis=1)
        return top + np.log(total), gain, shrinkage
