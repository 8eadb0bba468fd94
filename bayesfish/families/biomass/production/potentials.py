"""What is believed of a stock's history beyond its dynamics, as terms of the log density. Imports PyMC."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesfish.families.biomass.statespace.history import History
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.likelihoods import HEAVY_TAIL_FREEDOM
from bayesfish.inference.posterior.parameters import Parameter, Tensor, Values

_SOFT_BOUND_PRECISION = 1000.0
_MOST_LOG_ODDS = 3
# In multiples of the rate that counts as heavy.
_HEAVY_SCALE = 0.75
_EXTREME = 6
_EXTREME_SCALE = 1.5


def add_soft_bounds(states: Tensor, inputs: Values) -> None:
    overshoot = states - pt.clip(states, *pt.log([inputs["lowest_depletion"], inputs["highest_depletion"]]))
    pm.Potential("soft_bounds", -_SOFT_BOUND_PRECISION / 2 * overshoot**2)


def add_gradual_fishing(history: History, sd: Tensor, years: Tensor) -> None:
    """Add the density of the catches that follow the `years`, if the log of the harvest rate is a random walk."""
    rate = history.steps.rate
    change = pt.log(rate[years + 1] / rate[years])
    elasticity = history.dynamics.log_catch_elasticity(history.starts, history.steps)[years + 1]
    pm.Potential("gradual_fishing", pm.logp(pm.StudentT.dist(HEAVY_TAIL_FREEDOM, sigma=sd), change) - elasticity)


def add_rare_heavy_fishing(history: History, heavy: Tensor) -> None:
    """Add prior odds against a history of heavy fishing.

    Biomass that rises and falls by itself is well fitted by a fast stock under heavy fishing, which few stocks are.
    The odds against such a history are bounded, so that data which do show one overrule them with no bias. Only
    years of extreme fishing, which all but empty the stock, are held off without bound.
    """
    relative = history.steps.rate / heavy
    heaviness = (pt.maximum(relative - 1, 0) ** 2).sum() / _HEAVY_SCALE**2 / 2
    extremity = (pt.maximum(relative - _EXTREME, 0) ** 2).sum() / _EXTREME_SCALE**2 / 2
    pm.Potential("rare_heavy_fishing", -_MOST_LOG_ODDS * heaviness / (_MOST_LOG_ODDS + heaviness) - extremity)


def add_status(parameter: Parameter, value: Tensor, builder: Builder) -> None:
    density = builder.log_prior(parameter, value)
    if parameter.has_lower:
        density = pt.switch(value >= parameter.input(builder.inputs, "lower") * (1 - 1e-9), density, -np.inf)
    if parameter.has_upper:
        density = pt.switch(value <= parameter.input(builder.inputs, "upper") * (1 + 1e-9), density, -np.inf)
    # A density for the logarithm: with nothing else known, the posterior of the status is this prior.
    pm.Potential(parameter.name, density + pt.log(value))
