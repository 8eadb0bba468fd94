"""The papers' regressions: CPUE, or its logarithm, on effort, by least squares."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from bayesfish.families.equilibrium import curves
from bayesfish.families.equilibrium.draws import arranged
from bayesfish.families.equilibrium.points import periods_of
from bayesfish.families.equilibrium.structure import PRESSURE, EquilibriumTarget
from bayesfish.inference.classical.estimates import alone, blank, classical_table, delta_method
from bayesfish.inference.classical.regression import Regression, regress
from bayesfish.inference.posterior.parameters import Floats


def regressions(target: EquilibriumTarget, change_years: Sequence[int] | None) -> pd.DataFrame:
    points = target.points
    exponential = target.structure.exponential
    labels = target.coords["period"]
    response = np.log(points.cpue) if exponential else points.cpue
    method = f"least squares of {'ln ' * exponential}CPUE on effort"

    def lines(split: Any) -> list[Regression]:
        members = (split == line for line in range(split.max() + 1))
        return [regress(np.column_stack([np.ones(own.sum()), -points.effort[own]]), response[own]) for own in members]

    split = min(target.splits, key=lambda each: sum(line.sum_of_squares for line in lines(each)))
    fits = lines(split)
    period = split if len(fits) > 1 else periods_of(points, change_years or ())[0]
    mean_effort = np.bincount(period, points.effort) / np.bincount(period)

    def quantities(coefficients: Floats) -> dict[str, float]:
        intercept, slope = coefficients.reshape(-1, 2).T
        virgin, inverse = (np.exp(intercept), slope) if exponential else (intercept, 2 * slope / intercept)
        by_line = curves.reference_points(exponential, virgin, inverse, points.to_catch)
        by_line |= {
            "virgin_cpue": virgin,
            PRESSURE: inverse * points.effort.max() * target.data["reach"],
            "slope": slope,
        }
        by_period = curves.levels(exponential, virgin, inverse * mean_effort) | {"mean_effort": mean_effort}
        return {
            f"{name}[{label}]" if dims else name: float(value)
            for name, (dims, values) in arranged(by_line, by_period, exponential=exponential).items()
            for label, value in zip(labels, np.atleast_1d(values), strict=False)
        }

    best = np.hstack([fit.coefficients for fit in fits])
    covariance = linalg.block_diag(*(fit.covariance for fit in fits))
    signed = (PRESSURE, "slope")
    rows = delta_method(quantities, best, covariance, min(fit.freedom for fit in fits), method, signed=signed)
    for line, (fit, label) in enumerate(zip(fits, labels, strict=False)):
        suffix = f"[{label}]" if len(fits) > 1 else ""
        own = split == line
        if fit.coefficients[1] <= 0 or (not exponential and fit.coefficients[0] <= 0):
            rows |= {name + suffix: blank("NO MSY: CPUE does not fall with effort") for name in ("msy", "effort_msy")}
        elif rows[f"slope{suffix}"][1] <= 0:
            for name in ("msy", "effort_msy"):
                rows[name + suffix][2:4] = np.inf, f"{method}; not identified: the slope may be zero"
        with np.errstate(invalid="ignore"):
            rows[f"correlation{suffix}"] = alone(np.corrcoef(points.effort[own], response[own])[0, 1], method)
        rows["observation_sd" if exponential else f"residual_sd{suffix}"] = [fit.sd, *fit.sd_limits, method]
    if not exponential:
        rows["observation_sd"] = blank("none: the regression's error is additive; see residual_sd")
    if target.structure.change_is_unknown:
        rows["change_year"] = alone(points.years[split.argmax()], "the split with the least sum of squares")
    return classical_table(rows)
