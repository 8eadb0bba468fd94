"""From the sampler's variables to labelled draws in the user's units, with ArviZ's groups."""

from typing import Any

import numpy as np
import xarray as xr

from bayesfish.data.fishery import FisheryData
from bayesfish.families.biomass.production.status import reference_points
from bayesfish.families.biomass.production.target import ProductionTarget
from bayesfish.families.biomass.statespace.history import History
from bayesfish.families.biomass.statespace.index_parameters import by_group, effort_at_msy, mean_by_q
from bayesfish.families.biomass.statespace.kobe import STATUS
from bayesfish.families.biomass.statespace.observation import IndexErrors
from bayesfish.inference.posterior.draws import labelled
from bayesfish.inference.posterior.parameters import Floats


def quantities(
    target: ProductionTarget, data: FisheryData, values: dict[str, Floats], history: History
) -> dict[str, tuple[tuple[str, ...], Floats]]:
    """Give every derived quantity, with the dimensions it has beyond those of the draws."""
    structure = target.structure
    inputs = target.inputs
    seen = target.observations
    dynamics = history.dynamics
    steps = history.steps
    capacity = structure.capacity(values, inputs, np) * seen.unit_catch
    catch = structure.catch(values, inputs, np) * seen.unit_catch
    points = reference_points(history, capacity)

    scalars = {name: structure.get(name, values, inputs) for name in structure.named}
    scalars |= points | {"r": dynamics.r, "K": capacity}
    scalars["fishing_mortality_msy"] = dynamics.fishing_mortality(dynamics.harvest_msy)
    if structure.mean_one:
        rate, share = np.maximum(dynamics.under_noise(np.expm1(scalars["process_sd"] ** 2)), 0)
        scalars |= {"optimal_harvest": rate, "optimal_yield": share * points["msy"]}
    result: dict[str, tuple[tuple[str, ...], Floats]] = {name: ((), value[..., -1]) for name, value in scalars.items()}

    series = {"biomass": capacity * points["depletion"], "harvest_rate": steps.rate}
    series["fishing_mortality"] = dynamics.fishing_mortality(steps.rate)
    series |= {f"yearly_{name}": points[name] for name in STATUS}
    if structure.changes.of_productivity:
        series["yearly_msy"] = points["msy"]
    if structure.uncertain_catch:
        series["catch"] = catch
    result |= {name: (("year",), value) for name, value in series.items()}
    result |= structure.changes.quantities(values, inputs)
    if np.isnan(data.catch).any():
        result["estimated_catch"] = (("missing_year",), catch[..., np.isnan(data.catch)])

    if structure.q:
        q = (by_group(structure.q, values, inputs, np) * seen.unit_q)[..., seen.q_groups.of_index]
        sd = by_group(structure.observation_sd, values, inputs, np)[..., seen.sd_groups.of_index]
        result |= {"q": (("index",), q), "observation_sd": (("index",), sd)}
        result["effort_msy"] = effort_at_msy(data, dynamics.harvest_msy, q)
    return result


def coordinates_of(data: FisheryData) -> dict[str, Any]:
    years = data.catch_years
    return {"year": years, "index": list(data.index_names), "missing_year": years[np.isnan(data.catch)]}


def groups(
    target: ProductionTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    structure = target.structure
    inputs = target.inputs
    of_prior = structure.draw_prior(inputs, rng)
    history = structure.history(values, inputs, np)
    prior_history = structure.history(of_prior, inputs, np)
    result = {}
    if structure.q:
        errors = structure.index_errors(structure.log_biomass_seen(history, values, inputs), values, inputs, np)
        result = _index_groups(target, data, errors, _prior_errors(target, of_prior, prior_history), rng)
    result["posterior"] = stock_draws(target, data, values, history, rng)
    result["prior"] = stock_draws(target, data, of_prior, prior_history, rng)
    if not all(q.prior.is_proper() for q in structure.q):
        result["prior"] = result["prior"].drop_vars(["q", "effort_msy"])
    result["constant_data"] = xr.Dataset({"reported_catch": ("year", data.catch.copy())}, {"year": data.catch_years})
    return result


def stock_draws(
    target: ProductionTarget, data: FisheryData, values: dict[str, Floats], history: History, rng: np.random.Generator
) -> xr.Dataset:
    structure = target.structure
    inputs = target.inputs
    seen = target.observations
    samples = history.states.shape[:2]
    following = history.states[..., -1:]
    if seen.state_count == len(seen.catch):
        following = history.log_medians[..., -1:] + structure.noise(values, inputs).following(
            history.errors[..., -1:], rng
        )
    capacity = structure.capacity(values, inputs, np) * seen.unit_catch
    variables = quantities(target, data, values, history)
    variables["next_biomass"] = ((), (np.exp(following) * capacity)[..., 0])
    variables["last_catch"] = ((), structure.catch(values, inputs, np)[..., -1] * seen.unit_catch)
    return labelled(variables, coordinates_of(data) | structure.changes.coords, samples)


def _prior_errors(target: ProductionTarget, values: dict[str, Floats], history: History) -> IndexErrors:
    """Give the prior distribution of the log indices.

    An improper q has no draws, so `values` gets the q that matches the observed mean level.
    """
    structure = target.structure
    inputs = target.inputs
    log_biomass = structure.log_biomass_seen(history, values, inputs)
    matching = np.exp(-mean_by_q(log_biomass, inputs, np))
    for group, q in enumerate(structure.q):
        if not q.prior.is_proper():
            values[q.variable] = matching if q.dim else matching[..., group]
    return structure.index_errors(log_biomass, values, inputs, np)


def _index_groups(
    target: ProductionTarget, data: FisheryData, errors: IndexErrors, of_prior: IndexErrors, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    seen = target.observations
    observed = data.index[seen.year, seen.index]
    unit = seen.unit_index[seen.q_group]
    coords = {
        "observation": target.coords["observation"],
        "index": ("observation", np.array(data.index_names)[seen.index]),
        "year": ("observation", data.years[seen.year]),
    }

    def group(array: Floats) -> xr.Dataset:
        variable = {"abundance_index": (("observation",), array)}
        return labelled(variable, {}, array.shape[:2]).assign_coords(coords)

    log_likelihood = errors.left_out(seen.log_index) if "kept" in target.data else errors.log_density(seen.log_index)
    with np.errstate(over="ignore"):  # A vague prior on a variance does predict infinite values.
        prior_predictive = unit * np.exp(of_prior.draw(rng))
    return {
        "observed_data": xr.Dataset({"abundance_index": ("observation", observed)}, coords),
        "log_likelihood": group(log_likelihood - np.log(observed)),
        "posterior_predictive": group(unit * np.exp(errors.draw(rng))),
        "prior_predictive": group(prior_predictive),
    }
