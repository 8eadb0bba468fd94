"""What the rest of the package asks of an age-structured model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.ages import CATCH, AgeData
from bayesfish.data.fishery import FisheryData
from bayesfish.families.ages import as_biomass, classical, draws, filtering, hindcasts, tables
from bayesfish.families.ages.history import History
from bayesfish.families.ages.options import Options
from bayesfish.families.ages.quantities import series_of, stock_after
from bayesfish.families.ages.reference_points import PROXY_IN_WORDS, WIDEST_SETTLED, Basis, cap_in_words
from bayesfish.families.ages.stock import AgedStock
from bayesfish.families.ages.structure import AgeTarget, make_target
from bayesfish.families.biomass.statespace.kobe import STATUS, status_probabilities
from bayesfish.families.monitoring import Monitoring
from bayesfish.inference.families import FORMAT
from bayesfish.inference.posterior.draws import normal_log_density, pooled
from bayesfish.inference.posterior.monte_carlo import spread_over
from bayesfish.inference.posterior.parameters import Floats, Parameter
from bayesfish.inference.workings import Workings
from bayesfish.inference.workings.checking import ObservationLabels
from bayesfish.support.text import digits, interval

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

_FILTERED_DRAWS, _RANKED_DRAWS = 25, 300
_REPLICATES = 40
# An observation that the earlier ones tell this little about only starts the filter.
_UNPREDICTED_SD = 3.0
_PARAMETERS = (
    *("natural_mortality", "recruitment_sd", "recruitment_autocorrelation", "survival_sd", "fishing_sd"),
    *("fishing_correlation", "catch_sd", "observation_sd", "age_correlation", "year_correlation"),
)


class AgeWorkings(Workings[Any, AgeData, AgeTarget]):
    data_type = AgeData
    reader = "read_ages"
    headline = ("ssb", "fbar", "msy", "b_msy", "harvest_msy", "b_over_b_msy", "harvest_over_harvest_msy")
    peeled_series = classical.SERIES
    has_latent_states = True
    has_status = True
    time_of_biomass = "at spawning in"
    levels = ("catch", "harvest_rate", "msy_share")
    residual_advice = "Look at the residuals by age and year, and try a scenario without that survey."

    @property
    def options(self) -> Options:
        return vars(self.model)["_options"]

    def settings(self) -> dict[str, Any]:
        return self.options.changed()

    def stored(self) -> dict[str, Any]:
        return {"format": FORMAT} | super().stored()

    def _with(self, options: Options, name: str | None = None) -> Any:
        priors = {
            key: prior
            for key, prior in self.model.priors.items()
            if key != "age_correlation" or key in options.default_priors()
        }
        return type(self.model)(name=name or self.model.name, priors=priors, **options.changed())

    # Fitting

    def target(self, data: AgeData) -> AgeTarget:
        return make_target(data, self.model.priors, self.options)

    def posterior(
        self, target: AgeTarget, data: AgeData, values: dict[str, Floats], rng: np.random.Generator
    ) -> xr.Dataset:
        return draws.posterior_of(target, values, self.options, self.model.priors["steepness"], rng)

    def groups(
        self, target: AgeTarget, data: AgeData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        groups = {"posterior": self.posterior(target, data, values, rng), "classical": self._estimates(data)}
        return groups | draws.other_groups(target, values, self.model.priors["steepness"], rng)

    def _estimates(self, data: AgeData) -> xr.Dataset:
        return classical.estimates_of(data, dict(self.model.priors), self.options)

    def classical(self, data: AgeData) -> pd.DataFrame:
        return classical.table_of(self._estimates(data), data, self.options, self._classical_names)

    def classical_of(self, fit: Fit) -> pd.DataFrame:
        """Its reference points are on the same basis as the posterior's."""
        return classical.table_of(_classical_in(fit), fit.data, self._on_the_basis_of(fit), self._classical_names)

    @property
    def _classical_names(self) -> tuple[str, ...]:
        """The sds of SAM's default equations are not those of the pooled ones."""
        return tuple(name for name in self.reported() if name not in _PARAMETERS or not self.options.is_pooled)

    def _on_the_basis_of(self, fit: Fit) -> Options:
        basis = _basis_in(fit.draws["posterior"])
        if basis == Basis.AGREED:
            return self.options
        return replace(self.options, reference_points="curve" if basis == Basis.CURVE else "F40")

    def for_refits(self, fit: Fit) -> Any:
        return self._with(self._on_the_basis_of(fit))

    # Reading a fit

    def reported(self) -> tuple[str, ...]:
        return (
            *classical.SERIES,
            *("msy", "b_msy", "harvest_msy", "fishing_mortality_msy", *STATUS, "b_lim", "b_trigger"),
            *("f_0_1", "f_max", "f_40", "curve_msy", "curve_f_msy", "curve_b_msy", "steepness"),
            *_PARAMETERS,
        )

    def yearly(self) -> Mapping[str, str]:
        own = {name: f"yearly_{name}" for name in (*classical.SERIES, *STATUS)}
        return own | {name: name for name in ("total_biomass", "fitted_catch")}

    def _classical_stock(self, fit: Fit) -> tuple[History, dict[str, Floats]] | None:
        if not (estimates := _classical_in(fit)):
            return None
        history = draws.history_in(estimates, fit.data)
        return history, classical.scalars_at(history, self._on_the_basis_of(fit))

    def classical_yearly(self, fit: Fit) -> pd.DataFrame | None:
        if (found := self._classical_stock(fit)) is None:
            return None
        series = series_of(*found)
        return pd.DataFrame({name: series[key][0] for name, key in self.yearly().items()}, fit.data.catch_years)

    def probabilities(self, data: AgeData, posterior: xr.Dataset) -> dict[str, float]:
        below = float((posterior["ssb"] < posterior["b_lim"]).mean())
        return status_probabilities(posterior) | {"spawning biomass below B_lim": below}

    def notes(self, target: AgeTarget, data: AgeData, posterior: xr.Dataset) -> list[str]:
        notes = []
        if _basis_in(posterior) == Basis.PROXY and self.options.reference_points == "auto":
            rates, spawners = (np.quantile(posterior[name], [0.025, 0.975]) for name in ("curve_f_msy", "curve_b_msy"))
            notes.append(
                f"The recruitment curve is not settled: it puts F_MSY at {interval(*rates)} and B_MSY at "
                f"{interval(*spawners)}. Over {WIDEST_SETTLED:g}-fold is too vague, so the advice rests on F40%."
            )
        last = max(data.years[(survey.values >= 0).any(axis=1)][-1] for survey in data.surveys)
        if last < data.catch_years[-1] - 1:
            notes.append(f"No survey goes past {last}, so the last years rest on the catches alone.")
        return notes

    def remarks(self, fit: Fit) -> list[str]:
        first, last = fit.data.fbar_ages
        return [f"Biomass is that of the spawners, and F the mean of ages {first}-{last}.", self.basis_in_words(fit)]

    def basis_in_words(self, fit: Fit) -> str:
        posterior = fit.draws["posterior"]
        source = {
            Basis.CURVE: "F_MSY and B_MSY come from the recruitment curve",
            Basis.PROXY: f"{PROXY_IN_WORDS}, and B_MSY is its spawning biomass at the mean recruitment",
            Basis.AGREED: "F_MSY is the agreed one, and B_MSY its spawning biomass at the mean recruitment",
        }[_basis_in(posterior)]
        b_lim, b_trigger, rate = (float(posterior[name].median()) for name in ("b_lim", "b_trigger", "harvest_msy"))
        highest = float(posterior["f_p05"].min()) if "f_p05" in posterior else np.inf
        cap = cap_in_words(highest, rate)
        limit = "agreed" if self.options.b_lim else "estimated"
        return f"{source}. B_lim is {limit} at {digits(b_lim)}, and MSY B_trigger is {digits(b_trigger)}.{cap}"

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        posterior = fit.draws["posterior"].to_dataset()
        history, scalars = draws.history_in(posterior, fit.data), draws.scalars_in(posterior)
        return {
            "reference_points": tables.reference_table(history, scalars, fit.classical()["estimate"]),
            "recruitment_curves": tables.curve_table(scalars),
            "per_recruit": tables.per_recruit_table(history, scalars),
            "mortality_at_age": tables.mortality_table(history),
            "at_age": tables.at_age_table(history),
        }

    def figures(self, fit: Fit) -> tuple[str, ...]:
        return ("stock_summary", "kobe", "stock_recruits", "mortality_and_yield", "survey_fit")

    # Checking and ranking

    def observation_labels(self, fit: Fit) -> ObservationLabels:
        series, years, ages = (fit.draws["observed_data"][name].to_numpy() for name in ("series", "year", "age"))
        kinds = np.where(series == CATCH, "catch", "index")
        return ObservationLabels((draws.OBSERVED,), series, "year", years, kinds, np.where(ages < 0, np.nan, ages))

    def _filtered(self, fit: Fit, count: int) -> tuple[Floats, Floats]:
        target = self.target(fit.data)
        values = draws.values_in(fit.draws["posterior"].to_dataset(), target)
        chosen = spread_over(len(values["log_q"]), min(count, len(values["log_q"])))
        return filtering.one_step_ahead(target, values, chosen)

    def one_step_ahead(self, fit: Fit) -> tuple[Floats, Floats]:
        mean, sd = self._filtered(fit, _FILTERED_DRAWS)
        mean[:, sd.max(axis=0) > _UNPREDICTED_SD] = np.nan
        return np.tile(mean, (_REPLICATES, 1)), np.tile(sd, (_REPLICATES, 1))

    def left_out_densities(self, fit: Fit) -> Floats:
        """With the states integrated out, the likelihood has a term for each observation given those before it."""
        logs = np.log(fit.draws["observed_data"][draws.OBSERVED].to_numpy())
        return normal_log_density(logs, *self._filtered(fit, _RANKED_DRAWS)) - logs

    def can_leave_out(self, data: AgeData) -> bool:
        return False

    def parameter_draws(self, fit: Fit) -> dict[str, tuple[Parameter, Floats]]:
        found = {name: each for name, each in super().parameter_draws(fit).items() if name in self.model.priors}
        steepness = Parameter.of("steepness", self.model.priors["steepness"])
        return found | {"steepness": (steepness, fit.pooled("steepness"))}

    def last_year(self, data: AgeData) -> int:
        return int(data.catch_years[-1])

    def until(self, data: AgeData, year: int) -> tuple[Any, AgeData]:
        earlier = data.until(year)
        return self._with(self.options.only_of([CATCH, *earlier.index_names])), earlier

    def without(self, data: AgeData, index: str, name: str) -> tuple[Any, AgeData]:
        part = data.without(index)
        return self._with(self.options.only_of([CATCH, *part.index_names]), name), part

    def survey_totals(self, data: AgeData) -> pd.DataFrame:
        return hindcasts.survey_biomass(self.target(data))

    def fitted_surveys(self, fit: Fit) -> pd.DataFrame:
        target = self.target(fit.data)
        return hindcasts.fitted_biomass(target, draws.values_in(fit.draws["posterior"].to_dataset(), target))

    def survey_forecasts(self, whole: AgeData, peel: AgeData, posterior: xr.Dataset) -> pd.DataFrame:
        year = int(peel.catch_years[-1])
        later = whole.until(year + 1)
        later = replace(later, surveys=tuple(each for each in later.surveys if each.name in peel.index_names))
        target = self.target(peel)
        rng = np.random.default_rng(year)
        return hindcasts.forecasts(target, draws.values_in(posterior, target), self.target(later), rng)

    def obstacle_to_mixing(self, fit: Fit, other: Fit) -> str | None:
        return "age-structured fits are ranked and set side by side, and are not pooled"

    # Running it forward

    def population(self, data: AgeData, posterior: xr.Dataset, effort: str | None) -> AgedStock:
        return stock_after(draws.history_in(posterior, data), draws.scalars_in(posterior))

    def classical_population(self, fit: Fit, effort: str | None) -> AgedStock | None:
        if (found := self._classical_stock(fit)) is None:
            return None
        history, scalars = found
        of_posterior = draws.scalars_in(fit.draws["posterior"].to_dataset())
        return stock_after(history, scalars | {"f_p05": of_posterior.get("f_p05", np.array([np.inf]))}, noisy=False)

    def as_fishery(self, data: AgeData, posterior: xr.Dataset) -> FisheryData:
        return as_biomass.fishery_of(self.target(data), draws.history_in(posterior, data))

    def monitoring(self, data: AgeData, posterior: xr.Dataset) -> Monitoring:
        return as_biomass.monitoring_of(self.target(data), draws.history_in(posterior, data), pooled(posterior, "q"))


def _basis_in(posterior: Any) -> Basis:
    return Basis(int(posterior["basis"][0, 0]))


def _classical_in(fit: Fit) -> xr.Dataset:
    return fit.draws["classical"].to_dataset()
