"""A rough history of the stock, from the data alone. A poor one makes sampling slower, and never wrong."""

from typing import Any

import numpy as np

from bayesfish.families.biomass.production.observations import Observations
from bayesfish.inference.posterior.parameters import Floats, Tensor

# Typical numbers.
_LEAST_INDEX_SD = 0.2
_PROCESS_SD = 0.15
_FISHING_SD = 0.22
_DEPLETION = 0.5
_DRIFT_VARIANCE = 0.15


def smoothed(seen: Observations, *, gradual_fishing: bool) -> tuple[Floats, Floats]:
    """Give the log depletion that a random walk would fit to the data, and the log of q K that goes with it."""
    count = seen.state_count
    unit = np.eye(count + len(seen.q_groups.labels))
    changes = np.diff(unit[:count], axis=0)
    equations = [
        (unit[seen.year] + unit[count + seen.q_group], seen.log_index, np.maximum(roughness(seen), _LEAST_INDEX_SD)),
        (changes, np.zeros(count - 1), np.full(count - 1, _PROCESS_SD)),
        (unit[:count].mean(axis=0, keepdims=True), np.log([_DEPLETION]), np.full(1, 0.01)),
    ]
    if gradual_fishing:
        equations.append((changes[seen.fished_on], seen.catch_change, change_sd(_FISHING_SD, seen.catch_change, np)))
    design, targets, sds = (np.concatenate(each) for each in zip(*equations, strict=True))
    weighted = design.T / sds**2
    # Rounding keeps a change of units from changing the draws.
    best = np.round(np.linalg.solve(weighted @ design, weighted @ targets), 6)
    return best[:count], best[count:]


def roughness(seen: Observations) -> Floats:
    """Give, for each observation, the sd of independent errors that would make its series as jagged as it is."""
    sds = np.full(len(seen.year), _LEAST_INDEX_SD)
    for index in np.unique(seen.index):
        own = seen.index == index
        if own.sum() > 2:
            sds[own] = np.sqrt(np.mean(np.diff(seen.log_index[own], 2) ** 2) / 6)
    return sds


def change_sd(fishing_sd: Tensor, catch_change: Tensor, xp: Any) -> Tensor:
    """Give the sd of each yearly change in log fishing, which is wider where the catch leaps.

    A leap in the catch is mostly one in fishing, as the heavy tails of those changes allow.
    """
    return xp.sqrt(fishing_sd**2 + catch_change**2 / 4)


def log_capacity_at_unit_rate(seen: Observations, path: Floats) -> float:
    """Give the log of the K at which the mean harvest rate is 1, over the years that have an index."""
    rates = seen.catch * np.exp(-path[: len(seen.catch)])
    observed = rates[seen.year.min() : seen.year.max() + 1]
    return float(np.round(np.log((observed if observed.any() else rates).mean()), 6))


def weight_of_start(seen: Observations, initial_variance: float) -> Floats:
    """Give each state's weight on the prior of initial depletion, which grows with the time before the first index."""
    drift = drift_variance(seen)
    return drift / (drift[0] + initial_variance) if drift.any() else drift


def drift_variance(seen: Observations) -> Floats:
    """Give the variance of each earlier state about the state at the first index."""
    return _DRIFT_VARIANCE * np.maximum(seen.year.min() - np.arange(seen.state_count), 0)
