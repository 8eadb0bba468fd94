"""The form of the posterior of Laloë's model. Inside, catch, effort and area are each over their maximum."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, located
from bayesfish.families.biomass.by_effort.inaccessible.dynamics import AreaDynamics
from bayesfish.families.biomass.by_effort.structure import ByEffort, EffortTarget, lay_out
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.parameters import Floats, Tensor, Values, rounded
from bayesfish.priors import Prior
from bayesfish.support.text import year_list


@dataclass(frozen=True)
class AreaStructure(ByEffort):
    def dynamics(self, values: Values, inputs: Values, xp: Any) -> AreaDynamics:
        r = 2 * self.get("fishing_mortality_msy", values, inputs)
        total_area = self.get("total_area", values, inputs)
        return AreaDynamics(r=r, shape=2 + 0 * r, area=inputs["area"], total_area=total_area, xp=xp)

    def capacity(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        return 2 * self.get("msy", values, inputs) / self.get("fishing_mortality_msy", values, inputs)

    def name_r_and_capacity(self, values: dict[str, Tensor], builder: Builder) -> None:
        """Name r and K in the PyMC model, so that setting either leaves the catchability as it is."""
        inputs = builder.inputs
        msy, effort_msy, mortality = (self.named[name] for name in ("msy", "effort_msy", "fishing_mortality_msy"))
        r = 2 * mortality.inner(values, inputs)
        capacity = self.capacity(values, inputs, None)[0]
        r_change = builder.show("r", r) / r
        capacity_change = builder.show("K", capacity, inputs["msy_unit"]) / capacity
        for parameter, change in ((msy, r_change * capacity_change), (effort_msy, r_change), (mortality, r_change)):
            values[parameter.variable] = values[parameter.variable] * change


def smoothed_area(data: FisheryData, smoothing: str, until: int | None) -> Floats:
    """Give the areas as they are, or smoothed: a line in time up to the year of the largest, and level after it."""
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


def make_target(data: FisheryData, priors: Mapping[str, Prior], area: Floats) -> EffortTarget:
    with located(f"prior on total_area, which is at least the largest area fished, {area.max():g}"):
        total_area = priors["total_area"].at_least(1.0 if priors["total_area"].times else float(area.max()))
    named, numbers, coords = lay_out(data, {**priors, "total_area": total_area}, total_area=area.max())
    numbers["area"] = rounded(area / area.max())
    return EffortTarget(AreaStructure(named), numbers, coords)
