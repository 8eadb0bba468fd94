"""Ordinary least squares. Its t intervals are also the posterior's, under the usual flat priors."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesfish.inference.posterior.parameters import Floats


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    covariance: Floats
    sum_of_squares: float
    freedom: int

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.sum_of_squares / self.freedom)) if self.freedom else np.nan

    @property
    def sd_limits(self) -> Floats:
        return np.sqrt(self.sum_of_squares / special.chdtri(self.freedom, [0.025, 0.975]))


def regress(design: Floats, response: Floats) -> Regression:
    """Fit ordinary least squares to a design of full rank. With no more rows than columns, the errors are NaN."""
    scale = np.maximum(np.abs(design).max(axis=0), 1e-300)
    inverse = np.linalg.pinv(design / scale) / scale[:, None]
    coefficients = inverse @ response
    freedom = len(response) - design.shape[1]
    squares = float(np.sum((response - design @ coefficients) ** 2))
    return Regression(coefficients, inverse @ inverse.T * (squares / freedom if freedom else np.nan), squares, freedom)
