"""From the sampler's variables to the quantities of Laloë's model, in the user's units."""

import numpy as np

from bayesfish.families.biomass.by_effort.inaccessible.dynamics import AreaDynamics, best_within_reach
from bayesfish.families.biomass.by_effort.structure import EffortTarget
from bayesfish.inference.posterior.draws import Variables
from bayesfish.inference.posterior.parameters import Floats


def quantities(target: EffortTarget, values: dict[str, Floats]) -> Variables:
    structure = target.structure
    inputs = target.inputs
    named = structure.in_users_units(values, inputs)
    history = structure.history(values, inputs, np)
    dynamics = history.dynamics
    assert isinstance(dynamics, AreaDynamics)
    depletion = np.exp(history.states)
    mortality = named["fishing_mortality_msy"]
    capacity = 2 * named["msy"] / mortality
    catch = capacity[..., None] * np.maximum(history.steps.removal, 0)
    share = dynamics.share[..., -1]
    biomass = capacity[..., None] * depletion
    reachable_msy, reachable_effort = best_within_reach(share)
    current_harvest_msy = mortality / 2 * reachable_msy / np.maximum(share, 0.5)
    scalars = named | {
        "r": 2 * mortality,
        "K": capacity,
        "b_msy": capacity / 2,
        "harvest_msy": mortality,
        "inaccessible_share": share,
        "current_msy": named["msy"] * reachable_msy,
        "current_effort_msy": named["effort_msy"] * reachable_effort,
        "depletion": depletion[..., -2],
        "b_over_b_msy": 2 * depletion[..., -2],
        "harvest_over_harvest_msy": catch[..., -1] / biomass[..., -2] / current_harvest_msy,
        "next_biomass": biomass[..., -1],
    }
    series = {
        "biomass": biomass[..., :-1],
        "fitted_catch": catch,
        "fishing_mortality": dynamics.fishing_mortality(history.fishing.amount),
    }
    series["yearly_inaccessible_share"] = dynamics.share
    return {name: ((), each) for name, each in scalars.items()} | {
        name: (("year",), each) for name, each in series.items()
    }
