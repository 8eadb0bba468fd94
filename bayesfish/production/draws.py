"""From the sampler's variables to labelled draws in the user's units, with ArviZ's groups."""

from typing import Any

import numpy as np
import xarray as xr

from bayesfish.data.fishery import FisheryData
from bayesfish.inference.fit import Fit
from bayesfish.posterior.draws import PRIOR_DRAWS, labelled, normal_log_density
from bayesfish.posterior.groups import prior_values
from bayesfish.posterior.parameters import Floats, Parameter
from bayesfish.production.dynamics import fishing_mortality, reference_points, simulate_log_depletion
from bayesfish.production.priors import STATUS
from bayesfish.production.structure import by_group, of_group
from bayesfish.production.target import ProductionTarget


def quantities(
    target: ProductionTarget, data: FisheryData, values: dict[str, Floats]
) -> dict[str, tuple[tuple[str, ...], Floats]]:
    """Every derived quantity, with the dimensions it has beyond those of the draws."""
    structure, inputs, seen = target.structure, target.inputs, target.observations
    years = len(seen.catch)
    depletion = np.exp(values["log_depletion"][..., :years])
    curve = structure.curve(values, inputs, np)
    capacity = structure.capacity.inner(values, inputs) * seen.unit_catch
    catch = structure.catch(values, inputs, np) * seen.unit_catch
    biomass = capacity[..., None] * depletion
    yearly = reference_points(curve.for_years(), capacity[..., None], depletion, catch)

    scalars = {"r": curve.r, "K": capacity, "shape": curve.shape}
    scalars |= {name: value[..., -1] for name, value in yearly.items()}
    scalars["fishing_mortality_msy"] = fishing_mortality(curve.harvest_msy)
    for parameter in (structure.initial_depletion, structure.process_sd):
        scalars[parameter.name] = parameter.inner(values, inputs)
    result: dict[str, tuple[tuple[str, ...], Floats]] = {name: ((), value) for name, value in scalars.items()}

    series = {"biomass": biomass, "harvest_rate": catch / biomass}
    series["fishing_mortality"] = fishing_mortality(series["harvest_rate"])
    series |= {f"yearly_{name}": yearly[name] for name in STATUS}
    if structure.uncertain_catch:
        series["catch"] = catch
    result |= {name: (("year",), value) for name, value in series.items()}
    if np.isnan(data.catch).any():
        result["estimated_catch"] = (("missing_year",), catch[..., np.isnan(data.catch)])

    if structure.q:
        q = (by_group(structure.q, values, inputs, np) * seen.unit_q)[..., seen.q_groups.of_index]
        sd = by_group(structure.observation_sd, values, inputs, np)[..., seen.sd_groups.of_index]
        result |= {"q": (("index",), q), "observation_sd": (("index",), sd)}
        effort = curve.harvest_msy[..., None] / q
        if data.effort_index is None and len(data.index_names) > 1:
            result["effort_msy"] = (("index",), effort)
        else:
            own = data.index_names.index(data.effort_index or data.index_names[0])
            result["effort_msy"] = ((), effort[..., own] * data.effort_scale())
    return result


def coordinates_of(data: FisheryData) -> dict[str, Any]:
    years = data.catch_years
    return {"year": years, "index": list(data.index_names), "missing_year": years[np.isnan(data.catch)]}


def groups(
    target: ProductionTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    of_prior = _draw_prior(target, rng)
    posterior, prior = (stock_draws(target, data, each, rng) for each in (values, of_prior))
    if not all(q.prior.is_proper() for q in target.structure.q):
        prior = prior.drop_vars(["q", "effort_msy"])
    constant = xr.Dataset({"reported_catch": ("year", data.catch.copy())}, {"year": data.catch_years})
    result = {"posterior": posterior, "prior": prior, "constant_data": constant}
    return result | _index_groups(target, data, values, of_prior, rng) if target.structure.q else result


def stock_draws(
    target: ProductionTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
) -> xr.Dataset:
    structure, inputs, seen = target.structure, target.inputs, target.observations
    states = values["log_depletion"]
    capacity = structure.capacity.inner(values, inputs)
    following = states[..., -1]
    if seen.state_count == len(seen.catch):
        removal = structure.catch(values, inputs, np)[..., -1] / capacity
        following = structure.curve(values, inputs, np).log_median_after(following, removal)
        following += structure.process_sd.inner(values, inputs) * rng.standard_normal(following.shape)
    variables = quantities(target, data, values)
    variables["next_biomass"] = ((), np.exp(following) * capacity * seen.unit_catch)
    return labelled(variables, coordinates_of(data), states.shape[:2])


def parameter_draws(target: ProductionTarget, fit: Fit) -> dict[str, tuple[Parameter, Floats]]:
    structure, seen = target.structure, target.observations
    found = {each.name: (each, fit.pooled(each.name)) for each in structure.stock_parameters}
    if structure.capacity.relative:
        found["K"] = structure.capacity, fit.pooled("K") / seen.unit_catch
    for name, parameters, groups in (
        ("q", structure.q, seen.q_groups),
        ("observation_sd", structure.observation_sd, seen.sd_groups),
    ):
        for group, label in enumerate(groups.labels):
            first = int(np.argmax(groups.of_index == group))
            found[f"{name}[{label}]"] = of_group(parameters, group), fit.pooled(name)[:, first]
    for status in structure.status:
        year = int(target.data[f"{status.parameter.name}_year"].argmax())
        draws = fit.pooled(f"yearly_{status.quantity}")[:, year]
        found[f"{status.quantity}[{fit.data.years[year]}]"] = status.parameter, draws
    return {name: (each, draws) for name, (each, draws) in found.items() if not each.fixed and each.prior.is_proper()}


def _draw_prior(target: ProductionTarget, rng: np.random.Generator) -> dict[str, Floats]:
    structure, inputs = target.structure, target.inputs
    shape, count = (1, PRIOR_DRAWS), target.observations.state_count
    drawn = (*structure.stock_parameters, *structure.observation_sd, *structure.q)
    values = prior_values(drawn, rng)
    values["catch_error"] = rng.standard_normal((*shape, len(inputs["uncertain_years"])))
    values["log_depletion"] = simulate_log_depletion(
        structure.curve(values, inputs, np),
        structure.initial_depletion.inner(values, inputs),
        structure.catch(values, inputs, np) / structure.capacity.inner(values, inputs)[..., None],
        structure.process_sd.inner(values, inputs)[..., None] * rng.standard_normal((*shape, count)),
    )
    for group, q in enumerate(structure.q):
        if not q.prior.is_proper():
            # An improper prior has no draws. Predictions take the q that matches the observed mean level.
            matching = np.exp(-structure.mean_log_biomass(values, inputs, np))
            values[q.variable] = matching if q.dim else matching[..., group]
    return values


def _index_groups(
    target: ProductionTarget,
    data: FisheryData,
    values: dict[str, Floats],
    of_prior: dict[str, Floats],
    rng: np.random.Generator,
) -> dict[str, xr.Dataset]:
    seen = target.observations
    observed, unit = data.index[seen.year, seen.index], seen.unit_index[seen.q_group]
    coords = {
        "observation": target.coords["observation"],
        "index": ("observation", np.array(data.index_names)[seen.index]),
        "year": ("observation", data.years[seen.year]),
    }

    def group(array: Floats) -> xr.Dataset:
        variable = {"abundance_index": (("observation",), array)}
        return labelled(variable, {}, array.shape[:2]).assign_coords(coords)

    mean, sd = target.structure.index_distribution(values, target.inputs, np)
    prior_mean, prior_sd = target.structure.index_distribution(of_prior, target.inputs, np)
    with np.errstate(over="ignore"):  # A vague prior on a variance does predict infinite values.
        prior_predictive = unit * rng.lognormal(prior_mean, prior_sd)
    return {
        "observed_data": xr.Dataset({"abundance_index": ("observation", observed)}, coords),
        "log_likelihood": group(normal_log_density(seen.log_index, mean, sd) - np.log(observed)),
        "posterior_predictive": group(unit * rng.lognormal(mean, sd)),
        "prior_predictive": group(prior_predictive),
    }
