"""The posterior of the models that effort drives. Inside, catch and effort are each over their maximum."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesfish.data.fishery import FisheryData, largest_catch
from bayesfish.errors import InputError
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.families.biomass.statespace.dynamics import Dynamics, run_forward
from bayesfish.families.biomass.statespace.fleet import Fleet
from bayesfish.families.biomass.statespace.history import History
from bayesfish.families.biomass.statespace.observation import IndexErrors
from bayesfish.families.biomass.statespace.structure import StateSpace
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.draws import PRIOR_DRAWS
from bayesfish.inference.posterior.groups import prior_values
from bayesfish.inference.posterior.parameters import (
    Floats,
    Parameter,
    Point,
    Tensor,
    Values,
    rounded,
    smooth_positive_part,
)
from bayesfish.inference.posterior.target import Target
from bayesfish.priors import Prior
from bayesfish.support.text import year_list

FLEET = ("break_even_depletion", "fleet_speed", "fleet_sd")
_LEAST_CATCH = 1e-4
_LEAST_YEARS = 6


@dataclass(frozen=True)
class ByEffort(StateSpace):
    """Effort drives this model. ``named`` has at least msy, effort_msy, initial_depletion and observation_sd."""

    @property
    def latent(self) -> dict[str, str]:
        return {"process_error": "year"} if "process_sd" in self.named else {}

    @abstractmethod
    def capacity(self, values: Values, inputs: Values, xp: Any) -> Tensor: ...

    def fishing(self, values: Values, inputs: Values, xp: Any) -> Fishing:
        pressure = inputs["effort"] / self.get("effort_msy", values, inputs)
        return Fishing(pressure * self.dynamics(values, inputs, xp).harvest_msy, is_rate=True)

    def log_catch(self, history: History, values: Values, inputs: Values) -> Tensor:
        """Give the model's log catch in the years that were fished. A negative catch is held smoothly above zero."""
        xp = history.dynamics.xp
        catch = (history.steps.removal * self.capacity(values, inputs, xp))[..., inputs["fished"]]
        return xp.log(smooth_positive_part(catch, _LEAST_CATCH, xp) + _LEAST_CATCH**2)

    def history(self, values: Values, inputs: Values, xp: Any) -> History:
        """Run the stock forward from its initial depletion."""
        dynamics = self.dynamics(values, inputs, xp)
        fishing = self.fishing(values, inputs, xp)
        errors = xp.zeros_like(fishing.amount)
        if "process_sd" in self.named:
            errors = self.noise(values, inputs).errors(values["process_error"])
        log_first = xp.log(self.named["initial_depletion"].inner(values, inputs))
        return History(dynamics, fishing, run_forward(dynamics, log_first, fishing, errors))

    def fleet(self, values: Values, inputs: Values) -> Fleet | None:
        """Give the fleet's own equation, with biomass as a share of K; None if the effort is taken as given."""
        if "fleet_speed" not in self.named:
            return None
        break_even, speed, sd = (self.get(name, values, inputs) for name in FLEET)
        return Fleet(speed, break_even, sd)

    def name_r_and_capacity(self, values: dict[str, Tensor], builder: Builder) -> None:
        """Name r and K in the PyMC model, and take the parameters from them, so that ``pm.do`` can set either."""

    def draw_prior(self, inputs: Values, rng: np.random.Generator) -> dict[str, Floats]:
        values = prior_values(self.parameters, rng)
        if "process_sd" in self.named:
            values["process_error"] = rng.standard_normal((1, PRIOR_DRAWS, len(inputs["effort"])))
        return values

    def define(self, builder: Builder) -> None:
        effort_model(self, builder)

    def read(self, point: Point) -> None:
        point.read(self.parameters)
        if "process_sd" in self.named:
            point.values["process_error"] = point.take(point.inputs["effort"].shape[0])

    def in_users_units(self, values: Values, inputs: Values) -> dict[str, Floats]:
        return {name: each.inner(values, inputs) * inputs[f"{name}_unit"] for name, each in self.named.items()}


def effort_model(variant: ByEffort, builder: Builder) -> None:
    """Add a model that effort drives to the current PyMC model: Laloë's, Lotka's, or a plain production curve."""
    import pymc as pm
    import pytensor.tensor as pt

    data = builder.inputs

    # Priors
    values = builder.add(variant.parameters)
    variant.name_r_and_capacity(values, builder)

    # Process: F = F_MSY f / f_MSY runs the stock forward, and each year may end with a lognormal error
    if "process_sd" in variant.named:
        values["process_error"] = pm.Normal("process_error", dims="year", shape=data["effort"].shape)
    history = variant.history(values, data, pt)

    # Observations: under open access the effort grows with the stock; and the catches have lognormal errors
    if fleet := variant.fleet(values, data):
        expected = fleet.log_growth(pt.exp(history.states[data["grown"]]))
        pm.Normal("effort_growth", expected, fleet.sd, observed=data["effort_growth"], shape=data["grown"].shape)
    errors = IndexErrors(variant.log_catch(history, values, data), variant.get("observation_sd", values, data))
    errors.observe("log_relative_catch", data["log_catch"], data.get("kept", 1))


@dataclass(frozen=True)
class ContinuousByEffort(ByEffort):
    """This Pella-Tomlinson stock is all within reach. Its productivity is harvest_msy, or else msy_over_k."""

    def dynamics(self, values: Values, inputs: Values, xp: Any) -> Dynamics:
        shape = self.get("shape", values, inputs)
        if "harvest_msy" in self.named:
            harvest_msy = self.get("harvest_msy", values, inputs)
        else:
            harvest_msy = self.get("msy_over_k", values, inputs) / Continuous(r=1, shape=shape, xp=xp).depletion_msy
        return Continuous(r=harvest_msy * shape, shape=shape, xp=xp)

    def capacity(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        dynamics = self.dynamics(values, inputs, xp)
        return self.get("msy", values, inputs) / (dynamics.harvest_msy * dynamics.depletion_msy)


@dataclass(frozen=True, eq=False)
class EffortTarget(Target):
    structure: ByEffort

    @cached_property
    def medians(self) -> dict[str, float]:
        """The medians of the priors, in inner units."""
        return {name: float(each.prior.quantile(0.5) * each.to_inner) for name, each in self.structure.named.items()}

    def start(self, rng: np.random.Generator) -> Floats:
        errors = len(self.data["effort"]) if self.structure.latent else 0
        return np.hstack([super().start(rng), rng.normal(0, 0.1, errors)])


def lay_out(
    data: FisheryData, priors: Mapping[str, Prior], **more_units: float
) -> tuple[dict[str, Parameter], dict[str, Any], dict[str, Any]]:
    """Give the parameters, the numbers and the coordinates of the posterior for these data and priors."""
    years = data.catch_years
    effort = np.full(len(years), np.nan) if data.effort is None else data.effort[: len(years)]
    if np.isnan(effort).any():
        raise InputError(
            f"the effort of {year_list(years[np.isnan(effort)].tolist())} is missing, and effort drives this model."
        )
    fished = np.flatnonzero((effort > 0) & (data.catch > 0))
    if len(fished) < _LEAST_YEARS:
        raise InputError(
            f"too few observations: {len(fished)} years with a catch, where at least {_LEAST_YEARS} are needed."
        )
    units = {"msy": largest_catch(data), "effort_msy": effort.max(), **more_units}
    named = {name: Parameter.of(name, prior, unit=units.get(name)) for name, prior in sorted(priors.items())}
    numbers = {
        "effort": rounded(effort / units["effort_msy"]),
        "fished": fished,
        "log_catch": rounded(np.log(data.catch[fished] / units["msy"])),
        **{f"{name}_unit": np.asarray(units.get(name, 1.0), dtype=float) for name in named},
    }
    coords = {"year": years.tolist(), "observation": [f"cpue {year}" for year in years[fished]]}
    return named, numbers, coords
