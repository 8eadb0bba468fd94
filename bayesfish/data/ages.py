"""Catches, surveys and biology by year and age."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.errors import InputError, unknown
from bayesfish.support.text import year_list

Floats = NDArray[np.float64]

BIOLOGY = ("stock_weight", "maturity", "natural_mortality", "f_before_spawning", "m_before_spawning")
OF_THE_CATCH = ("catch_at_age", "catch_weight")
CATCH = "catch"
LEAST_YEARS = 8


@dataclass(frozen=True, eq=False)
class Survey:
    """``values`` has a row for each year of the data, and a column for each of its ``ages``, or one if it has none.

    ``timing`` is the share of the year gone by. An index without ages ``follows`` "ssb" or "biomass".
    """

    name: str
    values: Floats
    ages: tuple[int, ...]
    timing: float
    has_plus_group: bool = False
    follows: str = "ssb"


@dataclass(frozen=True, eq=False, repr=False)
class AgeData:
    """Catches, surveys and biology by year and age, as `read_ages` returns them.

    Attributes
    ----------
    name : str
        The name in titles.
    years, ages : numpy.ndarray
        From the first to the last in the catch or in any survey.
    catch_at_age, catch_weight : numpy.ndarray
        The numbers caught and the weight of one fish, by age and by year up to the last catch; NaN where the catch is
        missing.
    stock_weight, maturity, natural_mortality : numpy.ndarray
        By year and age.
    f_before_spawning, m_before_spawning : numpy.ndarray
        The shares of the year's fishing and natural mortality that come before spawning.
    surveys : tuple
        Each has a `name`, its `ages`, its `values` by year and age, and its `timing` as a share of the year.
    fbar_ages : tuple of int
        The first and the last age of the mean fishing mortality, Fbar.
    plus_group : bool
        Whether the last age holds all older fish too.
    notes : tuple of str
        What the reader left out or assumed.
    units : dict of str to str
        That of the "catch" in weight, where known. It labels figures, and converts nothing.
    """

    name: str
    years: NDArray[np.int64]
    ages: NDArray[np.int64]
    catch_at_age: Floats
    catch_weight: Floats
    stock_weight: Floats
    maturity: Floats
    natural_mortality: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats
    surveys: tuple[Survey, ...]
    fbar_ages: tuple[int, int]
    plus_group: bool
    notes: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for array in (*vars(self).values(), *(survey.values for survey in self.surveys)):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @property
    def catch_years(self) -> NDArray[np.int64]:
        """The years up to the last catch."""
        return self.years[: len(self.catch_at_age)]

    @property
    def catch(self) -> Floats:
        """The weight caught in each year; NaN in a year with no catch at age."""
        is_given = np.isfinite(self.catch_at_age).any(axis=1)
        return np.where(is_given, np.nansum(self.catch_at_age * self.catch_weight, axis=1), np.nan)

    @property
    def index_names(self) -> tuple[str, ...]:
        """The names of the surveys."""
        return tuple(survey.name for survey in self.surveys)

    def year_so_far(self) -> tuple[float, float]:
        """Give the catch already landed in the year after the last, and the share of that year still to come.

        Returns
        -------
        tuple of float
            0 and 1, since catches at age are of whole years.
        """
        return 0.0, 1.0

    def until(self, year: int) -> Self:
        """Give the data as they stood with the catches up to a year.

        Parameters
        ----------
        year : int
            The last year of the catch. A survey that now runs past the last catch does so by as much.

        Returns
        -------
        AgeData
            Without any survey that had fewer than two years by then.
        """
        dropped = max(int(self.catch_years[-1]) - year, 0)
        catch_count, count = len(self.catch_years) - dropped, len(self.years) - dropped
        if catch_count < LEAST_YEARS:
            raise InputError(f"up to {year} there are fewer than {LEAST_YEARS} years of catch at age.")
        surveys = []
        for survey in self.surveys:
            taken = np.flatnonzero((survey.values >= 0).any(axis=1))
            known = max(catch_count, taken[-1] + 1 - dropped)
            values = np.where(np.arange(count)[:, None] < known, survey.values[:count], np.nan)
            if (values > 0).any(axis=1).sum() >= 2:
                surveys.append(replace(survey, values=values))
        if not surveys:
            raise InputError(f"up to {year} there is no survey.")
        cut: dict[str, Any] = {name: getattr(self, name)[:count] for name in ("years", *BIOLOGY)}
        cut |= {name: getattr(self, name)[:catch_count] for name in OF_THE_CATCH}
        return replace(self, **cut, surveys=tuple(surveys))

    def without(self, name: str) -> Self:
        """Leave out one survey.

        Parameters
        ----------
        name : str
            One of `index_names`.

        Returns
        -------
        AgeData
            With the same years and ages.
        """
        if name not in self.index_names:
            raise unknown("survey", name, self.index_names)
        if len(self.surveys) == 1:
            raise InputError("it is the only survey, and catches alone cannot tell the size of a stock.")
        return replace(self, surveys=tuple(survey for survey in self.surveys if survey.name != name))

    def to_frame(self) -> pd.DataFrame:
        """Give the data as one long table, which `read_ages` reads back as the same.

        Returns
        -------
        pandas.DataFrame
            Indexed by `series`, `year` and `age`, with the `value` and a survey's `timing`. A plus group's age ends
            in "+", and an index without ages has none.
        """

        def rows(series: str, values: Floats, ages: Any, timing: float = np.nan, *, plus: bool) -> pd.DataFrame:
            labels = [f"{age}{'+' if plus and age == ages[-1] else ''}" for age in ages] or [""]
            cells = pd.MultiIndex.from_product([[series], self.years[: len(values)], labels])
            return pd.DataFrame({"value": values.ravel(), "timing": timing}, cells).dropna(subset="value")

        tables = [
            rows(name, getattr(self, name), self.ages, plus=self.plus_group) for name in (*OF_THE_CATCH, *BIOLOGY)
        ]
        tables += [rows(one.name, one.values, one.ages, one.timing, plus=one.has_plus_group) for one in self.surveys]
        return pd.concat(tables).rename_axis(["series", "year", "age"])

    def to_dict(self) -> dict[str, Any]:
        """Give the data as plain values, for a saved fit.

        Returns
        -------
        dict
            What `from_dict` takes.
        """

        def plain(record: Any) -> dict[str, Any]:
            values = {each.name: getattr(record, each.name) for each in fields(record)}
            return {name: each.tolist() if isinstance(each, np.ndarray) else each for name, each in values.items()}

        return plain(self) | {"surveys": list(map(plain, self.surveys))}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Rebuild the data of a saved fit.

        Parameters
        ----------
        stored : dict
            What `to_dict` gave.

        Returns
        -------
        AgeData
            The same data.
        """
        surveys = (
            each | {"values": np.array(each["values"]), "ages": tuple(each["ages"])} for each in stored["surveys"]
        )
        arrays = {name: np.array(stored[name]) for name in ("years", "ages", *OF_THE_CATCH, *BIOLOGY)}
        tuples = {name: tuple(stored[name]) for name in ("fbar_ages", "notes")}
        rebuilt: dict[str, Any] = {**stored, **arrays, **tuples, "surveys": tuple(Survey(**each) for each in surveys)}
        return cls(**rebuilt)

    def __repr__(self) -> str:
        ages = f"{self.ages[0]}-{self.ages[-1]}{'+' * self.plus_group}"
        return (
            f"{self.name}: catch at age {year_list(self.catch_years.tolist())}, ages {ages}, "
            f"Fbar {self.fbar_ages[0]}-{self.fbar_ages[1]}; surveys {', '.join(self.index_names)}"
        )
