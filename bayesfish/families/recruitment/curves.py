"""The stock-recruitment curves and their noise, for fitting, reference points and simulation alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.inference.posterior.monte_carlo import mean_one
from bayesfish.inference.posterior.parameters import Floats, Tensor

CURVES = ("ricker", "beverton_holt", "depensatory_ricker")
# With mean one, an sd beyond this leaves no recruits in any run.
_LARGEST_SD = 40.0


@dataclass(frozen=True)
class RecruitmentCurve:
    """Ricker is R = alpha S exp(-beta S), and Beverton-Holt R = alpha S / (1 + beta S).

    The depensatory Ricker is Ricker's times 1 - exp(-delta S). The hockey stick is R = alpha min(S, 1 / beta).
    """

    kind: str
    alpha: Tensor
    beta: Tensor
    delta: Tensor | None = None
    xp: Any = np

    def log_density_dependence(self, spawners: Tensor) -> Tensor:
        """Give the log of R / (alpha S)."""
        if self.kind == "beverton_holt":
            return -self.xp.log1p(self.beta * spawners)
        if self.kind == "hockey_stick":
            return -self.xp.log(self.xp.maximum(self.beta * spawners, 1))
        if self.delta is None:
            return -self.beta * spawners
        return self.xp.log(-self.xp.expm1(-self.delta * spawners)) - self.beta * spawners

    def per_spawner(self, spawners: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.alpha * np.exp(self.log_density_dependence(spawners))

    def recruits(self, spawners: Floats) -> Floats:
        return spawners * self.per_spawner(spawners)

    @property
    def most_productive_spawners(self) -> Floats:
        """The spawners at which recruits per spawner peak: zero, unless there is depensation."""
        return np.zeros_like(self.beta) if self.delta is None else np.log1p(self.delta / self.beta) / self.delta

    @property
    def most_per_spawner(self) -> Floats:
        return self.per_spawner(self.most_productive_spawners)

    @property
    def max_recruitment(self) -> Floats:
        if self.delta is None:
            return self.alpha / self.beta / (np.e if self.kind == "ricker" else 1)
        # Depensation moves Ricker's peak from 1 / beta to at most twice that.
        return self.recruits(maximiser(self.recruits, 1 / self.beta, 2 / self.beta))

    def equilibrium(self, spawners_per_recruit: Floats | float) -> Floats:
        """Give the largest stock that replaces itself, or zero if none does."""
        surplus = np.maximum(self.alpha * spawners_per_recruit, 1)
        if self.kind == "beverton_holt":
            return (surplus - 1) / self.beta
        if self.kind == "hockey_stick":
            return np.where(surplus > 1, surplus, 0) / self.beta
        ricker = np.log(surplus) / self.beta
        if self.delta is None:
            return ricker
        from scipy.optimize import elementwise

        def gain(spawners: Floats, replacement: Floats, beta: Floats, delta: Floats) -> Floats:
            return RecruitmentCurve(self.kind, replacement, beta, delta).per_spawner(spawners) - 1

        low = self.most_productive_spawners
        bracket = low, np.maximum(ricker, low) * 1.001
        root = elementwise.find_root(gain, bracket, args=(surplus, self.beta, self.delta)).x
        return np.where(self.most_per_spawner * spawners_per_recruit > 1, root, 0.0)

    def each(self, change: Callable[[Floats], Floats]) -> "RecruitmentCurve":
        """Give the curve with each of its arrays indexed or reshaped alike."""
        delta = None if self.delta is None else change(self.delta)
        return RecruitmentCurve(self.kind, change(self.alpha), change(self.beta), delta, self.xp)


def noise_sd(sd: Tensor, low_stock_sd: Tensor | None, spawners: Tensor) -> Tensor:
    """Give the sd of log recruitment: a constant, or Laurec's a + b / S."""
    return sd if low_stock_sd is None else sd + low_stock_sd / spawners


@dataclass(frozen=True)
class Recruiter:
    """A recruiter gives the recruitment in each run. An array of length one serves all the runs."""

    curve: RecruitmentCurve
    sd: Floats
    low_stock_sd: Floats | None
    autocorrelation: Floats | None
    curve_is_mean: bool = True
    sd_is_variance: bool = False

    def recruits(self, spawners: Floats, residual: Floats | None) -> Floats:
        """Give the recruits of spawners above zero. `residual` is standard normal, or None for no noise."""
        expected = self.curve.recruits(spawners)
        if residual is None:
            return expected
        sd = noise_sd(self.sd, self.low_stock_sd, spawners)
        sd = np.minimum(np.sqrt(sd) if self.sd_is_variance else sd, _LARGEST_SD)
        return expected * (mean_one(sd, residual) if self.curve_is_mean else np.exp(sd * residual))


def maximiser(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Find where a function is highest between two limits, for every draw at once, to a millionth of the range.

    A grid that closes in on its best point, unlike SciPy's array minimiser, accepts a peak at either end.
    """
    low, high = np.broadcast_arrays(low, high)
    steps = np.linspace(0, 1, 21).reshape(-1, *[1] * low.ndim)
    for _ in range(6):
        step = (high - low) / 20
        best = low + step * np.argmax(function(low + steps * (high - low)), axis=0)
        low = np.maximum(best - step, low)
        high = np.minimum(best + step, high)
    return best
