"""Laplace's approximation against dense algebra, on a small model with Poisson counts."""

import numpy as np
import pytest
from scipy import optimize

from bayesfish.inference.laplace.banded import States, cholesky
from bayesfish.inference.laplace.marginal import Marginal
from bayesfish.inference.laplace.whitening import ByLaplace

YEARS, WIDTH = 9, 2
COUNTS = np.random.default_rng(0).poisson(8, YEARS * WIDTH)


def model_of(reach):
    """The parameters are a level and a log sd. Each state leans on its neighbour, and on the year `reach` before."""
    size = YEARS * WIDTH
    shocks = np.eye(size) - 0.5 * np.eye(size, k=-reach * WIDTH) - 0.3 * np.eye(size, k=-1)

    def density(position):
        (level, log_sd), states = position[:2], position[2:]
        errors, rates = shocks @ states / np.exp(log_sd), np.exp(level + states)
        value = COUNTS @ (level + states) - rates.sum() - errors @ errors / 2 - size * log_sd - (log_sd + 1) ** 2
        in_states = COUNTS - rates - shocks.T @ errors / np.exp(log_sd)
        return value, np.hstack([(COUNTS - rates).sum(), errors @ errors - size - 2 * (log_sd + 1), in_states])

    def hessian(position):
        return shocks.T @ shocks / np.exp(2 * position[1]) + np.diag(np.exp(position[0] + position[2:]))

    return Marginal(density, States(2 + np.arange(size).reshape(YEARS, WIDTH), reach), size + 2), hessian


def start_at(level, log_sd):
    return np.hstack([level, log_sd, np.zeros(YEARS * WIDTH)])


@pytest.mark.parametrize("reach", [1, 3])
def test_the_marginal_its_gradient_and_the_covariances_are_those_of_dense_algebra(reach):
    marginal, hessian = model_of(reach)

    def dense(parameters):
        def slopes(states):
            return marginal.density(np.hstack([parameters, states]))[1][2:]

        best = np.hstack([parameters, optimize.root(slopes, np.zeros(YEARS * WIDTH), tol=1e-13).x])
        return marginal.density(best)[0] - np.linalg.slogdet(hessian(best) / (2 * np.pi))[1] / 2

    point = np.array([1.7, -0.8])
    mode = marginal.mode(start_at(*point))
    assert mode.log_marginal == pytest.approx(dense(point), abs=1e-5)
    slopes = [(dense(point + step) - dense(point - step)) / 2e-4 for step in 1e-4 * np.eye(2)]
    assert marginal.gradient(mode) == pytest.approx(slopes, abs=1e-4)
    inverse = np.linalg.inv(hessian(mode.position))
    for year, found in enumerate(marginal.states.covariances(mode.factor)):
        expected = inverse[year * WIDTH :, year * WIDTH : (year + 1) * WIDTH][: len(found)]
        assert found[: len(expected)] == pytest.approx(expected, abs=1e-6)


def test_the_whitened_density_has_the_jacobian_of_its_map_and_its_own_gradient():
    marginal, _ = model_of(1)
    whitening = ByLaplace.of(marginal, start_at(2, -1))
    steps = 1e-5 * np.eye(marginal.size)
    gaps = []
    for scores in np.random.default_rng(0).normal(size=(3, marginal.size)):
        value, gradient = whitening.log_density(marginal.density, scores)
        jacobian = [(whitening.position(scores + step) - whitening.position(scores - step)) / 2e-5 for step in steps]
        gaps.append(value - marginal.density(whitening.position(scores))[0] - np.linalg.slogdet(jacobian)[1])
        values = [
            [whitening.log_density(marginal.density, scores + side * step)[0] for step in steps] for side in (1, -1)
        ]
        assert gradient == pytest.approx(np.subtract(*values) / 2e-5, abs=1e-5)
    assert np.ptp(gaps) < 1e-6


def test_a_matrix_that_is_not_positive_definite_has_no_factor():
    assert cholesky(np.array([[1.0, 1.0], [2.0, 0.0]])) is None
