"""Laloë's equation and its exact yearly solution.

With P = B / K, a share a of K out of reach, and F = q f / (1 - a)::

    dP/dt = r (1 - a) P (1 - P) - F (P - a)

This is a Riccati equation, so a year takes P to (w P + x) / (y P + z). Such maps compose as 2 x 2
matrices, which lets a whole series be solved in a few vector steps, with no scan.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.posterior.parameters import Floats, Tensor

Map = tuple[Tensor, Tensor, Tensor, Tensor]


@dataclass(frozen=True)
class Year:
    """One year's coefficients, or a vector of years. ``pressure`` is effort over the effort at MSY."""

    r: Tensor
    share: Tensor
    pressure: Tensor
    xp: Any = np

    @property
    def fishing_mortality(self) -> Tensor:
        """On the biomass that is within reach."""
        return self.r / 2 * self.pressure / (1 - self.share)

    def _terms(self) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """u, v and c in dP/dt = -u P^2 + v P + c, and the root of the discriminant."""
        u, fishing = self.r * (1 - self.share), self.fishing_mortality
        v, c = u - fishing, fishing * self.share
        return u, v, c, self.xp.sqrt(v**2 + 4 * u * c + 1e-16)

    def map(self) -> Map:
        u, v, c, root = self._terms()
        span = -self.xp.expm1(-root) / root
        middle = 1 - span * root / 2
        return middle + span * v / 2, span * c, span * u, middle - span * v / 2

    def catch(self, depletion: Tensor) -> Tensor:
        """The year's catch over K. It is negative if the stock starts below the share that is out of reach."""
        u, v, _, root = self._terms()
        _, _, y, z = self.map()
        mean_depletion = ((v + root) / 2 + self.xp.log(y * depletion + z)) / u
        return self.fishing_mortality * (mean_depletion - self.share)

    def equilibrium_catch(self) -> Tensor:
        u, v, _, root = self._terms()
        depletion = (v + root) / (2 * u)
        return u * depletion * (1 - depletion)


def apply(step: Map, depletion: Tensor) -> Tensor:
    w, x, y, z = step
    return (w * depletion + x) / (y * depletion + z)


def depletions(years: Year, first: Tensor, shocks: Tensor, earlier: Sequence[Tensor]) -> Tensor:
    """Depletion at the start of each year and after the last. Each year's end is multiplied by its shock.

    Each round joins every partial product to the one before it, doubling its length; `earlier` holds the
    positions from `doubling_steps`, in which 0 stands for the identity.
    """
    xp = years.xp
    w, x, y, z = years.map()
    ones = xp.ones_like(w * shocks)
    product = [w * shocks, x * shocks * ones, y * ones, z * ones]
    for positions in earlier:
        padded = (
            xp.concatenate([ones[..., :1] * start, each], axis=-1)
            for start, each in zip((1, 0, 0, 1), product, strict=True)
        )
        (w, x, y, z), (a, b, c, d) = product, (each[..., positions] for each in padded)
        product = [w * a + x * c, w * b + x * d, y * a + z * c, y * b + z * d]
        product = [each / (product[2] + product[3]) for each in product]
    return xp.concatenate(
        [ones[..., :1] * first, apply((product[0], product[1], product[2], product[3]), first)], axis=-1
    )


def doubling_steps(count: int) -> list[np.ndarray]:
    return [np.maximum(np.arange(count) - 2**level + 1, 0) for level in range((count - 1).bit_length())]


def best_within_reach(share: Floats) -> tuple[Floats, Floats]:
    """The largest equilibrium catch and its effort, over their values with everything in reach.

    From a share of one half the catch only rises towards a limit, and the effort is infinite.
    """
    with np.errstate(divide="ignore"):
        effort = (1 - share) ** 2 / np.maximum(1 - 2 * share, 0.0)
    return np.where(share < 0.5, 1 - share, 4 * share * (1 - share) ** 2), effort
