"""Yield and spawners per recruit, and the fishing mortalities that they define, for every draw at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesfish.families.ages.stock import AgedStock, Schedules
from bayesfish.families.recruitment.curves import maximiser
from bayesfish.families.recruitment.life_history import fate
from bayesfish.inference.posterior.parameters import Floats

_SMALL_F = 1e-6


class PerRecruit(NamedTuple):
    """``numbers`` has the ages on its last axis but one."""

    numbers: Floats
    spawners: Floats
    catch: Floats


def per_recruit(schedules: Schedules, rate: Floats) -> PerRecruit:
    """Give what one recruit comes to at a steady Fbar, which has the draws on its last axis."""
    fishing = schedules.selectivity * rate[..., None, :]
    survival, caught = fate(schedules.natural_mortality, fishing)
    numbers = np.ones_like(survival)
    np.cumprod(survival[..., :-1, :], axis=-2, out=numbers[..., 1:, :])
    if schedules.has_plus_group:
        numbers[..., -1, :] /= np.maximum(1 - survival[..., -1, :], 1e-12)
    return PerRecruit(
        numbers,
        schedules.spawners(numbers, rate[..., None, :]),
        (numbers * caught * schedules.catch_weight).sum(axis=-2),
    )


def best_rate(objective: Callable[[Floats], Floats], schedules: Schedules) -> Floats:
    """Find the Fbar at which a function of it is highest. The search is finest near zero."""
    none = np.zeros(schedules.selectivity.shape[-1])
    return maximiser(lambda root: objective(root**2), none, none + AgedStock.largest_rate**0.5) ** 2


def unfished_spawners(schedules: Schedules) -> Floats:
    return per_recruit(schedules, np.zeros(schedules.selectivity.shape[-1])).spawners


def rate_leaving(share: float, schedules: Schedules) -> Floats:
    """Find the Fbar that leaves this share of the unfished spawners per recruit."""
    wanted = share * unfished_spawners(schedules)
    return best_rate(lambda rate: -np.abs(per_recruit(schedules, rate).spawners - wanted), schedules)


def rate_of_slope(share: float, schedules: Schedules) -> Floats:
    """Find the Fbar at which the slope of the yield per recruit is this share of its first; infinite if it never is."""
    first = per_recruit(schedules, np.full(schedules.selectivity.shape[-1], _SMALL_F)).catch / _SMALL_F
    rate = best_rate(lambda rate: per_recruit(schedules, rate).catch - share * first * rate, schedules)
    return np.where(rate < 0.999 * AgedStock.largest_rate, rate, np.inf)
