"""What the rest of the package asks of SPiCT's model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import warn
from bayesfish.families.biomass.spict import implied, notes
from bayesfish.families.biomass.spict.diffusion import Diffusion
from bayesfish.families.biomass.spict.layout import lay_out
from bayesfish.families.biomass.spict.names import by_our_names
from bayesfish.families.biomass.spict.options import OF_OUTLIERS, Options
from bayesfish.families.biomass.spict.structure import FIRST
from bayesfish.families.biomass.spict.target import SpictTarget, make_target, priors_in_use
from bayesfish.families.biomass.statespace import changes, index_parameters, kobe
from bayesfish.families.biomass.statespace.index_options import timing_arrays
from bayesfish.families.biomass.statespace.indexed import IndexedWorkings
from bayesfish.families.biomass.statespace.population import Population
from bayesfish.families.monitoring import Monitoring
from bayesfish.inference.posterior.draws import labelled, pooled
from bayesfish.inference.posterior.parameters import Floats, Parameter
from bayesfish.inference.workings.checking import ObservationLabels
from bayesfish.priors import LogNormal, Prior
from bayesfish.priors.parsing import as_prior, replaced, split_label

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.families.biomass.spict.filtering import GridFilter
    from bayesfish.inference.fit import Fit

_SDS = ("process_sd", "fishing_sd", "catch_sd", "observation_sd")
_SPICTS_RATIO = LogNormal(median=1, log_sd=2)


class SpictWorkings(IndexedWorkings[SpictTarget]):
    time_of_biomass = "at the end of"
    residual_advice = "Look for a change in catchability or in the seasons of fishing, or for wrong values."

    @property
    def options(self) -> Options:
        return vars(self.model)["_options"]

    def settings(self) -> dict[str, Any]:
        return self.options.changed()

    @classmethod
    def merged_priors(cls, old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
        old, new = by_our_names(old), by_our_names(new)
        usual = [name for name in implied.RATIOS if name in old and as_prior(old[name]) == _SPICTS_RATIO]
        if usual and any(split_label(name)[0] in _SDS for name in new):
            warn("An sd has its own prior, so SPiCT's defaults on alpha and beta are off, as its guidelines advise.")
            old = {name: prior for name, prior in old.items() if name not in usual}
        return replaced(old, new)

    def reader_options(self) -> Mapping[str, Any]:
        return {"missing_catch": "estimate"}

    def target(self, data: FisheryData) -> SpictTarget:
        return make_target(lay_out(data, self.options), self.model.priors)

    def groups(
        self, target: SpictTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        from bayesfish.families.biomass.spict.draws import groups

        return groups(target, values, rng)

    def posterior(
        self, target: SpictTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
    ) -> xr.Dataset:
        from bayesfish.families.biomass.spict.draws import described

        return labelled(described(target, values)[0], target.coords, values["process_error"].shape[:2])

    def for_pymc(self, target: SpictTarget, values: dict[str, Floats], posterior: xr.Dataset) -> dict[str, xr.Dataset]:
        """A prior on the ratios of several indices is given by that of the first."""
        names = (each.parameter.name for each in target.structure.implied.values())
        found = {name: posterior[name].isel(index=0, missing_dims="ignore").to_numpy() for name in names}
        return super().for_pymc(target, values | found, posterior)

    def classical(self, data: FisheryData) -> pd.DataFrame:
        from bayesfish.families.biomass.spict.classical import laplace_fit

        return laplace_fit(self.target(data), self.reported())

    def reported(self) -> tuple[str, ...]:
        return (
            *("msy", "effort_msy", "b_msy", "harvest_msy", "fishing_mortality_msy", *kobe.STATUS),
            *("present_biomass", "present_fishing_mortality"),
            *("deterministic_msy", "deterministic_b_msy", "deterministic_harvest_msy"),
            *("r", "K", "shape", *FIRST, "process_sd", "fishing_sd", "catch_sd", "season", "q", "observation_sd"),
            *(*OF_OUTLIERS, *changes.QUANTITIES, "estimated_catch"),
        )

    def yearly(self) -> Mapping[str, str]:
        same = {name: name for name in ("biomass", "catch", "harvest_rate")} | {"fishing_mortality": "harvest_rate"}
        return same | {name: f"yearly_{name}" for name in (*kobe.STATUS, "msy")}

    def notes(self, target: SpictTarget, data: FisheryData, posterior: xr.Dataset) -> list[str]:
        return notes.cautions(target, posterior)

    def remarks(self, fit: Fit) -> list[str]:
        return notes.remarks(self.target(fit.data))

    def observation_labels(self, fit: Fit) -> ObservationLabels:
        observed = fit.draws["observed_data"]
        series, times, kinds = (observed[name].to_numpy() for name in ("series", "observed_at", "kind"))
        return ObservationLabels(("observed",), series, "year", times, kinds)

    def figures(self, fit: Fit) -> tuple[str, ...]:
        posterior = fit.draws["posterior"]
        names = ["trajectories", "production_curve", "kobe"]
        if "yearly_msy" in posterior:
            names.append("productivity")
        if fit.is_ensemble():
            return tuple(names)
        return ("observation_fit", *names, "seasonal_fishing") if "season" in posterior else ("observation_fit", *names)

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        return notes.season_table(self.target(fit.data), fit.draws["posterior"].to_dataset())

    # Checking and ranking.

    def priors_in_use(self, data: FisheryData) -> Mapping[str, Prior]:
        return priors_in_use(self.model.priors, lay_out(data, self.options))

    def parameter_draws(self, fit: Fit) -> dict[str, tuple[Parameter, Floats]]:
        target = self.target(fit.data)
        structure = target.structure
        posterior = fit.draws["posterior"].to_dataset()
        found = {
            name: (each, fit.pooled(each.label) / each.as_drawn(each.unit * each.to_inner))
            for name, each in structure.named.items()
        }
        for name, parameters in (("q", structure.q), ("observation_sd", structure.observation_sd)):
            found |= index_parameters.by_label(posterior, name, parameters, target.layout.groups(name))
        found |= {name: (each, draws) for name, each, draws in structure.changes.parameter_draws(posterior)}
        for name, prior in structure.implied.items():
            draws = fit.pooled(prior.parameter.name)
            labels = [f"[{index}]" for index in fit.data.index_names] if draws.ndim > 1 else [""]
            columns = draws.reshape(len(draws), -1).T
            found |= {name + label: (prior.parameter, own) for label, own in zip(labels, columns, strict=True)}
        return {
            name: (each, draws) for name, (each, draws) in found.items() if not each.fixed and each.prior.is_proper()
        }

    def for_part(self, whole: FisheryData, part: FisheryData, name: str) -> Any:
        """Give the model for a part of the data, on the whole's grid, with seasons only if the part can show them."""
        layout = lay_out(whole, self.options)
        options = replace(self.options.of(part.index_names), steps_per_year=layout.steps_per_year)
        priors = index_parameters.priors_for_part(self.model.priors, whole, part, self.options)
        for late in self.priors_after(whole, part.catch_years[-1]):
            del priors[late]
        if lay_out(part, replace(options, seasons=None)).seasons < layout.seasons:
            options = replace(options, seasons=1)
            priors.pop("season", None)
        return type(self.model)(priors=changes.priors_for_part(priors, part), name=name, **options.changed())

    def priors_after(self, data: FisheryData, year: int) -> dict[str, Prior]:
        priors = self.model.priors
        return {name: priors[name] for name, own in implied.years_of(priors).items() if own > year}

    def filter(self, data: FisheryData, posterior: xr.Dataset, seed: int) -> GridFilter:
        from bayesfish.families.biomass.spict.draws import values_of
        from bayesfish.families.biomass.spict.filtering import GridFilter

        target = self.target(data)
        rng = np.random.default_rng(seed)
        return GridFilter(
            target.layout, target.structure.equations(*values_of(target, posterior, rng), np), posterior, rng
        )

    def survivors(self, data: FisheryData, draws: xr.Dataset) -> None:
        """Give None: the catches are not taken from the stock, so no draw can fail to supply them."""

    def prior_change(self, data: FisheryData, posterior: xr.Dataset, year: int, later: int) -> Floats | float | None:
        gains_a_prior = self.priors_after(data, year) != self.priors_after(data, later)
        if gains_a_prior or data.until(year).index_names != data.until(later).index_names:
            return None
        return self.rescaled_size_prior(data, posterior, year, later)

    # Projecting.

    def population(self, data: FisheryData, posterior: xr.Dataset, effort: str | None) -> Population:
        effort_msy = self.effort_at_msy(posterior, effort)
        return _population(lambda name: pooled(posterior, name), effort_msy)

    def monitoring(self, data: FisheryData, posterior: xr.Dataset) -> Monitoring:
        sees_mean, share = timing_arrays(data, self.options)
        rows = lay_out(data, self.options).rows
        latest = rows[rows["kind"] != "catch"].groupby("index")["sd_factor"].last().to_numpy()
        se = np.nan_to_num(pd.DataFrame(data.se).ffill().to_numpy()[-1])
        return Monitoring.of(
            index_parameters.at_b_msy(posterior),
            data.index,
            sd=np.hypot(pooled(posterior, "observation_sd") * latest, se),
            sees_mean=sees_mean,
            share=share,
            catch_sd=pooled(posterior, "catch_sd")[:, None],
        )

    def _at_classical(self, fit: Fit) -> dict[str, Any] | None:
        from bayesfish.families.biomass.spict.classical import at_estimates

        return at_estimates(self.target(fit.data), fit.classical()["estimate"])

    def classical_yearly(self, fit: Fit) -> pd.DataFrame | None:
        if (found := self._at_classical(fit)) is None:
            return None
        series = {name: found[variable][1] for name, variable in self.yearly().items() if variable in found}
        return pd.DataFrame(series, fit.data.catch_years)

    def classical_population(self, fit: Fit, effort: str | None) -> Population | None:
        if (found := self._at_classical(fit)) is None:
            return None
        effort_msy = 1.0 if effort is None else fit.classical().loc[effort, "estimate"]
        return _population(lambda name: np.atleast_1d(found[name][1]), np.array([effort_msy])).without_noise()

    def classical_catch_log_sd(self, fit: Fit, rate: float, gap: int, *, gap_is_observed: bool) -> float | None:
        from bayesfish.families.biomass.spict.catch_spread import catch_log_sd
        from bayesfish.families.biomass.spict.classical import around_estimates

        target = self.target(fit.data)
        if fit not in _NUDGED:
            _NUDGED[fit] = around_estimates(target, fit.classical()["estimate"])
        if (found := _NUDGED[fit]) is None:
            return None
        scalars = {name: values for name, (dims, values) in found.items() if not dims}
        nudged = dict(zip(scalars, np.broadcast_arrays(*scalars.values()), strict=True))
        nudged = {name: values.ravel() for name, values in nudged.items()}
        return catch_log_sd(nudged, rate, gap, target.layout.steps_per_year, gap_is_observed=gap_is_observed)


_NUDGED: WeakKeyDictionary[Fit, dict[str, Any] | None] = WeakKeyDictionary()


def _population(value_of: Callable[[str], Floats], effort_msy: Floats) -> Population:
    dynamics = Diffusion(
        r=value_of("present_r"),
        shape=value_of("shape"),
        variance=value_of("process_sd") ** 2,
        fishing_centre=value_of("fishing_centre"),
    )
    return Population(
        dynamics=(dynamics,),
        noise=dynamics.yearly_noise,
        capacity=value_of("K"),
        biomass=value_of("present_biomass"),
        error=np.zeros_like(effort_msy),
        last_catch=value_of("last_catch"),
        last_rate=value_of("present_fishing_mortality"),
        effort_msy=effort_msy,
    )
