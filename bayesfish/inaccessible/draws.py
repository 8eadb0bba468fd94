"""From the sampler's variables to labelled draws in the user's units, with ArviZ's groups."""

from typing import Any

import numpy as np
import xarray as xr

from bayesfish.data.fishery import FisheryData
from bayesfish.inaccessible.dynamics import best_within_reach
from bayesfish.inaccessible.structure import AreaTarget
from bayesfish.posterior.draws import Variables
from bayesfish.posterior.groups import arviz_groups
from bayesfish.posterior.likelihoods import Likelihood, LogNormalError
from bayesfish.posterior.parameters import Floats


def quantities(target: AreaTarget, values: dict[str, Floats]) -> dict[str, Any]:
    structure = target.structure
    inputs = target.inputs
    named = {name: each.inner(values, inputs) * inputs[f"{name}_unit"] for name, each in structure.named.items()}
    history = structure.history(values, inputs, np)
    dynamics = structure.dynamics(values, inputs, np)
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


def groups(
    target: AreaTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """The observations are catch over effort, named as in the other production models."""
    structure = target.structure
    inputs = target.inputs
    fished = target.data["fished"]
    prior = structure.draw_prior(inputs, rng)
    effort = inputs["effort"] * inputs["effort_msy_unit"]
    unit = inputs["msy_unit"] * data.effort_scale() / effort[fished]

    def describe(drawn: dict[str, Floats], *_: Any) -> tuple[Variables, Likelihood]:
        median = unit * np.exp(structure.log_catch(structure.history(drawn, inputs, np), drawn, inputs))
        return quantities(target, drawn), LogNormalError(median, structure.get("observation_sd", drawn, inputs))

    observed = "abundance_index", "observation", unit * np.exp(inputs["log_catch"])
    constant = {"effort": ("year", effort), "smoothed_area": ("year", target.area.copy())}
    result = arviz_groups(values, prior, describe, observed, target.coords, rng)
    return result | {"constant_data": xr.Dataset(constant, {"year": data.catch_years})}
