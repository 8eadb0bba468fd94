"""What changed between two assessments, in their data and in their models."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data.lengths import LengthData
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of

_COLUMNS = ["change", "what", "year", "old", "new"]
# Less than this is the rounding of a table that was written out again.
_SAME = 1e-6


def _values(data: Any) -> pd.Series:
    """Give every number of the data, by what it is and by its year."""
    frame = data.to_frame().reset_index()
    labels = [name for name in data.to_frame().index.names if name != "year"]
    long = frame.melt(["year", *labels], var_name="column", value_name="number").dropna(subset="number")
    parts = [*labels, "column"] if not labels or "value" not in frame else labels
    long = long[long["column"] == "value"] if parts is labels else long
    what = long[parts].astype(str).agg(" ".join, axis=1).str.strip()
    values = pd.Series(
        long["number"].to_numpy(float), pd.MultiIndex.from_arrays([what, long["year"]], names=["what", "year"])
    )
    if isinstance(data, LengthData):
        values = values[values > 0].rename(lambda name: f"length {name}", level="what")
        return values if data.fishery is None else pd.concat([_values(data.fishery), values])
    return values


def in_the_data(old: Any, new: Any) -> pd.DataFrame:
    """Give a row for each number that is "revised", "removed", "added" to an old year, or of a "new year"."""
    table = pd.concat({"old": _values(old), "new": _values(new)}, axis=1).reset_index()
    table = table[~np.isclose(table["old"], table["new"], rtol=_SAME, atol=0)]
    is_later = table["year"] > old.catch_years[-1]
    kinds = [table["new"].isna(), table["old"].notna(), is_later]
    return table.assign(change=np.select(kinds, ["removed", "revised", "new year"], "added"))[_COLUMNS]


def in_the_models(old: Mapping[str, Fit], new: Mapping[str, Fit]) -> pd.DataFrame:
    """Give a row for each model that came or went, and for each "setting" or "prior" of the others that differs."""
    rows = [("model", name, np.nan, "used" * (name in old), "used" * (name in new)) for name in old.keys() ^ new.keys()]
    for name in [name for name in new if name in old]:
        rows += _of_one(name, old[name], new[name])
    return pd.DataFrame(rows, columns=_COLUMNS)


def _of_one(name: str, old: Fit, new: Fit) -> Iterator[tuple[str, str, float, str, str]]:
    settings = (workings_of(fit.model).settings() for fit in (old, new))
    for kind, (before, after) in {"setting": settings, "prior": (old.model.priors, new.model.priors)}.items():
        for key in dict.fromkeys([*before, *after]):
            if before.get(key) != after.get(key):
                yield kind, f"{name}: {key}", np.nan, str(before.get(key, "")), str(after.get(key, ""))
