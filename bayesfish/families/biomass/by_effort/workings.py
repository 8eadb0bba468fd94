"""What the rest of the package asks of them, as far as it is the same for all."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.families.biomass.by_effort.structure import EffortTarget
from bayesfish.families.biomass.statespace.dynamics import Dynamics
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.biomass.statespace.population import Population
from bayesfish.families.monitoring import Monitoring
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.draws import Variables, pooled
from bayesfish.inference.posterior.groups import arviz_groups
from bayesfish.inference.posterior.likelihoods import Likelihood, LogNormalError
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import Workings
from bayesfish.inference.workings.checking import ObservationLabels
from bayesfish.inference.workings.specification import Specified
from bayesfish.support.text import year_list

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit


class EffortWorkings(Workings[Specified, FisheryData, EffortTarget]):
    data_type = FisheryData
    reader = "read_fishery"
    levels = ("effort",)

    @abstractmethod
    def quantities(self, target: EffortTarget, values: dict[str, Floats]) -> Variables:
        """Give the derived quantities, with r, K, depletion, next_biomass and fitted_catch among them."""

    @abstractmethod
    def dynamics_of(self, data: FisheryData, scalars: Mapping[str, Floats]) -> Dynamics:
        """Give the dynamics of the years to come, from the scalars of a fit."""

    def groups(
        self, target: EffortTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        """Give the ArviZ groups. The observations are catch over effort, named as in the other production models."""
        import xarray as xr

        structure = target.structure
        inputs = target.inputs
        prior = structure.draw_prior(inputs, rng)
        effort = inputs["effort"] * inputs["effort_msy_unit"]
        unit = inputs["msy_unit"] * data.effort_scale() / effort[inputs["fished"]]

        def describe(drawn: dict[str, Floats], *_: Any) -> tuple[Variables, Likelihood]:
            median = unit * np.exp(structure.log_catch(structure.history(drawn, inputs, np), drawn, inputs))
            sd = structure.get("observation_sd", drawn, inputs)
            return self.quantities(target, drawn), LogNormalError(median, sd)

        observed = "abundance_index", "observation", unit * np.exp(inputs["log_catch"])
        result = arviz_groups(values, prior, describe, observed, target.coords, rng)
        return result | {"constant_data": xr.Dataset({"effort": ("year", effort)}, {"year": data.catch_years})}

    def observation_labels(self, fit: Fit) -> ObservationLabels:
        years = fit.data.catch_years[self.target(fit.data).data["fished"]]
        return ObservationLabels(("abundance_index",), "cpue", "year", years)

    def is_time_series(self) -> bool:
        return True

    def last_year(self, data: FisheryData) -> int:
        return int(data.catch_years[-1])

    def notes(self, target: EffortTarget, data: FisheryData, posterior: xr.Dataset) -> list[str]:
        notes = []
        fitted = posterior["fitted_catch"].median(["chain", "draw"]).to_numpy()
        ratio = np.maximum(fitted, 1e-300) / np.where(data.catch > 0, data.catch, np.nan)
        if astray := data.catch_years[np.abs(np.log(ratio)) > np.log(3)].tolist():
            notes.append(
                f"THE MODEL DOES NOT FIT: its catch is off threefold in {year_list(astray)}. Check initial_depletion."
            )
        unused = np.setdiff1d(np.flatnonzero(target.data["effort"] > 0), target.data["fished"])
        if len(unused):
            notes.append(
                f"With no catch to compare, only the effort is used in {year_list(data.years[unused].tolist())}."
            )
        if data.index_names not in ((), (data.effort_index,)):
            notes.append("This model uses catch and effort alone, and none of the other indices.")
        return notes

    def population(self, data: FisheryData, posterior: xr.Dataset, effort: str | None) -> Population:
        scalars = {str(name): pooled(posterior, str(name)) for name, each in posterior.items() if each.ndim == 2}
        return self.population_at(data, scalars)

    def monitoring(self, data: FisheryData, posterior: xr.Dataset) -> Monitoring:
        """Describe how the stock will be observed, which is by its catch rate alone."""
        stock = self.population(data, posterior, None)
        at_b_msy = (stock.msy / stock.effort_msy * data.effort_scale())[:, None]
        own = np.array(data.index_names) == data.effort_index
        sd = pooled(posterior, "observation_sd")[:, None]
        return Monitoring.of(np.where(own, at_b_msy, np.nan), data.index, sd=sd, sees_mean=1.0)

    def classical_population(self, fit: Fit, effort: str | None) -> Population | None:
        estimates = fit.classical()["estimate"]
        if not np.isfinite(estimates[["r", "K", "depletion", "effort_msy"]]).all():
            return None
        scalars = {str(name): np.array([value]) for name, value in estimates.dropna().items()}
        before = self.population_at(fit.data, scalars | {"next_biomass": scalars["K"] * scalars["depletion"]})
        last_year = before.step(Fishing(before.last_rate, is_rate=True))
        return replace(before, biomass=before.capacity * last_year.left)

    def population_at(self, data: FisheryData, scalars: Mapping[str, Floats]) -> Population:
        assert data.effort is not None
        dynamics = self.dynamics_of(data, scalars)
        zeros = np.zeros_like(scalars["r"])
        return Population(
            dynamics=(dynamics,),
            noise=ProcessNoise(scalars.get("process_sd", zeros)),
            capacity=scalars["K"],
            biomass=scalars["next_biomass"],
            error=zeros,
            last_catch=zeros + data.catch[-1],
            last_rate=data.effort[len(data.catch) - 1] / scalars["effort_msy"] * dynamics.harvest_msy,
            effort_msy=scalars["effort_msy"],
        )
