"""From the sampler's variables to labelled draws in the user's units, with ArviZ's groups."""

from typing import Any

import numpy as np
import xarray as xr

from bayesfish.data.fishery import FisheryData
from bayesfish.inaccessible.dynamics import best_within_reach
from bayesfish.inaccessible.structure import AreaTarget
from bayesfish.inference.draws import PRIOR_DRAWS, labelled, normal_log_density
from bayesfish.inference.parameters import Floats


def quantities(target: AreaTarget, values: dict[str, Floats]) -> dict[str, Any]:
    structure, inputs = target.structure, target.inputs
    named = {name: each.inner(values, inputs) * inputs[f"{name}_unit"] for name, each in structure.named.items()}
    years, depletion, catch = structure.history(values, inputs, np)
    mortality, catch = named["fishing_mortality_msy"], catch * inputs["msy_unit"]
    capacity, share = 2 * named["msy"] / mortality, years.share[..., -1]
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
    series = {"biomass": biomass[..., :-1], "fitted_catch": catch, "fishing_mortality": years.fishing_mortality}
    series["yearly_inaccessible_share"] = years.share
    return {name: ((), each) for name, each in scalars.items()} | {
        name: (("year",), each) for name, each in series.items()
    }


def groups(
    target: AreaTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """The observations are catch over effort, named as in the other production models."""
    structure, inputs, fished = target.structure, target.inputs, target.data["fished"]
    prior_values = {each.variable: each.draw(rng, (1, PRIOR_DRAWS)) for each in structure.parameters}
    prior_values["process_error"] = rng.standard_normal((1, PRIOR_DRAWS, len(target.area)))
    effort = inputs["effort"] * inputs["effort_msy_unit"]
    unit = inputs["msy_unit"] * data._effort_scale() / effort[fished]
    observed, by_year = unit * np.exp(inputs["log_catch"]), {"year": data.catch_years}
    coords = {"observation": target.coords["observation"]}
    result = {
        "observed_data": xr.Dataset({"abundance_index": ("observation", observed)}, coords),
        "constant_data": xr.Dataset(
            {"effort": ("year", effort), "smoothed_area": ("year", target.area.copy())}, by_year
        ),
    }
    for group, drawn in (("posterior", values), ("prior", prior_values)):
        samples = next(iter(drawn.values())).shape[:2]
        mean, sd = structure.log_catch(drawn, inputs, np), structure.get("observation_sd", drawn, inputs)
        result[group] = labelled(quantities(target, drawn), by_year, samples)
        arrays = {f"{group}_predictive": unit * rng.lognormal(mean, sd, (*samples, len(fished)))}
        if group == "posterior":
            arrays["log_likelihood"] = normal_log_density(inputs["log_catch"], mean, sd) - np.log(observed)
        result |= {
            name: labelled({"abundance_index": (("observation",), each)}, coords, samples)
            for name, each in arrays.items()
        }
    return result
