"""What the rest of the package asks of the length-based population."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.data.lengths import LengthData
from bayesfish.families.ages import reference_points
from bayesfish.families.ages.reference_points import PROXY_IN_WORDS, cap_in_words
from bayesfish.families.ages.stock import AgedStock
from bayesfish.families.biomass.statespace.kobe import status_probabilities
from bayesfish.families.lengths import classical, draws
from bayesfish.families.lengths.population import quantities
from bayesfish.families.lengths.population.monitoring import monitoring_of
from bayesfish.families.lengths.population.quantities import AT_AGE, LIMIT_SHARE, SERIES
from bayesfish.families.lengths.population.structure import PopulationTarget, make_target
from bayesfish.families.lengths.workings import LIFE_HISTORY, LengthWorkings, lbspr_in
from bayesfish.families.monitoring import Monitoring
from bayesfish.inference.classical.estimates import alone, classical_table
from bayesfish.inference.laplace.modes import mode_of
from bayesfish.inference.posterior.draws import normal_log_density, pooled, quantiles
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.sampler.density import density_of, one_thread
from bayesfish.support.text import digits

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

_POINTS = (
    "msy",
    "b_msy",
    "harvest_msy",
    "fishing_mortality_msy",
    "unfished_ssb",
    "b_lim",
    "b_trigger",
    "f_0_1",
    "f_40",
)
_OF_FISHING = ("sl50", "sl95", "dome", "initial_fishing", "fishing_over_m")
_HELD = (*LIFE_HISTORY, "b", "steepness", "recruitment_sd", "fishing_sd", "sampling_sd")
_METHOD = "the best fit with the life history, steepness and the sds held at their medians"
# The level of fishing keeps more than this share of its prior's spread only if the data hardly bound it.
_UNSETTLED_SPREAD = 0.7
_FAST_LIFE = 1.0


class PopulationWorkings(LengthWorkings):
    headline = ("depletion", "spr", "harvest_over_harvest_msy", "b_over_b_msy", "msy", "b_msy", "ssb", "harvest_msy")
    peeled_series = ("ssb", "fbar", "depletion")
    has_status = True
    levels = ("catch", "harvest_rate", "msy_share")
    dims = (
        dict.fromkeys((*(f"yearly_{each}" for each in SERIES), "total_biomass", "fitted_catch"), ("year",))
        | dict.fromkeys(AT_AGE, ("age",))
        | {"fitted_index": ("index", "state_year"), "observation_sd": ("index",)}
    )

    # Fitting

    def target(self, data: LengthData) -> PopulationTarget:
        return make_target(data, self.priors, self.options)

    def derived(self, target: PopulationTarget, values: draws.Drawn, rng: np.random.Generator) -> dict[str, Floats]:
        found = quantities.of_draws(target, values, self.options.reference_points)
        long_run = reference_points.long_run(quantities.stock_after(found, np.nan), rng, eases_off=True)
        return found | {"f_p05": np.array(reference_points.safest_rate(long_run))}

    def predicted(
        self, target: PopulationTarget, values: draws.Drawn, rng: np.random.Generator
    ) -> list[draws.Predicted]:
        of_lengths = super().predicted(target, values, rng)
        if not target.structure.has_index:
            return of_lengths

        def of_index(some: draws.Drawn) -> draws.Drawn:
            stock = target.structure.equations(some, target.inputs, np)
            mean = stock.at(stock.log_indices, "row_of_value")
            return {"mean": mean, "sd": stock.index_sds() + 0 * mean}

        table, found = target.layout.index_values, draws.in_chunks(of_index, values)
        mean, logs = found["mean"] + np.log(target.layout.index_units[table["index"]]), np.log(table["observed"].array)
        densities = normal_log_density(np.asarray(logs), mean, found["sd"]) - np.asarray(logs)
        return [*of_lengths, draws.Predicted(table, densities, np.exp(rng.normal(mean, found["sd"])))]

    def groups(
        self, target: Any, data: LengthData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        return super().groups(target, data, values, rng) | {"classical": self._best_fit(target)}

    def _best_fit(self, target: PopulationTarget) -> xr.Dataset:
        with one_thread():
            mode = mode_of(density_of(target), target.start(np.random.default_rng(0)), target.coordinates_of(_HELD))
        values = target.values(mode[None])
        found = draws.in_users_units(target, values) | quantities.of_draws(
            target, values, self.options.reference_points
        )
        return draws.as_dataset(found, self.dims, target, (1, 1))

    def classical(self, data: LengthData) -> pd.DataFrame:
        target = self.target(data)
        return self._classical_table(self._best_fit(target), self.by_lbspr(target))

    def classical_of(self, fit: Fit) -> pd.DataFrame:
        return self._classical_table(fit.draws["classical"].to_dataset(), lbspr_in(fit))

    def _classical_table(self, best: xr.Dataset, by_lbspr: pd.DataFrame) -> pd.DataFrame:
        rows = {name: alone(best[name].item(), _METHOD) for name in (*SERIES, *_POINTS, *_OF_FISHING)}
        own = classical.rows_of(by_lbspr, self.priors.medians["L_inf"])
        return classical_table(rows | {name: own[name] for name in ("spr", "f_over_m")})

    # Reading a fit

    def reported(self) -> tuple[str, ...]:
        errors = "recruitment_sd", "fishing_sd", "sampling_sd", "concentration", "observation_sd"
        return (*SERIES, *_POINTS, *_OF_FISHING, *LIFE_HISTORY, "steepness", *errors)

    def yearly(self) -> Mapping[str, str]:
        return {name: f"yearly_{name}" for name in SERIES} | {name: name for name in ("total_biomass", "fitted_catch")}

    def classical_yearly(self, fit: Fit) -> pd.DataFrame:
        best = fit.draws["classical"]
        table = pd.DataFrame({name: pooled(best, key)[0] for name, key in self.yearly().items()}, fit.data.catch_years)
        return table.assign(**lbspr_in(fit)[["spr", "f_over_m"]])

    def probabilities(self, data: LengthData, posterior: xr.Dataset) -> dict[str, float]:
        return status_probabilities(posterior) | {
            "spawning biomass below B_lim": float((posterior["depletion"] < LIMIT_SHARE).mean()),
            "SPR below 40%": float((posterior["spr"] < 0.4).mean()),
        }

    def notes(self, target: Any, data: LengthData, posterior: xr.Dataset) -> list[str]:
        notes = super().notes(target, data, posterior) + target.layout.left_out()
        low, high = target.structure.named["fishing_over_m"].prior.quantile([0.16, 0.84])
        if np.log(posterior["fishing_over_m"]).std() > _UNSETTLED_SPREAD * np.log(high / low) / 2 > 0:
            notes.append(
                "The lengths tell little of how hard the stock has been fished, so its size and MSY rest largely on "
                "the prior on fishing_over_m."
            )
        if (posterior["harvest_msy"] > 0.99 * AgedStock.largest_rate).mean() > 0.025:
            notes.append(
                "The fish are caught so late that yield may keep rising with F, and F_MSY has no upper limit. Judge "
                'the fishing by SPR, or set reference_points = "F40".'
            )
        if max(self.priors.medians[name] for name in ("k", "natural_mortality")) > _FAST_LIFE:
            notes.append("The model's steps of a year are coarse for so short a life. Compare it with lbspr.")
        if (last := target.samples.data.years[-1]) < data.catch_years[-1] - 2:
            notes.append(f"There are no lengths after {last}, so the later year classes are unseen.")
        return notes

    def remarks(self, fit: Fit) -> list[str]:
        scales = "Biomass is that of the spawners, F that of the age caught most, and recruits are 1 when unfished."
        return [scales, self.basis_in_words(fit), *super().remarks(fit)]

    def unsettled(self, fit: Fit) -> str:
        scale = (
            "" if fit.data.index_names else " With no index, the trend of biomass rests on lengths and catches alone."
        )
        return (
            f"These data hardly tell M, steepness or a dome in selectivity, so the answer rests on their priors.{scale}"
            f" {self.priors.in_words()}"
        )

    def basis_in_words(self, fit: Fit) -> str:
        source = "F_MSY and B_MSY come from Beverton and Holt's curve"
        if self.options.reference_points != "curve":
            source = f"{PROXY_IN_WORDS}, and 40% of the unfished spawners for B_MSY"
        b_lim, b_trigger, rate, highest = (
            float(np.median(fit.pooled(name))) for name in ("b_lim", "b_trigger", "harvest_msy", "f_p05")
        )
        cap = cap_in_words(highest, rate)
        limit = f"B_lim is {LIMIT_SHARE:.0%} of the unfished spawners, {digits(b_lim)}"
        return f"{source}. {limit}, and MSY B_trigger is {digits(b_trigger)}.{cap}"

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        rows = {name: quantiles(fit.pooled(name)) for name in (*_POINTS, "f_p05") if name != "fishing_mortality_msy"}
        points = pd.DataFrame.from_dict(rows, orient="index").astype(float).rename_axis("quantity")
        return super().tables(fit) | {"reference_points": points.assign(classical=fit.classical()["estimate"])}

    def figures(self, fit: Fit) -> tuple[str, ...]:
        of_index = ("survey_fit",) if fit.data.index_names else ()
        return ("stock_summary", "kobe", "spawning_ratio", "length_fit", "length_indicators", *of_index)

    # Peeling, and leaving out

    def last_year(self, data: LengthData) -> int:
        return int(data.catch_years[-1])

    def until(self, data: LengthData, year: int) -> tuple[Any, LengthData]:
        return self._for(data.until(year), self.model.name)

    def without(self, data: LengthData, index: str, name: str) -> tuple[Any, LengthData]:
        assert data.fishery is not None
        return self._for(replace(data, fishery=data.fishery.without(index)), name)

    def _for(self, data: LengthData, name: str) -> tuple[Any, LengthData]:
        follows = {index: kind for index, kind in self.options.follows.items() if index in data.index_names}
        settings = replace(self.options, follows=follows).changed()
        return type(self.model)(name=name, priors=self.model.priors, **settings), data

    def survey_totals(self, data: LengthData) -> pd.DataFrame:
        return self.target(data).layout.index_values

    def fitted_surveys(self, fit: Fit) -> pd.DataFrame:
        table = self.survey_totals(fit.data)
        fitted = fit.pooled("fitted_index")[:, table["index"], table["x"] - fit.data.catch_years[0]]
        return table.assign(**quantiles(fitted))

    def survey_forecasts(self, whole: LengthData, peel: LengthData, posterior: xr.Dataset) -> pd.DataFrame:
        """The forecast is at the peel's last F."""
        table, year = self.survey_totals(whole), int(peel.catch_years[-1]) + 1
        table = table[(table["x"] == year) & table["series"].isin(peel.index_names)]
        if table.empty:
            return pd.DataFrame()
        places = [peel.index_names.index(name) for name in table["series"]]
        sd = np.hypot(pooled(posterior, "observation_sd")[:, places], table["se"].to_numpy())
        replicates = pooled(posterior, "fitted_index")[:, places, -1] * np.exp(
            np.random.default_rng(year).normal(0, sd)
        )
        pit = ((replicates < table["observed"].to_numpy()).sum(axis=0) + 0.5) / (len(replicates) + 1)
        return table[["series", "observed"]].assign(year=year, **quantiles(replicates), pit=pit)

    # Running it forward

    def population(self, data: LengthData, posterior: xr.Dataset, effort: str | None) -> AgedStock:
        return quantities.stock_after({str(name): pooled(posterior, str(name)) for name in posterior}, data.catch[-1])

    def classical_population(self, fit: Fit, effort: str | None) -> AgedStock:
        best = fit.draws["classical"].to_dataset()
        best["f_p05"] = best["msy"].copy(data=fit.pooled("f_p05")[None, :1])
        return self.population(fit.data, best, effort).without_noise()

    def as_fishery(self, data: LengthData, posterior: xr.Dataset) -> FisheryData:
        return self.target(data).layout.fishery

    def monitoring(self, data: LengthData, posterior: xr.Dataset) -> Monitoring:
        target = self.target(data)
        return monitoring_of(target, draws.values_in(posterior, target))
