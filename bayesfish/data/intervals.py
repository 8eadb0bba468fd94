"""Catch or effort by interval: how long each is if the table does not say, and what each year's add up to.

Rows are tables with the ``time`` at which each interval starts, its ``length`` and its ``value``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

ROUNDING = 0.02
"""Of a year. Times are written with a few decimals."""
_PARTS_OF_A_YEAR = 48
_LEAST_YEARS_OF_A_CLOSURE = 3
# A year's sum must be this much nearer to one reading than to the other.
_CLEARLY = 1.25


class YearlySums(NamedTuple):
    """A series of intervals is summed to these yearly totals.

    ``totals`` is NaN for the ``partial`` years and for those with no row. ``closed`` is a share of the year.
    """

    totals: pd.Series
    partial: list[int]
    closed: float
    shares_an_interval: bool


def inferred_lengths(rows: pd.DataFrame, in_doubt: Callable[[int], Exception]) -> pd.Series:
    """Infer each interval's length: the shortest gap, unless its year has fewer rows that divide it evenly.

    Such rows are either longer intervals or a few of the short ones, and their sum shows which.
    """
    years = np.floor(rows["time"]).astype(int)
    seasons = round(1 / np.diff(np.sort(rows["time"])).min())
    slots = ((rows["time"] - years) * seasons).round().astype(int)
    lengths = pd.Series(1 / seasons, rows.index)
    counts = years.value_counts()
    full = counts.index[counts == counts.max()].to_numpy()
    for year, own in rows.groupby(years):
        count = len(own)
        if year in full or not np.array_equal(np.sort(slots[own.index]) * count, np.arange(count) * seasons):
            continue
        nearest = years == full[np.abs(full - year).argmin()]
        whole = rows["value"][nearest].sum()
        part = rows["value"][nearest & slots.isin(slots[own.index])].sum()
        between = np.sqrt(whole * part)
        if (count == 1 and year < full.min()) or own["value"].sum() > _CLEARLY * between:
            lengths[own.index] = 1 / count
        elif own["value"].sum() >= between / _CLEARLY:
            raise in_doubt(int(own.index[0]))
    return lengths


def is_closed(rows: pd.DataFrame, times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Tell whether each time falls in a part of the year that no season of any year covers."""
    seasonal = rows[rows["length"] < 1 - ROUNDING]
    if np.floor(seasonal["time"]).nunique() < _LEAST_YEARS_OF_A_CLOSURE:
        return np.zeros(len(times), dtype=bool)
    starts, lengths = np.unique(np.column_stack([seasonal["time"] % 1, seasonal["length"]]).round(3), axis=0).T
    return ~((times[:, None] - starts + 0.005) % 1 < lengths + 0.01).any(axis=1)


def yearly_sums(rows: pd.DataFrame, years: NDArray[np.int64], year_start: float) -> YearlySums:
    """Sum the intervals over years that begin at the share `year_start` of the calendar year.

    The years go on to the end of the last interval.
    """
    starts = rows["time"].to_numpy() - year_start
    ends = starts + rows["length"].to_numpy()
    years = np.arange(years.min(), max(int(years.max()), int(ends.max() - ROUNDING)) + 1)
    inside = np.minimum(ends, years[:, None] + 1) - np.maximum(starts, years[:, None])
    inside = np.where(inside > np.minimum(ROUNDING, rows["length"].to_numpy() / 2), inside, 0)
    covered = inside.sum(axis=1)
    closed = float(is_closed(rows, (np.arange(_PARTS_OF_A_YEAR) + 0.5) / _PARTS_OF_A_YEAR).mean())
    is_whole = covered >= (1 - closed) * (1 - 2 * ROUNDING)
    totals = inside / inside.sum(axis=0) @ rows["value"].to_numpy()
    return YearlySums(
        totals=pd.Series(np.where(is_whole, totals, np.nan), years),
        partial=years[(covered > 0) & ~is_whole].tolist(),
        closed=closed,
        shares_an_interval=bool(((inside > 0).sum(axis=0) > 1).any()),
    )


def begun_year(
    rows: pd.DataFrame, totals: NDArray[np.float64], *, first_year: int, last_year: int
) -> tuple[float, float]:
    """Give the catch that the rows hold beyond the yearly `totals`, and the share of its year still to come.

    That share is the part of the last whole year's catch that was taken after the same date.
    """
    ends = rows["time"] + rows["length"]
    new_year = float(last_year + 1)

    def taken_after(time: float) -> float:
        return float((rows["value"] * ((ends - time) / rows["length"]).clip(0, 1)).sum())

    # The sum of a fishing year already holds the seasons that fall in the next calendar year.
    landed = min(taken_after(new_year), taken_after(first_year) - np.nansum(totals))
    if not landed > 1e-6 * np.nanmax(totals):
        return 0.0, 1.0
    if not np.isclose(landed, taken_after(new_year)):  # The new fishing year began later.
        new_year = min(np.sort(rows["time"]), key=lambda start: abs(taken_after(start) - landed))
    year_before = taken_after(new_year - 1) - taken_after(new_year)
    to_come = taken_after(ends.max() - 1) - taken_after(new_year)
    return float(landed), max(to_come / year_before if year_before else new_year + 1 - ends.max(), 0.0)
