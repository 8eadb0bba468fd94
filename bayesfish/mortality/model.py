"""The mortality estimators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.inference.estimator import Estimator, EstimatorTarget, EstimatorWorkings, Rows
from bayesfish.mortality import ages as at_age
from bayesfish.mortality import lengths, split, tagging
from bayesfish.mortality.ages_classical import catch_curves, log_ratios
from bayesfish.mortality.ages_table import BY_AGE, CURVES
from bayesfish.mortality.setup import Setup
from bayesfish.posterior.draws import flattened, quantiles
from bayesfish.support.arguments import check_choice, check_numbers

if TYPE_CHECKING:
    import xarray as xr


# For each method: its parameters, how it lays out a table, and its classical estimates.
_METHODS: dict[str, tuple[Any, Any, Any]] = {
    **dict.fromkeys(
        CURVES, (at_age.CURVE_SLOTS, at_age.lay_out, lambda setup, target: catch_curves(target, setup.method))
    ),
    **dict.fromkeys(BY_AGE, (at_age.BY_AGE_SLOTS, at_age.lay_out, lambda _, target: log_ratios(target))),
    "mean_length": (lengths.MORTALITY_SLOTS, lengths.lay_out, lengths.classical),
    "length_at_capture": (lengths.CAPTURE_SLOTS, lengths.lay_out, lengths.classical),
    "unfished_stock": (split.UNFISHED_SLOTS, split.unfished, lambda _, target: split.unfished_classical(target)),
    "mortality_on_effort": (split.EFFORT_SLOTS, split.on_effort, lambda _, target: split.effort_classical(target)),
    "tagging": (tagging.SLOTS, tagging.lay_out, tagging.classical),
}


class MortalityWorkings(EstimatorWorkings["MortalityModel"]):
    headline = ("total_mortality", "natural_mortality", "fishing_mortality", "length_at_capture")
    quantity_names = (
        *("total_mortality", "mean_total_mortality", "trend", "natural_mortality", "fishing_mortality"),
        *("exploitation_rate", "length_at_capture", "L_inf", "k", "q", "reporting_rate", "tagging_death", "tag_loss"),
        *("relative_vulnerability", "age_sd", "observation_sd", "overdispersion"),
    )

    def settings(self) -> dict[str, Any]:
        return {name: value for name in ("method", "ages", "years") if (value := getattr(self.model, name)) is not None}

    def target(self, data: Measurements) -> EstimatorTarget:
        return _METHODS[self.model.method][1](self._setup, data)

    def classical_rows(self, target: EstimatorTarget) -> Rows:
        return _METHODS[self.model.method][2](self._setup, target)

    def reader_options(self) -> Mapping[str, Any]:
        return {"across": "age" if self.model.method in (*CURVES, *BY_AGE) else "length"}

    def probabilities(self, data: Measurements, posterior: xr.Dataset) -> dict[str, float]:
        return {"Z rises with age": float((posterior["trend"] > 0).mean())} if "trend" in posterior else {}

    def notes(self, target: EstimatorTarget, data: Measurements, posterior: xr.Dataset) -> list[str]:
        notes = list(target.notes)
        total = posterior["total_mortality"]
        if (total.median(["chain", "draw"]) < 0).any():
            notes.append("Z is negative, which means that fish are still recruiting. Choose older ages.")
        classical = self.classical_rows(target)
        for name, draws in flattened(posterior, ("total_mortality", "natural_mortality", "fishing_mortality")).items():
            point = classical.get(name, [np.nan])[0]
            limits = quantiles(draws.ravel())
            if limits["lower"] < limits["upper"] and (point < limits["lower"] or point > limits["upper"]):
                notes.append(
                    f"The classical {name}, {point:.3g}, is outside the posterior's 95% interval. "
                    "The priors may not suit this species, or zeros may bias the classical method. Look at the fit."
                )
        return notes

    @property
    def _setup(self) -> Setup:
        model = self.model
        return Setup(_METHODS[model.method][0], model.priors, model.method, model.ages, model.years)


class MortalityModel(Estimator):
    """One of the estimators of docs/mortality.md, for a table from `read_measurements`.

    Parameters
    ----------
    method : for total mortality, "catch_curve", "jackson" or "chapman_robson"; by age, "abundance_ratios",
        "cohort_cpue" or "annual_catches"; from lengths, "mean_length" or its inverse "length_at_capture".
        For natural and fishing mortality, "unfished_stock", "mortality_on_effort" or "tagging".
    priors : replace the defaults, by name.
    name : used in tables and file names. The method by default.
    ages : the first and last age to use. By default, from the most abundant on.
    years : for a catch curve with several years, "pooled" for one mortality or "separate" for one a year.
    """

    family = "mortality"
    _workings = MortalityWorkings

    ages: tuple[float, ...] | None
    years: str | None

    def __init__(
        self,
        method: str = "catch_curve",
        *,
        priors: Mapping[str, Any] | None = None,
        name: str | None = None,
        ages: Sequence[float] | None = None,
        years: str | None = None,
    ) -> None:
        slots = _METHODS[check_choice("method", method, _METHODS)][0]
        span = None if ages is None else tuple(check_numbers("ages", ages, at_least=0))
        if span is not None and (len(span) != 2 or span[0] >= span[1]):
            raise InputError(f"ages must be a first and a last age, such as [5, 10], not {ages!r}.")
        if span is not None and method not in (*CURVES, *BY_AGE):
            raise InputError(f"{method} takes no ages. Leave it out.")
        if years is not None and check_choice("years", years, ("pooled", "separate")) and method not in CURVES:
            raise InputError(f"years applies to {', '.join(CURVES)} alone. Leave it out.")
        super().__init__(method, name, slots, priors, ages=span, years=years)
