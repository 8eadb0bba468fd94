"""Number the cells, the states and the observations, so that the equations can be written on plain vectors.

A cell is one age in one year, and the cells run through the ages of each year in turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data.ages import CATCH, AgeData, Survey
from bayesfish.errors import InputError, located, unknown
from bayesfish.families.ages.options import Options
from bayesfish.inference.posterior.parameters import Floats

Integers = NDArray[np.int64]

_FIRST_GUESS_OF_F = 0.3
# The sd of the change in log q from one age to the next: wide among the youngest, and narrow among the oldest.
_Q_STEP_OF_THE_YOUNG, _Q_STEP_OF_THE_OLD, _Q_STEP_FADING = 1.5, 0.15, 1.5


def _grouped(ages: Integers, firsts: Sequence[int] | None, what: str) -> Integers:
    """Give each age the first age of its group. By default, only the two oldest share one."""
    if firsts is None:
        return np.minimum(ages, ages[max(len(ages) - 2, 0)])
    if firsts[0] != ages[0] or firsts[-1] > ages[-1]:
        raise InputError(f"{what} is {list(firsts)}, for the ages {ages[0]}-{ages[-1]}. Begin it at {ages[0]}.")
    return np.array(firsts)[np.searchsorted(firsts, ages, side="right") - 1]


@dataclass(frozen=True)
class Layout:
    data: AgeData
    options: Options

    def check(self) -> None:
        with_ages = [survey.name for survey in self.data.surveys if survey.ages]
        without_ages = [name for name in self.data.index_names if name not in with_ages]
        valid = {"follows": without_ages, "sd_groups": [CATCH, *with_ages], "correlated_ages": [CATCH, *with_ages]}
        for option, names in self.options.named_series.items():
            for name in set(names) - set(valid.get(option, with_ages)):
                with located(option):
                    raise unknown("series", name, valid.get(option, with_ages))

    @cached_property
    def cells(self) -> Integers:
        return np.arange(len(self.data.years) * len(self.data.ages)).reshape(len(self.data.years), -1)

    @cached_property
    def is_fished(self) -> NDArray[np.bool_]:
        return (self.data.catch_at_age > 0).any(axis=0)

    @cached_property
    def _fishing_groups(self) -> Integers:
        return _grouped(self.data.ages[self.is_fished], self.options.fishing_groups, "fishing_groups")

    @cached_property
    def fishing_ages(self) -> Integers:
        """The first age of each state of F."""
        return np.unique(self._fishing_groups)

    @cached_property
    def fishing_states(self) -> Integers:
        return np.arange(len(self.data.years) * len(self.fishing_ages)).reshape(len(self.data.years), -1)

    @cached_property
    def _state_of_age(self) -> Integers:
        states = np.zeros(len(self.data.ages), dtype=int)
        states[self.is_fished] = np.searchsorted(self.fishing_ages, self._fishing_groups)
        return states

    @cached_property
    def _fishing_sd_groups(self) -> Integers:
        firsts = self.options.fishing_sd_groups or self.fishing_ages[:1].tolist()
        return _grouped(self.fishing_ages, firsts, "fishing_sd_groups")

    @cached_property
    def seen(self) -> pd.DataFrame:
        """A row for each value that the model uses, by series, year and age. An index without ages has the age -1."""
        data = self.data
        catch = np.where(self.is_fished, data.catch_at_age, np.nan)
        tables = [
            self._rows(CATCH, catch, data.ages),
            *(self._rows(one.name, one.values, one.ages) for one in data.surveys),
        ]
        return pd.concat(tables, ignore_index=True)

    def _rows(self, name: str, values: Floats, own_ages: Any) -> pd.DataFrame:
        ages = np.array(own_ages if len(own_ages) else [-1])
        has_values = (values > 0).any(axis=0)
        is_used = (values >= 0) if self.options.is_pooled else (values > 0)
        year, column = np.nonzero(is_used & has_values & (values > 0).any(axis=1, keepdims=True))
        default_q_groups = ages.tolist() if self.options.is_pooled else None
        sd_groups = _grouped(ages, self.options.sd_groups.get(name, ages[:1].tolist()), f"sd_groups of {name}")
        q_groups = _grouped(ages, self.options.q_groups.get(name, default_q_groups), f"q_groups of {name}")
        known = ages[has_values]
        middle, half_range = (known[-1] + known[0]) / 2, max((known[-1] - known[0]) / 2, 2)
        return pd.DataFrame(
            {
                "series": name,
                "year": year,
                "age": ages[column],
                "value": values[year, column],
                "least": np.where(values > 0, values, np.inf).min(axis=0)[column],
                "sd_group": [name if sd_groups[-1] == sd_groups[0] else f"{name} {age}" for age in sd_groups[column]],
                "q_age": q_groups[column],
                "relative_age": (ages[column] - middle) / half_range,
            }
        )

    @cached_property
    def observed(self) -> pd.DataFrame:
        """The rows of `seen` that are above zero. ``place`` is each one's row there."""
        return self.seen[self.seen["value"] > 0].reset_index(names="place")

    @cached_property
    def of_surveys(self) -> pd.DataFrame:
        return self.seen[self.seen["series"] != CATCH]

    @cached_property
    def catchabilities(self) -> pd.MultiIndex:
        """The survey and the first age of each q."""
        keys = self.of_surveys[["series", "q_age"]].drop_duplicates()
        order = np.lexsort([keys["q_age"], pd.factorize(keys["series"])[0]])
        return pd.MultiIndex.from_frame(keys.iloc[order])

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """By dimension of a parameter, its labels."""
        several = self.observed.groupby("series", sort=False)["age"].nunique()
        by_age = several.index[several > 1].tolist()
        chosen = self.options.correlated_ages
        by_sd = self.seen.assign(order=pd.factorize(self.seen["series"])[0]).sort_values(["order", "age"])
        return {
            "fishing_sd_group": [str(age) for age in np.unique(self._fishing_sd_groups)],
            "catch_sd_group": by_sd.loc[by_sd["series"] == CATCH, "sd_group"].unique().tolist(),
            "survey_sd_group": by_sd.loc[by_sd["series"] != CATCH, "sd_group"].unique().tolist(),
            "series_by_age": by_age,
            "correlated_series": [name for name in by_age if (name != CATCH if chosen is None else name in chosen)],
            "survey": list(self.data.index_names),
        }

    @property
    def coords(self) -> dict[str, list[Any]]:
        years, ages = self.data.years.tolist(), self.data.ages.tolist()
        rows = self.observed
        return self.groups | {
            "year": self.data.catch_years.tolist(),
            "state_year": years,
            "age": ages,
            "cell": [f"{year} {age}" for year in years for age in ages],
            "fishing_state": [f"{year} {age}" for year in years for age in self.fishing_ages],
            "catchability": [label_of(name, age) for name, age in self.catchabilities],
            "observation": [
                label_of(f"{name} {years[year]}", age)
                for name, year, age in zip(rows["series"], rows["year"], rows["age"], strict=True)
            ],
        }

    def numbers(self) -> dict[str, NDArray[Any]]:
        """Give every number of the density but those of the priors."""
        numbers = self._of_the_stock() | self._of_the_catches() | self._of_the_surveys() | self._of_the_errors()
        return {name: np.ravel(each) for name, each in numbers.items()}

    def _of_the_stock(self) -> dict[str, Any]:
        data, cells, states = self.data, self.cells, self.fishing_states
        years = np.arange(len(cells))
        steps = np.arange(states[1:].size).reshape(len(years) - 1, -1)
        has_younger = np.arange(states.shape[1]) > 0
        return {
            "natural_mortality": data.natural_mortality,
            "fecundity": data.stock_weight * data.maturity,
            "f_before_spawning": data.f_before_spawning,
            "m_before_spawning": data.m_before_spawning,
            "year_of_cell": years[:, None] + 0 * cells,
            "zero_by_year": 0.0 * years,
            "state_of_cell": states[:, self._state_of_age],
            "is_fished": self.is_fished + 0.0 * cells,
            "first_cells": cells[0],
            "first_states": states[0],
            "first_log_numbers": self.rough_log_numbers[0],
            "later_states": states[1:],
            "earlier_states": states[:-1],
            "younger_step": steps - has_younger,
            "has_younger_step": has_younger + 0.0 * steps,
            "fishing_sd_group": np.unique(self._fishing_sd_groups, return_inverse=True)[1] + 0 * steps,
            "recruit_cells": cells[:, 0],
            "spawning_year": np.maximum(years - data.ages[0], 0),
            "survivor_cells": cells[1:, 1:],
            "year_before": cells[:-1, :-1],
            "same_age_before": cells[:-1, 1:],
            "is_plus_group": (data.plus_group & (data.ages[1:] == data.ages[-1])) + 0.0 * cells[1:, 1:],
        }

    def _of_the_catches(self) -> dict[str, Any]:
        rows = self.seen[self.seen["series"] == CATCH]
        return {"catch_cells": self.cells[rows["year"], rows["age"] - self.data.ages[0]]}

    def per_fish(self, survey: Survey, age: int) -> Floats:
        """Give what one fish of each year and age adds to one column of a survey, before q and mortality."""
        data = self.data
        if survey.ages:
            has_plus_group = survey.has_plus_group or survey.name in self.options.survey_plus_groups
            return (
                (data.ages == age) | ((data.ages > age) & has_plus_group & (age == survey.ages[-1]))
            ) + 0.0 * self.cells
        return data.stock_weight * (data.maturity if self.sees_spawners(survey) else 1)

    def sees_spawners(self, survey: Survey) -> bool:
        return not survey.ages and self.options.follows.get(survey.name, survey.follows) == "ssb"

    def _of_the_surveys(self) -> dict[str, Any]:
        """Each value of a survey is a sum of terms, with one for each cell that it sees."""
        data, rows = self.data, self.of_surveys.reset_index(drop=True)
        surveys = {survey.name: survey for survey in data.surveys}
        terms = []
        for (name, age), own in rows.groupby(["series", "age"], sort=False):
            survey, years = surveys[name], own["year"].to_numpy()
            weights = self.per_fish(survey, age)
            row, column = np.nonzero(weights[years])
            at = years[row], column
            shares = [np.full(len(row), survey.timing)] * 2
            if self.sees_spawners(survey):
                shares = [data.f_before_spawning[at], data.m_before_spawning[at]]
            terms.append((own.index.to_numpy()[row], self.cells[at], weights[at], *shares))
        names = ("term_row", "term_cell", "term_weight", "term_share_of_f", "term_share_of_m")
        q_surveys, q_ages = (self.catchabilities.get_level_values(level).to_numpy() for level in (0, 1))
        older = 1 + np.flatnonzero(q_surveys[1:] == q_surveys[:-1])
        youth = np.exp(-(q_ages[older - 1] - max(data.ages[0], 1)) / _Q_STEP_FADING)
        return dict(zip(names, map(np.concatenate, zip(*terms, strict=True)), strict=True)) | {
            "zero_by_survey_row": np.zeros(len(rows)),
            "q_of_row": self.catchabilities.get_indexer(pd.MultiIndex.from_frame(rows[["series", "q_age"]])),
            "zero_by_q": np.zeros(len(q_ages)),
            "older_q": older,
            "younger_q": older - 1,
            "q_step_sd": _Q_STEP_OF_THE_OLD + _Q_STEP_OF_THE_YOUNG * youth,
        }

    def _of_the_errors(self) -> dict[str, Any]:
        """Link each observation to the next younger of its year, and to its own age in the year before."""
        seen, rows, groups = self.seen, self.observed, self.groups
        places = np.arange(len(rows))
        series, year, age = (rows[name].to_numpy() for name in ("series", "year", "age"))
        lookup = pd.MultiIndex.from_arrays([series, year, age])

        def place_of(years: Integers, ages: Integers) -> Integers:
            return lookup.get_indexer(pd.MultiIndex.from_arrays([series, years, ages]))

        younger = np.maximum(places - 1, 0)
        correlated = pd.Index(groups["correlated_series"]).get_indexer(series)
        has_younger = (places > 0) & (series[younger] == series) & (year[younger] == year) & (correlated >= 0)
        earlier, both = place_of(year - 1, age), place_of(year - 1, age[younger])
        has_earlier = (earlier >= 0) & (series != CATCH) & ((both >= 0) | ~has_younger)
        by_age = pd.Index(groups["series_by_age"]).get_indexer(seen["series"])
        zeros = seen[seen["value"] == 0]
        return {
            "sd_group": pd.Index([*groups["catch_sd_group"], *groups["survey_sd_group"]]).get_indexer(seen["sd_group"]),
            "series_by_age": np.maximum(by_age, 0),
            "relative_age": seen["relative_age"].to_numpy() * (by_age >= 0),
            "observed_rows": rows["place"].to_numpy(),
            "log_observed": np.log(rows["value"].to_numpy()),
            "zero_rows": zeros.index.to_numpy(),
            "log_least": np.log(zeros["least"].to_numpy()),
            "younger": younger,
            "has_younger": has_younger * 1.0,
            "age_gap": np.where(has_younger, age - age[younger], 1.0),
            "correlated_series": np.maximum(correlated, 0),
            "earlier": np.maximum(earlier, 0),
            "earlier_and_younger": np.maximum(both, 0),
            "has_earlier": has_earlier * 1.0,
            "survey": np.maximum(pd.Index(groups["survey"]).get_indexer(series), 0),
        }

    @cached_property
    def rough_log_numbers(self) -> Floats:
        """A first guess, by year and age: the catch at a moderate F, and for the young what their cohort came to."""
        data = self.data
        caught = pd.DataFrame(np.log(np.where(data.catch_at_age > 0, data.catch_at_age, np.nan)))
        caught = caught.reindex(range(len(data.years))).interpolate(limit_direction="both")
        guess = caught.T.interpolate(limit_direction="both").T.to_numpy() - np.log(_FIRST_GUESS_OF_F)
        for age in reversed(range(len(data.ages) - 2)):
            later = np.append(guess[1:, age + 1], guess[-1, age + 1])
            guess[:, age] = np.maximum(guess[:, age], later + data.natural_mortality[:, age])
        return guess

    @cached_property
    def rough_log_fishing(self) -> Floats:
        catch = np.where(self.data.catch_at_age > 0, self.data.catch_at_age, np.nan)[:, self.is_fished]
        by_age = np.nanmean(np.log(catch) - self.rough_log_numbers[: len(catch), self.is_fished], axis=0)
        return by_age[np.searchsorted(self.data.ages[self.is_fished], self.fishing_ages)] + 0.0 * self.fishing_states


def label_of(name: str, age: int) -> str:
    return name if age < 0 else f"{name} {age}"
