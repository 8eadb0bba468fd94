"""The quantities that a stock and its fleet imply."""

import numpy as np

from bayesfish.families.biomass.by_effort.structure import EffortTarget
from bayesfish.families.biomass.statespace.dynamics import Dynamics
from bayesfish.families.biomass.statespace.fleet import Fleet
from bayesfish.inference.posterior.draws import Variables
from bayesfish.inference.posterior.parameters import Floats


def growth_of_effort(effort: Floats) -> dict[str, np.ndarray]:
    """Give the years that were fished, as was the one before, and the change in log effort into each."""
    grown = 1 + np.flatnonzero((effort[1:] > 0) & (effort[:-1] > 0))
    return {"grown": grown, "effort_growth": np.log(effort[grown] / effort[grown - 1])}


def quantities(target: EffortTarget, values: dict[str, Floats]) -> Variables:
    structure = target.structure
    inputs = target.inputs
    history = structure.history(values, inputs, np)
    dynamics = history.dynamics
    capacity = structure.capacity(values, inputs, np) * inputs["msy_unit"]
    depletion = np.exp(history.starts)
    status = {
        "depletion": depletion,
        "b_over_b_msy": depletion / dynamics.depletion_msy,
        "harvest_over_harvest_msy": history.fishing.amount / dynamics.harvest_msy,
    }
    series = {f"yearly_{name}": each for name, each in status.items()} | {
        "biomass": capacity * depletion,
        "harvest_rate": history.fishing.amount,
        "fitted_catch": capacity * history.steps.removal,
    }
    scalars = {name: each[..., None] for name, each in structure.in_users_units(values, inputs).items()} | status
    scalars |= {"r": dynamics.r, "K": capacity, "b_msy": capacity * dynamics.depletion_msy}
    scalars |= {"harvest_msy": dynamics.harvest_msy, "next_biomass": capacity * np.exp(history.states)}
    if fleet := structure.fleet(values, inputs):
        scalars |= settled(dynamics, fleet, capacity, scalars["effort_msy"])
    variables = {name: ((), each[..., -1]) for name, each in scalars.items()}
    return variables | {name: (("year",), each) for name, each in series.items()}


def settled(dynamics: Dynamics, fleet: Fleet, capacity: Floats, effort_msy: Floats) -> dict[str, Floats]:
    """Give the open-access equilibrium, where Lotka's spiral ends.

    If fishing does not pay even at K, the fleet dies out.
    """
    depletion = np.minimum(fleet.break_even, 1)
    rate = np.abs(dynamics.growth(np.log(depletion)))
    return {
        "break_even": capacity * fleet.break_even,
        "response": fleet.response / capacity,
        "equilibrium_biomass": capacity * depletion,
        "equilibrium_effort": effort_msy * rate / dynamics.harvest_msy,
        "equilibrium_catch": capacity * depletion * rate,
    }
