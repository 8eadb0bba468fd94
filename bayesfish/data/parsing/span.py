"""The years that a fishery's series covers, the gaps in its catches, and numbers that are unlikely to be meant."""

import numpy as np
import pandas as pd

from bayesfish.data.fishery import MIN_OBSERVATIONS
from bayesfish.data.intervals import ROUNDING
from bayesfish.data.parsing.columns import Column
from bayesfish.data.parsing.indices import Index
from bayesfish.support.text import year_list

_SPIKE = 100


def check_catches(fleets: list[Column], catch: pd.Series) -> None:
    table = fleets[0].table
    header = fleets[0].header
    if catch.count() < MIN_OBSERVATIONS:
        raise table.error(
            f"too few observations: {catch.count()} years of catch, where at least {MIN_OBSERVATIONS} are needed. "
            "Add years, and write 0 where a fleet caught nothing.",
            column=header,
        )
    if not catch.max() > 0:
        raise table.error("every catch is zero, so nothing shows the size of the stock. Check it.", column=header)


def whole_span(fleets: list[Column], catch: pd.Series, indices: list[Index]) -> np.ndarray:
    """Give the years from the first row to the last, gaps and all."""
    rows = np.concatenate([catch.index, *(each.values.dropna().index for each in indices)])
    years = np.arange(rows.min(), rows.max() + 1)
    if gaps := years[catch.reindex(years).isna()].tolist():
        fleets[0].table.note(f"there is no catch for {year_list(gaps)}.")
    return years


def unbroken_span(
    fleets: list[Column], catch: pd.Series, indices: list[Index], *, estimate: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give the years of the catches, and those years with the next one if an index has it."""
    table = fleets[0].table
    header = fleets[0].header
    reported = pd.concat([fleet.values for fleet in fleets]).dropna().index
    first = int(reported.min())
    last = int(reported.max())
    catch_years = np.arange(first, last + 1)
    gaps = [int(year) for year in catch_years[catch.reindex(catch_years).isna()]]
    if gaps and not (estimate and first < gaps[0] and gaps[-1] < last):
        remedy = "Give it, or write 0 if nothing was caught"
        if first < gaps[0] and gaps[-1] < last:
            remedy += ", or have it estimated with --missing-catch estimate (missing_catch= in Python)"
            remedy += "; an equilibrium model can do without it, given 'skip'"
        problem = f"the catch of {year_list(gaps)} is missing. {remedy}."
        for fleet in fleets:
            fleet.refuse(fleet.values.isna() & fleet.values.index.isin(gaps), problem)
        raise table.error(f"there is no row for {gaps[0]}, so {problem}", column=header)
    if len(gaps) > catch.count() / 2:
        raise table.error(
            f"too many catches are missing to estimate them: {year_list(gaps)}. Check the years for a typing error.",
            column=header,
        )
    for fleet in fleets:
        fleet.refuse(
            fleet.values.isna() & fleet.values.index.isin(reported),
            "this fleet's catch is missing while another's is known, and only a whole year's can be estimated. "
            "Give it, or write 0.",
        )
    seen = pd.Index([year for each in indices for year in each.values.dropna().index], dtype=np.int64)
    if estimate and len(seen):
        first, last = min(first, seen.min()), max(last, seen.max() - 1)
        if last - first + 1 > 3 * catch.count():
            raise table.error(
                f"the indices run over {year_list(seen.unique())}, too far beyond the catches to estimate them. "
                "Check the years for a typing error.",
                column=header,
            )
    for fleet in fleets:
        _check_end(fleet, last)
    for each in indices:
        _cut_to(each, first, last)
    final = last + int((seen == last + 1).any())
    unused = catch.index[((catch.index < first) | (catch.index > final)) & ~catch.index.isin(seen)]
    begun = any(_end_of(each) > last + 1 + ROUNDING for each in fleets)
    unused = unused[unused != last + 1] if begun else unused
    if len(unused):
        table.note(f"left out, with no catch and no index: {year_list(unused)}.")
    if final > last:
        table.note(
            f"{final} has an index but {'only part of its' if begun else 'no'} catch, so status is given for {last}."
        )
    return np.arange(first, last + 1), np.arange(first, final + 1)


def _check_end(fleet: Column, last: int) -> None:
    """Check that only the year after the `last` whole one is unfinished."""
    final = np.ceil(_end_of(fleet) - fleet.table.year_start - ROUNDING) - 1
    if final > last + 1:
        raise fleet.table.error(
            f"each year of {last + 1}-{final:.0f} lacks some of its seasons. "
            "Add their rows, with 0 for a closed season.",
            column=fleet.header,
        )


def _end_of(fleet: Column) -> float:
    """Give the end of a fleet's last interval, or minus infinity if it has only plain calendar years."""
    return -np.inf if fleet.observed is None else (fleet.observed["time"] + fleet.observed["length"]).max()


def _cut_to(index: Index, first: int, last: int) -> None:
    years = index.values.dropna().index
    outside = years[(years < first) | (years > last + 1)]
    if len(years) - len(outside) < min(len(years), 3):
        index.column.refuse(
            pd.Series(True, outside),
            f"the index covers {year_list(outside)}, but the catches only {first}-{last}. "
            "Add the missing catches, or correct the years.",
        )
    if len(outside):
        index.column.table.note(
            f"{index.name!r} in {year_list(outside)} is left out, since the catches cover only {first}-{last}. To use "
            "it, give those catches, or have them estimated with --missing-catch estimate (missing_catch= in Python)."
        )


def note_spikes(column: Column, values: pd.Series) -> None:
    """Note any value that stands far from both its neighbours, as after a slip of units or of a separator."""
    logs = np.log(values[values > 0].sort_index())
    before = logs.diff()
    after = logs.diff(-1)
    spikes = logs.index[(np.minimum(before.abs(), after.abs()) > np.log(_SPIKE)) & (before * after > 0)]
    if len(spikes):
        column.table.note(
            f"{column.header!r} in {year_list(spikes)} is over {_SPIKE} times off the years on both sides. "
            "Check its units and separators."
        )


def note_double_counting(fleets: list[Column]) -> None:
    catches = pd.DataFrame({fleet.header: fleet.values for fleet in fleets}).fillna(0)
    shared = catches[(catches > 0).sum(axis=1) > 1]
    if len(shared) < 3:
        return
    if (shared.where(shared > 0).nunique(axis=1) == 1).all():
        fleets[0].table.note(
            "the fleets have the same catches, which are added up. Check that these are not the total."
        )
        return
    for header in shared.columns[
        np.isclose(2 * shared, shared.sum(axis=1).to_numpy()[:, None], rtol=0.005).all(axis=0)
    ]:
        fleets[0].table.note(
            f"{header!r} equals the sum of the other fleets, and is added to them. Remove it if it is a total."
        )
