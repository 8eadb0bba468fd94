"""The observation-error fit: no process error and no priors, by maximum likelihood."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from bayesfish.data.fishery import FisheryData
from bayesfish.inference.classical import blank, classical_table
from bayesfish.inference.draws import flattened, labelled
from bayesfish.inference.parameters import Floats, Parameter, Tensor
from bayesfish.production.draws import coordinates_of, quantities
from bayesfish.production.dynamics import Curve
from bayesfish.production.target import ProductionTarget

# Past r = 2 the unfished stock oscillates, and a fit to that is a fit to noise. K is in largest catches.
_LIMITS = {"r": (0.005, 2.0), "K": (0.5, 1000.0), "shape": (0.1, 10.0)}
_DEAD = 1e-9
_NEARLY_DEAD = 0.002
# An index with one or two values could otherwise be fitted exactly, with infinite likelihood.
_LEAST_VARIANCE = 0.01**2
_HALF_CHI_SQUARE_95 = 1.92
_WIDEST_INTERVAL = 100.0
_START_BANDS = 4
_IMPOSSIBLE = 1e12


class _Likelihood:
    """The likelihood of the logs of the free ones among r, K and shape; q and the sds are profiled out."""

    def __init__(self, target: ProductionTarget) -> None:
        self.structure, self.inputs, self.seen = target.structure, target.inputs, target.observations
        structure = self.structure
        searched = {"r": structure.productivity, "K": structure.capacity, "shape": structure.shape}
        self.free = [name for name, parameter in searched.items() if not parameter.fixed]
        self.known = {name: float(each.inner({}, self.inputs)) for name, each in searched.items() if each.fixed}
        self.limits = np.log([_LIMITS[name] for name in self.free]).reshape(-1, 2)
        low, median, high = structure.initial_depletion.prior.quantile([0.025, 0.5, 0.975])
        # The usual B1 = K, unless the model fixes B1 or holds that the stock had been fished before.
        self.first = 1.0 if high >= 0.9 and low < high else float(median)
        self.in_q_group = np.eye(len(self.seen.q_groups.labels))[self.seen.q_group]
        self.in_sd_group = np.eye(len(self.seen.sd_groups.labels))[self.seen.sd_group]
        self.q_group, self.sd_group = self.seen.q_group, self.seen.sd_group
        self.known_log_q = np.log(self._known(structure.q))
        self.known_variance = self._known(structure.observation_sd) ** 2
        self.least_variance = np.maximum(_LEAST_VARIANCE - self.seen.known_variance, 0)

    def _known(self, parameters: tuple[Parameter, ...]) -> Floats:
        """By group: the fixed value, or NaN."""
        return np.hstack([each.inner({each.variable: np.nan}, self.inputs) for each in parameters])

    def stock(self, point: Floats) -> tuple[Curve, Tensor, Floats]:
        """The curve, K and depletion to the year after the catches, for one point or a batch."""
        single = point.ndim == 1
        # One point runs many times faster on plain floats.
        named = self.known | dict(zip(self.free, np.exp(point).tolist() if single else np.exp(point.T), strict=True))
        if "r" in self.known and self.structure.productivity.name == "harvest_msy":
            named["r"] = named["r"] * named["shape"]
        limit = float(self.inputs["low_stock_limit"]) if self.structure.weakened else None
        curve = Curve(named["r"], named["shape"], limit, math if single else np)
        path = [self.first if single else np.full(len(point), self.first)]
        for catch in self.seen.catch.tolist():
            left = curve.left_after(path[-1], catch / named["K"])
            path.append((left + abs(left)) / 2 + _DEAD)
        return curve, named["K"], np.array(path).T

    def profile(self, capacity: Tensor, depletion: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The best log q and observation variance by group, then the residuals and their variances."""
        log_biomass = self.structure.observed_states(np.log(depletion), self.inputs) + np.log(capacity)[..., None]
        gap, se_squared = self.seen.log_index - log_biomass, self.seen.known_variance
        weight = np.ones_like(gap)
        # One pass is exact for equal weights; otherwise weights and variances are refined in turn.
        exact = not se_squared.any() and np.array_equal(self.q_group, self.sd_group)
        for _ in range(1 if exact else 8):
            log_q = (weight * gap) @ self.in_q_group / (weight @ self.in_q_group)
            log_q = np.where(np.isnan(self.known_log_q), log_q, self.known_log_q)
            residual = gap - log_q[..., self.q_group]
            square = weight**2
            variance = (square * (residual**2 - se_squared)) @ self.in_sd_group / (square @ self.in_sd_group)
            variance = np.where(np.isnan(self.known_variance), np.maximum(variance, 0), self.known_variance)
            total = se_squared + np.maximum(variance[..., self.sd_group], self.least_variance)
            weight = 1 / total
        return log_q, variance, residual, total

    def cost(self, point: Floats) -> Any:
        """The negative log likelihood, up to a constant."""
        _, capacity, depletion = self.stock(point)
        _, _, residual, total = self.profile(capacity, depletion)
        cost = (residual**2 / total + np.log(total)).sum(axis=-1) / 2
        return np.where(depletion.min(axis=-1) > 2 * _DEAD, cost, _IMPOSSIBLE)

    def values(self, points: Floats) -> dict[str, Floats]:
        """The state-space model's variables at each of these points, as if they were draws of one chain."""
        structure = self.structure
        curve, capacity, depletion = self.stock(points)
        log_q, variance, _, _ = self.profile(capacity, depletion)
        values = {
            "r": curve.r,
            "harvest_msy": curve.harvest_msy,
            "shape": curve.shape,
            "initial_depletion": self.first,
            "process_sd": np.nan,
            structure.capacity.variable: capacity / structure.capacity.to_inner,
        }
        values = {name: np.broadcast_to(value, len(points)) for name, value in values.items()}
        for parameters, inner in (
            (structure.q, np.exp(log_q)),
            (structure.observation_sd, np.sqrt(variance)),
        ):
            for group, each in enumerate(parameters):
                values[each.variable] = (inner if each.dim else inner[:, group]) / each.to_inner
        values |= {"log_depletion": np.log(depletion), "catch_error": np.zeros_like(depletion)}
        return {name: value[None] for name, value in values.items()}


def observation_error_fit(target: ProductionTarget, data: FisheryData, names: tuple[str, ...]) -> pd.DataFrame:
    if not data.index_names:
        return _without_estimates(names, "none: catch-only fit, with no index")
    likelihood = _Likelihood(target)
    best = _search(likelihood)
    steps = 1e-4 * np.eye(len(best))
    variables = quantities(target, data, likelihood.values(np.vstack([best, best + steps, best - steps])))
    estimates = flattened(labelled(variables, coordinates_of(data), (1, 1 + 2 * len(best))), names)
    curvature = _hessian(likelihood, best)
    estimated = len(best) + int(np.isnan(likelihood.known_log_q).sum())
    failure = _failure(likelihood, best, curvature, estimated)
    if failure:
        return _without_estimates(tuple(estimates), failure)

    # Student's t and the unbiased variance, as in nonlinear regression.
    count = len(target.observations.year)
    multiplier = special.stdtrit(count - estimated, 0.975) * math.sqrt(count / (count - estimated))
    own_variance = _profiled_variances(likelihood, best, data)
    start = "B1 = K" if likelihood.first == 1 else f"B1 = {likelihood.first:.3g} K"
    rows = {}
    for name, (nearby,) in estimates.items():
        estimate, log_sd = nearby[0], 0.0
        if 0 < nearby.min() <= nearby.max() < np.inf:
            slopes = np.subtract(*np.log(nearby[1:]).reshape(2, -1)) / 2e-4
            log_sd = math.sqrt(slopes @ np.linalg.solve(curvature, slopes) + own_variance.get(name, 0.0))
        if name == "process_sd" or name.startswith("estimated_catch"):
            rows[name] = blank("none: not in the observation-error model")
        elif name.startswith("observation_sd") and estimate == 0:
            rows[name] = blank("at a boundary: the standard errors explain all the scatter")
        elif not np.isfinite(nearby).all():
            rows[name] = blank("none: the harvest rate is 1 or more")
        elif 2 * multiplier * log_sd > math.log(_WIDEST_INTERVAL):
            rows[name] = blank(f"not identified: its interval is over {_WIDEST_INTERVAL:.0f}-fold")
        else:
            lower, upper = estimate * np.exp(np.array([-1, 1]) * multiplier * log_sd)
            rows[name] = [estimate, lower, upper, f"observation-error ML, {start}"]
    return classical_table(rows)


def _search(likelihood: _Likelihood) -> Floats:
    """Nelder-Mead from the best grid point in each of several bands of r, then once more from the best."""
    if not likelihood.free:
        return np.empty(0)
    axes = {
        "r": np.linspace(np.log(0.02), np.log(1.8), 3 * _START_BANDS),
        "K": np.linspace(np.log(0.6), np.log(900), 70),
        "shape": np.log([1.0, 2.0]),
    }
    grid = np.stack(np.meshgrid(*(axes[name] for name in likelihood.free), indexing="ij"), axis=-1)
    grid = grid.reshape(-1, len(likelihood.free))
    bands = np.array_split(np.arange(len(grid)), min(_START_BANDS, len(grid)))
    costs = likelihood.cost(grid)

    def descend(start: Floats, size: float, tolerance: float) -> Any:
        inward = np.where(start + size > likelihood.limits[:, 1], -size, size)
        options = {"initial_simplex": np.vstack([start, start + np.diag(inward)]), "maxfev": 3000}
        options |= {"xatol": tolerance, "fatol": tolerance}
        return optimize.minimize(
            likelihood.cost, start, method="Nelder-Mead", bounds=likelihood.limits, options=options
        )

    rough = [descend(grid[band[costs[band].argmin()]], 0.1, 1e-2) for band in bands]
    return descend(min(rough, key=lambda result: result.fun).x, 0.02, 1e-6).x


def _hessian(likelihood: _Likelihood, best: Floats, step: float = 2e-5) -> Floats:
    shifts = step * np.eye(len(best))
    entries = [
        sum(i * j * likelihood.cost(best + i * first + j * second) for i in (1, -1) for j in (1, -1))
        for first in shifts
        for second in shifts
    ]
    return np.reshape(entries, shifts.shape) / (4 * step**2)


def _failure(likelihood: _Likelihood, best: Floats, curvature: Floats, estimated: int) -> str | None:
    if len(likelihood.seen.year) <= estimated + 1:
        return "not identified: too few observations"
    if likelihood.stock(best)[2].min() < _NEARLY_DEAD:
        return "at a boundary: the fitted stock barely survives its catches"
    for name, value, (low, high) in zip(likelihood.free, best, likelihood.limits, strict=True):
        if min(value - low, high - value) < 0.01:
            return f"at a boundary: {name} runs to its {'lower' if value - low < high - value else 'upper'} limit"
    if "K" in likelihood.free:
        boundless = np.where(np.array(likelihood.free) == "K", likelihood.limits[:, 1], best)
        if likelihood.cost(boundless) - likelihood.cost(best) < _HALF_CHI_SQUARE_95:
            return "not identified: a boundless stock fits as well"
    if len(best) and np.linalg.eigvalsh(curvature)[0] <= 0:
        return "not identified: the likelihood has no clear peak"
    return None


def _profiled_variances(likelihood: _Likelihood, best: Floats, data: FisheryData) -> dict[str, float]:
    """The sampling variance of log q and of log sd that remains when the curve is known."""
    _, capacity, depletion = likelihood.stock(best)
    _, variance, _, total = likelihood.profile(capacity, depletion)
    seen = likelihood.seen
    of_q = np.isnan(likelihood.known_log_q) / ((1 / total) @ likelihood.in_q_group)
    information = 2 * (variance[seen.sd_group] / total) ** 2 @ likelihood.in_sd_group
    of_sd = np.isnan(likelihood.known_variance) / np.maximum(information, 1e-12)
    result: dict[str, float] = {}
    for name, q_group, sd_group in zip(data.index_names, seen.q_groups.of_index, seen.sd_groups.of_index, strict=True):
        result |= {f"q[{name}]": of_q[q_group], f"effort_msy[{name}]": of_q[q_group]}
        result[f"observation_sd[{name}]"] = of_sd[sd_group]
    return result | {"effort_msy": result[f"q[{data.effort_index or data.index_names[0]}]"]}


def _without_estimates(names: tuple[str, ...], reason: str) -> pd.DataFrame:
    return classical_table({name: blank(reason) for name in names})
