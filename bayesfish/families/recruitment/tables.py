"""Curves and tables from a recruitment fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesfish.families.recruitment.curves import RecruitmentCurve, noise_sd
from bayesfish.families.recruitment.model import RecruitmentModel, RecruitmentWorkings
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.workings import workings_as

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


def recruitment_model(fit: Fit) -> RecruitmentModel:
    return workings_as(fit, RecruitmentWorkings, "recruitment").model


def classical_curve(fit: Fit) -> RecruitmentCurve | None:
    estimate = fit.classical()["estimate"]
    alpha, beta, delta = (np.array([estimate.get(name, np.nan)]) for name in ("alpha", "beta", "delta"))
    if np.isnan(alpha + beta).any():
        return None
    # A delta at its boundary, with alpha and beta in place, is a plain Ricker curve.
    return RecruitmentCurve(recruitment_model(fit).curve, alpha, beta, None if np.isnan(delta).any() else delta)


def recruits_by_spawners(fit: Fit) -> pd.DataFrame:
    """Tabulate the curve and its limits, those of one year's recruits, and the classical curve, at mean covariates."""
    model = recruitment_model(fit)
    posterior = fit.draws["posterior"]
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
