"""The production equations, written once for fitting, classical estimates and simulation.

Depletion is biomass over K at the start of a year, and a removal is a catch over K. ``xp`` is NumPy,
PyTensor or, for single numbers, `math`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesfish.posterior.parameters import Floats, Tensor

FLOOR = 0.001


@dataclass(frozen=True)
class Curve:
    """The Pella-Tomlinson production curve: shape 2 is Schaefer's and shape 1 is Fox's."""

    r: Tensor
    shape: Tensor
    low_stock_limit: Tensor | None = None
    xp: Any = np

    @cached_property
    def _bend(self) -> Tensor:
        # Stepping just past a shape of 1 gives the Fox limit to nine digits, with no branch.
        bend = self.shape - 1
        return bend + 2e-9 * (abs(bend) < 1e-9)

    @cached_property
    def _height(self) -> Tensor:
        return -self.r / self._bend

    def production(self, depletion: Tensor, log_depletion: Tensor | None = None) -> Tensor:
        """A year's surplus production over K. Pass the logarithm too if it is at hand."""
        if log_depletion is None:
            log_depletion = self.xp.log(depletion)
        production = self._height * depletion * self.xp.expm1(self._bend * log_depletion)
        if self.low_stock_limit is None:
            return production
        share = depletion / self.low_stock_limit
        return production * (share + 1 - abs(share - 1)) / 2

    def left_after(self, depletion: Tensor, removal: Tensor, log_depletion: Tensor | None = None) -> Tensor:
        """Next year's depletion without process error. Negative if the catch cannot be taken."""
        return depletion + self.production(depletion, log_depletion) - removal

    def log_median_after(self, log_depletion: Tensor, removal: Tensor) -> Tensor:
        """The log of next year's median depletion, which is floored smoothly so that it exists."""
        excess = self.left_after(self.xp.exp(log_depletion), removal, log_depletion) - FLOOR
        return self.xp.log(FLOOR + (excess + self.xp.sqrt(excess**2 + FLOOR**2 / 4)) / 2)

    @property
    def harvest_msy(self) -> Tensor:
        return self.r / self.shape

    @property
    def depletion_msy(self) -> Tensor:
        return self.xp.exp(-self.xp.log1p(self._bend) / self._bend)

    def for_years(self) -> "Curve":
        """The same curve with a trailing axis, to meet arrays that run over years."""
        return Curve(self.r[..., None], self.shape[..., None], self.low_stock_limit, self.xp)


def simulate_log_depletion(curve: Curve, initial_depletion: Floats, removals: Floats, errors: Floats) -> Floats:
    """Run forward from the first year. `errors` has one more year, on its last axis, than `removals`."""
    states = np.empty(errors.shape)
    states[..., 0] = np.log(initial_depletion) + errors[..., 0]
    for year in range(1, errors.shape[-1]):
        states[..., year] = curve.log_median_after(states[..., year - 1], removals[..., year - 1])
        states[..., year] += errors[..., year]
    return states


def within_year(log_depletion: Tensor, year: Tensor, next_year: Tensor, timing: Tensor) -> Tensor:
    """Log depletion part of the way through a year, on the line between its start and its end."""
    return (1 - timing) * log_depletion[..., year] + timing * log_depletion[..., next_year]


def fishing_mortality(harvest_rate: Floats) -> Floats:
    """The instantaneous rate that removes this share in a year; infinite for a share of 1 or more."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(harvest_rate, 1))


def reference_points(curve: Curve, capacity: Tensor, depletion: Tensor, catch: Tensor) -> dict[str, Tensor]:
    """What the curve and K imply, and the status of a stock at this depletion under this catch."""
    b_msy = capacity * curve.depletion_msy
    return {
        "msy": curve.harvest_msy * b_msy,
        "b_msy": b_msy,
        "harvest_msy": curve.harvest_msy,
        "depletion": depletion,
        "b_over_b_msy": depletion / curve.depletion_msy,
        "harvest_over_harvest_msy": catch / (capacity * depletion) / curve.harvest_msy,
    }
