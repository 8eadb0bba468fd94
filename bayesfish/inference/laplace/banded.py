"""The Hessian of a log density in its yearly states, and what follows from its Cholesky factor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.posterior.whitening import Density

_STEP = 2e-7
_WIDE_STEP = 1e-3


@dataclass(frozen=True)
class States:
    """``places`` has the coordinates of each year's states. No term of the density spans more than ``reach`` years.

    States that are too far apart to meet in any term share a colour, and one difference serves them all.
    """

    places: NDArray[np.int64]
    reach: int = 1

    @cached_property
    def flat(self) -> NDArray[np.int64]:
        return self.places.ravel()

    @property
    def width(self) -> int:
        return self.places.shape[1]

    @cached_property
    def colours(self) -> NDArray[np.int64]:
        return np.arange(self.places.size) % ((2 * self.reach + 1) * self.width)

    @cached_property
    def _band(self) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Give the row of each entry of the lower band, and whether that entry can differ from zero."""
        columns = np.arange(self.places.size)
        rows = columns + np.arange((self.reach + 1) * self.width)[:, None]
        is_real = (rows < len(columns)) & (rows // self.width - columns // self.width <= self.reach)
        return np.where(is_real, rows, 0), is_real

    def moved(self, position: Floats, change: Floats) -> Floats:
        moved = position.copy()
        moved[self.flat] += change
        return moved

    def hessian(self, density: Density, position: Floats) -> Floats:
        """Give the lower band of the Hessian of minus the log density, as LAPACK stores it."""
        _, here = density(position)
        probes = self.colours == np.arange(self.colours.max() + 1)[:, None]
        changes = np.array([here - density(self.moved(position, _STEP * probe))[1] for probe in probes])
        rows, is_real = self._band
        return np.where(is_real, changes[self.colours, self.flat[rows]], 0) / _STEP

    def covariances(self, factor: Floats) -> Floats:
        """By year, give the inverse Hessian between its states and those from that year to the end of its reach.

        This is Takahashi's recursion, which never forms the rest of the inverse.
        """
        width, later = self.width, self.reach * self.width
        offsets = np.arange(width + later)[:, None] - np.arange(width)
        found = np.zeros((len(self.places), width + later, width))
        window = np.zeros((later, later))
        for year in reversed(range(len(self.places))):
            block = np.where(offsets >= 0, factor[offsets, year * width + np.arange(width)], 0)
            inverse, _ = linalg.lapack.dtrtri(block[:width], lower=1)
            slopes = block[width:] @ inverse
            below = -window @ slopes
            found[year] = np.vstack([inverse.T @ inverse - slopes.T @ below, below])
            window = np.hstack([found[year], np.vstack([below.T, window])])[:later, :later]
        return found

    def log_determinant_gradient(self, density: Density, position: Floats, factor: Floats) -> Floats:
        """Give the slope of the Hessian's log determinant in every coordinate: the trace of its inverse times dH."""
        covariances = self.covariances(factor)
        covariances[:, self.width :] *= 2  # The entries above the diagonal are the same.
        period = 2 * self.reach + 1
        total = np.zeros_like(position)
        for colour in range(self.colours.max() + 1):
            first, slot = divmod(colour, self.width)
            weights = np.zeros((len(self.places) + 2 * period, self.width))
            for ahead in range(self.reach + 1):
                own = covariances[first::period, ahead * self.width : (ahead + 1) * self.width, slot]
                weights[first + ahead :: period][: len(own)] = own
            size = np.abs(weights).max()
            along, across = _WIDE_STEP * (self.colours == colour), _WIDE_STEP / size * weights.ravel()[: len(self.flat)]
            for sign, step in ((1, along + across), (-1, along - across)):
                both = density(self.moved(position, step))[1] + density(self.moved(position, -step))[1]
                total -= sign * both * size / (4 * _WIDE_STEP**2)
        return total


def cholesky(band: Floats) -> Floats | None:
    """Give the banded factor; None if the matrix is not positive definite."""
    factor, failed = linalg.lapack.dpbtrf(band, lower=1)
    return None if failed or not np.isfinite(factor[0]).all() else np.asfortranarray(factor)


def solved(factor: Floats, vector: Floats) -> Floats:
    return linalg.lapack.dpbtrs(factor, vector, lower=1)[0]


def half_solved(factor: Floats, vector: Floats, *, transposed: bool) -> Floats:
    """Solve with the factor alone, or with its transpose."""
    return linalg.blas.dtbsv(len(factor) - 1, factor, vector, lower=1, trans=transposed)
