"""Each year's catch rate beside the effort that is held to explain it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.support.arguments import check_count

MIN_POINTS = 5
MIN_PER_PERIOD = 4


@dataclass(frozen=True)
class Points:
    """Each point is a year's effort and catch rate. ``to_catch`` turns their product into the units of the catch."""

    years: NDArray[np.int64]
    effort: Floats
    cpue: Floats
    to_catch: float

    def where(self, chosen: NDArray[np.bool_]) -> "Points":
        return Points(self.years[chosen], self.effort[chosen], self.cpue[chosen], self.to_catch)


def check_lags(lags: Any) -> tuple[int, ...]:
    given = lags if isinstance(lags, list | tuple | range) else [lags]
    checked = tuple(check_count("a lag", lag, 0, 50) for lag in given)
    if not checked or len(set(checked)) < len(checked):
        raise InputError(f"lags must be different numbers of years, such as [0, 1], not {lags!r}.")
    return checked


def check_years(name: str, years: Any, count: int | None = None) -> tuple[int, ...] | None:
    if years is None:
        return None
    given = years if isinstance(years, list | tuple) else [years]
    checked = tuple(check_count(f"a year in {name}", year, 0, 9999) for year in given)
    if len(checked) != (count or max(len(checked), 1)) or sorted(set(checked)) != list(checked):
        raise InputError(f"{name} must be {'a first and a last year' if count else 'years'} in order, not {years!r}.")
    return checked


def available(data: FisheryData, lags: Sequence[int], years: Sequence[int] | None) -> Points:
    """Pair each catch rate with the mean effort at these lags. A year is left out if any effort between is unknown."""
    if data.effort is None or data.effort_index is None:
        raise InputError("there is no effort with a catch rate of its own. Name it with --column effort=NAME.")
    effort = pd.Series(data.effort)
    unbroken = effort.notna().rolling(max(lags) - min(lags) + 1 if min(lags) == 0 else max(lags)).min()
    unbroken = unbroken.shift(min(min(lags), 1)) == 1
    mean = pd.concat([effort.shift(lag) for lag in lags], axis=1).mean(axis=1).to_numpy()
    cpue = data.index[:, data.index_names.index(data.effort_index)]
    first, last = years or (data.years[0], data.years[-1])
    chosen = unbroken.to_numpy() & np.isfinite(cpue) & (data.years >= first) & (data.years <= last)
    return Points(data.years, mean, cpue, 1 / data.effort_scale()).where(chosen)


def enough(data: FisheryData, lags: Sequence[int], years: Sequence[int] | None) -> Points:
    points = available(data, lags, years)
    if len(points.years) < MIN_POINTS:
        raise InputError(
            f"too few observations: {len(points.years)} years have a catch rate and the effort at lags {list(lags)}, "
            f"where at least {MIN_POINTS} are needed. Use shorter lags or more years."
        )
    if np.ptp(points.effort) == 0:
        raise InputError("the effort never changes, so its effect cannot be seen.")
    return points


def periods_of(points: Points, change_years: Sequence[int]) -> tuple[NDArray[np.int64], list[str]]:
    """Give the period of each point, and the periods' labels."""
    period = np.searchsorted(change_years, points.years, side="right")
    counts = np.bincount(period, minlength=len(change_years) + 1)
    if counts.min() < MIN_PER_PERIOD:
        raise InputError(
            f"change_years {list(change_years)} leave periods of {', '.join(map(str, counts))} years with data. "
            f"Each needs at least {MIN_PER_PERIOD}."
        )
    spans = (points.years[period == each][[0, -1]] for each in range(len(counts)))
    return period, [f"{first}-{last}" for first, last in spans]
