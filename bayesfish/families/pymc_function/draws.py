"""ArviZ's groups for a finished PyMC model. Imports PyMC."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.traversal import ancestors

from bayesfish.families.pymc_function.target import MODE, ModelTarget
from bayesfish.inference.posterior.draws import PRIOR_DRAWS, labelled
from bayesfish.inference.posterior.parameters import Floats, Tensor

_QUIET = {"return_inferencedata": False, "compile_kwargs": {"mode": MODE}}


def groups_of(target: ModelTarget, values: dict[str, Floats], rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """Give the ArviZ groups.

    The likelihood and the predictions are of the variables that have a density for each value, and can be drawn.
    """
    model = target.structure.model
    topmost = [each for each in model.free_RVs if _has_no_parents(each, model)]
    parts = {
        "deterministic": (model.deterministics, model.replace_rvs_by_values),
        "log_prior": (topmost, lambda chosen: model.logp(chosen, jacobian=False, sum=False)),
        "log_likelihood": (model.observed_RVs, lambda chosen: model.logp(chosen, sum=False)),
    }
    graphs = [graph for variables, graphs_of in parts.values() if variables for graph in graphs_of(variables)]
    results = iter(target.function_of_values(graphs)(values))
    found = {part: {each.name: next(results) for each in variables} for part, (variables, _) in parts.items()}

    posterior = _by_draw(model, values | found["deterministic"])
    groups = {"posterior": posterior, "prior": xr.Dataset(), "log_prior": _by_draw(model, found["log_prior"])}
    prior = _prior_draws(model, rng)
    if prior:
        groups["prior"] = _by_draw(model, {name: prior[name] for name in map(str, posterior.data_vars)})

    observed = {each.name: model.rvs_to_values[each].eval(mode=MODE) for each in model.observed_RVs}
    pointwise = [name for name in observed if found["log_likelihood"][name].shape[2:] == observed[name].shape]
    predicted = _predictions(model, posterior[list(values)], pointwise, rng)
    if observed:
        one_draw = _by_draw(model, {name: each[None, None] for name, each in observed.items()})
        groups["observed_data"] = one_draw.isel(chain=0, draw=0, drop=True)
    if predicted:
        groups["log_likelihood"] = _by_draw(model, {name: found["log_likelihood"][name] for name in predicted})
        groups["posterior_predictive"] = _by_draw(model, predicted)
    if predicted and prior:
        groups["prior_predictive"] = _by_draw(model, {name: prior[name] for name in predicted})
    return groups


def _has_no_parents(variable: Tensor, model: pm.Model) -> bool:
    return not set(ancestors(variable.owner.inputs)) & set(model.free_RVs)


def _prior_draws(model: pm.Model, rng: np.random.Generator) -> dict[str, Floats]:
    """Draw from the prior, unless a variable cannot be simulated or there are potentials, which draws ignore."""
    if model.potentials:
        return {}
    try:
        with np.errstate(all="ignore"):
            drawn = pm.sample_prior_predictive(PRIOR_DRAWS, model=model, random_seed=rng, **_QUIET)
    except (NotImplementedError, ValueError):  # A flat prior, or one so vague that NumPy refuses what it implies.
        return {}
    return {name: each[None] for name, each in drawn.items()}


def _predictions(model: pm.Model, free: xr.Dataset, names: list[str], rng: np.random.Generator) -> dict[str, Floats]:
    if not names:
        return {}
    try:
        return pm.sample_posterior_predictive(
            free, model=model, var_names=names, random_seed=rng, progressbar=False, **_QUIET
        )
    except NotImplementedError:
        return {}


def _by_draw(model: pm.Model, arrays: Mapping[str, Floats]) -> xr.Dataset:
    """Label each axis as the model does, or else by its variable's name and its position."""
    if not arrays:
        return xr.Dataset()
    variables = {}
    coords: dict[str, Any] = {}
    for name, array in arrays.items():
        named = model.named_vars_to_dims.get(name) or [None] * array.ndim
        dims = tuple(dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named[: array.ndim - 2]))
        variables[name] = dims, array
        for dim, size in zip(dims, array.shape[2:], strict=True):
            coords[dim] = _storable(model.coords.get(dim) or range(size))
    return labelled(variables, coords, next(iter(arrays.values())).shape[:2])


def _storable(labels: Any) -> list[Any]:
    """Give the labels as numbers or as text, which is all that a saved fit can hold."""
    is_numeric = all(isinstance(each, int | float | np.integer | np.floating) for each in labels)
    return list(labels) if is_numeric else list(map(str, labels))
