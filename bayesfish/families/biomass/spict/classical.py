"""The estimate that SPiCT gives: the states integrated out by Laplace's method, and the log parameters at their mode.

As in SPiCT, the priors take part. Without them the errors of the catch and of F cannot be told apart.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special

from bayesfish.families.biomass.spict.coordinates import log_moments
from bayesfish.families.biomass.spict.draws import quantities
from bayesfish.families.biomass.spict.equations import Paths
from bayesfish.families.biomass.spict.implied import RATIOS
from bayesfish.families.biomass.spict.laplace import Joint, Mode, ObservationPattern
from bayesfish.families.biomass.spict.structure import FIRST
from bayesfish.families.biomass.spict.target import SpictTarget
from bayesfish.families.biomass.statespace import changes
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.inference.classical.estimates import blank, classical_table
from bayesfish.inference.posterior.draws import flattened, labelled
from bayesfish.inference.posterior.parameters import Floats, Parameter, Point
from bayesfish.priors import LogNormal

METHOD = "Laplace fit as in SPiCT, with the same priors"
_FAILED = 1e6
_STARTS = 3
NUDGE = 2e-3
_FLATTEST = 1e-3
_SPICTS_LOG_SD = 10


class Laplace:
    """This is the Laplace approximation of the posterior, in which catchability does not drift.

    A point has the logs of the positive parameters, and the others as they are.
    """

    def __init__(self, target: SpictTarget) -> None:
        structure = target.structure
        self.target = target
        self.inputs = target.inputs
        self.free = [
            each
            for each in structure.parameters
            if each.is_variable and not (each.name in FIRST or each.name.startswith(changes.WANDERING))
        ]
        held = {each.variable: each.prior.quantile(0.5) for each in structure.changes.parameters}
        self._held = held | {name: np.zeros(len(target.coords[dim])) for name, dim in structure.changes.latent.items()}
        self._width = 2 + (changes.SHOCKS in self._held)
        self._sightlines = ObservationPattern.of(self.inputs, self._width)
        self._first = [_normal_like(structure.named[name]) for name in FIRST]
        self._on_ratios = [each for each in structure.implied.values() if each.quantity in RATIOS]
        self._on_status = [each for each in structure.implied.values() if each.quantity not in RATIOS]
        self._latest: Floats | None = None

    def values(self, point: Floats) -> dict[str, Floats]:
        values = dict(self._held)
        ends = np.cumsum([each.unit.size for each in self.free])
        for each, own in zip(self.free, np.split(point, ends, axis=-1), strict=False):
            own = own if each.dim else own[..., 0]
            values[each.variable] = np.exp(own) if each.positive else own
        return values

    def mode(self, values: dict[str, Floats]) -> Mode | None:
        """Find the mode of the states, starting from where they last were or else from the reference paths."""
        structure = self.target.structure
        equations = structure.equations(values, self.inputs, np)
        drift = structure.changes.drift(values, self.inputs, np)
        joint = Joint(equations, self._first, drift, self._sightlines, self._on_status)
        mode = None if self._latest is None else joint.mode(self._latest)
        if mode is None:
            rough = [*structure.reference(equations, values), self.inputs["by_time"]]
            mode = joint.mode(np.column_stack(rough[: self._width]))
        self._latest = self._latest if mode is None else mode.states
        return mode

    def cost(self, point: Floats) -> float:
        """Give SPiCT's objective: minus the log posterior, with the states integrated out."""
        values = self.values(point)
        if (mode := self.mode(values)) is None:
            return _FAILED
        cost = mode.cost - sum(_log_prior(each, values[each.variable]) for each in self.free)
        if self._on_ratios:
            structure = self.target.structure
            equations, paths = structure.equations(values, self.inputs, np), Paths(*mode.states.T[:2])
            for prior in self._on_ratios:
                cost -= prior.log_density(structure.log_implied(prior, values, equations, paths), self.inputs, np)
        return float(cost) if np.isfinite(cost) else _FAILED

    def best(self) -> tuple[Floats, Floats] | None:
        """Find the best point and its covariance, unless no search ends at a proper minimum."""
        rng = np.random.default_rng(0)
        for _ in range(_STARTS):
            self._latest = None
            options = {"eps": 1e-6, "maxiter": 200}
            found = optimize.minimize(
                self.cost, self._start(rng), method="L-BFGS-B", bounds=self._bounds, options=options
            )
            point = self._inside(found.x)
            slopes, bends = self._derivatives(point)
            if found.fun < _FAILED and np.linalg.eigvalsh(bends).min() > _FLATTEST:
                covariance = np.linalg.inv(bends)
                if (point != found.x).any() or slopes @ covariance @ slopes < 0.01:
                    return point, covariance
        return None

    def covariance_at(self, point: Floats) -> Floats | None:
        _, bends = self._derivatives(point)
        return np.linalg.inv(bends) if np.linalg.eigvalsh(bends).min() > _FLATTEST else None

    def point_at(self, values: dict[str, Floats]) -> Floats:
        own = [(each, values[each.variable]) for each in self.free]
        return self._inside(np.hstack([np.log(value) if each.positive else value for each, value in own]))

    @property
    def _bounds(self) -> Floats:
        return np.array([_bounds(each) for each in self.free for _ in range(each.unit.size)])

    def _inside(self, point: Floats) -> Floats:
        """Move a point far enough inside the bounds to be nudged."""
        return np.clip(point, self._bounds[:, 0] + 3 * NUDGE, self._bounds[:, 1] - 3 * NUDGE)

    def _start(self, rng: np.random.Generator) -> Floats:
        start = Point(self.target.start(rng), self.inputs, np)
        self.target.structure.read_parameters(start)
        return self.point_at(start.values)

    def _derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        steps = NUDGE * np.eye(len(point))
        centre = self.cost(point)
        above, below = (np.array([self.cost(point + side * step) for step in steps]) for side in (1, -1))
        bends = np.diag(above + below - 2 * centre)
        for i, j in zip(*np.tril_indices(len(point), -1), strict=True):
            bends[i, j] = bends[j, i] = self.cost(point + steps[i] + steps[j]) - above[i] - above[j] + centre
        return (above - below) / (2 * NUDGE), bends / NUDGE**2

    def described(self, values: dict[str, Floats], states: Floats) -> dict[str, Any]:
        """Give the derived quantities. The states are by time and kind, after any axes that the values have."""
        equations = self.target.structure.equations(values, self.inputs, np)
        if self._width > 2:
            equations = replace(equations, r=equations.r * np.exp(states[..., 2]))
        return quantities(self.target, values, equations, Paths(states[..., 0], states[..., 1]))

    def at(self, values: dict[str, Floats]) -> dict[str, Any] | None:
        """Give the derived quantities at the mode of the states, for these parameters."""
        values = self._held | values
        mode = self.mode(values)
        return None if mode is None else self.described(values, mode.states)

    def spread(self, point: Floats, covariance: Floats) -> dict[str, Any]:
        """Give the quantities at the estimate, and a nudge away from it in each independent direction of its error."""
        points = point + NUDGE * np.vstack([0 * point, np.linalg.cholesky(covariance).T])
        modes = [self.mode(self.values(each)) for each in points]
        states = np.array([mode.states for mode in modes if mode is not None])
        assert modes[0] is not None
        # The reported quantities rest on the first states, and on those at the end of the catches.
        end = int(self.inputs["end_of_catches"])
        chosen = np.zeros(states[0].shape, dtype=bool)
        chosen[[0, end - 1, end]] = True
        units = np.equal.outer(np.arange(chosen.size), np.flatnonzero(chosen)).astype(float)
        columns = linalg.cho_solve_banded((modes[0].factor, True), units)
        directions = linalg.solve_triangular(np.linalg.cholesky(columns[chosen.ravel()]), columns.T, lower=True)
        states = np.vstack([states, states[0] + NUDGE * directions.reshape(-1, *chosen.shape)])
        points = np.vstack([points, np.tile(point, (len(directions), 1))])
        return self.described(self.values(points[None]), states[None])


def laplace_fit(target: SpictTarget, names: Sequence[str]) -> pd.DataFrame:
    laplace = Laplace(target)
    with np.errstate(all="ignore"):
        best = laplace.best() if laplace.free else None
        if best is None:
            rows = [
                name
                for name in names
                if name in ("msy", "b_msy", "harvest_msy", "b_over_b_msy", "harvest_over_harvest_msy")
            ]
            return classical_table(dict.fromkeys(rows, blank("none: the Laplace fit did not converge")))
        variables = laplace.spread(*best)
    found = flattened(labelled(variables, target.coords, variables["depletion"][1].shape), names)
    drifts = any(name.startswith(changes.WANDERING) for name in found)
    method = f"{METHOD}, and no drift in catchability" if drifts else METHOD
    return classical_table(
        {name: _row(name, each[0], method) for name, each in found.items() if not name.startswith(changes.WANDERING)}
    )


def at_estimates(target: SpictTarget, estimates: pd.Series) -> dict[str, Any] | None:
    """Give every quantity of a fit from its table of estimates; None if that lacks a parameter."""
    laplace = Laplace(target)
    values = _values_at(laplace, estimates)
    with np.errstate(all="ignore"):
        return None if values is None else laplace.at(values)


def around_estimates(target: SpictTarget, estimates: pd.Series) -> dict[str, Any] | None:
    """Give the quantities of `Laplace.spread` from a table of estimates, without a new search."""
    laplace = Laplace(target)
    if (values := _values_at(laplace, estimates)) is None:
        return None
    with np.errstate(all="ignore"):
        point = laplace.point_at(values)
        covariance = laplace.covariance_at(point)
        return None if covariance is None else laplace.spread(point, covariance)


def _values_at(laplace: Laplace, estimates: pd.Series) -> dict[str, Floats] | None:
    """Give the values of the free parameters, from a table of estimates."""
    target = laplace.target
    structure = target.structure
    layout = target.layout
    names = {each.name: [each.name] for each in structure.named.values()}
    names |= {own: [name] for own, name in structure.changes.names.items()}
    if layout.seasons > 2:
        names["season"] = [f"season[{label}]" for label in target.coords["part_of_year"]]
    for quantity, parameters in (("q", structure.q), ("observation_sd", structure.observation_sd)):
        firsts = layout.groups(quantity).firsts
        rows = [f"{quantity}[{layout.data.index_names[first]}]" for first in firsts]
        names |= {each.name: rows if each.dim else [rows[group]] for group, each in enumerate(parameters)}
    if not {"r", "K", *(row for each in laplace.free for row in names[each.name])} <= set(estimates.dropna().index):
        return None
    # The priors are on the curve without noise, where the table has the reference points under it.
    curve = Continuous(r=estimates["r"], shape=estimates["shape"])
    estimates = estimates.copy()
    estimates[["harvest_msy", "msy"]] = curve.harvest_msy, curve.harvest_msy * curve.depletion_msy * estimates["K"]
    return {
        each.variable: estimates[names[each.name]].to_numpy().reshape(each.unit.shape) / (each.unit * each.to_inner)
        for each in laplace.free
    }


def _row(name: str, nudged: Floats, method: str) -> list[Any]:
    estimate = nudged[0]
    error = float(np.linalg.norm(nudged - estimate)) / NUDGE
    if name.startswith("estimated_catch"):  # It rests on other states than those that were nudged.
        error = np.nan
    reach = special.ndtri(0.975) * error * np.array([-1, 1])
    limits = estimate + reach if name == changes.EFFECT else estimate * np.exp(reach / estimate)
    return [estimate, *limits, method, error]


def _normal_like(first_state: Parameter) -> tuple[float, float]:
    """Give the mean and sd of a first state's log. The bounds of a prior as vague as SPiCT's only serve the sampler."""
    prior = first_state.prior
    if isinstance(prior, LogNormal) and prior.log_sd >= _SPICTS_LOG_SD:
        return np.log(prior.median), prior.log_sd
    return log_moments(first_state)


def _log_prior(parameter: Parameter, value: Floats) -> float:
    """Give a parameter's log prior density, which is that of its logarithm if it is positive."""
    if not parameter.prior.is_proper():
        return float(np.log(value).sum()) if parameter.prior.kind == "flat" else 0.0
    return float(np.sum(parameter.prior.log_density(value) + (np.log(value) if parameter.positive else 0)))


def _bounds(parameter: Parameter) -> Floats:
    return np.log(parameter.prior.support()) if parameter.positive else np.array(parameter.prior.support())
