"""The recruitment of a simulated stock: a given curve, or the posterior of a recruitment fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayesfish.errors import InputError
from bayesfish.families.recruitment.curves import CURVES, Recruiter, RecruitmentCurve
from bayesfish.families.recruitment.tables import classical_curve, recruitment_model
from bayesfish.inference.posterior.monte_carlo import spread_over
from bayesfish.support.arguments import check_choice, check_flag, check_number

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


@dataclass(frozen=True, kw_only=True)
class StockRecruitment:
    """A stock-recruitment curve with given parameters, which is the mean of recruitment.

    Parameters
    ----------
    curve : {"ricker", "beverton_holt", "depensatory_ricker"}
        `RecruitmentModel` has the equations.
    alpha : float
        The recruits per spawner of a small stock, before any depensation.
    beta : float
        The strength of density dependence, per unit of spawners.
    delta : float, optional
        Per unit of spawners, for the depensatory curve alone. The smaller, the stronger the depensation.
    recruitment_sd, low_stock_sd : float, default 0
        a and b in Laurec's a + b / S, the sd of log recruitment at S spawners.
    sd_is_variance : bool, default False
        Whether to read a + b / S as the variance, as the abstract of Laurec et al. does.
    autocorrelation : float, default 0
        That of the log residuals from one year to the next.
    """

    curve: str
    alpha: float
    beta: float
    delta: float | None = None
    recruitment_sd: float = 0.0
    low_stock_sd: float = 0.0
    sd_is_variance: bool = False
    autocorrelation: float = 0.0

    def __post_init__(self) -> None:
        if (check_choice("curve", self.curve, CURVES) == "depensatory_ricker") != (self.delta is not None):
            raise InputError("delta belongs to the depensatory_ricker curve: give both or neither.")
        for name in ("alpha", "beta", *(() if self.delta is None else ("delta",))):
            check_number(name, getattr(self, name), above=0, at_least=1e-30, at_most=1e30)
        check_number("recruitment_sd", self.recruitment_sd, at_least=0, at_most=5)
        check_number("low_stock_sd", self.low_stock_sd, at_least=0, at_most=1e30)
        check_number("autocorrelation", self.autocorrelation, above=-1, below=1)
        check_flag("sd_is_variance", self.sd_is_variance)


def for_runs(source: StockRecruitment | Fit, runs: int | None) -> Recruiter:
    """Give the recruitment of each run. By default, there is one run for each posterior draw."""
    if isinstance(source, StockRecruitment):
        names = ("alpha", "beta", "delta", "recruitment_sd", "low_stock_sd", "autocorrelation")
        values = {name: np.array([getattr(source, name)], dtype=float) for name in names if getattr(source, name)}
        kind = source.curve
        reading = (True, source.sd_is_variance)
    else:
        model = recruitment_model(source)
        posterior = source.draws["posterior"]
        draws = posterior["alpha"].size
        chosen = spread_over(draws, runs or draws)
        values = {name: source.pooled(name)[chosen] for name in model.priors if name in posterior and name != "effect"}
        if "effect" in posterior:
            # Future covariates are unknown, so their past variation joins the noise.
            covariance = np.atleast_2d(np.cov(source.draws["constant_data"]["covariates"].to_numpy().T))
            effects = source.pooled("effect")[chosen]
            variance = (effects @ covariance * effects).sum(axis=1)
            values["recruitment_sd"] = np.sqrt(values["recruitment_sd"] ** 2 + variance)
            values["alpha"] = values["alpha"] * np.exp(variance / 2 * (model.curve_is == "mean"))
        kind = model.curve
        reading = (model.curve_is == "mean", False)
    curve = RecruitmentCurve(kind, values["alpha"], values["beta"], values.get("delta"))
    sd = values.get("recruitment_sd", np.zeros(1))
    return Recruiter(curve, sd, values.get("low_stock_sd"), values.get("autocorrelation"), *reading)


def point_estimate(source: StockRecruitment | Fit) -> Recruiter | None:
    """Take the given curve or a fit's least-squares curve, or give None if that is at a boundary."""
    if isinstance(source, StockRecruitment):
        return for_runs(source, 1)
    curve = classical_curve(source)
    return None if curve is None else Recruiter(curve, np.zeros(1), None, None)
