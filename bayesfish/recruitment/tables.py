"""Curves and tables from a recruitment fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesfish.errors import check_family
from bayesfish.posterior.draws import quantiles
from bayesfish.posterior.parameters import Floats
from bayesfish.recruitment.curves import RecruitmentCurve, noise_sd
from bayesfish.recruitment.model import RecruitmentModel

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


def recruitment_model(fit: Fit) -> RecruitmentModel:
    return check_family(fit, "recruitment")


def classical_curve(fit: Fit) -> RecruitmentCurve | None:
    estimate = fit.classical()["estimate"]
    alpha, beta, delta = (np.array([estimate.get(name, np.nan)]) for name in ("alpha", "beta", "delta"))
    if np.isnan(alpha + beta).any():
        return None
    # A delta at its boundary, with alpha and beta in place, is a plain Ricker curve.
    return RecruitmentCurve(recruitment_model(fit).curve, alpha, beta, None if np.isnan(delta).any() else delta)


def recruits_by_spawners(fit: Fit) -> pd.DataFrame:
    """The curve and its limits, those of one year's recruits, and the classical curve; at average covariates."""
    model, posterior = recruitment_model(fit), fit.draws["posterior"]
    alpha, beta, delta, sd, low_stock_sd = (
        fit.pooled(name)[:, None] if name in posterior else None
        for name in ("alpha", "beta", "delta", "recruitment_sd", "low_stock_sd")
    )
    spawners = np.linspace(0.002, 1.1, 150) * fit.data.used("spawners").max()
    curve = RecruitmentCurve(model.curve, alpha, beta, delta).recruits(spawners)
    sd = noise_sd(sd, low_stock_sd, spawners)
    shocks = np.random.default_rng(0).standard_normal((len(curve), 1))
    predicted = quantiles(curve * np.exp(sd * shocks - sd**2 / 2 * (model.curve_is == "mean")))
    table = pd.DataFrame(
        quantiles(curve) | {f"predicted_{end}": predicted[end] for end in ("lower", "upper")}, spawners
    )
    classical = classical_curve(fit)
    return table.assign(classical=np.nan if classical is None else classical.recruits(spawners))


def one_step_ahead(fit: Fit) -> tuple[Floats, Floats]:
    """By draw and pair: the mean and sd of the observed log recruits, given the pairs before."""
    model = recruitment_model(fit)
    target = model._target(fit.data)
    structure, inputs = target.structure, target.inputs
    values = {each.variable: draws for each, draws in model._parameter_draws(fit).values()}
    if "true_spawners" in fit.draws["posterior"]:
        values["log_spawners"] = np.log(fit.pooled("true_spawners") / target.unit_spawners)
    persistence, error_sd = structure.persistence(values, inputs), structure.get("recruits_error_sd", values, inputs)
    parts = (
        *structure.process(values, inputs, np),
        *(0.0 if each is None else each for each in (persistence, error_sd)),
    )
    shape = len(fit.pooled("alpha")), len(inputs["log_recruits"])
    curve, sd, persistence, error_sd = (np.broadcast_to(each, shape).T for each in parts)
    # A Kalman filter on the standardised residual.
    residual, variance, means, sds = 0.0, 1.0, [], []
    for i, observed in enumerate(inputs["log_recruits"]):
        residual, variance = persistence[i] * residual, 1 - persistence[i] ** 2 * (1 - variance)
        means.append(curve[i] + sd[i] * residual)
        sds.append(np.sqrt(sd[i] ** 2 * variance + error_sd[i] ** 2))
        gain = sd[i] * variance / sds[-1] ** 2
        residual, variance = residual + gain * (observed - means[-1]), variance * (1 - gain * sd[i])
    return np.transpose(means) + np.log(target.unit_recruits), np.transpose(sds)
