"""The mortality estimators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.families.mortality import ages as at_age
from bayesfish.families.mortality import lengths, split, tagging
from bayesfish.families.mortality.ages_classical import catch_curves, log_ratios
from bayesfish.families.mortality.ages_table import BY_AGE, CURVES
from bayesfish.families.mortality.setup import Setup
from bayesfish.inference.estimator import Estimator, EstimatorTarget, EstimatorWorkings, Rows
from bayesfish.inference.posterior.draws import flattened, quantiles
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

    def can_leave_out(self, data: Measurements) -> bool:
        """Tell whether one observation can be left out. It cannot for recaptures, which are one multinomial."""
        return self.model.method != "tagging"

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
    """An estimator of total (Z), natural (M) or fishing (F) mortality, each per year.

    It takes a table from `read_measurements`.

    Parameters
    ----------
    method : str, default "catch_curve"
        What is estimated, and from what:

        - One Z from ages: "catch_curve", "jackson" or "chapman_robson".
        - A Z for each age: "abundance_ratios", "cohort_cpue" or "annual_catches".
        - Z from lengths: "mean_length", or its inverse "length_at_capture".
        - M and F: "unfished_stock", "mortality_on_effort" or "tagging".
    priors : dict, optional
        Those that replace the defaults, by name. The length methods need priors, or `Fixed` values, for `L_inf`, `k`,
        and `length_at_capture` or `total_mortality`. The defaults are:

        - `total_mortality`: normal with mean 0.6 and sd 5, so that fish still recruiting show as a negative Z. From
          lengths, lognormal about 0.6 with log-sd 1.2.
        - `trend` of Z with age: normal with mean 0 and sd 0.3. `age_sd`: lognormal about 0.12 with log-sd 0.7.
        - `natural_mortality`: half-normal with sd 0.7. `fishing_mortality`, or F at the greatest effort: half-normal
          with sd 1. For tagging both have sd 2.
        - `observation_sd`, `overdispersion`: lognormal about 0.15 with log-sd 0.9. Where Z is split into M and F, about
          0.12 with log-sd 0.5.
        - `length_at_capture`: uniform up to the mean length.
    name : str, optional
        The name in tables and file names.
    ages : pair of float, optional
        The first and last age to use, in years. By default from the most abundant on, and a note shows them.
    years : {"pooled", "separate"}, optional
        For a catch curve with several years, one mortality or one for each year.

    Notes
    -----
    For the methods that use ages:

    - Each sample, cohort or year has its own level of abundance.
    - Counts are negative binomial, and zeros are data. `overdispersion` is their CV beyond that of a Poisson count.
      Rates are lognormal and may not be zero. Values of Z have normal error.
    - A blank count was not observed. The ages that a sample does not list are zeros if fewer than ten fish were to be
      expected at them, and otherwise were not observed; a note counts both. Along cohorts they are never zeros.
    - Counts beside a varying `effort` are divided by it, and become rates.
    - Chapman-Robson refuses rates. It takes all older ages as zeros, so its classical estimate is too high if the old
      fish were left out. The posterior does the same only if the oldest age has fewer than five fish.

    Examples
    --------
    >>> import bayesfish as bf
    >>> ages = bf.read_measurements(bf.example("plaice_ages"))
    >>> round(float(bf.MortalityModel("catch_curve").classical(ages).loc["total_mortality", "estimate"]), 1)
    0.8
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
