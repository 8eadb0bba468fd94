"""Coordinates for the sampler, for a model whose states all bear on each other.

The states are measured from their best values at the parameters. A quadratic in the parameters stands in for those.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.posterior.whitening import Density, Pilot

_STEP = 1e-4
_WIDEST_SD = 1.5
_FIRST_SD = 0.1
_SD_OF_A_LOG_SD = 0.25
_PILOTS = 2
_SHRINKAGE, _LEAST_VARIANCE = 0.6, 0.1
_STEPS_OF_A_PROBE = 12
_PROBES_PER_TERM = 2
_FAR = 1e12
_STRAIGHT_BEYOND = 4.0

Mask = NDArray[np.bool_]


@cache
def _pairs(count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    return np.triu_indices(count)


def _softened(scores: Floats) -> Floats:
    """Level off far from zero, so that products of these are safe to extrapolate."""
    return _STRAIGHT_BEYOND * np.tanh(scores / _STRAIGHT_BEYOND)


def _terms(scores: Floats) -> Floats:
    first, second = _pairs(len(scores))
    soft = _softened(scores)
    return np.concatenate([[1], scores, soft[first] * soft[second]])


@dataclass(frozen=True)
class ByModes:
    """The first scores are those of the parameters, along their ``axes``.

    ``response`` takes their terms to the states' best values, and ``stretch`` takes them to the log of each state's sd.
    """

    centre: Floats
    axes: Floats
    response: Floats
    state_axes: Floats
    stretch: Floats

    @classmethod
    def of(cls, density: Density, start: Floats, is_sd: Mask, pilot: Pilot) -> "ByModes":
        """The parameters come first. The posterior can lie many sds from their joint mode, and short runs find it."""
        found = cls._at_the_mode(density, start, is_sd)
        for _ in range(_PILOTS):
            drawn = pilot(found)[:, : len(is_sd)]
            covariance = np.cov(np.linalg.solve(found.axes, (drawn - found.centre).T)).reshape(found.axes.shape)
            shrunk = (1 - _SHRINKAGE) * covariance + _SHRINKAGE * np.diag(np.diag(covariance) + _LEAST_VARIANCE)
            found = found.around(density, drawn.mean(axis=0), found.axes @ np.linalg.cholesky(shrunk), is_sd)
        return found

    @classmethod
    def _at_the_mode(cls, density: Density, start: Floats, is_sd: Mask) -> "ByModes":
        """A parameter that is the log sd of some states has no joint mode, and is held."""
        count = len(is_sd)
        mode = mode_of(density, start, is_sd)
        hessian = _hessian(density, mode, 0)
        state_axes = _root_of_inverse(hessian[count:, count:])
        slopes = -state_axes @ state_axes.T @ hessian[count:, :count]
        curvature = hessian[:count, :count] + hessian[:count, count:] @ slopes
        axes = _root_of_inverse(np.where(is_sd | is_sd[:, None], np.eye(count) / _SD_OF_A_LOG_SD**2, curvature))
        response = np.vstack([mode[count:], (slopes @ axes).T, np.zeros((len(_pairs(count)[0]), len(state_axes)))])
        return cls(mode[:count], axes, response, state_axes, np.zeros((count, len(state_axes))))

    def around(self, density: Density, centre: Floats, axes: Floats, is_sd: Mask) -> "ByModes":
        """Fit the quadratic anew, to the best states at random parameters about this centre."""
        count = len(axes)

        def best_at(step: Floats, state_axes: Floats, steps: int) -> Floats:
            earlier = np.linalg.solve(self.axes, centre + step - self.centre)
            guess = self.position(np.pad(earlier, (0, len(state_axes))))
            return _highest(density, guess, np.pad(state_axes, [(count, 0), (0, 0)]), steps)

        def root_at(step: Floats, state_axes: Floats) -> Floats:
            return _root_of_inverse(_hessian(density, best_at(step, state_axes, 3 * _STEPS_OF_A_PROBE), count))

        state_axes = root_at(np.zeros(count), self.state_axes)
        probes = np.random.default_rng(0).standard_normal((_PROBES_PER_TERM * len(self.response), count))
        best = np.array([best_at(axes @ probe, state_axes, _STEPS_OF_A_PROBE)[count:] for probe in probes])
        response = np.linalg.lstsq(np.array([_terms(probe) for probe in probes]), best, rcond=None)[0]
        slopes = np.zeros_like(self.stretch)
        for place in np.flatnonzero(is_sd):
            step = _SD_OF_A_LOG_SD * np.eye(count)[place]
            above, below = (np.diag(root_at(side * step, state_axes)) for side in (1, -1))
            slopes[place] = np.clip(np.log(above / below) / (2 * _SD_OF_A_LOG_SD), -1, 1)
        return ByModes(centre, axes, response, state_axes, axes.T @ slopes)

    def _parts(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the position, the states' log sds relative to those at the mode, and their scaled scores."""
        own, of_states = scores[: len(self.axes)], scores[len(self.axes) :]
        log_sds = own @ self.stretch
        scaled = np.exp(log_sds) * of_states
        states = _terms(own) @ self.response + self.state_axes @ scaled
        return np.concatenate([self.centre + self.axes @ own, states]), log_sds, scaled

    def position(self, scores: Floats) -> Floats:
        return self._parts(scores)[0]

    def log_density(self, density: Density, scores: Floats) -> tuple[float, Floats]:
        count = len(self.axes)
        position, log_sds, scaled = self._parts(scores)
        value, gradient = density(position)
        in_terms, in_scaled = self.response @ gradient[count:], gradient[count:] @ self.state_axes
        in_pairs = np.zeros((count, count))
        in_pairs[_pairs(count)] = in_terms[count + 1 :]
        soft = _softened(scores[:count])
        bent = (in_pairs + in_pairs.T) @ soft * (1 - (soft / _STRAIGHT_BEYOND) ** 2)
        in_own = gradient[:count] @ self.axes + in_terms[1 : count + 1] + bent + self.stretch @ (in_scaled * scaled + 1)
        return value + log_sds.sum(), np.concatenate([in_own, in_scaled * np.exp(log_sds)])


def mode_of(density: Density, start: Floats, held: Mask) -> Floats:
    """Find the highest point with some of the first coordinates `held`."""
    mode = _highest(density, start, _FIRST_SD * _unit_axes(len(start), held), 150)
    for _ in range(3):
        mode = _highest(density, mode, _free_axes(density, mode, held), 60)
    return mode


def _unit_axes(size: int, held: Mask) -> Floats:
    return np.eye(size)[:, ~np.pad(held, (0, size - len(held)))]


def _free_axes(density: Density, position: Floats, held: Mask) -> Floats:
    moved = _unit_axes(len(position), held)
    return moved @ _root_of_inverse(moved.T @ _hessian(density, position, 0) @ moved)


def _highest(density: Density, start: Floats, axes: Floats, steps: int) -> Floats:
    """Climb along these axes."""

    def cost(scores: Floats) -> tuple[float, Floats]:
        value, gradient = density(start + axes @ scores)
        return (-value, -gradient @ axes) if np.isfinite(value + gradient.sum()) else (_FAR, 0 * scores)

    options = {"maxiter": steps, "gtol": 0.02, "ftol": 0}
    return (
        start + axes @ optimize.minimize(cost, np.zeros(axes.shape[1]), jac=True, method="L-BFGS-B", options=options).x
    )


def _hessian(density: Density, position: Floats, first: int) -> Floats:
    """Give that of minus the log density, in the coordinates from the `first` on."""
    _, here = density(position)
    changes = [(here - density(position + step)[1])[first:] for step in _STEP * np.eye(len(position))[first:]]
    rows = np.nan_to_num(changes, posinf=0, neginf=0) / _STEP
    return (rows + rows.T) / 2


def _root_of_inverse(curvature: Floats) -> Floats:
    """Give a triangular root, which keeps each axis close to one coordinate."""
    values, vectors = np.linalg.eigh(curvature)
    return linalg.cholesky(vectors / np.maximum(np.abs(values), _WIDEST_SD**-2) @ vectors.T, lower=True)
