"""What a reader must be told of a model's changes."""

import numpy as np

from bayesfish.families.biomass.statespace.changes.equations import Changes
from bayesfish.families.biomass.statespace.changes.priors import (
    DRIFT,
    EFFECT,
    REGIME,
    index_of,
)
from bayesfish.priors.parsing import split_label
from bayesfish.support.text import digits, listed


def remarks(changes: Changes) -> list[str]:
    line = changes.timeline
    kinds = [f"at {split_label(changes.names[each.name])[1]}" for each in changes.of_kind(REGIME)]
    if changes.of_kind(EFFECT):
        kinds.append(f"as {line.data.covariate_names[0]} departs from {digits(line.covariate_origin)}")
    if changes.of_kind(DRIFT):
        kinds.append("gradually")
    found = []
    if kinds:
        found.append(
            f"Productivity changes {listed(kinds)}. MSY, F_MSY, status, projections and advice use the present "
            f"productivity, that of {line.data.catch_years[-1]}, and assume that it lasts."
        )
    if changes.of_catchability:
        found.append(f"The catchability of {listed(_changing_indices(changes))} changes, and q is the present one.")
    return found


def cautions(changes: Changes) -> list[str]:
    line = changes.timeline
    steady = line.observed_at[~np.isin(line.indices, ["", *_changing_indices(changes)])]
    found = []
    for name in changes.names.values():
        own = line.observed_at[line.indices == index_of(name)]
        if len(own) and np.count_nonzero((steady >= own.min()) & (steady <= own.max())) < 2:
            found.append(
                f"No index of constant catchability runs beside {index_of(name)}, so little but its prior can "
                f"tell {name} from a change in the stock."
            )
    return found


def _changing_indices(changes: Changes) -> list[str]:
    return list(dict.fromkeys(index for name in changes.names.values() if (index := index_of(name))))
