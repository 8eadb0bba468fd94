"""From the sampler's variables to labelled draws in the user's units, with ArviZ's groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.families.equilibrium import curves
from bayesfish.families.equilibrium.points import periods_of
from bayesfish.families.equilibrium.structure import PRESSURE, EquilibriumTarget
from bayesfish.inference.posterior.draws import Variables, normal_log_density
from bayesfish.inference.posterior.groups import arviz_groups, prior_values
from bayesfish.inference.posterior.likelihoods import Likelihood, LogNormalError
from bayesfish.inference.posterior.parameters import Floats


def groups(
    target: EquilibriumTarget, change_years: Sequence[int] | None, values: dict[str, Floats], rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    structure = target.structure
    inputs = target.inputs
    points = target.points
    coords = {"year": points.years, "period": target.coords["period"]}

    def describe(
        drawn: dict[str, Floats], samples: tuple[int, ...], is_posterior: bool
    ) -> tuple[Variables, Likelihood]:
        sd = np.broadcast_to(structure.observation_sd.inner(drawn, inputs), samples)[..., None]
        line = np.broadcast_to(
            _draw_lines(target, drawn, sd, rng, given_data=is_posterior), (*samples, len(points.years))
        )
        period = line if len(target.coords["line"]) > 1 else periods_of(points, change_years or ())[0]
        median = target.unit_cpue * np.exp(structure.log_cpue(drawn, inputs, np, line))
        return _quantities(target, drawn, period) | {"observation_sd": ((), sd[..., 0])}, LogNormalError(median, sd)

    constant = {"effort": ("year", points.effort), "max_effort": ("line", points.effort.max() * inputs["reach"])}
    prior = prior_values(structure.parameters, rng)
    observed = ("cpue", "year", points.cpue)
    result = arviz_groups(values, prior, describe, observed, coords, rng)
    return result | {"constant_data": xr.Dataset(constant, {"year": points.years})}


def _draw_lines(
    target: EquilibriumTarget, values: dict[str, Floats], sd: Floats, rng: np.random.Generator, *, given_data: bool
) -> Any:
    """Give the line of each year. A change year that was summed out is drawn here, given the other parameters."""
    splits = target.splits
    inputs = target.inputs
    if len(splits) == 1:
        return splits[0]
    scores = rng.gumbel(size=(*sd.shape[:2], len(splits)))
    if given_data:
        means = (target.structure.log_cpue(values, inputs, np, np.full(splits.shape[1], line)) for line in (0, 1))
        before, after = (normal_log_density(inputs["log_cpue"], mean, sd) for mean in means)
        scores += (after - before) * inputs.get("kept", 1) @ splits.T
    return splits[scores.argmax(axis=-1)]


def _quantities(target: EquilibriumTarget, values: dict[str, Floats], period: Any) -> dict[str, Any]:
    structure = target.structure
    inputs = target.inputs
    points = target.points
    virgin = structure.virgin_cpue.inner(values, inputs) * target.unit_cpue
    pressure = structure.pressure.inner(values, inputs)
    virgin, pressure = np.broadcast_arrays(virgin, pressure)
    inverse_effort_msy = pressure / (points.effort.max() * inputs["reach"])
    by_line = curves.reference_points(structure.exponential, virgin, inverse_effort_msy, points.to_catch)
    by_line |= {"virgin_cpue": virgin, PRESSURE: pressure}
    members = np.asarray(period)[..., None] == np.arange(len(target.coords["period"]))
    mean_effort = points.effort @ members / members.sum(axis=-2)
    by_period = curves.levels(structure.exponential, virgin, inverse_effort_msy * mean_effort)
    result = arranged(by_line, by_period | {"mean_effort": mean_effort}, exponential=structure.exponential)
    if structure.change_is_unknown:
        result["change_year"] = (), points.years[np.argmax(period, axis=-1)].astype(float)
    return result


def arranged(by_line: dict[str, Floats], by_period: dict[str, Floats], *, exponential: bool) -> dict[str, Any]:
    """Drop the last axis where it has one element, and compare the most and the least fished period."""
    potential, effort = np.broadcast_arrays(by_period["potential_cpue"], by_period["mean_effort"])
    named = by_line | {name: each for name, each in by_period.items() if exponential or name != "potential_cpue"}
    result: dict[str, Any] = {
        name: (("period",), each) if each.shape[-1] > 1 else ((), each[..., 0]) for name, each in named.items()
    }
    if effort.shape[-1] > 1:
        most, least = (
            np.take_along_axis(potential, pick(effort, axis=-1, keepdims=True), -1) for pick in (np.argmax, np.argmin)
        )
        result["potential_ratio"] = (), (most / least)[..., 0]
    return result
