"""A fishery's observations laid out on a grid of times.

Inside, catch is divided by its yearly maximum, and each index by its geometric mean.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data import intervals
from bayesfish.data.fishery import FisheryData, largest_catch
from bayesfish.errors import InputError
from bayesfish.families.biomass.spict import seasons
from bayesfish.families.biomass.spict.options import MOST_STEPS, Options
from bayesfish.families.biomass.statespace.changes import Timeline
from bayesfish.families.biomass.statespace.index_options import Groups, Integers, timed_by_model, timing_by_index
from bayesfish.inference.posterior.parameters import Floats, rounded
from bayesfish.support.text import year_list

USUAL_STEPS = 8
"""The fewest that move no estimate by a tenth of a posterior sd from that at SPiCT's 16."""
STEPS_WITH_SEASONS = 16
# Of a step. Times are written with a few decimals, so they miss the grid by a little.
_SLACK = 0.02
# The log of what is left of F in a closed season.
_LOG_CLOSED = -12.0


@dataclass(frozen=True, eq=False)
class Layout:
    """A layout puts a fishery's observations on a grid of times.

    ``rows`` has the observations as `FisheryData.to_records` gives them, and the place of each one's ``index``.
    An effort belongs to the index that is its catch rate.
    """

    data: FisheryData
    options: Options
    rows: pd.DataFrame
    steps_per_year: int
    seasons: int
    times: Floats

    @property
    def unit_catch(self) -> float:
        return largest_catch(self.data)

    def groups(self, quantity: str) -> Groups:
        return self.options.groups(quantity, self.data.index_names)

    def is_a(self, kind: str) -> Floats:
        return (self.rows["kind"] == kind).to_numpy(float)

    @cached_property
    def unit_index(self) -> Floats:
        """The geometric mean of the indices in each q group."""
        index, year = np.nonzero(np.isfinite(self.data.index.T))
        group = self.groups("q").of_index[index]
        return np.exp(np.bincount(group, np.log(self.data.index[year, index])) / np.bincount(group))

    @property
    def units(self) -> Floats:
        """The unit by which each observation is divided."""
        index = self.unit_index[self._group("q")]
        effort = self.unit_catch * self.data.effort_scale() / index
        return self.is_a("catch") * self.unit_catch + self.is_a("index") * index + self.is_a("effort") * effort

    def place_of(self, times: Any) -> Integers:
        """Give the place of the nearest time on the grid, and of the earlier of two."""
        steps = (np.asarray(times) - self.times[0]) * self.steps_per_year
        return np.ceil(steps - 0.5 - 1e-6).astype(np.int64).clip(0, len(self.times) - 1)

    @property
    def new_years(self) -> Integers:
        """The place of 1 January in each year of the catches, and in the year after them."""
        return self.place_of(self.data.years[0] + np.arange(len(self.data.catch) + 1))

    @cached_property
    def terms(self) -> pd.DataFrame:
        """What each observation adds up: for each ``step`` that it covers, a ``weight`` and its ``share`` of them."""
        parts = []
        for place, row in enumerate(self.rows.itertuples()):
            steps, weights = self._covered(row.time, row.length) if row.length else ([self.place_of(row.time)], [1.0])
            shares = np.divide(weights, np.sum(weights))
            parts.append(
                np.column_stack([[place] * len(steps), steps, shares if row.kind == "index" else weights, shares])
            )
        table = pd.DataFrame(np.vstack(parts), columns=["observation", "step", "weight", "share"])
        return table.astype({"observation": np.int64, "step": np.int64})

    def _covered(self, start: float, length: float) -> tuple[Integers, Floats]:
        """Give the steps that an interval overlaps, and by how many years."""
        ends = (start + np.array([0, length]) - self.times[0]) * self.steps_per_year
        if length * self.steps_per_year > 0.5:
            ends = np.where(np.abs(ends - ends.round()) < _SLACK, ends.round(), ends)
        steps = np.arange(max(math.floor(ends[0]), 0), min(math.ceil(ends[1]), len(self.times) - 1))
        return steps, (np.minimum(steps + 1, ends[1]) - np.maximum(steps, ends[0])) / self.steps_per_year

    @cached_property
    def is_closed(self) -> NDArray[np.bool_]:
        """Whether each time's step is in a season with no catch, or in one that never has a row."""
        catches = self.data.to_records().query("kind == 'catch'")
        middles = self.times + 0.5 / self.steps_per_year
        closed = intervals.is_closed(catches[catches["value"] > 0], middles)
        for row in catches[_is_empty_season(catches)].itertuples():
            closed |= (middles > row.time) & (middles < row.time + row.length)
        return closed

    @property
    def labels(self) -> list[str]:
        return [f"{row.series} {round(row.time, 3):.10g}" for row in self.rows.itertuples()]

    @property
    def timeline(self) -> Timeline:
        middles = (self.rows["time"] + self.rows["length"] / 2).to_numpy()
        names = np.where(self.is_a("catch"), "", np.array(self.data.index_names)[self.rows["index"]])
        return Timeline(self.data, self.times, 1 / self.steps_per_year, middles, names)

    def _group(self, quantity: str) -> Integers:
        return self.groups(quantity).of_index[self.rows["index"]]

    def numbers(self) -> dict[str, Any]:
        """Give the numbers that the equations need."""
        rows = self.rows
        terms = self.terms
        is_catch = self.is_a("catch")
        # Seasons of catch may lie outside the whole years, and have no use for an index's error.
        year = (rows["time"].astype(int) - self.data.years[0]).clip(0, len(self.data.years) - 1)
        se = self.data.se[year.to_numpy(), rows["index"]]
        return {
            "unit_catch": self.unit_catch,
            "unit_q": self.unit_index / self.unit_catch,
            "step": 1 / self.steps_per_year,
            "by_time": np.zeros(len(self.times)),
            "log_open": np.where(self.is_closed, _LOG_CLOSED, 0.0),
            "end_of_catches": self.new_years[-1],
            "in_last_year": (np.floor(self.times + 1e-9) == self.data.catch_years[-1]) / self.steps_per_year,
            "observed": rounded(np.log(rows["value"].to_numpy() / self.units)),
            "is_catch": is_catch,
            "power_of_q": self.is_a("index") - self.is_a("effort"),
            "q_group": self._group("q"),
            "q_group_counts": np.bincount(self._group("q"), 1 - is_catch),
            "sd_group": self._group("observation_sd"),
            "sd_factor": rows["sd_factor"].to_numpy(float),
            "known_variance": (1 - is_catch) * np.nan_to_num(se) ** 2,
            "is_robust": rows["kind"].isin(self.options.robust).to_numpy(float),
            "term_observation": terms["observation"].to_numpy(),
            "term_step": terms["step"].to_numpy(),
            "term_weight": terms["weight"].to_numpy(),
            "term_sees_biomass": 1 - self.is_a("effort")[terms["observation"]],
            "term_sees_fishing": 1 - self.is_a("index")[terms["observation"]],
            **seasons.basis(self.seasons, self.times),
        }


def lay_out(data: FisheryData, options: Options, end: float = -np.inf) -> Layout:
    """Lay the observations on a grid that runs from the first of them to the end of the data, or on to `end`."""
    if not data.index_names:
        raise InputError("this model needs an abundance index or effort beside the catches. Add one.")
    rows = _observations(data, options)
    shortest = rows.loc[rows["kind"] != "index", "length"].min()
    count = seasons.count_of(shortest, options.seasons)
    per_year = _steps_per_year(shortest, count, options)
    last = max(end, data.catch_years[-1] + 1, (rows["time"] + rows["length"]).max())
    steps = np.arange(math.floor(rows["time"].min() * per_year + _SLACK), math.ceil(last * per_year - _SLACK) + 1)
    return Layout(data, options, rows, per_year, count, steps / per_year)


def _is_empty_season(rows: pd.DataFrame) -> pd.Series:
    """Mark the seasons with zero catch or effort. Each is no observation, but a time without fishing."""
    return (rows["kind"] != "index") & (rows["value"] == 0) & (rows["length"] < 1 - intervals.ROUNDING)


def _observations(data: FisheryData, options: Options) -> pd.DataFrame:
    """Give the observations to fit.

    A catch rate that is only the catch over the effort would count the catch twice, so the effort replaces it.
    """
    rows = data.to_records().query("kind != 'covariate'")
    is_effort = rows["kind"] == "effort"
    is_its_rate = (rows["kind"] == "index") & (rows["series"] == data.effort_index)
    rows = rows[~(is_its_rate if data.index_is_nominal() else is_effort)].reset_index(drop=True)
    rows = rows[~_is_empty_season(rows)].reset_index(drop=True)
    for kind, zeros in rows[rows["value"] <= 0].groupby("kind"):
        raise InputError(
            f"the {kind} is zero in {year_list(zeros['time'].astype(int).unique().tolist())}, which lognormal errors "
            "cannot give. Give a small amount if there was almost no fishing, or leave the cell empty if it is unknown."
        )
    for name, timing in timing_by_index(data, options).items():
        own = (rows["kind"] == "index") & (rows["series"] == name)
        own &= rows["length"].isna() | (name in timed_by_model(data, options))
        rows.loc[own, "time"] = np.floor(rows["time"]) + (0 if timing == "mean" else min(timing, 1 - 1e-9))
        rows.loc[own, "length"] = float(timing == "mean")
    names = rows["series"].where(rows["kind"] == "index", data.effort_index or data.index_names[0])
    rows["index"] = names.map(data.index_names.index)
    return rows.sort_values(["kind", "index", "time"], kind="stable", ignore_index=True)


def _steps_per_year(shortest: float, season_count: int, options: Options) -> int:
    intervals = min(max(round(1 / shortest), 1), MOST_STEPS)
    if options.steps_per_year is None:
        return intervals * math.ceil((STEPS_WITH_SEASONS if season_count > 1 else USUAL_STEPS) / intervals)
    if season_count > 1 and options.steps_per_year < 2 * season_count:
        raise InputError(f"{season_count} seasons need at least {2 * season_count} steps a year. Raise steps_per_year.")
    return options.steps_per_year
