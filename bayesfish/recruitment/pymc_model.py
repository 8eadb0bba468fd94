"""The stock-recruitment model in PyMC."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesfish.posterior import pymc_priors
from bayesfish.posterior.parameters import Floats, Tensor
from bayesfish.recruitment.structure import RecruitmentStructure, draw_log_recruits, given_previous


def define(structure: RecruitmentStructure, inputs: Mapping[str, Tensor]) -> None:
    values = pymc_priors.add_variables(structure.parameters, inputs)
    by_year = {"dims": "year", "shape": inputs["log_recruits"].shape}
    if "spawners_error_sd" in structure.named:
        median, log_sd, error_sd = (
            structure.get(name, values, inputs) for name in ("spawners_median", "spawners_log_sd", "spawners_error_sd")
        )
        true = values["log_spawners"] = pm.Normal("log_spawners", pt.log(median), log_sd, **by_year)
        pm.Normal("log_relative_spawners", true, error_sd, observed=inputs["log_spawners"], **by_year)

    mean, sd = structure.process(values, inputs, pt)
    persistence = structure.persistence(values, inputs)
    error_sd = structure.get("recruits_error_sd", values, inputs)
    name, observed = ("log_relative_recruits", inputs["log_recruits"]) if error_sd is None else ("log_recruits", None)
    if persistence is None:
        true = pm.Normal(name, mean, sd, observed=observed, **by_year)
    else:
        true = pm.CustomDist(
            *(name, mean, sd, persistence),
            logp=partial(_autocorrelated_density, inputs.get("kept", 1) if error_sd is None else 1),
            random=_autocorrelated_draws,
            support_point=lambda _variable, _size, mean, *_: mean,
            signature="(n),(n),(n)->(n)",
            observed=observed,
            **by_year,
        )
    if error_sd is not None:
        pm.Normal("log_relative_recruits", true, error_sd, observed=inputs["log_recruits"], **by_year)
    pymc_priors.add_users_units(structure.named, values, inputs)


def _autocorrelated_density(kept: Tensor, value: Tensor, mean: Tensor, sd: Tensor, persistence: Tensor) -> Tensor:
    return (kept * pm.logp(pm.Normal.dist(*given_previous(value, mean, sd, persistence, pt)), value)).sum(axis=-1)


def _autocorrelated_draws(
    mean: Floats, sd: Floats, persistence: Floats, *, rng: np.random.Generator, size: tuple[int, ...] | None
) -> Floats:
    return draw_log_recruits(mean, sd, persistence, rng.standard_normal((*(size or ()), mean.shape[-1])))
