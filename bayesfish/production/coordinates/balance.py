"""The level of depletion at which a stock's growth would pay for its catches, over the years that have an index.

The more productive the stock and the less its noise, the closer it must keep to that level. Measured from there, and
in those units, the level mixes as freely for a fast stock as for a slow one. A poor guess only slows the sampler.
"""

from typing import Any

from bayesfish.posterior.parameters import Floats, Tensor, Values, above_zero
from bayesfish.production.coordinates import reference_path
from bayesfish.production.observations import Observations
from bayesfish.statespace.dynamics import Dynamics, off_zero
from bayesfish.statespace.noise import ProcessNoise

# Typical sds of the log level: if neither the balance nor the start told anything of it, and if they were exact.
_WIDEST = 1.0
_NARROWEST = 0.08


def guides(seen: Observations, path: Floats, initial_guess: float, initial_variance: float) -> dict[str, Any]:
    """What the reference `path` does over those years, and what the prior on the start says of its level."""
    observed = path[seen.year.min() : seen.year.max() + 1]
    start_variance = initial_variance + reference_path.drift_variance(seen)[0]
    start_weight = _WIDEST**2 / (_WIDEST**2 + start_variance)
    numbers = {
        "observed_years": len(observed),
        "observed_mean": observed.mean(),
        "observed_variance": observed.var(),
        "observed_trend": (observed[-1] - observed[0]) / len(observed),
        "level_guess": start_weight * (initial_guess - path[0]),
        "level_variance": start_weight * start_variance,
    }
    return {name: round(float(value), 6) for name, value in numbers.items()}


def level(dynamics: Dynamics, rate: Tensor, noise: ProcessNoise, inputs: Values) -> tuple[Tensor, Tensor]:
    """The mean and the sd of what is added to the reference path, given the mean harvest rate."""
    xp = dynamics.xp
    bend = off_zero(dynamics.shape - 1)
    independent_years = 1 + (inputs["observed_years"] - 1) * (1 - noise.persistence) / (1 + noise.persistence)
    error = noise.sd / xp.sqrt(independent_years) / dynamics.r
    need = (rate + inputs["observed_trend"]) / dynamics.r
    # Depletion to the power of the bend. No level may yield the need, and then process errors must.
    crowding = above_zero(1 - bend * need, 2 * bend * error, xp)
    balanced = xp.log(crowding) / bend - inputs["observed_mean"] - bend * inputs["observed_variance"] / 2
    left_to_guess = 1 / (1 + inputs["level_variance"] * (crowding / error) ** 2)
    mean = balanced + left_to_guess * (inputs["level_guess"] - balanced)
    return mean, xp.sqrt(left_to_guess * inputs["level_variance"] + _NARROWEST**2)
