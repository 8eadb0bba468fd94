"""Linear coordinates in which a posterior is near to standard normal.

A state-space model has a few directions, such as a stock's overall size, that are far softer than all the others.
With hundreds of states, no sampler learns them from its draws in the time of tuning. The exact Hessian shows them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bayesfish.inference.posterior.parameters import Floats

Density = Callable[[Floats], tuple[float, Floats]]
"""A function from a position to the log density there and its gradient."""

_HESSIANS = 8
_STEP = 1e-4
_LEAST_CURVATURE = 1e-10


class Whitening(Protocol):
    """A whitening is a smooth one-to-one map from roughly standard normal scores to the positions of a target."""

    def position(self, scores: Floats) -> Floats: ...

    def log_density(self, density: Density, scores: Floats) -> tuple[float, Floats]:
        """Give the log density of the scores, with the map's log-Jacobian, and its gradient."""


class Pilot(Protocol):
    def __call__(self, first: Whitening | None = None) -> Floats:
        """Give the positions of a short run, in the scores of a `first` whitening if there is one."""


@dataclass(frozen=True)
class ByMeanHessian:
    """This whitening has its scores along the eigenvectors of the Hessian, averaged over some draws.

    Each soft direction is then a coordinate of its own, whose scale the sampler can still correct.
    """

    origin: Floats
    axes: Floats

    @classmethod
    def at(cls, density: Density, draws: Floats) -> "ByMeanHessian":
        steps = _STEP * np.maximum(draws.std(axis=0), _STEP)
        chosen = draws[np.linspace(0, len(draws) - 1, _HESSIANS).astype(int)]
        hessian = np.zeros((len(steps), len(steps)))
        for each in chosen:
            hessian += _hessian(density, each, steps) / _HESSIANS
        # At a unit diagonal, the coordinates' units leave the eigenvectors alone.
        scales = np.maximum(np.abs(np.diag(hessian)), _LEAST_CURVATURE) ** -0.5
        curvatures, vectors = np.linalg.eigh(scales[:, None] * (hessian + hessian.T) / 2 * scales)
        sds = np.maximum(np.abs(curvatures), _LEAST_CURVATURE) ** -0.5
        return cls(draws.mean(axis=0), scales[:, None] * vectors * sds)

    def position(self, scores: Floats) -> Floats:
        return self.origin + self.axes @ scores

    def log_density(self, density: Density, scores: Floats) -> tuple[float, Floats]:
        value, gradient = density(self.position(scores))
        return value, gradient @ self.axes


def _hessian(density: Density, position: Floats, steps: Floats) -> Floats:
    """Give the Hessian by forward differences of the gradient. A step that leaves the support adds nothing."""
    _, here = density(position)
    rows = [density(position + step)[1] - here for step in np.diag(steps)]
    return np.nan_to_num(np.array(rows) / steps[:, None], nan=0, posinf=0, neginf=0)
