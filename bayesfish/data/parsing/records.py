"""Observations one to a row, where a table says more of them than a value for each year."""

import numpy as np
import pandas as pd

from bayesfish.data.parsing.columns import Column
from bayesfish.data.parsing.indices import Index

COLUMNS = ["kind", "series", "time", "length", "value", "sd_factor"]


def finer_than_yearly(
    fleets: list[Column], effort: Column | None, indices: list[Index], covariates: list[Column], years: np.ndarray
) -> pd.DataFrame | None:
    """Give a row for each observation, of only those series that have seasons, timings or factors on their sd."""
    own = {("catch", "catch"): _all_fleets(fleets), ("effort", "effort"): None if effort is None else effort.observed}
    for index in indices:
        derived = effort is not None and index.column.header == effort.header
        if (rows := index.column.observed) is not None and not derived:
            own["index", index.name] = rows[rows["time"].between(years[0], years[-1] + 1, inclusive="left")]
    own |= {("covariate", each.header): each.observed for each in covariates}
    parts = [rows.assign(kind=kind, series=name) for (kind, name), rows in own.items() if rows is not None]
    return pd.concat(parts, ignore_index=True)[COLUMNS] if parts else None


def _all_fleets(fleets: list[Column]) -> pd.DataFrame | None:
    first, *others = (fleet.observed for fleet in fleets)
    if all(rows is None for rows in (first, *others)):
        return None
    when = ["time", "length", "sd_factor"]
    if first is None or not all(rows is not None and np.array_equal(rows[when], first[when]) for rows in others):
        fleets[0].table.note("the fleets' seasons or sd factors differ, so every model takes the yearly totals.")
        return None
    return first.assign(value=sum(fleet.observed["value"].to_numpy() for fleet in fleets if fleet.observed is not None))
