"""What a biomass model may say of its indices: which share a parameter, and when each is taken."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from types import MappingProxyType
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data.fishery import FisheryData
from bayesfish.data.parsing import headers
from bayesfish.errors import InputError, located, unknown
from bayesfish.support.arguments import check_number, is_list
from bayesfish.support.text import listed

Integers = NDArray[np.int64]
Sharing = Literal["all"] | Sequence[Sequence[str]]
Timing = Literal["mean"] | float


@dataclass(frozen=True)
class Groups:
    """The indices in a group share a parameter. ``of_index`` gives the group of each index."""

    labels: tuple[str, ...]
    of_index: Integers

    @property
    def firsts(self) -> Integers:
        """The first index of each group."""
        return np.unique(self.of_index, return_index=True)[1]


@dataclass(frozen=True)
class IndexOptions:
    shared_q: Sharing = ()
    shared_observation_sd: Sharing = ()
    timing: Timing | Mapping[str, Timing] | None = None

    def __post_init__(self) -> None:
        vars(self).update(
            shared_q=_sharing("shared_q", self.shared_q),
            shared_observation_sd=_sharing("shared_observation_sd", self.shared_observation_sd),
            timing=_timing(self.timing),
        )

    def groups(self, quantity: str, indices: tuple[str, ...]) -> Groups:
        """Group the indices that share a q, or an observation_sd."""
        option = f"shared_{quantity}"
        return _groups(option, getattr(self, option), indices)

    def of(self, indices: Sequence[str]) -> Self:
        """Give the options as far as they concern these indices."""

        def among(sharing: Sharing) -> Sharing:
            if sharing == "all":
                return "all"
            groups = ([name for name in group if name in indices] for group in sharing)
            return [group for group in groups if len(group) > 1]

        timing = self.timing
        if isinstance(timing, Mapping):
            timing = {name: share for name, share in timing.items() if name in indices}
        return replace(
            self, shared_q=among(self.shared_q), shared_observation_sd=among(self.shared_observation_sd), timing=timing
        )

    def changed(self) -> dict[str, Any]:
        """Give the options that differ from their defaults."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        values = {name: dict(value) if isinstance(value, Mapping) else value for name, value in values.items()}
        return {each.name: values[each.name] for each in fields(self) if values[each.name] != each.default}


def _sharing(option: str, sharing: Any) -> Sharing:
    if sharing == "all":
        return "all"
    if not is_list(sharing) or not all(is_list(group) and len(group) > 1 for group in sharing):
        raise InputError(
            f'{option} must be "all" or groups of two or more index names, such as [["a", "b"]], not {sharing!r}.'
        )
    groups = tuple(tuple(map(str, group)) for group in sharing)
    members = [member for group in groups for member in group]
    for member in members:
        if members.count(member) > 1:
            raise InputError(f"{option} names {member!r} twice. An index belongs to one group.")
    return groups


def _timing(timing: Any) -> Timing | Mapping[str, Timing] | None:
    def checked(name: str, share: Any) -> Timing:
        if isinstance(share, str) and share == "mean":
            return "mean"
        return check_number(f'{name} (a share of the year, or "mean")', share, at_least=0, at_most=1)

    if not isinstance(timing, Mapping):
        return None if timing is None else checked("timing", timing)
    return MappingProxyType({str(name): checked(f"timing of {name!r}", share) for name, share in timing.items()})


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


def timing_by_index(data: FisheryData, options: IndexOptions) -> dict[str, Timing]:
    """Give each index's timing, as the model says or else the table.

    Failing both, a catch rate sees the year's mean biomass, and any other index that of 1 January.
    """
    usual: dict[str, Timing] = {name: "mean" if is_catch_rate(data, name) else 0.0 for name in data.index_names}
    if not data.is_yearly:
        given = by_year(data, "index").dropna().groupby("series").mean()
        usual |= {str(name): "mean" if row["length"] > 0.9 else row["timing"] for name, row in given.iterrows()}
    if not isinstance(options.timing, Mapping):
        return usual if options.timing is None else dict.fromkeys(usual, options.timing)
    for name in options.timing:
        if name not in usual:
            with located("timing"):
                raise unknown("index", name, usual)
    return usual | dict(options.timing)


def timing_arrays(data: FisheryData, options: IndexOptions) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Give, by index, 1 if it sees the year's mean biomass, and the share of the year gone by if it does not."""
    timings = timing_by_index(data, options).values()
    sees_mean = np.array([each == "mean" for each in timings], dtype=float)
    return sees_mean, np.array([0.0 if each == "mean" else each for each in timings])


def timed_by_model(data: FisheryData, options: IndexOptions) -> list[str]:
    return list(
        options.timing if isinstance(options.timing, Mapping) else () if options.timing is None else data.index_names
    )


def by_year(data: FisheryData, kind: str) -> pd.DataFrame:
    """Give, by series and year, the observations' middle as a share of the year, their length and their sd factor."""
    rows = data.to_records().query("kind == @kind")
    year = rows["time"].astype(int).rename("year")
    rows = rows.assign(timing=rows["time"] - year + rows["length"] / 2)
    return rows.groupby(["series", year]).agg({"timing": "mean", "length": "sum", "sd_factor": "mean"})


def is_catch_rate(data: FisheryData, name: str) -> bool:
    """Tell whether an index is a fishery's catch rate. A survey's catch per tow is still a survey."""
    if headers.names_a_survey(name):
        return False
    return name == data.effort_index or "cpue" in {headers.meaning(name), *headers.mentions(name)}


def timing_in_words(data: FisheryData, options: IndexOptions, mean_in_words: str) -> list[str]:
    """Say which biomass each index was taken to see."""
    by_meaning: dict[str, list[str]] = {}
    for name, timing in timing_by_index(data, options).items():
        if timing == "mean":
            meaning = mean_in_words
        else:
            meaning = f"the biomass when {timing:.0%} of the year has gone by" if timing else "the biomass of 1 January"
        by_meaning.setdefault(meaning, []).append(name)
    seen = "; ".join(f"{listed(names)}, {meaning}" for meaning, names in by_meaning.items())
    return [f"Each index is taken to see: {seen}. The model's option timing changes that."] if seen else []
