"""Integrate the states out by Laplace's method, and find the best values of all the other coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from bayesfish.inference.laplace.banded import States, cholesky, solved
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.posterior.whitening import Density

_MOST_NEWTON_STEPS = 200
_LONGEST_STEP = 2.0
_SOLVED = 1e-11
_USUAL_SD = 0.1
_FAR = 1e10
_DIFFERENCE = 0.01


class NoMode(ArithmeticError):
    """The states have no single best value at these parameters."""


@dataclass(frozen=True)
class Mode:
    """The ``position`` has the best states for its other coordinates. ``factor`` is that of their Hessian."""

    position: Floats
    log_density: float
    gradient: Floats
    factor: Floats

    @property
    def log_marginal(self) -> float:
        return self.log_density - np.log(self.factor[0]).sum() + self.factor.shape[1] * np.log(2 * np.pi) / 2


@dataclass(frozen=True)
class Optimum:
    """``curvature`` is that of minus the log marginal in the parameters; ``slopes`` are the best states' in them."""

    mode: Mode
    gradient: Floats
    curvature: Floats
    slopes: Floats


@dataclass(frozen=True)
class Marginal:
    """The parameters are all the coordinates that are not ``states``, of ``size`` in all."""

    density: Density
    states: States
    size: int

    @cached_property
    def parameters(self) -> NDArray[np.int64]:
        return np.setdiff1d(np.arange(self.size), self.states.flat)

    def mode(self, position: Floats, factor: Floats | None = None) -> Mode:
        """Take Newton's steps in the states. An earlier `factor` serves for as long as the steps shrink quickly."""
        value, gradient = self.density(position)
        last_gain = np.inf
        for _ in range(_MOST_NEWTON_STEPS):
            if not np.isfinite(value):
                break
            factor = self._damped_factor(position) if factor is None else factor
            step = solved(factor, gradient[self.states.flat])
            gain = float(step @ gradient[self.states.flat])
            if gain < _SOLVED:
                if (exact := cholesky(self.states.hessian(self.density, position))) is None:
                    break
                return Mode(position, value, gradient, exact)
            share = min(1, _LONGEST_STEP / np.abs(step).max())
            while (
                share > 1e-8
                and not (trial := self.density(self.states.moved(position, share * step)))[0] > value - 1e-8
            ):
                share /= 3
            if not share > 1e-8:
                break
            position, (value, gradient) = self.states.moved(position, share * step), trial
            factor = factor if share == 1 and gain < 0.3 * last_gain else None
            last_gain = gain
        raise NoMode

    def _damped_factor(self, position: Floats) -> Floats:
        band = self.states.hessian(self.density, position)
        for damping in (0, *np.geomspace(0.01, 1e8, 21)):
            if (factor := cholesky(np.vstack([band[0] + damping, band[1:]]))) is not None:
                return factor
        raise NoMode

    def near(self, mode: Mode, change: Floats, slopes: Floats | None = None) -> Mode:
        """Find the mode after a change in the parameters."""
        position = mode.position.copy() if slopes is None else self.states.moved(mode.position, slopes @ change)
        position[self.parameters] += change
        return self.mode(position, mode.factor)

    def gradient(self, mode: Mode) -> Floats:
        """Give the slope of the log marginal in the parameters, allowing for the move of the best states."""
        direct = self.states.log_determinant_gradient(self.density, mode.position, mode.factor)
        direction = solved(mode.factor, direct[self.states.flat])
        step = 1e-5 / np.abs(direction).max()
        above, below = (self.density(self.states.moved(mode.position, side * step * direction))[1] for side in (1, -1))
        return (mode.gradient - (direct + (above - below) / (2 * step)) / 2)[self.parameters]

    def maximum(self, start: Floats, tolerance: float) -> Mode:
        """`tolerance` is the largest slope that is left, in the log marginal for each 0.1 of a parameter."""
        best = self.mode(start)

        def cost(scaled: Floats) -> tuple[float, Floats]:
            nonlocal best
            change = start[self.parameters] + _USUAL_SD * scaled - best.position[self.parameters]
            try:
                mode = self.near(best, change)
            except NoMode:
                return _FAR, np.zeros_like(scaled)
            best = mode if mode.log_marginal > best.log_marginal else best
            return -mode.log_marginal, -_USUAL_SD * self.gradient(mode)

        options = {"gtol": tolerance, "ftol": 0, "maxcor": 60, "maxfun": 500}
        optimize.minimize(cost, np.zeros(len(self.parameters)), jac=True, method="L-BFGS-B", options=options)
        return best

    def optimum(self, mode: Mode) -> Optimum:
        gradient = self.gradient(mode)
        nearby = [self.near(mode, change) for change in _DIFFERENCE * np.eye(len(self.parameters))]
        curvature = np.array([gradient - self.gradient(each) for each in nearby]) / _DIFFERENCE
        slopes = np.array([(each.position - mode.position)[self.states.flat] for each in nearby]).T / _DIFFERENCE
        return Optimum(mode, gradient, (curvature + curvature.T) / 2, slopes)
