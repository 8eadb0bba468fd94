"""A fishery's data as a table that is read back as the same."""

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData


def as_table(data: FisheryData) -> pd.DataFrame:
    """Give the data with a row for each year or, where that would lose seasons, a row for each observation."""
    table = data.to_frame()
    if data.is_yearly:
        return table.reset_index()
    records = data.to_records()
    records["year"] = records["time"].astype(int)
    whole_years = (records["length"] == 1) & (records["time"] == records["year"])
    fits_a_year = whole_years | (~records["kind"].isin(["catch", "effort"]) & ~(records["length"] > 0))
    if not fits_a_year.all() or records.duplicated(["series", "year"]).any():
        return _by_observation(data, records)
    for (kind, name), rows in records.set_index("year").groupby(["kind", "series"], sort=False):
        if kind == "covariate":
            table[name] = rows["value"]
        if kind in ("index", "covariate") and rows["length"].notna().any():
            shares = (rows["time"] - rows.index).round(5).astype(object)
            table[f"{name}_timing"] = shares.mask(rows["length"] == 1, "mean")
        if (rows["sd_factor"] != 1).any():
            table[f"{name}_sd_factor"] = rows["sd_factor"]
    return table.reset_index()


def _by_observation(data: FisheryData, records: pd.DataFrame) -> pd.DataFrame:
    table = records[["series", "time", "length", "value", "sd_factor"]]
    if not np.isnan(data.se).all():
        errors = pd.DataFrame(data.se, data.years, data.index_names).stack()
        table = table.assign(se=errors.reindex(list(zip(records["year"], records["series"], strict=True))).to_numpy())
    return table[records["series"] != data.effort_index] if data.effort_index and data.index_is_nominal() else table
