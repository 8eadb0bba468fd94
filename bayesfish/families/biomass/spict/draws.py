"""From the sampler's variables to labelled draws in the user's units, and back."""

from typing import Any

import numpy as np
import xarray as xr

from bayesfish.families.biomass.spict.diffusion import Diffusion
from bayesfish.families.biomass.spict.equations import Equations, Paths
from bayesfish.families.biomass.spict.implied import OF_INDICES
from bayesfish.families.biomass.spict.structure import FIRST, likelihood_of, status_of
from bayesfish.families.biomass.spict.target import SpictTarget
from bayesfish.families.biomass.statespace.index_parameters import by_group, draws_by_group, effort_at_msy
from bayesfish.inference.posterior.draws import Variables, pooled
from bayesfish.inference.posterior.groups import arviz_groups
from bayesfish.inference.posterior.likelihoods import Likelihood
from bayesfish.inference.posterior.parameters import Floats, Values


def quantities(target: SpictTarget, values: Values, equations: Equations, paths: Paths) -> dict[str, Any]:
    """Give every derived quantity, with the dimensions that it has beyond those of the draws."""
    structure = target.structure
    layout = target.layout
    inputs = equations.inputs
    capacity = equations.capacity * layout.unit_catch
    status = status_of(equations, paths)
    deterministic = Diffusion(r=status["present_r"], shape=equations.shape, variance=0.0)
    scalars = {
        each.label: structure.get(name, values, inputs) * each.unit
        for name, each in structure.named.items()
        if name not in (*FIRST, "season")
    }
    scalars |= {name: np.exp(path[..., :1]) for name, path in zip(FIRST, paths, strict=True)}
    scalars |= status | {"r": structure.growth_rate(values, inputs), "K": capacity}
    scalars |= {
        "fishing_mortality_msy": status["harvest_msy"],
        "deterministic_msy": capacity * deterministic.removal_msy,
        "deterministic_b_msy": capacity * deterministic.depletion_msy,
        "deterministic_harvest_msy": deterministic.harvest_msy,
        "fishing_centre": _fishing_centre(target, equations),
    }
    series = _by_year(target, equations, paths)
    scalars["last_catch"] = series["catch"][..., -1:]
    q = (by_group(structure.q, values, inputs, np) * inputs["unit_q"])[..., layout.groups("q").of_index]
    sd = by_group(structure.observation_sd, values, inputs, np)[..., layout.groups("observation_sd").of_index]
    found: dict[str, Any] = {name: ((), value[..., 0]) for name, value in scalars.items()}
    found |= {name: (("year",), value) for name, value in series.items()}
    found |= {"q": (("index",), q), "observation_sd": (("index",), sd)}
    found["effort_msy"] = effort_at_msy(layout.data, status["harvest_msy"], q)
    if season := structure.named.get("season"):
        found["season"] = season.dims, season.as_drawn(season.inner(values, inputs))
    if (missing := np.isnan(layout.data.catch)).any():
        found["estimated_catch"] = ("missing_year",), series["catch"][..., missing]
    for prior in structure.implied.values():
        value = np.exp(structure.log_implied(prior, values, equations, paths))
        is_by_index = prior.quantity == OF_INDICES
        by_index = value[..., layout.groups("observation_sd").of_index if is_by_index else 0]
        found[prior.parameter.name] = ("index",) * is_by_index, by_index
    return found | dict(structure.changes.quantities(values, inputs))


def _fishing_centre(target: SpictTarget, equations: Equations) -> Floats:
    weights = equations.inputs["in_last_year"] * np.exp(equations.log_season)
    middles = (target.layout.times + equations.inputs["step"] / 2) % 1
    return (weights @ middles / weights.sum(axis=-1))[..., None]


def _by_year(target: SpictTarget, equations: Equations, paths: Paths) -> dict[str, Floats]:
    """Give the yearly series. Biomass is that of 1 January, and F and productivity are the year's means."""
    new_years = target.layout.new_years
    starts = new_years[:-1]

    def mean(by_time: Floats) -> Floats:
        return np.add.reduceat(by_time[..., : new_years[-1]], starts, axis=-1) / np.diff(new_years).clip(1)

    capacity = equations.capacity * target.layout.unit_catch
    dynamics = Diffusion(r=mean(equations.r), shape=equations.shape, variance=equations.process_sd**2)
    depletion = np.exp(paths.biomass)
    rate = np.exp(paths.fishing + equations.log_season)
    series = {
        "biomass": capacity * depletion[..., starts],
        "catch": capacity * mean(rate * depletion),
        "harvest_rate": mean(rate),
        "yearly_depletion": depletion[..., starts],
        "yearly_b_over_b_msy": depletion[..., starts] / dynamics.depletion_msy,
        "yearly_harvest_over_harvest_msy": mean(rate) / dynamics.harvest_msy,
    }
    shocks = equations.shocks(paths).biomass
    series["yearly_process_error"] = mean(shocks) * np.diff(new_years) * equations.step_sds.biomass
    if target.structure.changes.of_productivity:
        series["yearly_msy"] = capacity * dynamics.removal_msy
    return series


def described(target: SpictTarget, values: Values) -> tuple[dict[str, Any], Likelihood]:
    equations = target.structure.equations(values, target.inputs, np)
    paths = target.structure.paths(equations, values)
    return quantities(target, values, equations, paths), likelihood_of(equations, paths, target.layout.units)


def groups(target: SpictTarget, values: dict[str, Floats], rng: np.random.Generator) -> dict[str, xr.Dataset]:
    structure = target.structure
    rows = target.layout.rows

    def describe(drawn: dict[str, Floats], _: tuple[int, ...], is_posterior: bool) -> tuple[Variables, Likelihood]:
        variables, likelihood = described(target, drawn)
        if is_posterior:
            return variables | {"fitted": (("observation",), likelihood.centre)}, likelihood
        unknown = () if all(q.prior.is_proper() for q in structure.q) else ("q", "effort_msy")
        return {name: each for name, each in variables.items() if name not in (*unknown, *structure.latent)}, likelihood

    observed = "observed", "observation", rows["value"].to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):  # A vague prior on F does empty some stocks.
        found = arviz_groups(values, structure.draw_prior(target.inputs, rng), describe, observed, target.coords, rng)
    columns = {"series": rows["series"], "kind": rows["kind"], "observed_at": rows["time"]}
    coords = {name: ("observation", np.array(column.tolist())) for name, column in columns.items()}
    return found | {"observed_data": found["observed_data"].assign_coords(coords)}


def values_of(target: SpictTarget, draws: xr.Dataset, rng: np.random.Generator) -> tuple[dict[str, Floats], Values]:
    """Give the parameters and the inputs, from pooled draws that may be of the early years alone.

    The base productivity is that which gives the draws their own present one. NaN stands for an index that they lack.
    """
    structure = target.structure
    layout = target.layout
    values, of_changes = structure.changes.carried_on(draws, rng)
    inputs = target.inputs | of_changes
    for name, each in structure.named.items():
        if each.label in draws and not each.fixed:
            own = pooled(draws, each.label)
            values[each.variable] = (own.reshape(len(own), -1) if each.dim else own) / (each.unit * each.to_inner)
        elif name == "season":
            values[each.variable] = each.draw(rng, (draws["K"].size,))
    for name, parameters in (("q", structure.q), ("observation_sd", structure.observation_sd)):
        columns = draws_by_group(draws, name, layout.groups(name), layout.data.index_names)
        for group, each in enumerate(parameters):
            values[each.variable] = (columns if each.dim else columns[:, group]) / (each.unit * each.to_inner)
    values["r"] = pooled(draws, "present_r")
    if structure.changes.of_productivity:
        values["r"] = values["r"] / np.exp(
            structure.changes.log_productivity(values, inputs, np)[..., inputs["present_time"]]
        )
    return values | {"K_relative": pooled(draws, "K") / layout.unit_catch}, inputs
