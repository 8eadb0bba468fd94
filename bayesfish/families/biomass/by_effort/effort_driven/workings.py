"""What the rest of the package asks of an effort-driven model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.families.biomass.by_effort import least_squares
from bayesfish.families.biomass.by_effort.effort_driven.draws import growth_of_effort, quantities, settled
from bayesfish.families.biomass.by_effort.structure import FLEET, ContinuousByEffort, EffortTarget, lay_out
from bayesfish.families.biomass.by_effort.workings import EffortWorkings
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.families.biomass.statespace.fleet import Fleet
from bayesfish.families.biomass.statespace.kobe import STATUS, status_probabilities
from bayesfish.families.biomass.statespace.population import Population
from bayesfish.inference.classical.estimates import alone, blank, classical_table
from bayesfish.inference.classical.regression import regress
from bayesfish.inference.posterior.draws import Variables
from bayesfish.inference.posterior.parameters import Floats

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

_SETTLED = ("break_even", "equilibrium_biomass", "equilibrium_effort", "equilibrium_catch", "response")
_OF_THE_STOCK = ("msy", "effort_msy", "b_msy", "harvest_msy", *STATUS, "r", "K", "shape", "initial_depletion")
_LEAST_CHANGES = 6


class EffortDrivenWorkings(EffortWorkings[Any]):
    headline = ("msy", "effort_msy", "b_msy", *STATUS[1:], "break_even", "equilibrium_effort", "equilibrium_catch")
    has_status = True
    residual_advice = "Look for a change in catchability, or allow more process error."

    def settings(self) -> dict[str, Any]:
        return {"curve": self.model.curve, "open_access": self.model.open_access}

    def target(self, data: FisheryData) -> EffortTarget:
        named, numbers, coords = lay_out(data, self.model.priors)
        if self.model.open_access:
            numbers |= growth_of_effort(numbers["effort"])
            if len(numbers["grown"]) < _LEAST_CHANGES:
                raise InputError(
                    f"too few observations: at least {_LEAST_CHANGES} yearly changes of effort are needed."
                )
        return EffortTarget(ContinuousByEffort(named), numbers, coords)

    def quantities(self, target: EffortTarget, values: dict[str, Floats]) -> Variables:
        return quantities(target, values)

    def reported(self) -> tuple[str, ...]:
        return (*_SETTLED, *_OF_THE_STOCK, *FLEET, "process_sd", "observation_sd")

    def classical(self, data: FisheryData) -> pd.DataFrame:
        target = self.target(data)
        rows = least_squares.least_squares_on_catches(target, partial(quantities, target), _OF_THE_STOCK)
        if self.model.open_access:
            rows |= self._of_the_fleet(target, {name: row[0] for name, row in rows.items()})
        return classical_table(rows)

    def _at_estimates(self, target: EffortTarget, estimates: Mapping[str, float]) -> dict[str, Floats]:
        inner = {name: estimates[name] / target.data[f"{name}_unit"] for name in least_squares.searched(target)}
        return least_squares.values_at(target, inner)

    def _of_the_fleet(self, target: EffortTarget, estimates: Mapping[str, float]) -> least_squares.Rows:
        """Estimate the fleet's parameters by regressing the growth of effort on the classical stock's depletion."""
        names = (*_SETTLED, *FLEET)
        if np.isnan(estimates["msy"]):
            return dict.fromkeys(names, blank("none: the stock has no classical fit"))
        history = target.structure.history(self._at_estimates(target, estimates), target.inputs, np)
        depletion = np.exp(history.states[target.data["grown"]])
        line = regress(np.column_stack([np.ones_like(depletion), depletion]), target.data["effort_growth"])
        intercept, speed = line.coefficients
        if speed <= 0 or intercept >= 0:
            return dict.fromkeys(names, blank("none: the effort does not rise and fall with the stock"))
        fleet = Fleet(speed, -intercept / speed, line.sd)
        found = settled(history.dynamics, fleet, np.array(estimates["K"]), np.array(estimates["effort_msy"]))
        found |= dict(zip(FLEET, np.array([fleet.break_even, speed, line.sd]), strict=True))
        method = "the growth of effort regressed on the classical biomass"
        return {name: alone(np.ravel(value)[0], method) for name, value in found.items()}

    def classical_yearly(self, fit: Fit) -> pd.DataFrame | None:
        estimates = fit.classical()["estimate"]
        if np.isnan(estimates["msy"]):
            return None
        target = self.target(fit.data)
        found = quantities(target, self._at_estimates(target, estimates.to_dict()))
        return pd.DataFrame(
            {name: found[variable][1] for name, variable in self.yearly().items()}, fit.data.catch_years
        )

    def yearly(self) -> Mapping[str, str]:
        same = {name: name for name in ("biomass", "fitted_catch", "harvest_rate")}
        return same | {name: f"yearly_{name}" for name in STATUS}

    def probabilities(self, data: FisheryData, posterior: xr.Dataset) -> dict[str, float]:
        events = {}
        if self.model.open_access:
            depletion = posterior["equilibrium_biomass"] / posterior["K"]
            damping = posterior["r"] * depletion ** (posterior["shape"] - 1)
            events["the fishery settles below B_MSY"] = posterior["equilibrium_biomass"] < posterior["b_msy"]
            events["it gets there in a spiral"] = (
                4 * posterior["response"] * posterior["equilibrium_catch"] > damping**2
            )
        return status_probabilities(posterior) | {name: float(happened.mean()) for name, happened in events.items()}

    def notes(self, target: EffortTarget, data: FisheryData, posterior: xr.Dataset) -> list[str]:
        notes = super().notes(target, data, posterior)
        if "msy_over_k" in self.model.priors:
            notes.append(f"K is tied to MSY by msy_over_k, at about {target.medians['msy_over_k']:.2g}.")
        return notes

    def figures(self, fit: Fit) -> tuple[str, ...]:
        if fit.is_ensemble():
            return ("trajectories", "kobe")
        return ("catch_fit", "trajectories", "kobe", *(["fleet_fit"] if self.model.open_access else []))

    def needed_by_member(self) -> tuple[str, ...]:
        return ("process_sd", "break_even", "response", "fleet_sd")

    def dynamics_of(self, data: FisheryData, scalars: Mapping[str, Floats]) -> Continuous:
        return Continuous(r=scalars["r"], shape=scalars["shape"])

    def population_at(self, data: FisheryData, scalars: Mapping[str, Floats]) -> Population:
        stock = super().population_at(data, scalars)
        if "response" not in scalars:
            return stock
        return replace(stock, fleet=Fleet(scalars["response"], scalars["break_even"], scalars["fleet_sd"]))

    def classical_population(self, fit: Fit, effort: str | None) -> Population | None:
        if self.model.open_access and np.isnan(fit.classical().loc["response", "estimate"]):
            return None
        stock = super().classical_population(fit, effort)
        return stock and stock.without_noise()
