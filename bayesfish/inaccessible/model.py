"""Laloë's model with an inaccessible biomass."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.inaccessible.dynamics import AreaDynamics
from bayesfish.inaccessible.structure import AreaTarget, make_target, smoothed_area
from bayesfish.inaccessible.tables import equilibrium_curves
from bayesfish.inference.model import Model
from bayesfish.inference.workings import Workings, workings_of
from bayesfish.posterior.draws import pooled
from bayesfish.posterior.parameters import Floats, check_prior
from bayesfish.priors import Fixed, LogNormal, Prior
from bayesfish.priors.parsing import as_priors
from bayesfish.statespace.dynamics import Fishing
from bayesfish.statespace.noise import ProcessNoise
from bayesfish.statespace.population import Population
from bayesfish.support.arguments import check_choice, check_count, check_number
from bayesfish.support.text import year_list

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

_TOLERATED_SMOOTHING = 0.1
_DEFAULTS: dict[str, Prior] = {
    "msy": LogNormal(median=1, log_sd=0.7, times="max_catch"),
    "effort_msy": LogNormal(median=0.7, log_sd=0.9, times="max_effort"),
    "total_area": LogNormal(median=1.2, log_sd=0.4, lower=1, times="max_area"),
    "fishing_mortality_msy": Fixed(value=0.6),
    "initial_depletion": Fixed(value=0.9),
    "observation_sd": LogNormal(median=0.15, log_sd=0.6),
}


class AreaWorkings(Workings["InaccessibleBiomassModel", FisheryData, AreaTarget]):
    data_type = FisheryData
    reader = "read_fishery"
    headline = ("current_msy", "current_effort_msy", "b_over_b_msy", "harvest_over_harvest_msy")
    residual_advice = "Loosen the two constraints, or add process error with a prior on process_sd."
    levels = ("effort",)

    def settings(self) -> dict[str, Any]:
        return {"area_smoothing": self.model.area_smoothing} | (
            {} if self.model.trend_until is None else {"trend_until": self.model.trend_until}
        )

    def target(self, data: FisheryData) -> AreaTarget:
        return make_target(
            data, self.model.priors, smoothed_area(data, self.model.area_smoothing, self.model.trend_until)
        )

    def groups(
        self, target: AreaTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        from bayesfish.inaccessible.draws import groups

        return groups(target, data, values, rng)

    def classical(self, data: FisheryData) -> pd.DataFrame:
        from bayesfish.inaccessible.classical import relative_least_squares

        return relative_least_squares(self.target(data), self.reported())

    def reported(self) -> tuple[str, ...]:
        return (
            *("msy", "effort_msy", "total_area", "inaccessible_share", "current_msy", "current_effort_msy"),
            *("b_msy", "harvest_msy", "fishing_mortality_msy", "depletion", "b_over_b_msy", "harvest_over_harvest_msy"),
            *("r", "K", "initial_depletion", "process_sd", "observation_sd"),
        )

    def is_time_series(self) -> bool:
        return True

    def last_year(self, data: FisheryData) -> int:
        return int(data.catch_years[-1])

    def yearly(self) -> Mapping[str, str]:
        same = {name: name for name in ("biomass", "fitted_catch", "fishing_mortality")}
        return same | {"inaccessible_share": "yearly_inaccessible_share"}

    def probabilities(self, data: FisheryData, posterior: xr.Dataset) -> dict[str, float]:
        effort = data.to_frame()["effort"][data.catch_years[-1]]
        return {
            "biomass below B_MSY": float((posterior["b_over_b_msy"] <= 1).mean()),
            "effort above current_effort_msy": float((posterior["current_effort_msy"] < effort).mean()),
        }

    def notes(self, target: AreaTarget, data: FisheryData, posterior: xr.Dataset) -> list[str]:
        notes = []
        borrowed = [
            f"{name} = {prior.quantile(0.5):g}"
            for name, prior in _DEFAULTS.items()
            if isinstance(prior, Fixed) and self.model.priors[name] == prior
        ]
        if borrowed:
            notes.append(
                f"Laloë's values for yellowfin are taken as known: {' and '.join(borrowed)}. The result is sensitive "
                "to the second; give priors to loosen them."
                if len(borrowed) > 1
                else f"Laloë's {borrowed[0]} for yellowfin is taken as known."
            )
        observed = data.to_frame()["area"].to_numpy()[: len(target.area)]
        off = (observed > 0) & (np.abs(target.area - observed) > _TOLERATED_SMOOTHING * observed)
        if off.any():
            notes.append(
                f"The smoothed area is over {_TOLERATED_SMOOTHING:.0%} from the observed one in "
                f'{year_list(data.catch_years[off].tolist())}. If those areas are real, set area_smoothing to "none".'
            )
        fitted = posterior["fitted_catch"].median(["chain", "draw"]).to_numpy()
        ratio = np.maximum(fitted, 1e-300) / np.where(data.catch > 0, data.catch, np.nan)
        if astray := data.catch_years[np.abs(np.log(ratio)) > np.log(3)].tolist():
            notes.append(
                f"THE MODEL DOES NOT FIT: its catch is off threefold in {year_list(astray)}. "
                "It can catch nothing while the stock is below the share out of reach; check initial_depletion."
            )
        unused = np.setdiff1d(np.flatnonzero(target.data["effort"] > 0), target.data["fished"])
        if len(unused):
            notes.append(
                f"With no catch to compare, only the effort is used in {year_list(data.years[unused].tolist())}."
            )
        if data.index_names not in ((), (data.effort_index,)):
            notes.append("This model uses catch and effort alone, and none of the other indices.")
        return notes

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        tables = {
            "equilibrium_curves": equilibrium_curves(fit),
            "pella_tomlinson": self.model.pella_tomlinson(fit.data),
        }
        if not np.isnan(fit.classical().loc["msy", "estimate"]):
            tables["implied_areas"] = self.model.implied_areas(fit.data)
        return tables

    def figures(self, fit: Fit) -> tuple[str, ...]:
        return () if fit.is_ensemble() else ("area_fit", "area_equilibria")

    def needed_by_member(self) -> tuple[str, ...]:
        return ("process_sd",)

    def population(self, data: FisheryData, posterior: xr.Dataset, effort: str | None) -> Population:
        """At the last year's area."""
        names = ["r", "K", "next_biomass", "effort_msy", "total_area", "process_sd"]
        return self._population(data, {name: pooled(posterior, name) for name in names if name in posterior})

    def classical_population(self, fit: Fit, effort: str | None) -> Population | None:
        estimates = fit.classical()["estimate"][["r", "K", "depletion", "effort_msy", "total_area"]]
        if not np.isfinite(estimates).all():
            return None
        named = {name: np.array([value]) for name, value in estimates.items()}
        before = self._population(fit.data, named | {"next_biomass": named["K"] * named["depletion"]})
        effort_now = fit.data.effort[len(fit.data.catch) - 1]
        last_year = before.step(Fishing(effort_now / before.effort_msy * before.harvest_msy, is_rate=True))
        return replace(before, biomass=before.capacity * last_year.left)

    def _population(self, data: FisheryData, named: Mapping[str, Floats]) -> Population:
        zeros = np.zeros_like(named["r"])
        area = smoothed_area(data, self.model.area_smoothing, self.model.trend_until)[-1]
        return Population(
            dynamics=(AreaDynamics(r=named["r"], shape=zeros + 2, area=zeros + area, total_area=named["total_area"]),),
            noise=ProcessNoise(named.get("process_sd", zeros)),
            capacity=named["K"],
            biomass=named["next_biomass"],
            error=zeros,
            last_catch=zeros + data.catch[-1],
            effort_msy=named["effort_msy"],
        )


class InaccessibleBiomassModel(Model[FisheryData]):
    """A continuous Schaefer stock of which a share a = 1 - area fished / total_area of K is out of reach.

    ::

        dB/dt = r (1 - a) B (1 - B/K) - q f (B - a K) / (1 - a)

    Effort drives it, and the catches are observed with lognormal error. ``msy`` and ``effort_msy`` are for a = 0.

    Parameters
    ----------
    priors : on ``msy``, ``effort_msy``, ``total_area`` and ``observation_sd``. Laloë's two constraints,
        ``fishing_mortality_msy`` = 0.6 and ``initial_depletion`` = 0.9, are fixed unless given priors.
        A prior on ``process_sd`` adds process error.
    name : used in tables and file names.
    area_smoothing : "trend" is a straight line in time, level after `trend_until`; "none" takes the areas as given.
    trend_until : by default, the year of the largest area.
    """

    family = "inaccessible_biomass"
    _workings = AreaWorkings

    area_smoothing: str
    trend_until: int | None

    def __init__(
        self,
        *,
        priors: Mapping[str, Any] | None = None,
        name: str = "inaccessible_biomass",
        area_smoothing: str = "trend",
        trend_until: int | None = None,
    ) -> None:
        given = as_priors(priors)
        for key, prior in given.items():
            scale = getattr(_DEFAULTS.get(check_choice("prior", key, [*_DEFAULTS, "process_sd"])), "times", None)
            check_prior(key, prior, scales=[scale] if scale else [])
        if check_choice("area_smoothing", area_smoothing, ("trend", "none")) == "none" and trend_until is not None:
            raise InputError('trend_until needs area_smoothing = "trend". Remove one of them.')
        until = None if trend_until is None else check_count("trend_until", trend_until, 0, 9999)
        super().__init__(name, _DEFAULTS | given, area_smoothing=area_smoothing, trend_until=until)

    def pella_tomlinson(
        self, data: FisheryData, *, shape: float | None = None, initial_depletion: float = 0.8
    ) -> pd.DataFrame:
        """Laloë's classical comparison: a continuous Pella-Tomlinson stock, all within reach, by the same criterion.

        The shape is estimated unless given. His table starts this stock at 0.8 K, and his own model at 0.9 K.
        """
        from bayesfish.inaccessible.classical import pella_tomlinson

        shape = None if shape is None else check_number("shape", shape, at_least=0.01, at_most=10)
        return pella_tomlinson(
            workings_of(self).prepare(data),
            shape,
            check_number("initial_depletion", initial_depletion, above=0, at_most=2),
        )

    def implied_areas(self, data: FisheryData) -> pd.DataFrame:
        """The inverse problem: by year, any area at which the classical fit gives the observed catch."""
        from bayesfish.inaccessible.classical import implied_areas, inner_estimates

        target = workings_of(self).prepare(data)
        implied = implied_areas(target, inner_estimates(target)) * target.area.max()
        columns = {"observed": data.to_frame()["area"], "smoothed": target.area, "implied": implied}
        return pd.DataFrame(columns, pd.Index(data.catch_years, name="year"))

    def classical_from_areas(self, data: FisheryData) -> pd.DataFrame:
        """Laloë's second estimate: the parameters whose implied areas come closest to the smoothed ones."""
        from bayesfish.inaccessible.classical import fit_to_areas

        return fit_to_areas(workings_of(self).prepare(data))
