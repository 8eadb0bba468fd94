"""The changes of one model: their equations, their variables in PyMC and the sampler, and their draws."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.errors import InputError, located, unknown
from bayesfish.families.biomass.statespace.changes.priors import (
    DRIFT,
    EFFECT,
    LABELS,
    QUANTITIES,
    REGIME,
    REVERSION,
    SHOCKS,
    STEP,
    WANDERING,
    comes_after,
    date_of,
    index_of,
)
from bayesfish.families.biomass.statespace.changes.timeline import Timeline
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.draws import PRIOR_DRAWS, Variables, flattened, pooled
from bayesfish.inference.posterior.parameters import Floats, Parameter, Point, Tensor, Values
from bayesfish.inference.posterior.recurrence import recur
from bayesfish.priors import Prior
from bayesfish.priors.parsing import split_label

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Changes:
    """These are a model's changes in productivity and catchability.

    ``parameters`` has those of all the changes, and ``names`` the user's name for each.
    """

    parameters: tuple[Parameter, ...]
    names: Mapping[str, str] = field(repr=False, compare=False)
    timeline: Timeline = field(repr=False, compare=False)

    @classmethod
    def of(cls, priors: Mapping[str, Prior], timeline: Timeline) -> Changes:
        """Make the changes from the `priors` that are in use for these data."""
        parameters = []
        names = {}
        for quantity in QUANTITIES:
            for place, name in enumerate(sorted(name for name in priors if split_label(name)[0] == quantity)):
                with located(f"prior on {name}"):
                    _check_against(name, timeline)
                    unit = 1 / timeline.covariate_sd if quantity == EFFECT else None
                own = f"{quantity}_{place}" if quantity in LABELS else quantity
                parameters.append(Parameter.of(own, priors[name], positive=quantity != EFFECT, unit=unit))
                names[own] = name
        return cls(tuple(parameters), names, timeline)

    def of_kind(self, quantity: str) -> list[Parameter]:
        return [each for each in self.parameters if each.name.startswith(quantity)]

    @property
    def of_productivity(self) -> bool:
        return bool(self.of_kind("productivity"))

    @property
    def of_catchability(self) -> bool:
        return bool(self.of_kind("catchability"))

    @property
    def latent(self) -> dict[str, str]:
        """The standard normal shocks of each drift, and their dimension."""
        drifts = {SHOCKS: "time"} if self.of_kind(DRIFT) else {}
        return drifts | {f"{each.name}_shock": "index_year" for each in self.of_kind(WANDERING)}

    @property
    def coords(self) -> dict[str, Any]:
        coords: dict[str, Any] = {"time": self.timeline.times, "index_year": self.timeline.data.years}
        coords = {dim: coords[dim].tolist() for dim in self.latent.values()}
        labels = {
            dim: [split_label(self.names[each.name])[1] for each in self.of_kind(name)]
            for name, (_, dim) in LABELS.items()
        }
        return coords | {dim: own for dim, own in labels.items() if own}

    def numbers(self, last_year: int | None = None) -> dict[str, Any]:
        """Give the inputs of the changes. The present is the end of the last year, by default that of the catches."""
        if not self.parameters:
            return {}
        line = self.timeline
        years = line.data.years
        last_year = line.data.catch_years[-1] if last_year is None else last_year
        numbers: dict[str, Any] = {
            "time_zeros": np.zeros(len(line.times)),
            "time_step": line.step,
            "present_time": np.searchsorted(line.times, last_year + 1 - 1e-9) - 1,
            "index_year_zeros": np.zeros(len(years)),
            "present_year": last_year - years[0],
            "observed_year": (np.floor(line.observed_at).astype(int) - years[0]).clip(0, len(years) - 1),
        }
        for each in self.parameters:
            name = self.names[each.name]
            own = 1.0 * (line.indices == index_of(name))
            if each.name.startswith(REGIME):
                numbers[f"{each.name}_acts"] = 1.0 * (line.times >= date_of(name) - 1e-9)
            elif each.name.startswith(STEP):
                date = date_of(name)
                numbers[f"{each.name}_acts"] = own * (1.0 * (line.observed_at >= date) - (date < last_year + 1))
            elif each.name.startswith(WANDERING):
                numbers[f"{each.name}_acts"] = own
            elif each.name == EFFECT:
                numbers[f"{each.name}_acts"] = np.round(
                    (line.covariate - line.covariate_origin) / line.covariate_sd, 10
                )
        return numbers

    # The equations.

    def known_log_productivity(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        """Give, by time, the log of the factor on r that is due to the regimes and the covariate."""
        total = inputs["time_zeros"]
        for each in self.of_kind(REGIME):
            total = total + xp.log(_value(each, values, inputs)) * each.input(inputs, "acts")
        for each in self.of_kind(EFFECT):
            total = total + _value(each, values, inputs) * each.input(inputs, "acts")
        return total

    def drift(self, values: Values, inputs: Values, xp: Any) -> tuple[Tensor, Tensor, Tensor] | None:
        """Give the sd of productivity's first drift, the share of it that lasts for a step, and the sd of a step."""
        if not self.of_kind(DRIFT):
            return None
        sd, reversion = (_value(each, values, inputs) for each in (*self.of_kind(DRIFT), *self.of_kind(REVERSION)))
        step = inputs["time_step"]
        return sd / xp.sqrt(2 * reversion), 1 - reversion * step, sd * xp.sqrt(step)

    def log_productivity(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        """Give, by time, the log of what multiplies r."""
        if not self.of_productivity:
            return 0.0
        total = self.known_log_productivity(values, inputs, xp)
        if (drift := self.drift(values, inputs, xp)) is None:
            return total
        first_sd, lasting, step_sd = drift
        shocks = values[SHOCKS]
        return total + _wandered((first_sd * shocks[..., :1])[..., 0], step_sd * shocks[..., 1:], lasting, xp)

    def relative_productivity(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        """Give, by time, r over the present r."""
        logs = self.log_productivity(values, inputs, xp)
        return xp.exp(logs - logs[..., inputs["present_time"]][..., None])

    def log_catchability(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        """Give the log of each observation's catchability over the present one."""
        total = 0.0
        for each in self.of_kind(STEP):
            total = total + xp.log(_value(each, values, inputs)) * each.input(inputs, "acts")
        for each in self.of_kind(WANDERING):
            walk = _wandered(xp.zeros(()), _value(each, values, inputs) * values[f"{each.name}_shock"], xp.ones(1), xp)
            present = walk[..., inputs["present_year"]][..., None]
            total = total + (walk[..., inputs["observed_year"]] - present) * each.input(inputs, "acts")
        return total

    # In PyMC and the sampler.

    def add(self, builder: Builder) -> dict[str, Tensor]:
        import pymc as pm

        sizes = {name: builder.inputs[f"{dim}_zeros"].shape for name, dim in self.latent.items()}
        shocks = {name: pm.Normal(name, dims=dim, shape=sizes[name]) for name, dim in self.latent.items()}
        return builder.add(self.parameters) | shocks

    def read(self, point: Point) -> None:
        point.read(self.parameters)
        for name, dim in self.latent.items():
            point.values[name] = point.take(point.inputs[f"{dim}_zeros"].shape[0])

    def start(self, rng: np.random.Generator) -> list[Floats]:
        shocks = [rng.normal(0, 0.1, len(self.coords[dim])) for dim in self.latent.values()]
        return [*(each.start(rng) for each in self.parameters if not each.fixed), *shocks]

    def prior_shocks(self, rng: np.random.Generator) -> dict[str, Floats]:
        return {name: rng.standard_normal((1, PRIOR_DRAWS, len(self.coords[dim]))) for name, dim in self.latent.items()}

    # In a fit.

    def quantities(self, values: Values, inputs: Values) -> Variables:
        found: dict[str, Any] = {name: ((dim,), values[name]) for name, dim in self.latent.items()}
        for quantity in QUANTITIES:
            own = [_value(each, values, inputs) * each.unit for each in self.of_kind(quantity)]
            if own and quantity in LABELS:
                found[quantity] = (LABELS[quantity][1],), np.concatenate(np.broadcast_arrays(*own), axis=-1)
            elif own:
                found[quantity] = (), own[0][..., 0]
        return found

    def parameter_draws(self, draws: xr.Dataset) -> Iterator[tuple[str, Parameter, Floats]]:
        """Yield each parameter that the draws have, with the user's name for it and its draws in its prior's units."""
        found = flattened(draws, QUANTITIES)
        for each in self.parameters:
            if (name := self.names[each.name]) in found:
                yield name, each, found[name].ravel() / (each.unit * each.to_inner)

    def carried_on(self, draws: xr.Dataset, rng: np.random.Generator) -> tuple[dict[str, Floats], dict[str, Any]]:
        """Give the values and inputs for draws that may be of early years alone. What they lack is from the prior."""
        count = draws.sizes["chain"] * draws.sizes["draw"]
        values = {each.variable: each.draw(rng, (count,)) for each in self.parameters}
        values |= {each.variable: own for _, each, own in self.parameter_draws(draws)}
        drifting = list(draws["drifting"].to_numpy()) if "drifting" in draws else []
        for name, dim in self.latent.items():
            values[name] = rng.standard_normal((count, len(self.coords[dim])))
            theirs = name
            if name != SHOCKS:
                index = index_of(self.names[name.removesuffix("_shock")])
                theirs = f"{WANDERING}_{drifting.index(index)}_shock" if index in drifting else ""
            if theirs in draws:
                values[name][:, : draws.sizes[dim]] = pooled(draws, theirs)
        inputs = {name: value for each in self.parameters for name, value in each.inputs().items()}
        return values, inputs | self.numbers(int(draws["year"][-1]))


def _check_against(name: str, timeline: Timeline) -> None:
    data = timeline.data
    quantity = split_label(name)[0]
    if (index := index_of(name)) is not None and index not in data.index_names:
        raise unknown("index", index, data.index_names)
    if quantity in (REGIME, STEP) and date_of(name) <= timeline.times[0]:
        raise InputError(f"the data start in {data.years[0]}. Give a later date.")
    if comes_after(name, data):
        raise InputError(f"the catches end in {data.catch_years[-1]}. Give an earlier date.")


def _value(parameter: Parameter, values: Values, inputs: Values) -> Tensor:
    return parameter.inner(values, inputs)[..., None]


def _wandered(first: Tensor, shocks: Tensor, lasting: Tensor, xp: Any) -> Tensor:
    (path,) = recur(lambda value, shock, share: [share * value + shock], [first], [shocks, lasting], xp)
    return path
