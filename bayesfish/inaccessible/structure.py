"""The form of the posterior of Laloë's model. Inside, catch, effort and area are each over their maximum."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, located
from bayesfish.inaccessible.dynamics import AreaDynamics
from bayesfish.posterior.builder import Builder
from bayesfish.posterior.parameters import Floats, Parameter, Point, Tensor, Values, above_zero, rounded
from bayesfish.posterior.target import Target
from bayesfish.priors import Prior
from bayesfish.statespace.dynamics import Fishing
from bayesfish.statespace.history import History
from bayesfish.statespace.observation import IndexErrors
from bayesfish.statespace.structure import StateSpace
from bayesfish.support.text import year_list

_LEAST_CATCH = 1e-4


@dataclass(frozen=True)
class AreaStructure(StateSpace):
    def dynamics(self, values: Values, inputs: Values, xp: Any) -> AreaDynamics:
        r = 2 * self.get("fishing_mortality_msy", values, inputs)
        total_area = self.get("total_area", values, inputs)
        return AreaDynamics(r=r, shape=2 + 0 * r, area=inputs["area"], total_area=total_area, xp=xp)

    def fishing(self, values: Values, inputs: Values, xp: Any) -> Fishing:
        pressure = inputs["effort"] / self.get("effort_msy", values, inputs)
        return Fishing(pressure * self.get("fishing_mortality_msy", values, inputs), is_rate=True)

    def capacity(self, values: Values, inputs: Values) -> Tensor:
        return 2 * self.get("msy", values, inputs) / self.get("fishing_mortality_msy", values, inputs)

    def log_catch(self, history: History, values: Values, inputs: Values) -> Tensor:
        """Of the years that were fished. A catch that the model makes negative is held smoothly above zero."""
        xp = history.dynamics.xp
        catch = (history.steps.removal * self.capacity(values, inputs))[..., inputs["fished"]]
        return xp.log(above_zero(catch, _LEAST_CATCH, xp) + _LEAST_CATCH**2)

    def define(self, builder: Builder) -> None:
        inputs = builder.inputs
        values = builder.add(self.parameters)
        if builder.for_users:
            self._show_r_and_capacity(values, builder)
        history = self.add_history(values, builder)
        errors = IndexErrors(self.log_catch(history, values, inputs), self.get("observation_sd", values, inputs))
        errors.observe("log_relative_catch", inputs["log_catch"], inputs.get("kept", 1))

    def _show_r_and_capacity(self, values: dict[str, Tensor], builder: Builder) -> None:
        """The parameters are then taken from them, so that either can be set. The catchability stays."""
        inputs = builder.inputs
        msy, effort_msy, mortality = (self.named[name] for name in ("msy", "effort_msy", "fishing_mortality_msy"))
        r = 2 * mortality.inner(values, inputs)
        capacity = self.capacity(values, inputs)[0]
        r_change = builder.show("r", r) / r
        capacity_change = builder.show("K", capacity, msy.unit) / capacity
        for parameter, change in ((msy, r_change * capacity_change), (effort_msy, r_change), (mortality, r_change)):
            values[parameter.variable] = values[parameter.variable] * change

    def read(self, point: Point) -> None:
        point.read(self.parameters)
        if "process_sd" in self.named:
            point.values["process_error"] = point.take(point.inputs["effort"].shape[0])


@dataclass(frozen=True, eq=False)
class AreaTarget(Target):
    structure: AreaStructure
    area: Floats

    @cached_property
    def medians(self) -> dict[str, float]:
        """Of the priors, in inner units."""
        return {name: float(each.prior.quantile(0.5) * each.to_inner) for name, each in self.structure.named.items()}

    def start(self, rng: np.random.Generator) -> Floats:
        errors = len(self.area) if self.structure.latent else 0
        return np.hstack([super().start(rng), rng.normal(0, 0.1, errors)])


def smoothed_area(data: FisheryData, smoothing: str, until: int | None) -> Floats:
    """A straight line in time up to the year of the largest area, and level after it; or the areas as given."""
    if data.area is None:
        raise InputError("there is no area fished. Name its column with --column area=NAME (columns= in Python).")
    years = data.catch_years
    area = data.area[: len(data.catch)]
    known = area > 0
    if data.effort is not None and (nowhere := (area == 0) & (data.effort[: len(years)] > 0)).any():
        raise InputError(
            f"there is effort but no area in {year_list(years[nowhere].tolist())}. Correct it, or leave it blank."
        )
    if smoothing == "none":
        if not known.all():
            raise InputError(
                f"the area of {year_list(years[~known].tolist())} is missing or zero. Give it, or let it be smoothed."
            )
        return area
    until = int(years[np.argmax(np.nan_to_num(area))]) if until is None else until
    used = known & (years <= until)
    if used.sum() < 3:
        raise InputError(
            f"fewer than 3 areas are known up to {until}, so they have no trend. "
            'Set trend_until to a later year, or area_smoothing to "none".'
        )
    line = np.polynomial.Polynomial.fit(years[used], area[used], 1)(np.minimum(years, until))
    if line.min() <= 0:
        raise InputError(
            'the trend of the areas falls to zero. Smooth them yourself, and set area_smoothing to "none".'
        )
    return line


def make_target(data: FisheryData, priors: Mapping[str, Prior], area: Floats) -> AreaTarget:
    years = data.catch_years
    effort = np.full(len(years), np.nan) if data.effort is None else data.effort[: len(years)]
    if np.isnan(effort).any():
        raise InputError(
            f"the effort of {year_list(years[np.isnan(effort)].tolist())} is missing, and effort drives this model."
        )
    fished = np.flatnonzero((effort > 0) & (data.catch > 0))
    if len(fished) < 6:
        raise InputError(f"too few observations: {len(fished)} years with a catch, where at least 6 are needed.")
    units = {"msy": np.nanmax(data.catch), "effort_msy": effort.max(), "total_area": area.max()}
    with located(f"prior on total_area, which is at least the largest area fished, {area.max():g}"):
        total_area = priors["total_area"].at_least(1.0 if priors["total_area"].times else float(area.max()))
    named = {
        name: Parameter.of(name, prior, unit=units.get(name))
        for name, prior in sorted((dict(priors) | {"total_area": total_area}).items())
    }
    numbers = {
        "effort": rounded(effort / units["effort_msy"]),
        "area": rounded(area / units["total_area"]),
        "fished": fished,
        "log_catch": rounded(np.log(data.catch[fished] / units["msy"])),
        **{f"{name}_unit": np.asarray(units.get(name, 1.0), dtype=float) for name in named},
    }
    coords = {"year": years.tolist(), "observation": [f"cpue {year}" for year in years[fished]]}
    return AreaTarget(AreaStructure(named, free_states=False), numbers, coords, area)
