"""The likelihood of a production curve with observation error alone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bayesfish.families.biomass.production.target import ProductionTarget
from bayesfish.families.biomass.statespace.dynamics import Dynamics, Step, numbers_of
from bayesfish.families.biomass.statespace.history import History
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.parameters import Floats, Parameter

# Past r = 2 a yearly step oscillates, and no fish stock is known to grow much faster. K is in largest catches.
_LIMITS = {"r": (0.005, 2.0), "shape": (0.1, 10.0), "K": (0.5, 1000.0)}
# An index with one or two values could otherwise be fitted exactly, with infinite likelihood.
_LEAST_VARIANCE = 0.01**2
IMPOSSIBLE = 1e12


@dataclass(frozen=True)
class _Run(History):
    """This history keeps the steps by which it was made."""

    taken: Step

    @property
    def steps(self) -> Step:
        return self.taken


def _run(dynamics: Dynamics, log_first: float, fishing: Fishing) -> _Run:
    """Run a batch of stocks forward under catches, with no process error."""
    flat = replace(dynamics, **{name: value[..., 0].copy() for name, value in numbers_of(dynamics).items()})
    states = [np.full(len(fishing.amount), log_first)]
    steps = []
    for removal in fishing.amount.T.copy():
        steps.append(flat.under_catch(states[-1], removal))
        states.append(flat.log_median(steps[-1]))
    return _Run(dynamics, fishing, np.array(states).T, Step(*(np.array(part).T for part in zip(*steps, strict=True))))


class ObservationErrorLikelihood:
    """This is the likelihood of the logs of the free ones among shape, r and K; q and the sds are profiled out.

    Any further parameter of the dynamics is held at the median of its prior.
    """

    def __init__(self, target: ProductionTarget) -> None:
        self.structure = target.structure
        self.inputs = target.inputs
        self.seen = target.observations
        structure = self.structure
        searched = {"shape": structure.named["shape"], "r": structure.productivity, "K": structure.size}
        self.free = [name for name, parameter in searched.items() if not parameter.fixed]
        self.held = {each.variable: each.prior.quantile(0.5) for each in structure.named.values()}
        self.limits = np.log([_LIMITS[name] for name in self.free]).reshape(-1, 2)
        # Too small a K kills the stock, and if K is fixed so does too small an r.
        self.has_cliff = self.free[-1:] == ["K"] or (self.free[-1:] == ["r"] and structure.size.name == "K")
        low, median, high = structure.named["initial_depletion"].prior.quantile([0.025, 0.5, 0.975])
        # The usual B1 = K, unless the model fixes B1 or holds that the stock had been fished before.
        self.first = 1.0 if high >= 0.9 and low < high else float(median)
        self.in_q_group = np.eye(len(self.seen.q_groups.labels))[self.seen.q_group]
        self.in_sd_group = np.eye(len(self.seen.sd_groups.labels))[self.seen.sd_group]
        self.q_group = self.seen.q_group
        self.sd_group = self.seen.sd_group
        self.known_log_q = np.log(self._known(structure.q))
        self.known_variance = self._known(structure.observation_sd) ** 2
        self.least_variance = np.maximum(_LEAST_VARIANCE - self.seen.known_variance, 0)

    def _known(self, parameters: tuple[Parameter, ...]) -> Floats:
        """Give each group's fixed value of a parameter, or NaN where it is free."""
        return np.hstack(
            [each.inner({} if each.fixed else {each.variable: np.nan}, self.inputs) for each in parameters]
        )

    def _named(self, points: Floats) -> dict[str, Floats]:
        """Give the variables that set the curve and K, for one point or a batch."""
        named = dict(zip(self.free, np.exp(points.T), strict=True))
        if "K" in named:
            named["K_relative"] = named.pop("K")
        held = {name: np.broadcast_to(value, points.shape[:-1]) for name, value in self.held.items()}
        return held | named

    def history(self, points: Floats) -> History:
        """Run the stock at these points through the year after the catches."""
        values = self._named(points)
        dynamics = self.structure.dynamics(values, self.inputs, np)
        fishing = Fishing(self.seen.catch / self.structure.capacity(values, self.inputs, np))
        if points.ndim > 1:
            return _run(dynamics, math.log(self.first), fishing)
        # One point runs many times faster on plain floats.
        plain = replace(dynamics, xp=math, **{name: value.item() for name, value in numbers_of(dynamics).items()})
        states = [math.log(self.first)]
        for removal in fishing.amount.tolist():
            states.append(plain.log_median(plain.under_catch(states[-1], removal)))
        return History(dynamics, fishing, np.array(states))

    def profile(self, points: Floats, history: History) -> tuple[Floats, Floats, Floats, Floats]:
        """Give the best log q and observation variance by group, then the residuals and their variances."""
        gap = self.seen.log_index - self.structure.log_biomass_seen(history, self._named(points), self.inputs)
        se_squared = self.seen.known_variance
        factor = self.seen.sd_factor**2
        weight = np.ones_like(gap) / factor
        # One pass is exact for equal weights; otherwise weights and variances are refined in turn.
        exact = not se_squared.any() and np.array_equal(self.q_group, self.sd_group)
        for _ in range(1 if exact else 8):
            log_q = (weight * gap) @ self.in_q_group / (weight @ self.in_q_group)
            log_q = np.where(np.isnan(self.known_log_q), log_q, self.known_log_q)
            residual = gap - log_q[..., self.q_group]
            square = weight**2 * factor
            variance = (square * (residual**2 - se_squared)) @ self.in_sd_group / (square * factor @ self.in_sd_group)
            variance = np.where(np.isnan(self.known_variance), np.maximum(variance, 0), self.known_variance)
            total = se_squared + np.maximum(variance[..., self.sd_group] * factor, self.least_variance)
            weight = 1 / total
        return log_q, variance, residual, total

    def least_left(self, points: Floats) -> Floats:
        """Give the lowest depletion at the end of a year, which is zero or less if the stock collapses."""
        return np.fmin.reduce(self.history(points).steps.left, axis=-1)

    def cost(self, point: Floats) -> Floats:
        """Give the negative log likelihood, up to a constant."""
        history = self.history(point)
        _, _, residual, total = self.profile(point, history)
        cost = (residual**2 / total + np.log(total)).sum(axis=-1) / 2
        return np.where(history.steps.collapsed.any(axis=-1), IMPOSSIBLE, cost)

    def values(self, points: Floats) -> dict[str, Floats]:
        """Give the state-space model's variables at each of these points, as if they were draws of one chain."""
        structure = self.structure
        history = self.history(points)
        log_q, variance, _, _ = self.profile(points, history)
        values = self._named(points) | {"initial_depletion": np.full(len(points), self.first)}
        for parameters, inner in (
            (structure.q, np.exp(log_q)),
            (structure.observation_sd, np.sqrt(variance)),
        ):
            for group, each in enumerate(parameters):
                values[each.variable] = (inner if each.dim else inner[:, group]) / each.to_inner
        values |= {"log_depletion": history.states, "catch_error": np.zeros_like(history.states)}
        return {name: value[None] for name, value in values.items()}
