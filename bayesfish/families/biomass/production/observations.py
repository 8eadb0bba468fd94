"""A fishery's table laid out for the equations: scaled, one entry per observation, indices grouped."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData, largest_catch
from bayesfish.data.parsing import headers
from bayesfish.errors import InputError, located
from bayesfish.families.biomass.production.options import Options
from bayesfish.families.biomass.statespace.index_options import (
    Groups,
    Integers,
    by_year,
    is_catch_rate,
    timed_by_model,
    timing_arrays,
    timing_by_index,
)
from bayesfish.inference.posterior.parameters import Floats, rounded
from bayesfish.support.arguments import check_choice
from bayesfish.support.text import year_list

_LEAST_GAP_LOG_SD = 0.2


@dataclass(frozen=True)
class Observations:
    unit_catch: float
    catch: Floats
    catch_log_sd: Floats
    q_groups: Groups
    sd_groups: Groups
    unit_index: Floats  # by q group
    # One entry per observation, ordered by index and then by year:
    index: Integers
    year: Integers
    timing: Floats
    sees_mean: Floats
    log_index: Floats
    known_variance: Floats
    sd_factor: Floats
    changes: Floats  # 1 if its catchability may change
    log_range: Floats  # of the area over the last year's, if that bears on it

    @property
    def q_group(self) -> Integers:
        return self.q_groups.of_index[self.index]

    @property
    def sd_group(self) -> Integers:
        return self.sd_groups.of_index[self.index]

    @property
    def next_year(self) -> Integers:
        return self.year + (self.timing > 0) - self.ahead.astype(int)

    @property
    def ahead(self) -> Floats:
        """An indicator that is 1 for a survey during the year after the last catch."""
        return 1.0 * ((self.year == len(self.catch)) & (self.timing > 0))

    @property
    def state_count(self) -> int:
        """The number of states. The year after the last catch has one only if an observation reaches into it."""
        return max(len(self.catch), int(self.next_year.max(initial=0)) + 1)

    @property
    def fished_on(self) -> Integers:
        """The years with a catch that are followed by another."""
        return np.flatnonzero((self.catch[:-1] > 0) & (self.catch[1:] > 0))

    @property
    def catch_change(self) -> Floats:
        """The change in log catch from each year of `fished_on` to the next."""
        return np.log(self.catch[self.fished_on + 1] / self.catch[self.fished_on])

    @property
    def unit_q(self) -> Floats:
        return self.unit_index / self.unit_catch


def lay_out(data: FisheryData, options: Options) -> Observations:
    if np.isnan(data.catch).any() and not data.estimate_gaps:
        missing = year_list(data.catch_years[np.isnan(data.catch)].tolist())
        raise InputError(
            f"the catch of {missing} is missing, and this model cannot skip it. Use 'estimate' for 'skip'."
        )
    index, year = np.nonzero(np.isfinite(data.index.T))
    q_groups = options.groups("q", data.index_names)
    group = q_groups.of_index[index]
    log_index = np.log(data.index[year, index])
    log_unit = np.bincount(group, log_index) / np.bincount(group)
    given = _as_the_table_has_them(data, index, year)
    sees_mean, timing = (each[index] for each in timing_arrays(data, options))
    from_table = given["timing"].notna() & ~given["series"].isin(timed_by_model(data, options))
    timing = np.where(from_table & (sees_mean == 0), given["timing"], timing)
    # A year with no catch has no mean biomass, so there a catch rate sees its start.
    sees_mean *= year < len(data.catch)
    unit_catch = largest_catch(data)
    catch, catch_log_sd = _catches(rounded(data.catch / unit_catch), options.catch_log_sd * catch_sd_factors(data))
    changes = np.isin(np.array(data.index_names)[index], changing_indices(data, options)).astype(float)
    se = np.nan_to_num(data.se[year, index], nan=options.default_se)
    return Observations(
        unit_catch=unit_catch,
        catch=catch,
        catch_log_sd=catch_log_sd,
        q_groups=q_groups,
        sd_groups=options.groups("observation_sd", data.index_names),
        unit_index=np.exp(log_unit),
        index=index,
        year=year,
        timing=timing,
        sees_mean=sees_mean,
        log_index=rounded(log_index - log_unit[group]),
        known_variance=se**2,
        sd_factor=given["sd_factor"].to_numpy(float),
        changes=changes,
        log_range=_log_range(data, year, changes) if options.shrinking_range else 0 * changes,
    )


def _as_the_table_has_them(data: FisheryData, index: Integers, year: Integers) -> pd.DataFrame:
    names = np.array(data.index_names, dtype=object)[index]
    if data.is_yearly:
        return pd.DataFrame({"series": names, "timing": np.nan, "sd_factor": 1.0})
    wanted = pd.MultiIndex.from_arrays([names, data.years[year]], names=["series", "year"])
    return by_year(data, "index").reindex(wanted).reset_index()


def catch_sd_factors(data: FisheryData) -> Floats:
    if data.is_yearly:
        return np.ones(len(data.catch))
    return by_year(data, "catch")["sd_factor"]["catch"].reindex(data.catch_years, fill_value=1).to_numpy()


def _catches(catch: Floats, log_sd: Floats) -> tuple[Floats, Floats]:
    """Give the median and log-sd of each year's catch. A gap is bridged as a random walk would be."""
    years = np.arange(len(catch))
    known = np.isfinite(catch)
    spread = log_sd.copy()
    if not known.all():
        steps = np.diff(np.log(np.where(catch > 0, catch, np.nan)))
        steps = steps[np.isfinite(steps)]
        # The median keeps the first years of a fishery, with their huge relative steps, from counting.
        step_sd = 1.4826 * np.median(np.abs(steps)) if steps.size else 0.0
        distance = np.abs(years[~known, None] - years[known]).min(axis=1)
        spread[~known] = np.hypot(log_sd[~known], max(step_sd, _LEAST_GAP_LOG_SD) * np.sqrt(distance))
    return np.interp(years, years[known], catch[known]), spread


def changing_indices(data: FisheryData, options: Options) -> list[str]:
    """List the indices whose catchability may change."""
    if options.changing_catchability is None:
        timings = timing_by_index(data, Options())
        return [name for name in data.index_names if is_catch_rate(data, name) or timings[name] == "mean"]
    with located("changing_catchability"):
        return [check_choice("index", name, data.index_names) for name in options.changing_catchability]


def _log_range(data: FisheryData, year: Integers, changes: Floats) -> Floats:
    if data.area is None:
        raise InputError(
            f"shrinking_range needs the stock's range. Name its column with {headers.how_to_declare('area')}."
        )
    last = len(data.catch) - 1
    needed = np.unique([*year[changes > 0], last])
    if lacking := data.years[needed[~(data.area[needed] > 0)]].tolist():
        raise InputError(f"the area of {year_list(lacking)} is missing or zero, and shrinking_range needs it. Give it.")
    return rounded(np.log(np.where(changes > 0, data.area[year] / data.area[last], 1)))


def starts_with_a_survey(data: FisheryData, options: Options) -> bool:
    """Tell whether the earliest index value is from a survey, and not a catch rate."""
    years, indices = np.nonzero(np.isfinite(data.index))
    timings = timing_by_index(data, options)
    first = (data.index_names[index] for index in indices[years == years.min(initial=len(data.years))])
    return any(timings[name] != "mean" and not is_catch_rate(data, name) for name in first)
