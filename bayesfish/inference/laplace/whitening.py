"""Coordinates for the sampler, from Laplace's approximation.

The parameters are whitened by the curvature of their marginal. The states are measured from their best values at those
parameters, in sds that follow the parameters too. That undoes the funnel between an sd and the errors that it governs.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayesfish.inference.laplace.banded import half_solved
from bayesfish.inference.laplace.marginal import Marginal, Mode, NoMode
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.posterior.whitening import Density

_TOLERANCE = 0.02
_WIDEST_SD = 1.0
_PROBE = 1.5
_STRAIGHT_BEYOND = 2.0


def _bend(scores: Floats) -> Floats:
    """Give a curve that is a parabola near zero and a line far from it, so that it is safe to extrapolate."""
    return np.sqrt(scores**2 + _STRAIGHT_BEYOND**2) - _STRAIGHT_BEYOND


@dataclass(frozen=True)
class ByLaplace:
    """The first scores are those of the parameters, along their ``axes``.

    ``response`` takes those scores, and their bends, to the change in each state's best value and then in its log sd.
    """

    mode: Mode
    parameters: NDArray[np.int64]
    states: NDArray[np.int64]
    axes: Floats
    response: Floats

    @classmethod
    def of(cls, marginal: Marginal, start: Floats) -> "ByLaplace":
        optimum = marginal.optimum(marginal.maximum(start, _TOLERANCE))
        mode, states = optimum.mode, marginal.states.flat
        curvatures, vectors = np.linalg.eigh(optimum.curvature)
        # A triangular root keeps each axis close to one parameter, along which the response is the simplest.
        axes = np.linalg.cholesky(vectors / np.maximum(curvatures, _WIDEST_SD**-2) @ vectors.T)

        def change_along(step: Floats) -> Floats:
            try:
                found = marginal.near(mode, step, optimum.slopes)
            except NoMode:
                return np.hstack([optimum.slopes @ step, np.zeros(len(states))])
            return np.hstack([(found.position - mode.position)[states], np.log(mode.factor[0] / found.factor[0])])

        above, below = (np.array([change_along(side * _PROBE * axis) for axis in axes.T]) for side in (1, -1))
        response = np.vstack([(above - below) / (2 * _PROBE), (above + below) / (2 * _bend(np.array(_PROBE)))])
        return cls(mode, marginal.parameters, states, axes, response)

    def _parts(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the position, the states' log sds relative to those at the mode, and their scaled scores."""
        own, of_states = scores[: len(self.axes)], scores[len(self.axes) :]
        shift, log_sds = (np.concatenate([own, _bend(own)]) @ self.response).reshape(2, -1)
        scaled = np.exp(log_sds) * of_states
        position = self.mode.position.copy()
        position[self.parameters] += self.axes @ own
        position[self.states] += shift + half_solved(self.mode.factor, scaled, transposed=True)
        return position, log_sds, scaled

    def position(self, scores: Floats) -> Floats:
        return self._parts(scores)[0]

    def log_density(self, density: Density, scores: Floats) -> tuple[float, Floats]:
        position, log_sds, scaled = self._parts(scores)
        value, gradient = density(position)
        in_states = gradient[self.states]
        in_scaled = half_solved(self.mode.factor, in_states, transposed=False)
        straight, bent = (self.response @ np.concatenate([in_states, in_scaled * scaled + 1])).reshape(2, -1)
        own = scores[: len(self.axes)]
        in_own = gradient[self.parameters] @ self.axes + straight + bent * own / (_bend(own) + _STRAIGHT_BEYOND)
        return value + log_sds.sum(), np.concatenate([in_own, in_scaled * np.exp(log_sds)])
