"""The level of depletion at which a stock's growth would pay for its catches, over the years that have an index.

The more productive the stock and the less its noise, the closer it must keep to that level. Measured from there, and
in those units, the level mixes as freely for a fast stock as for a slow one. A poor guess only slows the sampler.
"""

from typing import Any

import numpy as np

from bayesfish.families.biomass.production.coordinates import reference_path
from bayesfish.families.biomass.production.observations import Observations
from bayesfish.families.biomass.statespace.dynamics import Dynamics, nudged_from_zero
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.inference.posterior.parameters import Floats, Point, Tensor, Values, softplus

# Typical sds of the log level: if neither the balance nor the start told anything of it, and if they were exact.
_WIDEST = 1.0
_NARROWEST = 0.08
# Roughly, the mean harvest rate that a run of good years can pay for, in sds of the process error.
_PAID_BY_ERRORS = 0.35
_LEAST_REACH = 0.2
# Into crowding, a step of the level is shorter by this share. The change is spread over that width, in the log.
_SHORTENING, _WIDTH = 0.7, 0.3


def guides(seen: Observations, path: Floats, initial_guess: float, initial_variance: float) -> dict[str, Any]:
    """Summarise the reference `path` over the years with an index, and the level that the prior on the start gives."""
    observed = path[seen.year.min() : seen.year.max() + 1]
    start_variance = initial_variance + reference_path.drift_variance(seen)[0]
    start_weight = _WIDEST**2 / (_WIDEST**2 + start_variance)
    numbers = {
        "observed_years": len(observed),
        "observed_mean": observed.mean(),
        "observed_peak": observed.max(),
        "observed_reach": np.hypot(observed.std(), _LEAST_REACH),
        "observed_trend": (observed[-1] - observed[0]) / len(observed),
        "level_guess": start_weight * (initial_guess - path[0]),
        "level_variance": start_weight * start_variance,
    }
    return {name: round(float(value), 6) for name, value in numbers.items()}


def read(dynamics: Dynamics, noise: ProcessNoise, point: Point) -> tuple[Tensor, Tensor]:
    """Read the level that is added to the reference path, and the log of the mean harvest rate."""
    score = point.take()[..., None]
    rate, depth = _read_rate(dynamics, noise, point)
    centre, sd = _level(dynamics, noise, rate, depth, point.inputs)
    point.add_log_jacobian(point.xp.log(sd))
    return _bent_at_crowding(centre + sd * score, dynamics, point), point.xp.log(rate)


def _bent_at_crowding(level: Tensor, dynamics: Dynamics, point: Point) -> Tensor:
    """Take shorter steps once the peak of the path is crowded, since the density falls there as at a wall.

    Single early years are left unbent: a stock can start far into crowding, and would then mix slowly.
    """
    if dynamics.high_stock_limit is None:
        return level
    xp = point.xp
    beyond = (level + point.inputs["observed_peak"] - xp.log(dynamics.high_stock_limit)) / _WIDTH
    point.add_log_jacobian(xp.log(1 - _SHORTENING * xp.exp(-softplus(-beyond, xp))))
    return level - _SHORTENING * _WIDTH * softplus(beyond, xp)


def _read_rate(dynamics: Dynamics, noise: ProcessNoise, point: Point) -> tuple[Tensor, Tensor]:
    """Read the mean harvest rate, and give roughly how far below K it would hold the stock, in the log.

    Where fishing is light, the coordinate is the log of F/F_MSY, of which the prior knows most. Heavy fishing meets a
    wall, once neither growth nor process error can pay for it. There the coordinate follows that depth in a line.
    """
    xp = dynamics.xp
    exponent = nudged_from_zero(dynamics.shape - 1)
    of_errors = _PAID_BY_ERRORS * noise.sd
    position = point.take()[..., None] + xp.log(dynamics.harvest_msy / (dynamics.r + of_errors))
    depth = softplus(position, xp)
    rate = -dynamics.r * xp.expm1(-exponent * depth) / exponent + of_errors * depth
    slope = dynamics.r * xp.exp(-exponent * depth) + of_errors
    point.add_log_jacobian(xp.log(slope / rate) + position - depth)
    return rate, depth


def _level(
    dynamics: Dynamics, noise: ProcessNoise, rate: Tensor, depth: Tensor, inputs: Values
) -> tuple[Tensor, Tensor]:
    """Give the mean and sd of the level of log depletion.

    They are the guess from the start, updated by the balance, with growth made linear about `depth`.
    """
    xp = dynamics.xp
    reach = inputs["observed_reach"]
    below, above = dynamics.growth(-depth - reach), dynamics.growth(-depth + reach)
    slope = (below - above) / (2 * reach)
    independent_years = 1 + (inputs["observed_years"] - 1) * (1 - noise.persistence) / (1 + noise.persistence)
    guess = inputs["level_guess"]
    growth = (below + above) / 2 - slope * (guess + inputs["observed_mean"] + depth)
    error_variance = noise.sd**2 / independent_years
    total_variance = error_variance + slope**2 * inputs["level_variance"]
    surplus = growth - rate - inputs["observed_trend"]
    mean = guess + inputs["level_variance"] * slope * surplus / total_variance
    return mean, xp.sqrt(inputs["level_variance"] * error_variance / total_variance + _NARROWEST**2)
