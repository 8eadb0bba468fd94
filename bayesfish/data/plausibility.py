"""Warn of numbers that can be read, but are unlikely to be what was meant."""

import numpy as np
import pandas as pd

from bayesfish.data.columns import Column
from bayesfish.support.text import year_list

_SPIKE = 100


def note_spikes(column: Column, values: pd.Series) -> None:
    """A slip of units or of a separator makes one value stand far from both its neighbours."""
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
