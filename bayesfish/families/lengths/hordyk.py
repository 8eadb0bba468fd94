"""The classical LBSPR of Hordyk et al. (2015, 2016): each year alone, at equilibrium, with a known life history.

Its small irregularities are kept, so that the estimates are those that its users know.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from bayesfish.inference.posterior.parameters import Floats, Tensor

GROUPS, AGES = "growth_groups", "ages"
_LEAST_GROUPS = 13
_LAST_SURVIVORS = 0.01
_RELATIVE_AGES = np.linspace(0, 1, 101)
_FLOOR = {GROUPS: 1e-6, AGES: 1e-15}
_PENALTY_SHAPES = 5, 0.01


def ogive(length: Tensor, half: Tensor, width: Tensor, xp: Any = np) -> Tensor:
    """Give the logistic curve that is 50% at `half`, and 95% at `width` beyond it."""
    excess = math.log(19) * (length - half) / width
    return special.expit(excess) if xp is np else xp.sigmoid(excess)


def numbers_by_group(edges: Floats, asymptotes: Floats, recruits: Floats, z_over_k: Floats) -> Floats:
    """Give the standing numbers by growth-type group and length class. The last two arguments may have leading axes."""
    to_grow = np.maximum(asymptotes[:, None] - edges, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_left = np.where(to_grow[:, 1:] > 0, np.log(to_grow[:, 1:] / to_grow[:, :-1]), -np.inf)
    mortality = np.maximum(z_over_k[..., None, :], 1e-300)
    passing = np.exp(np.cumsum(mortality * log_left, axis=-1))
    entering = np.concatenate([np.ones_like(passing[..., :1]), passing[..., :-1]], axis=-1)
    return recruits[..., None] * entering * -np.expm1(mortality * log_left) / mortality


class Fishery(NamedTuple):
    sl50: float
    sl95: float
    f_over_m: float

    def selectivity(self, lengths: Floats) -> Floats:
        return ogive(lengths, self.sl50, self.sl95 - self.sl50)


@dataclass(frozen=True)
class Lbspr:
    """The classes run from zero to beyond the largest fish. ``form`` is that of growth-type groups, or of ages."""

    edges: Floats
    l_inf: float
    cv: float
    m_over_k: float
    l50: float
    l95: float
    fecundity_power: float
    form: str = GROUPS

    @cached_property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def shares(self, fishery: Fishery, *, fitting: bool = False) -> Floats:
        """Give each class's share of the catch."""
        if self.form == GROUPS:
            standing = self._by_group(fishery, fitting=fitting)[1].sum(axis=0)
        else:
            key = self._fitting_key if fitting else self._key
            standing = self._by_age(fishery, key) @ key
            standing[-1] *= not fitting
        caught = standing * fishery.selectivity(self.middles)
        return caught / caught.sum()

    def spr(self, fishery: Fishery) -> float:
        return self._eggs(fishery) / self._eggs(fishery._replace(f_over_m=0.0))

    def _eggs(self, fishery: Fishery) -> float:
        lengths, width = self.middles, self.l95 - self.l50
        if self.form == AGES:
            mature = self._key @ ogive(lengths, self.l50, width)
            return float(self._by_age(fishery, self._key) @ (mature * self._mean_lengths**self.fecundity_power))
        size, standing = self._by_group(fishery, fitting=False)
        mature = ogive(lengths, self.l50 * size[:, None], width * size[:, None])
        return float((standing * mature * lengths**self.fecundity_power).sum())

    def _by_group(self, fishery: Fishery, *, fitting: bool) -> tuple[Floats, Floats]:
        """Give each group's L_inf over the mean one, and its numbers by class."""
        widths = np.diff(self.edges)
        enough = math.ceil((4 * self.cv * self.l_inf + 1) / np.median(widths))
        scores = np.linspace(-2, 2, _LEAST_GROUPS if fitting else max(_LEAST_GROUPS, enough))
        fishing = fishery.f_over_m * fishery.selectivity(self.edges[:-1] - (0 if fitting else widths / 2))
        z_over_m = 1 + fishing
        if fitting:
            z_over_m[0] = fishing[0]
        size = 1 + self.cv * scores
        return size, numbers_by_group(self.edges, self.l_inf * size, np.exp(-(scores**2) / 2), self.m_over_k * z_over_m)

    @cached_property
    def _mean_lengths(self) -> Floats:
        return self.l_inf * (1 - _LAST_SURVIVORS ** (_RELATIVE_AGES / self.m_over_k))

    @cached_property
    def _whole_key(self) -> tuple[Floats, Any]:
        """Give by age the chance of each class, and whether it lies two sds from the mean."""
        mean = self._mean_lengths[:, None]
        sd = np.maximum(self.cv * mean, 1e-300)
        below = special.ndtr((self.edges[1:-1] - mean) / sd)
        return np.diff(below, prepend=0, append=1), np.abs(self.middles - mean) >= 2 * sd

    @cached_property
    def _key(self) -> Floats:
        chances, is_far = self._whole_key
        return chances * ~(is_far & (self._mean_lengths[:, None] > self.l_inf / 4))

    @cached_property
    def _fitting_key(self) -> Floats:
        chances, is_far = self._whole_key
        return np.column_stack([(chances * ~is_far)[:, :-1], chances[:, -1]])

    def _by_age(self, fishery: Fishery, key: Floats) -> Floats:
        selected = np.cumsum(key @ fishery.selectivity(self.middles)) / np.arange(1, len(key) + 1)
        return _LAST_SURVIVORS ** (_RELATIVE_AGES * (1 + fishery.f_over_m * selected))

    def objective(self, fishery: Fishery, counts: Floats) -> float:
        """Give the multinomial deviance over two, with a penalty on a selectivity that starts near L_inf."""
        floor = _FLOOR[self.form]
        gaps = np.log((self.shares(fishery, fitting=True) + floor) / (counts / counts.sum() + floor))
        late = fishery.sl50 / self.l_inf
        a, b = _PENALTY_SHAPES
        penalty = late if late >= 1 else late ** (a - 1) * (1 - late) ** (b - 1) / special.beta(a, b)
        return float(-counts @ gaps * (1 + penalty))

    def fitted(self, counts: Floats) -> Fishery:
        def fishery_at(logs: Floats) -> Fishery:
            half, width, f_over_m = np.exp(logs)
            return Fishery(half * self.l_inf, (half + width) * self.l_inf, f_over_m)

        def cost(logs: Floats) -> float:
            return float(np.nan_to_num(self.objective(fishery_at(logs), counts) / counts.sum(), nan=1e10))

        mode = self.middles[counts.argmax()] / self.l_inf
        start = np.log([mode, 0.2 * mode, 0.5])
        simplex = np.vstack([start, start + 0.1 * np.abs(start).max() * np.eye(3)])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-9}
        with np.errstate(all="ignore"):
            return fishery_at(optimize.minimize(cost, start, method="Nelder-Mead", options=options).x)


def padded(edges: Floats, counts: Floats, l_inf: float) -> tuple[Floats, Floats]:
    """Add empty classes down to zero, and up to 1.3 times L_inf."""
    first, last = np.diff(edges)[[0, -1]]
    below = np.maximum(edges[0] - first * np.arange(math.ceil(edges[0] / first - 1e-9), 0, -1), 0)
    above = edges[-1] + last * np.arange(1, math.ceil((1.3 * l_inf - edges[-1]) / last - 1e-9) + 1)
    return np.concatenate([below, edges, above]), np.pad(counts, [(0, 0), (len(below), len(above))])
