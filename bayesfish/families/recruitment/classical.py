"""Least squares on ln(R/S), with intervals from the profile of the sum of squares.

Given beta and delta, the model is linear in ln alpha and the covariates, so those are solved for exactly.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize, special

from bayesfish.families.recruitment.curves import RecruitmentCurve
from bayesfish.families.recruitment.draws import Derive
from bayesfish.families.recruitment.target import RecruitmentTarget
from bayesfish.inference.classical.estimates import blank, classical_table
from bayesfish.inference.posterior.parameters import Floats

# The search runs over this many factors of ten on either side of 1 / the largest stock.
_DECADES = 4
_METHOD = "least squares on ln(R/S)"
# What the curve becomes as a parameter runs up or down, and what is then left unknown.
LIMITS = {
    "recruitment in proportion to spawners": ("beta", -1, "beta, of max_recruitment and of any MSY"),
    "recruitment that does not depend on spawners": ("beta", 1, "alpha and of beta"),
    "depensation at every stock size": ("delta", -1, "alpha and of delta"),
    "a curve without depensation": ("delta", 1, "delta"),
}


@dataclass(frozen=True)
class LeastSquares:
    """This is the least-squares fit of a recruitment curve.

    Points are the logs, in inner units, of those among beta and delta that are not fixed.
    """

    target: RecruitmentTarget
    offset: float = 0.0

    @cached_property
    def known(self) -> dict[str, float]:
        named = self.target.structure.named
        return {name: float(each.inner({}, self.target.inputs)) for name, each in named.items() if each.fixed}

    @cached_property
    def free(self) -> list[str]:
        return [name for name in ("beta", "delta") if name in self.target.structure.named and name not in self.known]

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        """The columns that ln alpha and each effect multiply."""
        data = self.target.data
        count = self.target.structure.covariate_count
        return {"alpha": np.ones(len(data["log_recruits"]))} | {
            f"effect_{i}": data[f"covariate_{i}"] for i in range(count)
        }

    @cached_property
    def linear(self) -> list[str]:
        return [name for name in self._columns if name not in self.known]

    @cached_property
    def design(self) -> Floats:
        return np.array([self._columns[name] for name in self.linear]).reshape(-1, len(self._columns["alpha"])).T

    @property
    def freedom(self) -> int:
        return len(self.design) - len(self.linear) - len(self.free)

    def curve(self, points: Floats, log_alpha: Floats | float = 0.0) -> RecruitmentCurve:
        named = {name: np.full(len(points), value) for name, value in self.known.items()}
        named |= dict(zip(self.free, np.exp(points.T), strict=True))
        alpha = named.get("alpha", np.exp(log_alpha) * np.ones(len(points)))
        return RecruitmentCurve(self.target.structure.kind, alpha, named["beta"], named.get("delta"))

    def solve(self, points: Floats) -> tuple[Floats, Floats]:
        """Give the linear coefficients and the sum of squares at each point."""
        data = self.target.data
        curve = self.curve(points).each(lambda values: values[:, None])
        left = data["log_recruits"] - data["log_spawners"] - np.log(curve.alpha) + self.offset
        left = left - curve.log_density_dependence(np.exp(data["log_spawners"]))
        left = left - sum(
            self.known[name] * column
            for name, column in self._columns.items()
            if name != "alpha" and name in self.known
        )
        coefficients = left @ np.linalg.pinv(self.design).T
        return coefficients, ((left - coefficients @ self.design.T) ** 2).sum(axis=1)

    @cached_property
    def grid(self) -> Floats:
        axis = np.log(10) * np.linspace(-_DECADES, _DECADES, 4001 if len(self.free) == 1 else 241)
        return (
            np.stack(np.meshgrid(*[axis] * len(self.free)), axis=-1).reshape(-1, len(self.free))
            if self.free
            else np.empty((1, 0))
        )

    @cached_property
    def best(self) -> Floats:
        start = self.grid[self.solve(self.grid)[1].argmin()]
        if not self.free:
            return start
        bounds = [(self.grid.min(), self.grid.max())] * len(self.free)
        options = {"xatol": 1e-8, "fatol": 1e-14}
        return optimize.minimize(
            lambda x: self.solve(x[None])[1][0], start, method="Nelder-Mead", bounds=bounds, options=options
        ).x

    @cached_property
    def least(self) -> float:
        return max(float(self.solve(self.best[None])[1][0]), 1e-20)

    @cached_property
    def region(self) -> tuple[Floats, Floats, Floats]:
        """The points that a 95% test accepts, their coefficients, and how far each coefficient could then move."""
        points = np.vstack([self.best, self.grid])
        coefficients, squares = self.solve(points)
        slack = self.least * (1 + special.stdtrit(self.freedom, 0.975) ** 2 / self.freedom) - squares
        inside = slack >= 0
        spread = np.sqrt(slack[inside, None] * np.diag(np.linalg.pinv(self.design.T @ self.design)))
        return points[inside], coefficients[inside], spread

    def limits_reached(self, points: Floats) -> list[str]:
        """Name the simpler relations that these points come down to, at the edges of the search."""
        far = np.log(10) * (_DECADES - 0.01)
        return [
            description
            for description, (name, direction, _) in LIMITS.items()
            if name in self.free and (points[:, self.free.index(name)] * direction > far).any()
        ]

    @cached_property
    def beyond(self) -> Floats:
        """The best point, pushed far in any direction in which the fit gets no worse. Mostly there is none."""
        point = self.best
        for shift in np.vstack([np.eye(len(point)), -np.eye(len(point))]) * np.log(10) * 2 * _DECADES:
            if self.solve((point + shift)[None])[1][0] < self.least * (1 + 1e-6) and not (point - self.best) @ shift:
                point = point + shift
        return point


def least_squares_fit(target: RecruitmentTarget, derive: Derive, names: tuple[str, ...]) -> pd.DataFrame:
    fit = LeastSquares(target)
    inputs = target.inputs
    # A mean curve lies half the variance above the logs. Unless alpha is fixed, one round settles that.
    for _ in range(target.structure.curve_is_mean * (1 if "alpha" in fit.linear else 8)):
        fit = LeastSquares(target, fit.least / fit.freedom / 2)
    points, coefficients, spread = fit.region
    sd = np.sqrt(fit.least / fit.freedom)

    def quantities(points: Floats, coefficients: Floats) -> dict[str, Floats]:
        linear = dict(zip(fit.linear, coefficients.T, strict=True))
        inner = fit.curve(points, linear.pop("alpha", 0.0))
        beta_unit = inputs["beta_unit"]
        delta = None if inner.delta is None else inner.delta * beta_unit
        curve = RecruitmentCurve(inner.kind, inner.alpha * inputs["alpha_unit"], inner.beta * beta_unit, delta)
        effects = {
            f"effect[{name}]": inputs[f"effect_{i}_unit"]
            * np.broadcast_to(linear.get(f"effect_{i}", fit.known.get(f"effect_{i}", 0)), len(points))
            for i, name in enumerate(target.covariates)
        }
        own = {"alpha": curve.alpha, "beta": curve.beta} | ({} if delta is None else {"delta": delta})
        return own | effects | derive(curve)

    extremes = np.vstack([fit.best, fit.beyond])
    centre = quantities(extremes, fit.solve(extremes)[0])
    low, high = (quantities(points, coefficients + side * spread) for side in (-1, 1))
    limits = fit.limits_reached(extremes)
    # Whatever still changes in the last decade of the search has no limit on that side.
    near = (np.abs(points) < np.log(10) * (_DECADES - 1)).all(axis=1)
    rows = {}
    for name, values in centre.items():
        ends = np.stack([low[name], high[name]])
        lower = float(ends.min())
        upper = float(ends.max())
        if near.any() and not name.startswith("effect"):
            lower = 0.0 if lower < ends[:, near].min() / 2 else lower
            upper = np.inf if upper > ends[:, near].max() * 2 else upper
        no_peak = name.endswith("msy") and any(LIMITS[limit][0] == "beta" for limit in limits)
        if no_peak or (
            limits and not (math.isclose(values[0], values[1], rel_tol=0.02) and (fit.beyond != fit.best).any())
        ):
            rows[name] = blank(f"at a boundary: the best fit is {limits[0]}")
        elif np.isinf(values[0]):
            rows[name] = blank("none: no effort is too much")
        else:
            open_ended = np.isinf(upper) or (lower == 0 and name in fit.free)
            rows[name] = [
                values[0],
                lower,
                upper,
                _METHOD + ("; not identified: its interval is open" if open_ended else ""),
            ]
    if "low_stock_sd" not in names and "recruits_error_sd" not in names:
        rows["recruitment_sd"] = [sd, *np.sqrt(fit.least / special.chdtri(fit.freedom, [0.025, 0.975])), _METHOD]
    labels = [
        label
        for name in names
        for label in ([f"effect[{c}]" for c in target.covariates] if name == "effect" else [name])
    ]
    absent = blank("none: not in the least-squares model")
    return classical_table(
        {label: rows.get(label, absent) for label in labels if label in rows or label in target.structure.named}
    )
