"""The surplus-production model in PyMC. docs/production.md has its equations. Imports PyMC."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pymc as pm
import pytensor.tensor as pt

from bayesfish.families.biomass.production import potentials
from bayesfish.families.biomass.production.states import add_states
from bayesfish.families.biomass.production.status import reference_points
from bayesfish.families.biomass.statespace.index_parameters import add_catchabilities, by_group, mean_by_q
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.builder import Builder

if TYPE_CHECKING:
    from bayesfish.families.biomass.production.structure import ProductionStructure


def production_model(variant: ProductionStructure, builder: Builder) -> None:
    """Add the model to the current PyMC model. Biomass is in largest catches, and each index over its mean."""
    data = builder.inputs

    # Priors
    values = builder.add([*variant.named.values(), *variant.observation_sd]) | variant.changes.add(builder)
    if variant.uncertain_catch:
        values["catch_error"] = pm.Normal("catch_error", dims="uncertain_year", shape=data["uncertain_years"].shape)
    variant.name_r_and_capacity(values, builder, pt)
    capacity = variant.capacity(values, data, pt)
    log_initial = pt.log(variant.get("initial_depletion", values, data))

    # Process: ln P[t+1] = ln P'[t] + e[t], where the dynamics take P = B/K to P' under the catch, and e is AR(1)
    dynamics = variant.dynamics_by_year(values, data, pt)
    removals = Fishing(variant.catch(values, data, pt) / capacity)
    noise = variant.noise(values, data)
    history = add_states("log_depletion", dynamics, removals, noise, log_initial, data["start_states"])

    # What is believed of fishing and of status
    if variant.soft_bounds:
        potentials.add_soft_bounds(history.states, data)
    if "fishing_sd" in variant.named:
        potentials.add_gradual_fishing(history, variant.get("fishing_sd", values, data), data["fished_on"])
    if "heavy_fishing" in variant.named:
        potentials.add_rare_heavy_fishing(history, variant.get("heavy_fishing", values, data))
    for status in variant.status:  # The level of fishing is one of these.
        potentials.add_status(status.parameter, status.value(history, data), builder)

    # Observations: ln I[t] = ln q + ln B[t] + u[t], where u is AR(1)
    if variant.q:
        log_biomass = variant.log_biomass_seen(history, values, data)
        values |= add_catchabilities(variant.q, mean_by_q(log_biomass, data, pt), builder)
        errors = variant.index_errors(log_biomass, values, data, pt)
        log_index = errors.observe("log_relative_index", data["log_index"], data.get("kept", 1))

        q = by_group(variant.q, values, data, pt) * data["unit_q"]
        builder.show("q", q[data["q_group_of_index"]], dim="index")
        unit = (data["unit_q"] * data["unit_catch"])[data["q_group"]]
        builder.show("abundance_index", pt.exp(log_index) * unit, dim="observation")

    # Derived quantities, in the unit of the catch: MSY, B_MSY, F_MSY, the last year's status, and biomass
    for name, by_year in reference_points(history, capacity * data["unit_catch"]).items():
        builder.show(name, by_year[-1])
    builder.show("biomass", capacity * data["unit_catch"] * pt.exp(history.starts), dim="year")
