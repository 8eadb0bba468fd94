"""Fishing power and a standardised catch rate, as a PyMC model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.classical.estimates import alone, blank
from bayesfish.data.measurements import Measurements
from bayesfish.effort.fleets import Fleets
from bayesfish.errors import InputError
from bayesfish.inference.estimator import Equations, Estimator, EstimatorTarget, EstimatorWorkings, Rows, Slot, Slots
from bayesfish.posterior.draws import quantiles
from bayesfish.posterior.likelihoods import Likelihood, LogNormalError
from bayesfish.posterior.parameters import Floats, Values
from bayesfish.priors import LogNormal
from bayesfish.support.text import year_list

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

_SLOTS = {
    "cpue": Slot(LogNormal(median=1, log_sd=1.5, times="mean_catch_rate")),
    "fishing_power": Slot(LogNormal(median=1, log_sd=2)),
    "observation_sd": Slot(LogNormal(median=0.3, log_sd=1)),
}


@dataclass(frozen=True)
class PowerEquations(Equations):
    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        log_power = inputs["is_other"] * xp.log(p["fishing_power"])[..., inputs["fleet"]]
        return LogNormalError(p["cpue"][..., inputs["year"]] * xp.exp(log_power), p["observation_sd"])

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        dims = {"fishing_power": "fleet", "cpue": "year", "observation_sd": None}
        return {name: (dim, p[name]) for name, dim in dims.items()}


class PowerWorkings(EstimatorWorkings["FishingPowerModel"]):
    reader = "read_fleets"
    headline = ("fishing_power",)
    quantity_names = ("fishing_power", "cpue", "observation_sd")
    input_tables = ("standardised",)
    residual_advice = "A fleet's power may have changed. Give its early and late years different names."

    def settings(self) -> dict[str, Any]:
        return {} if self.model.reference is None else {"reference": self.model.reference}

    def fleets(self, data: Measurements) -> Fleets:
        if not data.has("year", "fleet", "catch", "effort"):
            raise InputError("this takes the result of bayesfish.read_fleets(...).")
        return Fleets.of(data.to_frame(), self.model.reference)

    def target(self, data: Measurements) -> EstimatorTarget:
        fleets = self.fleets(data)
        if not fleets.others:
            raise InputError(f"only {fleets.reference!r} has catch rates, so there is nothing to compare. Use assess.")
        rated = fleets.rated
        rate = (rated["catch"] / rated["effort"]).to_numpy()
        years, year = np.unique(rated["year"], return_inverse=True)
        other = pd.Index(fleets.others).get_indexer(rated["fleet"])
        shapes = {"cpue": ("year", len(years)), "fishing_power": ("fleet", len(fleets.others)), "observation_sd": None}
        typical = float(np.exp(np.log(rate[other < 0]).mean()))
        named, units = Slots(_SLOTS, self.model.priors).parameters(shapes, {"cpue": typical})
        numbers = units | {"observed": rate, "year": year, "fleet": other.clip(0), "is_other": 1.0 * (other >= 0)}
        coords = {"observation": [f"row {row}" for row in rated.index], "year": years.tolist(), "fleet": fleets.others}
        notes = []
        if unrated := sorted(set(fleets.rows["year"]) - set(years)):
            notes.append(f"No fleet has a catch rate in {year_list(unrated)}, so the effort there is unknown.")
        if not fleets.regression.freedom:
            notes.append("There are too few rows to show any scatter, so the intervals rest on the priors.")
        x = rated["year"].to_numpy(float)
        return EstimatorTarget(PowerEquations(named), numbers, coords, "catch_rate", "year", x, notes, fleets.rows)

    def classical_rows(self, target: EstimatorTarget) -> Rows:
        fleets = Fleets.of(target.rows, self.model.reference)
        own_rates = fleets.catch_rates()[fleets.reference]
        rows = {}
        for name, ratio in fleets.mean_ratios().items():
            unmet = blank("none: no year in common with the reference fleet")
            rows[f"fishing_power[{name}]"] = unmet if np.isnan(ratio) else alone(ratio, "mean of the yearly ratios")
        rows |= {f"cpue[{year}]": alone(rate, "the reference fleet's own") for year, rate in own_rates.dropna().items()}
        return rows | {"observation_sd": alone(fleets.regression.sd, "least squares on the log catch rates")}

    def notes(self, target: EstimatorTarget, data: Measurements, posterior: Any) -> list[str]:
        return target.notes

    def remarks(self, fit: Fit) -> list[str]:
        return [f"Powers, catch rates and efforts are in the unit of {self.fleets(fit.data).reference}."]

    def figures(self, fit: Fit) -> tuple[str, ...]:
        return () if fit.is_ensemble() else ("standardised_index", "measurement_fit")

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        """``standardised`` is a table for `read_fishery`."""
        fleets = self.fleets(fit.data)
        catch = fleets.rows.groupby("year")["catch"].sum()
        years = pd.Index(fit.draws["posterior"]["year"].to_numpy(), name="year")
        rates = fit.pooled("cpue")
        # What is uncertain in all years alike is only the index's unit.
        log_relative = np.log(rates) - np.log(rates).mean(axis=1, keepdims=True)
        index = pd.DataFrame({"cpue": np.median(rates, axis=0), "cpue_se": log_relative.std(axis=0)}, years)
        efforts = pd.DataFrame(quantiles(catch[years].to_numpy() / rates), years)
        return {
            "standardised": pd.DataFrame({"catch": catch, "effort": catch / index["cpue"]}).join(index),
            "yearly_ratios": fleets.ratios().stack().dropna().to_frame("ratio"),
            "total_effort": efforts.assign(classical=fleets.total_effort()),
        }


class FishingPowerModel(Estimator):
    """The fishing power of several fleets, and their standardised catch rate.

    A row's catch rate is its year's `cpue` times its fleet's `fishing_power`, with lognormal error. It takes a table
    from `read_fleets`.

    Parameters
    ----------
    reference : str, optional
        The fleet whose power is 1. By default, that with a catch rate in most years.
    priors : dict, optional
        On `fishing_power`, `cpue` and `observation_sd`.
    name : str, optional
        The name in tables and file names.

    Notes
    -----
    A fit's summary has each power beside the mean of the yearly ratios of catch rates. Its `tables()` are:

    - `standardised`: by year, `catch`, `effort`, `cpue` and `cpue_se` in the reference fleet's unit, for
      `read_fishery`. The errors leave out what all years share.
    - `yearly_ratios`: each fleet's catch rate over the reference's. A trend in them is creep in fishing power.
    - `total_effort`: the effort of all fleets with its interval, beside Gulland's.
    """

    family = "fishing_power"
    _workings = PowerWorkings
    reference: str | None

    def __init__(
        self, *, reference: str | None = None, priors: Mapping[str, Any] | None = None, name: str | None = None
    ) -> None:
        super().__init__(self.family, name, _SLOTS, priors, reference=None if reference is None else str(reference))
