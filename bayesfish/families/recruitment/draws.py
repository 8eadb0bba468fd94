"""From the sampler's variables to labelled draws in the user's units, with ArviZ's groups."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.data.recruitment import RecruitmentData
from bayesfish.families.recruitment.curves import RecruitmentCurve
from bayesfish.families.recruitment.structure import draw_log_recruits, given_previous
from bayesfish.families.recruitment.target import RecruitmentTarget
from bayesfish.inference.posterior.draws import PRIOR_DRAWS, labelled, normal_log_density
from bayesfish.inference.posterior.groups import prior_values
from bayesfish.inference.posterior.parameters import Floats

Derive = Callable[[RecruitmentCurve], dict[str, Floats]]
"""Gives a curve's reference points."""


def groups(
    target: RecruitmentTarget,
    data: RecruitmentData,
    values: dict[str, Floats],
    derive: Derive,
    rng: np.random.Generator,
) -> dict[str, xr.Dataset]:
    structure = target.structure
    inputs = target.inputs
    samples = next(iter(values.values())).shape[:2]
    prior = _draw_prior(target, rng)
    coords: dict[str, Any] = {"year": target.coords["year"], "covariate": list(target.covariates)}
    units = {"spawners": target.unit_spawners, "recruits": target.unit_recruits}

    def parameters(values: dict[str, Floats], samples: tuple[int, ...]) -> xr.Dataset:
        named = {
            name: np.broadcast_to(each.inner(values, inputs) * inputs[f"{name}_unit"], samples)
            for name, each in structure.named.items()
        }
        effects = [named.pop(f"effect_{i}") for i in range(structure.covariate_count)]
        named |= derive(RecruitmentCurve(structure.kind, named["alpha"], named["beta"], named.get("delta")))
        variables: dict[str, Any] = {name: ((), value) for name, value in named.items()}
        if effects:
            variables["effect"] = ("covariate",), np.stack(effects, axis=-1)
        for name, unit in units.items():
            if f"{name}_error_sd" in structure.named:
                variables[f"true_{name}"] = ("year",), unit * np.exp(values[f"log_{name}"])
        return labelled(variables, coords, samples)

    def predictions(values: dict[str, Floats], samples: tuple[int, ...]) -> xr.Dataset:
        logs = {
            name: values[f"log_{name}"] + error_sd * rng.standard_normal(values[f"log_{name}"].shape)
            for name in units
            if (error_sd := structure.get(f"{name}_error_sd", values, inputs)) is not None
        }
        if "recruits" not in logs:
            logs["recruits"] = _draw_recruits(target, values, samples, rng)
        return labelled({name: (("year",), units[name] * np.exp(logs[name])) for name in logs}, coords, samples)

    densities = {
        name: (("year",), normal_log_density(inputs[f"log_{name}"], mean, sd) - np.log(data.used(name)))
        for name, (mean, sd) in _observation_distributions(target, values).items()
    }
    observed = {name: ("year", data.used(name)) for name in densities}
    constant = {name: ("year", data.used(name)) for name in units if name not in observed}
    if target.covariates:
        constant["covariates"] = (("year", "covariate"), np.column_stack([data.used(c) for c in target.covariates]))  # type: ignore[assignment]
    result = {
        "posterior": parameters(values, samples),
        "prior": parameters(prior, (1, PRIOR_DRAWS)),
        "posterior_predictive": predictions(values, samples),
        "prior_predictive": predictions(prior, (1, PRIOR_DRAWS)),
        "log_likelihood": labelled(densities, coords, samples),
        "observed_data": xr.Dataset(observed, {"year": coords["year"]}),
    }
    if constant:
        result["constant_data"] = xr.Dataset(constant, coords if target.covariates else {"year": coords["year"]})
    return result


def _observation_distributions(
    target: RecruitmentTarget, values: dict[str, Floats]
) -> dict[str, tuple[Floats, Floats]]:
    structure = target.structure
    inputs = target.inputs
    process = given_previous(
        inputs["log_recruits"], *structure.process(values, inputs, np), structure.persistence(values, inputs), np
    )
    return {"recruits": process} | {
        name: (values[f"log_{name}"], error_sd)
        for name in ("recruits", "spawners")
        if (error_sd := structure.get(f"{name}_error_sd", values, inputs)) is not None
    }


def _draw_prior(target: RecruitmentTarget, rng: np.random.Generator) -> dict[str, Floats]:
    structure = target.structure
    inputs = target.inputs
    samples = (1, PRIOR_DRAWS)
    values = prior_values(structure.parameters, rng)
    if "spawners_error_sd" in structure.named:
        median, log_sd = (
            structure.named[name].inner(values, inputs) for name in ("spawners_median", "spawners_log_sd")
        )
        shocks = rng.standard_normal((*samples, len(inputs["log_spawners"])))
        values["log_spawners"] = np.log(median)[..., None] + log_sd[..., None] * shocks
    values["log_recruits"] = _draw_recruits(target, values, samples, rng)
    return values


def _draw_recruits(
    target: RecruitmentTarget, values: dict[str, Floats], samples: tuple[int, ...], rng: np.random.Generator
) -> Floats:
    structure = target.structure
    inputs = target.inputs
    shocks = rng.standard_normal((*samples, len(inputs["log_recruits"])))
    return draw_log_recruits(*structure.process(values, inputs, np), structure.persistence(values, inputs), shocks)
