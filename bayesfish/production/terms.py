"""The terms of a production model that have no ordinary PyMC distribution. PyMC is imported on use."""

import numpy as np

from bayesfish.posterior.builder import Builder
from bayesfish.posterior.parameters import Parameter, Tensor, Values
from bayesfish.statespace.history import History
from bayesfish.statespace.observation import HEAVY_TAIL_FREEDOM

_SOFT_BOUND_PRECISION = 1000.0
_HEAVY_SCALE = 1.5
_HEAVY_TAIL = 8


def add_soft_bounds(states: Tensor, inputs: Values) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    overshoot = states - pt.clip(states, *pt.log([inputs["lowest_depletion"], inputs["highest_depletion"]]))
    pm.Potential("soft_bounds", -_SOFT_BOUND_PRECISION / 2 * overshoot**2)


def add_gradual_fishing(history: History, sd: Tensor, years: Tensor) -> None:
    """The density of the catches after these years, if the log of the harvest rate is a random walk."""
    import pymc as pm
    import pytensor.tensor as pt

    rate = history.steps.rate
    change = pt.log(rate[years + 1] / rate[years])
    elasticity = history.dynamics.log_catch_elasticity(history.starts, history.steps)[years + 1]
    pm.Potential("gradual_fishing", pm.logp(pm.StudentT.dist(HEAVY_TAIL_FREEDOM, sigma=sd), change) - elasticity)


def heaviness(rate: Tensor, heavy: Tensor) -> Tensor:
    """Half the sum over the years of the squared excess of F over the heavy rate, in units of 1.5 times that."""
    gap = (rate - heavy) / (_HEAVY_SCALE * heavy)
    return (((gap + abs(gap)) / 2) ** 2).sum(axis=-1) / 2


def add_rare_heavy_fishing(history: History, heavy: Tensor) -> None:
    """Biomass that rises and falls by itself is well fitted by a fast stock under heavy fishing, which few stocks are.

    The tail is that of Student's t, so that data which do show such fishing can overrule it.
    """
    import pymc as pm
    import pytensor.tensor as pt

    pm.Potential("rare_heavy_fishing", -_HEAVY_TAIL * pt.log1p(heaviness(history.steps.rate, heavy) / _HEAVY_TAIL))


def add_status(parameter: Parameter, value: Tensor, builder: Builder) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    density = builder.log_prior(parameter, value)
    if parameter.has_lower:
        density = pt.switch(value >= parameter.input(builder.inputs, "lower") * (1 - 1e-9), density, -np.inf)
    if parameter.has_upper:
        density = pt.switch(value <= parameter.input(builder.inputs, "upper") * (1 + 1e-9), density, -np.inf)
    # A density for the logarithm: with nothing else known, the posterior of the status is this prior.
    pm.Potential(parameter.name, density + pt.log(value))
