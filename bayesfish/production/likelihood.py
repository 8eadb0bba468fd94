"""The likelihood of a production curve with observation error alone."""

import math

import numpy as np
from numpy.typing import NDArray

from bayesfish.posterior.parameters import Floats, Parameter, Tensor
from bayesfish.production.dynamics import Curve
from bayesfish.production.target import ProductionTarget

# Past r = 2 the unfished stock oscillates, and a fit to that is a fit to noise. K is in largest catches.
_LIMITS = {"r": (0.005, 2.0), "shape": (0.1, 10.0), "K": (0.5, 1000.0)}
_DEAD = 1e-9
# An index with one or two values could otherwise be fitted exactly, with infinite likelihood.
_LEAST_VARIANCE = 0.01**2
IMPOSSIBLE = 1e12


class Likelihood:
    """The likelihood of the logs of the free ones among shape, r and K; q and the sds are profiled out."""

    def __init__(self, target: ProductionTarget) -> None:
        self.structure, self.inputs, self.seen = target.structure, target.inputs, target.observations
        structure = self.structure
        searched = {"shape": structure.shape, "r": structure.productivity, "K": structure.capacity}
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

    def survives(self, points: Floats) -> NDArray[np.bool_]:
        return self.stock(points)[2].min(axis=-1) > 2 * _DEAD

    def cost(self, point: Floats) -> Floats:
        """The negative log likelihood, up to a constant."""
        _, capacity, depletion = self.stock(point)
        _, _, residual, total = self.profile(capacity, depletion)
        cost = (residual**2 / total + np.log(total)).sum(axis=-1) / 2
        return np.where(depletion.min(axis=-1) > 2 * _DEAD, cost, IMPOSSIBLE)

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
