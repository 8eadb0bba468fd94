"""A fishery's table laid out for the equations: scaled, one entry per observation, indices grouped."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data import headers
from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, located, unknown
from bayesfish.posterior.parameters import Floats, rounded
from bayesfish.production.options import Options, Sharing, Timing
from bayesfish.support.arguments import check_choice
from bayesfish.support.text import year_list

Integers = NDArray[np.int64]

_LEAST_GAP_LOG_SD = 0.2


@dataclass(frozen=True)
class Groups:
    """Indices that share a parameter. ``of_index`` gives the group of each index."""

    labels: tuple[str, ...]
    of_index: Integers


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
        """1 for a survey during the year after the last catch."""
        return 1.0 * ((self.year == len(self.catch)) & (self.timing > 0))

    @property
    def state_count(self) -> int:
        """The year after the last catch has a state only if an observation reaches into it."""
        return max(len(self.catch), int(self.next_year.max(initial=0)) + 1)

    @property
    def fished_on(self) -> Integers:
        """The years with a catch that are followed by another."""
        return np.flatnonzero((self.catch[:-1] > 0) & (self.catch[1:] > 0))

    @property
    def catch_change(self) -> Floats:
        """In the log, from each of those years to the next."""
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
    q_groups = _groups("shared_q", options.shared_q, data.index_names)
    group = q_groups.of_index[index]
    log_index = np.log(data.index[year, index])
    log_unit = np.bincount(group, log_index) / np.bincount(group)
    given = _as_the_table_has_them(data, index, year)
    timings = timing_by_index(data, options).values()
    timing = np.array([0.0 if each == "mean" else each for each in timings])[index]
    sees_mean = np.array([each == "mean" for each in timings], dtype=float)[index]
    from_table = given["timing"].notna() & ~given["series"].isin(_timed_by_model(data, options))
    timing = np.where(from_table & (sees_mean == 0), given["timing"], timing)
    # A year with no catch has no mean biomass, so there a catch rate sees its start.
    sees_mean *= year < len(data.catch)
    unit_catch = float(np.nanmax(data.catch))
    catch, catch_log_sd = _catches(rounded(data.catch / unit_catch), options.catch_log_sd * catch_sd_factors(data))
    changes = np.isin(np.array(data.index_names)[index], changing_indices(data, options)).astype(float)
    se = np.nan_to_num(data.se[year, index], nan=options.default_se)
    return Observations(
        unit_catch=unit_catch,
        catch=catch,
        catch_log_sd=catch_log_sd,
        q_groups=q_groups,
        sd_groups=_groups("shared_observation_sd", options.shared_observation_sd, data.index_names),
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


def _by_year(data: FisheryData, kind: str) -> pd.DataFrame:
    """By series and year: the middle of its observations as a share of the year, and their length and sd factor."""
    rows = data.to_records().query("kind == @kind")
    year = rows["time"].astype(int).rename("year")
    rows = rows.assign(timing=rows["time"] - year + rows["length"] / 2)
    return rows.groupby(["series", year]).agg({"timing": "mean", "length": "sum", "sd_factor": "mean"})


def _as_the_table_has_them(data: FisheryData, index: Integers, year: Integers) -> pd.DataFrame:
    names = np.array(data.index_names, dtype=object)[index]
    if data.is_yearly:
        return pd.DataFrame({"series": names, "timing": np.nan, "sd_factor": 1.0})
    wanted = pd.MultiIndex.from_arrays([names, data.years[year]], names=["series", "year"])
    return _by_year(data, "index").reindex(wanted).reset_index()


def catch_sd_factors(data: FisheryData) -> Floats:
    if data.is_yearly:
        return np.ones(len(data.catch))
    return _by_year(data, "catch")["sd_factor"]["catch"].reindex(data.catch_years, fill_value=1).to_numpy()


def _catches(catch: Floats, log_sd: Floats) -> tuple[Floats, Floats]:
    """The median and log-sd of each year's catch. A gap is bridged as a random walk would be."""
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


def _groups(option: str, sharing: Sharing, names: tuple[str, ...]) -> Groups:
    leader = {name: name for name in names}
    for members in [names] if sharing == "all" else sharing:
        for member in members:
            if member not in names:
                with located(option):
                    raise unknown("index", member, names)
            leader[member] = members[0]
    leaders = list(dict.fromkeys(leader.values()))
    return Groups(
        tuple("+".join(name for name in names if leader[name] == each) for each in leaders),
        np.array([leaders.index(leader[name]) for name in names], dtype=np.int64),
    )


def timing_by_index(data: FisheryData, options: Options) -> dict[str, Timing]:
    """As the model says, or else the table. Failing both, a catch rate sees the mean, and any other 1 January."""
    usual: dict[str, Timing] = {name: "mean" if _is_catch_rate(data, name) else 0.0 for name in data.index_names}
    if not data.is_yearly:
        given = _by_year(data, "index").dropna().groupby("series").mean()
        usual |= {str(name): "mean" if row["length"] > 0.9 else row["timing"] for name, row in given.iterrows()}
    if not isinstance(options.timing, Mapping):
        return usual if options.timing is None else dict.fromkeys(usual, options.timing)
    for name in options.timing:
        if name not in usual:
            with located("timing"):
                raise unknown("index", name, usual)
    return usual | dict(options.timing)


def _timed_by_model(data: FisheryData, options: Options) -> list[str]:
    return list(
        options.timing if isinstance(options.timing, Mapping) else () if options.timing is None else data.index_names
    )


def changing_indices(data: FisheryData, options: Options) -> list[str]:
    """Those whose catchability may change."""
    if options.changing_catchability is None:
        timings = timing_by_index(data, Options())
        return [name for name in data.index_names if _is_catch_rate(data, name) or timings[name] == "mean"]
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
    """Whether the earliest index value is not a catch rate."""
    years, indices = np.nonzero(np.isfinite(data.index))
    timings = timing_by_index(data, options)
    first = (data.index_names[index] for index in indices[years == years.min(initial=len(data.years))])
    return any(timings[name] != "mean" and not _is_catch_rate(data, name) for name in first)


def _is_catch_rate(data: FisheryData, name: str) -> bool:
    """A survey's catch per tow is still a survey."""
    if headers.names_a_survey(name):
        return False
    return name == data.effort_index or "cpue" in {headers.meaning(name), *headers.mentions(name)}
