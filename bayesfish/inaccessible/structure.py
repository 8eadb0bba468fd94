"""The form of the posterior of Laloë's model. Inside, catch, effort and area are each over their maximum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, located
from bayesfish.inaccessible.dynamics import Year, depletions, doubling_steps
from bayesfish.posterior.parameters import Floats, Parameter, Point, Tensor, Values, above_zero, rounded
from bayesfish.posterior.target import Structure, Target
from bayesfish.priors import Prior
from bayesfish.support.text import year_list

_LEAST_CATCH = 1e-4


@dataclass(frozen=True)
class AreaStructure(Structure):
    named: Mapping[str, Parameter]
    rounds: int

    @property
    def parameters(self) -> Sequence[Parameter]:
        return tuple(self.named.values())

    def get(self, name: str, values: Values, inputs: Values) -> Tensor:
        return self.named[name].inner(values, inputs)[..., None]

    def history(self, values: Values, inputs: Values, xp: Any) -> tuple[Year, Tensor, Tensor]:
        """The years' coefficients, depletion through the year after the last, and the median catches."""
        msy, effort_msy, total_area, mortality, first = (
            self.get(name, values, inputs)
            for name in ("msy", "effort_msy", "total_area", "fishing_mortality_msy", "initial_depletion")
        )
        years = Year(2 * mortality, 1 - inputs["area"] / total_area, inputs["effort"] / effort_msy, xp)
        shocks = xp.ones_like(first)
        if "process_sd" in self.named:
            shocks = xp.exp(self.get("process_sd", values, inputs) * values["process_error"])
        depletion = depletions(years, first, shocks, [inputs[f"earlier_{level}"] for level in range(self.rounds)])
        return years, depletion, years.catch(depletion[..., :-1]) * 2 * msy / mortality

    def log_catch(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        """Of the years that were fished. A catch that the model makes negative is held smoothly above zero."""
        catch = self.history(values, inputs, xp)[2][..., inputs["fished"]]
        return xp.log(above_zero(catch, _LEAST_CATCH, xp) + _LEAST_CATCH**2)

    def define(self, inputs: Values) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        from bayesfish.posterior import pymc_priors

        values = pymc_priors.add_variables(self.parameters, inputs)
        if "process_sd" in self.named:
            values["process_error"] = pm.Normal("process_error", dims="year", shape=inputs["effort"].shape)
        mean, sd, observed = (
            self.log_catch(values, inputs, pt),
            self.get("observation_sd", values, inputs),
            inputs["log_catch"],
        )
        pm.Normal("log_relative_catch", mean, sd, observed=observed, dims="observation", shape=observed.shape)
        pymc_priors.add_users_units(self.named, values, inputs)

    def read(self, point: Point) -> None:
        point.read(self.parameters)
        if "process_sd" in self.named:
            point.values["process_error"] = point.take(point.inputs["effort"].shape[0])


@dataclass(frozen=True)
class AreaTarget(Target):
    structure: AreaStructure
    area: Floats

    @cached_property
    def medians(self) -> dict[str, float]:
        """Of the priors, in inner units."""
        return {name: float(each.prior.quantile(0.5) * each.to_inner) for name, each in self.structure.named.items()}

    def start(self, rng: np.random.Generator) -> Floats:
        errors = len(self.area) * ("process_sd" in self.structure.named)
        return np.hstack([super().start(rng), rng.normal(0, 0.1, errors)])


def smoothed_area(data: FisheryData, smoothing: str, until: int | None) -> Floats:
    """A straight line in time up to the year of the largest area, and level after it; or the areas as given."""
    if data.area is None:
        raise InputError("there is no area fished. Name its column with --column area=NAME (columns= in Python).")
    years, area = data.catch_years, data.area[: len(data.catch)]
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
    steps = doubling_steps(len(years))
    numbers = {
        "effort": rounded(effort / units["effort_msy"]),
        "area": rounded(area / units["total_area"]),
        "fished": fished,
        "log_catch": rounded(np.log(data.catch[fished] / units["msy"])),
        **{f"earlier_{level}": positions for level, positions in enumerate(steps)},
        **{f"{name}_unit": np.asarray(units.get(name, 1.0), dtype=float) for name in named},
    }
    coords = {"year": years.tolist(), "observation": [f"cpue {year}" for year in years[fished]]}
    return AreaTarget(AreaStructure(named, len(steps)), numbers, coords, area)
