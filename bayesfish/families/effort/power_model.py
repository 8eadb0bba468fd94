"""Fishing power and a standardised catch rate, as a PyMC model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.families.effort.fleets import Fleets
from bayesfish.inference.classical.estimates import alone, blank
from bayesfish.inference.estimator import Equations, Estimator, EstimatorTarget, EstimatorWorkings, Rows, Slot, Slots
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.likelihoods import Likelihood, LogNormalError
from bayesfish.inference.posterior.parameters import Floats, Tensor, Values
from bayesfish.priors import LogNormal
from bayesfish.support.arguments import check_choice
from bayesfish.support.text import year_list

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

_SLOTS = {
    "cpue": Slot(LogNormal(median=1, log_sd=1.5, times="mean_catch_rate")),
    "fishing_power": Slot(LogNormal(median=1, log_sd=2)),
    "observation_sd": Slot(LogNormal(median=0.3, log_sd=1)),
    "empty_odds": Slot(LogNormal(median=0.3, log_sd=4)),
    "empty_odds_ratio": Slot(LogNormal(median=1, log_sd=2)),
}
_OF_POSITIVE_ROWS = {"cpue": "positive_cpue", "fishing_power": "positive_power"}
_EMPTY_ROWS = ("modelled", "left_out")


@dataclass(frozen=True)
class PowerEquations(Equations):
    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        return LogNormalError(_product(p["cpue"], p["fishing_power"], inputs, xp), p["observation_sd"])

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        dims = {"fishing_power": "fleet", "cpue": "year", "observation_sd": None}
        return {name: (dim, p[name]) for name, dim in dims.items()}


@dataclass(frozen=True)
class HurdleEquations(Equations):
    """Whether a row catches anything, and how much if it does, each have an effect of the year and of the fleet."""

    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        rate = _product(p["positive_cpue"], p["positive_power"], inputs, xp)
        return LogNormalError(rate, p["observation_sd"])

    def observe(self, p: Values, inputs: Values, xp: Any) -> None:
        import pymc as pm

        super().observe(p, inputs, xp)
        odds = _product(p["empty_odds"], p["empty_odds_ratio"], inputs, xp, "cell_")
        pm.Potential("empty_rows", inputs["empty"] * xp.log(odds) - inputs["fished"] * xp.log1p(odds))

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        success = 1 / (1 + p["empty_odds"])
        others_success = 1 / (1 + p["empty_odds"][..., None] * p["empty_odds_ratio"][..., None, :])
        relative_success = others_success.mean(axis=-2) / success.mean(axis=-1, keepdims=True)
        return {name: (each.dim, p[name]) for name, each in self.named.items()} | {
            "fishing_power": ("fleet", p["positive_power"] * relative_success),
            "cpue": ("year", p["positive_cpue"] * success),
            "empty_share": ("year", 1 - success),
        }


def _product(by_year: Tensor, by_fleet: Tensor, inputs: Values, xp: Any, of: str = "") -> Tensor:
    """Multiply the effects of each row's year and fleet. The reference fleet's effect is 1."""
    log_of_fleet = inputs[f"{of}is_other"] * xp.log(by_fleet)[..., inputs[f"{of}fleet"]]
    return by_year[..., inputs[f"{of}year"]] * xp.exp(log_of_fleet)


def _renamed(by_name: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    return {names.get(name, name): each for name, each in by_name.items()}


def _places(rows: pd.DataFrame, years: pd.Index, others: list[str]) -> dict[str, Any]:
    other = pd.Index(others).get_indexer(rows["fleet"])
    return {"year": years.get_indexer(rows["year"]), "fleet": other.clip(0), "is_other": 1.0 * (other >= 0)}


def _counts_of_rows(fleets: Fleets, years: pd.Index) -> dict[str, Any]:
    """Count the rows that were fished, and those that caught nothing, in each cell: a fleet in a year."""
    is_empty = (fleets.fished["catch"] == 0).groupby([fleets.fished["year"], fleets.fished["fleet"]])
    cells = is_empty.agg(["sum", "size"]).reset_index()
    places = {f"cell_{name}": each for name, each in _places(cells, years, fleets.others).items()}
    return places | {"empty": cells["sum"].to_numpy(float), "fished": cells["size"].to_numpy(float)}


class PowerWorkings(EstimatorWorkings["FishingPowerModel"]):
    reader = "read_fleets"
    headline = ("fishing_power",)
    quantity_names = ("fishing_power", "cpue", "empty_share", "observation_sd")
    input_tables = ("standardised",)
    residual_advice = "A fleet's power may have changed. Give its early and late years different names."

    def settings(self) -> dict[str, Any]:
        settings = {"reference": self.model.reference, "empty_rows": self.model.empty_rows}
        return {name: value for name, value in settings.items() if value is not None}

    @classmethod
    def upgraded(cls, arguments: dict[str, Any], number: int) -> dict[str, Any]:
        return {"empty_rows": "left_out"} | arguments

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
        years = pd.Index(np.unique(rated["year"]))
        by_year = ("year", len(years))
        by_fleet = ("fleet", len(fleets.others))
        shapes = {"cpue": by_year, "fishing_power": by_fleet, "observation_sd": None}
        numbers = {"observed": rate} | _places(rated, years, fleets.others)
        equations: type[Equations] = PowerEquations
        names = {}
        notes = []
        if fleets.empty_rows and self.model.empty_rows == "modelled":
            shapes |= {"empty_odds": by_year, "empty_odds_ratio": by_fleet}
            numbers |= _counts_of_rows(fleets, years)
            equations = HurdleEquations
            names = _OF_POSITIVE_ROWS
        elif fleets.empty_rows:
            notes.append(
                f"{fleets.empty_rows} rows that caught nothing are left out, so a fall in the catch rate may be "
                'hidden. Set empty_rows = "modelled".'
            )
        typical = float(np.exp(np.log(rate[rated["fleet"] == fleets.reference]).mean()))
        slots = Slots(_renamed(_SLOTS, names), _renamed(self.model.priors, names))
        named, units = slots.parameters(_renamed(shapes, names), _renamed({"cpue": typical}, names))
        coords = {"observation": [f"row {row}" for row in rated.index], "year": years.tolist(), "fleet": fleets.others}
        if unrated := sorted(set(fleets.rows["year"]) - set(years)):
            notes.append(f"No fleet has a catch rate in {year_list(unrated)}, so the effort there is unknown.")
        if not fleets.regression.freedom:
            notes.append("There are too few rows to show any scatter, so the intervals rest on the priors.")
        x = rated["year"].to_numpy(float)
        return EstimatorTarget(equations(named), units | numbers, coords, "catch_rate", "year", x, notes, fleets.rows)

    def classical_rows(self, target: EstimatorTarget) -> Rows:
        fleets = Fleets.of(target.rows, self.model.reference)
        own_rates = fleets.catch_rates()[fleets.reference]
        rows = {}
        for name, ratio in fleets.mean_ratios().items():
            unmet = blank("none: no year in common with the reference fleet")
            rows[f"fishing_power[{name}]"] = unmet if np.isnan(ratio) else alone(ratio, "mean of the yearly ratios")
        rows |= {f"cpue[{year}]": alone(rate, "the reference fleet's own") for year, rate in own_rates.dropna().items()}
        if isinstance(target.structure, HurdleEquations):
            own = fleets.fished[fleets.fished["fleet"] == fleets.reference]
            shares = (own["catch"] == 0).groupby(own["year"]).mean()
            rows |= {f"empty_share[{year}]": alone(each, "the reference fleet's own") for year, each in shares.items()}
        return rows | {"observation_sd": alone(fleets.regression.sd, "least squares on the log catch rates")}

    def notes(self, target: EstimatorTarget, data: Measurements, posterior: Any) -> list[str]:
        return target.notes

    def remarks(self, fit: Fit) -> list[str]:
        fleets = self.fleets(fit.data)
        remarks = [f"Powers, catch rates and efforts are in the unit of {fleets.reference}."]
        if "empty_share" in fit.draws["posterior"]:
            remarks.append(f"They count the {fleets.empty_rows} rows that caught nothing. The checks see the others.")
        return remarks

    def figures(self, fit: Fit) -> tuple[str, ...]:
        return () if fit.is_ensemble() else ("standardised_index", "measurement_fit")

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        """Give the standardised series, as a table for `read_fishery`, with the yearly ratios and the total effort."""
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
    from `read_fleets`. If some rows caught nothing it is a hurdle model: the odds of that are the year's `empty_odds`
    times the fleet's `empty_odds_ratio`, and `cpue` and `fishing_power` count those rows too. Their priors are then on
    `positive_cpue` and `positive_power`, which are of the rows that caught.

    Parameters
    ----------
    reference : str, optional
        The fleet whose power is 1. By default, that with a catch rate in most years.
    empty_rows : {"modelled", "left_out"}, default "modelled"
        What becomes of the rows that caught nothing. Model files before format 3 leave them out.
    priors : dict, optional
        On `fishing_power`, `cpue`, `observation_sd`, `empty_odds` and `empty_odds_ratio`.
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
    empty_rows: str

    def __init__(
        self,
        *,
        reference: str | None = None,
        empty_rows: str = "modelled",
        priors: Mapping[str, Any] | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(
            self.family,
            name,
            _SLOTS,
            priors,
            reference=None if reference is None else str(reference),
            empty_rows=check_choice("empty_rows", empty_rows, _EMPTY_ROWS),
        )
