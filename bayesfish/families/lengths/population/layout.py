"""Number the ages, years, cohorts and length cells of the population, and set the data in those places."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.data.lengths import LengthData
from bayesfish.errors import InputError
from bayesfish.families.lengths.life_history import Priors
from bayesfish.families.lengths.options import FOLLOWED
from bayesfish.families.lengths.samples import Samples
from bayesfish.inference.posterior.arrays import places_of_product
from bayesfish.inference.posterior.parameters import Floats, rounded
from bayesfish.support.arguments import check_choice
from bayesfish.support.text import year_list

CATCH_SD = 0.15
_NO_FISHING = 1e-9
_FIRST_YEARS, _PEAK_YEARS = 3, 5
# The plus group starts where fish have 95% of L_inf, or 1% of an unfished cohort is left.
_K_TIMES_AGE, _M_TIMES_AGE = 3.0, 4.6
_OLDEST = 4, 30
_LONGEST = 1.35


@dataclass(frozen=True)
class Layout:
    data: LengthData
    priors: Priors
    follows: Mapping[str, str]

    @cached_property
    def fishery(self) -> FisheryData:
        if self.data.fishery is None:
            raise InputError(
                "it needs the yearly catches too. Give their table as FILE and the lengths with --lengths (catches= in "
                "read_lengths), or use lbspr."
            )
        return self.data.fishery

    @cached_property
    def years(self) -> Any:
        """Those of the catches, and the next."""
        return np.append(self.fishery.catch_years, self.fishery.catch_years[-1] + 1)

    @cached_property
    def ages(self) -> Any:
        medians = self.priors.medians
        oldest = math.ceil(min(_K_TIMES_AGE / medians["k"], _M_TIMES_AGE / medians["natural_mortality"]))
        return np.arange(np.clip(oldest, *_OLDEST) + 1)

    @cached_property
    def samples(self) -> Samples:
        data, kept = self.data, np.isin(self.data.years, self.years)
        if not kept.any():
            raise InputError(
                f"the lengths are of {year_list(data.years)}, and the catches of {year_list(self.years[:-1])}. Check "
                "the years."
            )
        return Samples(
            replace(data, years=data.years[kept], counts=data.counts[kept], sample_sizes=data.sample_sizes[kept])
        )

    @cached_property
    def catch_unit(self) -> float:
        """The highest mean catch of five years, over M."""
        peak = pd.Series(self.fishery.catch).dropna().rolling(_PEAK_YEARS).mean().max()
        return float(peak / self.priors.medians["natural_mortality"])

    @cached_property
    def index_values(self) -> pd.DataFrame:
        """A row for each, with its ``series``, the year ``x``, the value ``observed`` and its ``se``."""
        fishery = self.fishery
        index, year = np.nonzero(fishery.index.T > 0)
        series = np.array(fishery.index_names, dtype=str)[index]
        values = {"observed": fishery.index[year, index], "se": np.nan_to_num(fishery.se[year, index])}
        return pd.DataFrame({"series": series, "x": fishery.years[year], "index": index} | values)

    @cached_property
    def index_units(self) -> Floats:
        """The geometric mean of each index."""
        return np.exp(np.log(self.index_values["observed"]).groupby(self.index_values["index"]).mean().to_numpy())

    @cached_property
    def cell_edges(self) -> Floats:
        middle, high = self.priors.in_use["L_inf"].quantile([0.5, 0.975]) / self.samples.scale
        return self.samples.cell_edges(middle, _LONGEST * high)

    @property
    def coords(self) -> dict[str, Any]:
        return {
            "year": self.years[:-1].tolist(),
            "state_year": self.years.tolist(),
            "sample": self.samples.data.years.tolist(),
            "age": self.ages.tolist(),
            "cohort": list(range(self.years[0] - self.ages[-1], self.years[-1] + 1)),
            "length_class": (self.samples.middles * self.samples.scale).tolist(),
            "index": list(self.fishery.index_names),
        }

    def inputs(self) -> dict[str, Any]:
        catch = self.fishery.catch
        catches = {
            "years_with_catch": np.flatnonzero(catch > 0),
            "log_catches": rounded(np.log(catch[catch > 0] / self.catch_unit)),
            "is_fished": np.where(catch == 0, _NO_FISHING, 1.0),
            "share_of_catch": rounded(np.nan_to_num(catch) / np.nansum(catch)),
            "first_years": np.arange(_FIRST_YEARS),
        }
        indices = self._of_indices() if self.fishery.index_names else {}
        return self.samples.inputs() | self._of_growth() | self._of_cells() | catches | indices

    def _of_growth(self) -> dict[str, Any]:
        edges, ages, classes = self.cell_edges, len(self.ages), len(self.samples.middles)
        lengths = (edges[:-1] + edges[1:]) / 2
        age_of_edge, edge = np.indices((ages, len(edges))).reshape(2, -1)
        age, cell = np.indices((ages, len(lengths))).reshape(2, -1)
        return {
            "age": 1.0 * self.ages,
            "is_plus_group": 1.0 * (self.ages == self.ages[-1]),
            "lengths": lengths,
            "age_of_edge": age_of_edge,
            "length_of_edge": np.concatenate([[-edges[-1]], edges[1:-1], [3 * edges[-1]]])[edge],
            "age_of_key": age,
            "cell_of_key": cell,
            "lower_edge": age * len(edges) + cell,
            "upper_edge": age * len(edges) + cell + 1,
            "age_and_class_of_key": age * classes + self.samples.class_of(lengths)[cell],
            "zero_by_age_and_class": np.zeros(ages * classes),
        }

    def _of_cells(self) -> dict[str, Any]:
        """A cohort's steps are its years of life. Those before the first catch point to the initial mortality."""
        years, ages = len(self.years), len(self.ages)
        year, age = np.indices((years, ages)).reshape(2, -1)
        cohort = year - age + ages - 1
        born, lived = np.indices((years + ages - 1, ages)).reshape(2, -1)
        year_of_step = np.clip(born + lived - (ages - 1), -1, years - 1)
        sampled = self.samples.data.years - self.years[0]
        return {
            "zero_by_year": np.zeros(years),
            "year_of_cell": year,
            "age_of_cell": age,
            "rate_of_cell": np.minimum(year, years - 2),
            "cohort_of_cell": cohort,
            "is_plus_cell": 1.0 * (age == ages - 1),
            "plus_cells": np.flatnonzero(age == ages - 1),
            "steps_of_cohorts": (year_of_step + 1) * ages + lived,
            "birth_of_cell": cohort * ages,
            "step_of_cell": cohort * ages + age,
            "mean_of_cohort": np.maximum(np.arange(years + ages - 1) - (ages - 2), 0),
            "sampled_cells": np.flatnonzero(np.isin(year, sampled)),
        } | places_of_product(len(sampled), ages, len(self.samples.middles))

    def _of_indices(self) -> dict[str, Any]:
        names, values, years, ages = self.fishery.index_names, self.index_values, len(self.years), len(self.ages)
        kinds = np.array([FOLLOWED.index(self.follows.get(name, FOLLOWED[0])) for name in names])
        index, year, age = np.indices((len(names), years, ages)).reshape(3, -1)
        return {
            "zero_by_index": np.zeros(len(names)),
            "kind_of_index": (kinds[:, None] * ages + self.ages).ravel(),
            "cell_of_term": year * ages + age,
            "fish_of_term": index * ages + age,
            "row_of_term": index * years + year,
            "zero_by_row": np.zeros(len(names) * years),
            "index_of_row": np.repeat(np.arange(len(names)), years),
            "row_of_value": (values["index"] * years + values["x"] - self.years[0]).to_numpy(),
            "index_of_value": values["index"].to_numpy(),
            "log_index": rounded(np.log(values["observed"].to_numpy() / self.index_units[values["index"]])),
            "index_se": values["se"].to_numpy(),
        }

    def check(self) -> None:
        fishery = self.fishery
        for name in self.follows:
            check_choice("index in follows", name, fishery.index_names)
        if np.isnan(fishery.catch).any() and not fishery.estimate_gaps:
            raise InputError("some catches are missing. Give them, or pass --missing-catch estimate.")
        self.priors.check(self.data)

    def left_out(self) -> list[str]:
        """Say what the model makes no use of."""
        notes = []
        if len(unused := np.setdiff1d(self.data.years, self.years)):
            notes.append(f"The lengths of {year_list(unused)} are left out, since the catches do not reach them.")
        if (self.fishery.index == 0).any():
            notes.append("An index value of zero is left out, since its error is lognormal.")
        if not self.fishery.is_yearly:
            notes.append("Seasons, timings and covariates are not used. Each index sees the mean of its year.")
        return notes
