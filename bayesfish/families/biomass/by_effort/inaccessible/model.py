"""Laloë's model with an inaccessible biomass."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.families.biomass.by_effort.inaccessible.draws import quantities
from bayesfish.families.biomass.by_effort.inaccessible.dynamics import AreaDynamics
from bayesfish.families.biomass.by_effort.inaccessible.structure import make_target, smoothed_area
from bayesfish.families.biomass.by_effort.inaccessible.tables import equilibrium_curves
from bayesfish.families.biomass.by_effort.least_squares import least_squares_on_catches
from bayesfish.families.biomass.by_effort.structure import EffortTarget
from bayesfish.families.biomass.by_effort.workings import EffortWorkings
from bayesfish.inference.classical.estimates import classical_table
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.draws import Variables
from bayesfish.inference.posterior.parameters import Floats, check_priors
from bayesfish.inference.workings import workings_of
from bayesfish.priors import Fixed, LogNormal, Prior
from bayesfish.priors.parsing import as_priors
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


class AreaWorkings(EffortWorkings["InaccessibleBiomassModel"]):
    headline = ("current_msy", "current_effort_msy", "b_over_b_msy", "harvest_over_harvest_msy")
    residual_advice = "Loosen the two constraints, or add process error with a prior on process_sd."

    def settings(self) -> dict[str, Any]:
        return {"area_smoothing": self.model.area_smoothing} | (
            {} if self.model.trend_until is None else {"trend_until": self.model.trend_until}
        )

    def area(self, data: FisheryData) -> Floats:
        return smoothed_area(data, self.model.area_smoothing, self.model.trend_until)

    def target(self, data: FisheryData) -> EffortTarget:
        return make_target(data, self.model.priors, self.area(data))

    def quantities(self, target: EffortTarget, values: dict[str, Floats]) -> Variables:
        return quantities(target, values)

    def groups(
        self, target: EffortTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        groups = super().groups(target, data, values, rng)
        groups["constant_data"]["smoothed_area"] = "year", self.area(data).copy()
        return groups

    def classical(self, data: FisheryData) -> pd.DataFrame:
        target = self.target(data)
        return classical_table(least_squares_on_catches(target, partial(quantities, target), self.reported()))

    def reported(self) -> tuple[str, ...]:
        return (
            *("msy", "effort_msy", "total_area", "inaccessible_share", "current_msy", "current_effort_msy"),
            *("b_msy", "harvest_msy", "fishing_mortality_msy", "depletion", "b_over_b_msy", "harvest_over_harvest_msy"),
            *("r", "K", "initial_depletion", "process_sd", "observation_sd"),
        )

    def yearly(self) -> Mapping[str, str]:
        same = {name: name for name in ("biomass", "fitted_catch", "fishing_mortality")}
        return same | {"inaccessible_share": "yearly_inaccessible_share"}

    def probabilities(self, data: FisheryData, posterior: xr.Dataset) -> dict[str, float]:
        effort = data.to_frame()["effort"][data.catch_years[-1]]
        return {
            "biomass below B_MSY": float((posterior["b_over_b_msy"] <= 1).mean()),
            "effort above current_effort_msy": float((posterior["current_effort_msy"] < effort).mean()),
        }

    def notes(self, target: EffortTarget, data: FisheryData, posterior: xr.Dataset) -> list[str]:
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
        observed = data.to_frame()["area"].to_numpy()[: len(data.catch)]
        off = (observed > 0) & (np.abs(self.area(data) - observed) > _TOLERATED_SMOOTHING * observed)
        if off.any():
            notes.append(
                f"The smoothed area is over {_TOLERATED_SMOOTHING:.0%} from the observed one in "
                f'{year_list(data.catch_years[off].tolist())}. If those areas are real, set area_smoothing to "none".'
            )
        return notes + super().notes(target, data, posterior)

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

    def dynamics_of(self, data: FisheryData, scalars: Mapping[str, Floats]) -> AreaDynamics:
        """Give the dynamics of the years to come, at the last year's area."""
        ones = np.ones_like(scalars["r"])
        return AreaDynamics(
            r=scalars["r"], shape=2 * ones, area=self.area(data)[-1] * ones, total_area=scalars["total_area"]
        )


class InaccessibleBiomassModel(Model[FisheryData]):
    """Laloë's model of a spreading fishery, in which part of the stock is out of reach.

    A share a = 1 - area fished / total_area of the carrying capacity K cannot be fished. With B the biomass, r the
    intrinsic rate of growth, q the catchability and f the effort:

        dB/dt = r (1 - a) B (1 - B/K) - q f (B - a K) / (1 - a)

    Effort drives it, and the catches are observed with lognormal error. It takes data with areas from `read_fishery`.

    Parameters
    ----------
    priors : dict, optional
        Those that replace the defaults, by name:

        - `msy`, for a = 0: lognormal, with median 1 times "max_catch" and log-sd 0.7.
        - `effort_msy`, for a = 0: lognormal, with median 0.7 times "max_effort" and log-sd 0.9.
        - `total_area`: lognormal, with median 1.2 times "max_area" and log-sd 0.4. Any prior is cut at the largest
          smoothed area.
        - `observation_sd`: lognormal, with median 0.15 and log-sd 0.6.
        - `fishing_mortality_msy` = r/2: fixed at 0.6 per year, Laloë's value for yellowfin. Change it for another
          stock.
        - `initial_depletion`: fixed at 0.9, his other constraint. The result is sensitive to it.
        - `process_sd`: none. With a prior, each year's final biomass gets lognormal error.
    name : str, optional
        The name in tables and file names.
    area_smoothing : {"trend", "none"}, default "trend"
        "trend" is a straight line in time, level after `trend_until`. "none" takes the areas as given.
    trend_until : int, optional
        The last year of the trend. By default, that of the largest area.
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
        check_priors(given, _DEFAULTS, also=["process_sd"])
        if check_choice("area_smoothing", area_smoothing, ("trend", "none")) == "none" and trend_until is not None:
            raise InputError('trend_until needs area_smoothing = "trend". Remove one of them.')
        until = None if trend_until is None else check_count("trend_until", trend_until, 0, 9999)
        super().__init__(name, _DEFAULTS | given, area_smoothing=area_smoothing, trend_until=until)

    def pella_tomlinson(
        self, data: FisheryData, *, shape: float | None = None, initial_depletion: float = 0.8
    ) -> pd.DataFrame:
        """Fit Laloë's classical comparison: a continuous Pella-Tomlinson stock, all within reach.

        The criterion is that of his own model. The catalogue's `effort_pella_tomlinson` gives its posterior.

        Parameters
        ----------
        data : FisheryData
            Catches and effort, from `read_fishery`.
        shape : float, optional
            The shape of the curve. It is estimated unless given.
        initial_depletion : float, default 0.8
            The first biomass over carrying capacity. His table starts this stock at 0.8, and his own model at 0.9.

        Returns
        -------
        pandas.DataFrame
            The estimates by quantity, in the form of `classical`.
        """
        from bayesfish.families.biomass.by_effort.inaccessible.classical import pella_tomlinson

        shape = None if shape is None else check_number("shape", shape, at_least=0.01, at_most=10)
        initial_depletion = check_number("initial_depletion", initial_depletion, above=0, at_most=2)
        with workings_of(self).checking(data):
            return pella_tomlinson(data, self.priors, shape, initial_depletion)

    def implied_areas(self, data: FisheryData) -> pd.DataFrame:
        """Solve the inverse problem: the area at which the classical fit gives each year's catch exactly.

        Parameters
        ----------
        data : FisheryData
            Catches, effort and areas, from `read_fishery`.

        Returns
        -------
        pandas.DataFrame
            Indexed by `year`, with the `observed`, `smoothed` and `implied` area.
        """
        from bayesfish.families.biomass.by_effort.inaccessible.classical import implied_areas, inner_estimates

        target = workings_of(self).prepare(data)
        area = AreaWorkings(self).area(data)
        implied = implied_areas(target, inner_estimates(target)) * area.max()
        columns = {"observed": data.to_frame()["area"], "smoothed": area, "implied": implied}
        return pd.DataFrame(columns, pd.Index(data.catch_years, name="year"))

    def classical_from_areas(self, data: FisheryData) -> pd.DataFrame:
        """Laloë's second estimate: the parameters whose implied areas come closest to the smoothed ones.

        Parameters
        ----------
        data : FisheryData
            Catches, effort and areas, from `read_fishery`.

        Returns
        -------
        pandas.DataFrame
            The estimates by quantity, in the form of `classical`.
        """
        from bayesfish.families.biomass.by_effort.inaccessible.classical import fit_to_areas

        return fit_to_areas(workings_of(self).prepare(data))
