"""Shorten the sampler's steps where the stock is crowded, since the density falls there as at a wall."""

from bayesfish.families.biomass.statespace.dynamics import Dynamics
from bayesfish.inference.posterior.parameters import Point, Tensor, softplus

_SHORTENING = 0.7
_WIDTH = 0.3
# A single year can go further into crowding than the level of the whole path can.
_FURTHER_FOR_ONE_YEAR = 0.3


def bent_level(level: Tensor, dynamics: Dynamics, point: Point) -> Tensor:
    """Bend the level of a path, once its peak is crowded."""
    return _bent(level, point.inputs["observed_peak"], 1.0, dynamics, point)


def bent_early_states(states: Tensor, dynamics: Dynamics, point: Point) -> Tensor:
    """Bend the states before the first index, which no observation holds."""
    freedom = point.xp.sqrt(point.inputs["reference_start_weight"])
    return _bent(states, -_FURTHER_FOR_ONE_YEAR, freedom, dynamics, point)


def _bent(value: Tensor, lead: Tensor, weight: Tensor, dynamics: Dynamics, point: Point) -> Tensor:
    """The bend lies where the log depletion `value` is `lead` short of crowding."""
    if dynamics.high_stock_limit is None:
        return value
    xp = point.xp
    beyond = (value + lead - xp.log(dynamics.high_stock_limit)) / _WIDTH
    share = _SHORTENING * weight
    point.add_log_jacobian(xp.log(1 - share * xp.exp(-softplus(-beyond, xp))))
    return value - share * _WIDTH * softplus(beyond, xp)
