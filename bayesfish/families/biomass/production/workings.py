"""What the rest of the package asks of a production model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.families.biomass.production import catchability, earlier_formats, notes, priors
from bayesfish.families.biomass.production.observations import changing_indices
from bayesfish.families.biomass.production.options import Options
from bayesfish.families.biomass.production.status import yearly_status
from bayesfish.families.biomass.production.target import ProductionTarget, fished_years, make_target
from bayesfish.families.biomass.statespace import changes, index_parameters
from bayesfish.families.biomass.statespace.catchability import Catchability
from bayesfish.families.biomass.statespace.dynamics import Dynamics
from bayesfish.families.biomass.statespace.index_options import timing_in_words
from bayesfish.families.biomass.statespace.indexed import IndexedWorkings
from bayesfish.families.biomass.statespace.kobe import STATUS
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.biomass.statespace.population import Population
from bayesfish.inference.posterior.draws import pooled
from bayesfish.inference.posterior.parameters import Floats, Parameter
from bayesfish.inference.workings.checking import ObservationLabels
from bayesfish.priors import Prior
from bayesfish.priors.parsing import split_label

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.families.biomass.production.stocks import StockDraws
    from bayesfish.families.biomass.statespace.filtering import Filter
    from bayesfish.families.biomass.statespace.history import History
    from bayesfish.families.monitoring import Monitoring
    from bayesfish.inference.fit import Fit


class ProductionWorkings(IndexedWorkings[ProductionTarget]):
    residual_advice = "Look for a change in its catchability. Split the index there, or try a scenario without it."
    format_notes = earlier_formats.NOTES

    @property
    def options(self) -> Options:
        return vars(self.model)["_options"]

    @property
    def _of_the_curve(self) -> Options:
        """The options of the classical fit: no high stock limit, as no process error lifts a stock past K."""
        return replace(self.options, high_stock_limit=0)

    def settings(self) -> dict[str, Any]:
        return {"curve": self.model.curve, **self.options.changed()}

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"dynamics": self.options.kind.name}

    @classmethod
    def upgraded(cls, arguments: dict[str, Any], number: int) -> dict[str, Any]:
        return earlier_formats.upgraded(arguments, number)

    def target(self, data: FisheryData) -> ProductionTarget:
        return make_target(data, self.model.priors, self.options)

    def groups(
        self, target: ProductionTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        from bayesfish.families.biomass.production.draws import groups

        return groups(target, data, values, rng)

    def posterior(
        self, target: ProductionTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
    ) -> xr.Dataset:
        from bayesfish.families.biomass.production.draws import stock_draws

        return stock_draws(target, data, values, target.structure.history(values, target.inputs, np), rng)

    def for_pymc(
        self, target: ProductionTarget, values: dict[str, Floats], posterior: xr.Dataset
    ) -> dict[str, xr.Dataset]:
        status = {
            each.parameter.variable: posterior[f"yearly_{each.quantity}"].to_numpy() @ each.weights(target.inputs)
            for each in target.structure.status
        }
        return super().for_pymc(target, values | status, posterior)

    def classical(self, data: FisheryData) -> pd.DataFrame:
        from bayesfish.families.biomass.production.classical import observation_error_fit

        steady = make_target(data, changes.without_changes(self.model.priors), self._of_the_curve)
        table = observation_error_fit(steady, data, self.reported())
        if self.target(data).structure.changes.parameters:
            table["method"] += "; with none of the changes in productivity or catchability"
        return table

    def reported(self) -> tuple[str, ...]:
        return (
            *("msy", "effort_msy", "b_msy", "harvest_msy", "fishing_mortality_msy", *STATUS, "r", "K"),
            *("optimal_harvest", "optimal_yield"),
            *(("shape",) if self.model.curve == "pella_tomlinson" else ()),
            *self.options.kind.priors,
            *("initial_depletion", "process_sd", "process_autocorrelation", "fishing_sd"),
            *("q", *catchability.PARAMETERS, "observation_sd", "observation_autocorrelation", "estimated_catch"),
            *changes.QUANTITIES,
        )

    def yearly(self) -> Mapping[str, str]:
        same = {name: name for name in ("biomass", "catch", "harvest_rate", "fishing_mortality")}
        return same | {name: f"yearly_{name}" for name in (*STATUS, "msy")}

    def notes(self, target: ProductionTarget, data: FisheryData, posterior: xr.Dataset) -> list[str]:
        own = notes.notes_on(target, data, posterior, self.survivors(data, posterior))
        return own + changes.cautions(target.structure.changes)

    def remarks(self, fit: Fit) -> list[str]:
        changing = changing_indices(fit.data, self.options)
        return [
            *timing_in_words(fit.data, self.options, self.options.kind.mean_in_words),
            *catchability.remarks(self.model.priors, self.options, changing),
            *changes.remarks(self.target(fit.data).structure.changes),
        ]

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        from bayesfish.families.biomass.production.noisy_yield import long_run_table

        if not self.options.mean_one:
            return {}
        return {
            "long_run_yield": long_run_table(fit, self.population(fit.data, fit.draws["posterior"].to_dataset(), None))
        }

    def observation_labels(self, fit: Fit) -> ObservationLabels:
        observed = fit.draws["observed_data"]
        return ObservationLabels(
            ("abundance_index",), observed["index"].to_numpy(), "year", observed["year"].to_numpy()
        )

    def figures(self, fit: Fit) -> tuple[str, ...]:
        changing = ["productivity"] if "yearly_msy" in fit.draws["posterior"] else []
        of_status = ("trajectories", "production_curve", "kobe", *changing)
        return ("index_fit", *of_status) if fit.data.index_names and not fit.is_ensemble() else of_status

    def priors_in_use(self, data: FisheryData) -> Mapping[str, Prior]:
        return priors.for_data(self.model.priors, data, self.options)

    def parameter_draws(self, fit: Fit) -> dict[str, tuple[Parameter, Floats]]:
        target = self.target(fit.data)
        structure = target.structure
        seen = target.observations
        posterior = fit.draws["posterior"].to_dataset()
        found = {name: (each, fit.pooled(name) / (each.unit * each.to_inner)) for name, each in structure.named.items()}
        for name, parameters, groups in (
            ("q", structure.q, seen.q_groups),
            ("observation_sd", structure.observation_sd, seen.sd_groups),
        ):
            found |= index_parameters.by_label(posterior, name, parameters, groups) if parameters else {}
        found |= {name: (each, draws) for name, each, draws in structure.changes.parameter_draws(posterior)}
        for name, status in zip(target.status_names, structure.status, strict=True):
            found[name] = status.parameter, fit.pooled(f"yearly_{status.quantity}") @ status.weights(target.inputs)
        return {
            name: (each, draws) for name, (each, draws) in found.items() if not each.fixed and each.prior.is_proper()
        }

    def left_out_densities(self, fit: Fit) -> Floats | None:
        if "observation_autocorrelation" not in fit.draws["posterior"]:
            return None
        own = self.filter(fit.data, fit.draws["posterior"].to_dataset(), 0)
        return own.fitted_errors().left_out(own.observed) - own.observed

    def for_part(self, whole: FisheryData, part: FisheryData, name: str) -> Any:
        kept = priors.for_part(self.model.priors, whole, part, self.options)
        options = self.options.of(part.index_names)
        if not changing_indices(part, options):
            kept = {key: prior for key, prior in kept.items() if split_label(key)[0] not in catchability.PARAMETERS}
            options = replace(options, changing_catchability=None, shrinking_range=False)
        return type(self.model)(self.model.curve, priors=kept, name=name, **options.changed())

    def priors_after(self, data: FisheryData, year: int) -> dict[str, Prior]:
        return {name: prior for name, prior in self.model.priors.items() if priors.is_later_status(name, data, year)}

    def prior_change(self, data: FisheryData, posterior: xr.Dataset, year: int, later: int) -> Floats | float | None:
        """Give the change in the log prior from a fit up to `year` to one up to `later`; None if it needs a refit.

        The prior on the level of fishing stays on the years up to `year`, which uses nothing later either.
        """
        if self.priors_after(data, later) != self.priors_after(data, year):
            return None
        return self.rescaled_size_prior(data, posterior, year, later)

    def to_priors_of_peel(self, data: FisheryData, posterior: xr.Dataset, year: int) -> Floats | float:
        """Give the change in the log prior to that of a peel, whose level of fishing is on its own last years."""
        change = super().to_priors_of_peel(data, posterior, year)
        if (prior := self.priors_in_use(data).get("fishing_level")) is None:
            return change
        pressure = pooled(posterior, "yearly_harvest_over_harvest_msy")
        catch = self.target(data).observations.catch
        then, now = (
            pressure[:, fished_years(catch * (data.catch_years <= last))].mean(axis=1)
            for last in (year, data.catch_years[-1])
        )
        return change + prior.log_density(then) - prior.log_density(now) + np.log(then / now)

    def stock_draws(self, data: FisheryData, draws: xr.Dataset) -> StockDraws:
        from bayesfish.families.biomass.production.stocks import StockDraws

        return StockDraws(self.options, data, draws)

    def filter(self, data: FisheryData, posterior: xr.Dataset, seed: int) -> Filter:
        return self.stock_draws(data, posterior).filter(self.target(data), np.random.default_rng(seed))

    def survivors(self, data: FisheryData, draws: xr.Dataset) -> np.ndarray:
        return np.logical_and.accumulate(~self.stock_draws(data, draws).history().steps.collapsed, axis=-1)

    def population(self, data: FisheryData, posterior: xr.Dataset, effort: str | None) -> Population:
        effort_msy = self.effort_at_msy(posterior, effort)
        draws = self.stock_draws(data, posterior)
        stock = draws.population(effort_msy)
        return replace(stock, catchability=draws.catchability()) if self._changes(data, effort) else stock

    def monitoring(self, data: FisheryData, posterior: xr.Dataset) -> Monitoring:
        from bayesfish.families.biomass.production.monitoring import monitoring_of

        return monitoring_of(self.stock_draws(data, posterior), self.target(data))

    def for_later_years(self, data: FisheryData) -> Any:
        priors = self.model.priors.items()
        dated = {f"{name}[{data.catch_years[-1]}]" if name in STATUS else name: prior for name, prior in priors}
        return type(self.model)(name=self.model.name, priors=dated, **self.settings())

    def _changes(self, data: FisheryData, effort: str | None) -> bool:
        """Tell whether the catchability of this effort may change."""
        if effort is None:
            return False
        index = split_label(effort)[1] or data.effort_index or data.index_names[0]
        return index in changing_indices(data, self.options)

    def classical_history(self, fit: Fit) -> History | None:
        from bayesfish.families.biomass.production.stocks import classical_history

        held = {name: float(self.model.priors[name].quantile(0.5)) for name in self.options.kind.priors}
        estimates = pd.Series(dict(fit.classical()["estimate"]) | held)
        if "shape" not in estimates:
            estimates["shape"] = float(self.model.priors["shape"].quantile(0.5))
        if np.isnan(estimates.get("r", np.nan)) and self.options.kind.harvest_msy is Dynamics.harvest_msy:
            # The interval of r can be too wide to report where those of MSY and B_MSY are not.
            estimates["r"] = estimates["shape"] * estimates["msy"] / estimates["b_msy"]
        return classical_history(self._of_the_curve, fit.data, estimates)

    def classical_yearly(self, fit: Fit) -> pd.DataFrame | None:
        history = self.classical_history(fit)
        if history is None:
            return None
        series = yearly_status(history)
        biomass = fit.classical().loc["K", "estimate"] * series["depletion"]
        return pd.DataFrame(series | {"biomass": biomass, "harvest_rate": history.steps.rate}, fit.data.catch_years)

    def classical_population(self, fit: Fit, effort: str | None) -> Population | None:
        history = self.classical_history(fit)
        estimates = fit.classical()["estimate"]
        effort_msy = 1.0 if effort is None else estimates.get(effort, np.nan)
        if history is None or np.isnan(effort_msy):
            return None
        part = Catchability()
        if self._changes(fit.data, effort):
            part = catchability.part_of(catchability.held(self.model.priors))
            if self.options.shrinking_range:
                status = np.exp(history.starts[None]) / history.dynamics.depletion_msy
                part = catchability.with_range(part, fit.data, status)
        return Population(
            catchability=replace(part, sd=0.0),
            dynamics=(history.dynamics,),
            noise=ProcessNoise(np.zeros(1)),
            capacity=np.array([estimates["K"]]),
            biomass=estimates["K"] * np.exp(history.states[-1:]),
            error=np.zeros(1),
            last_catch=fit.data.catch[-1:],
            last_rate=history.steps.rate[-1:],
            effort_msy=np.array([effort_msy]),
        )

    def needed_by_member(self) -> tuple[str, ...]:
        return (
            "r",
            "process_autocorrelation",
            "observation_autocorrelation",
            "last_catch",
            *catchability.PARAMETERS,
            *self.options.kind.priors,
        )
