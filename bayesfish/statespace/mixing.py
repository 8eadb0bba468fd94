"""When production fits may be in one ensemble, and which of their quantities it may pool."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import warn

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


def obstacle(first: FisheryData, second: FisheryData) -> str | None:
    if not np.array_equal(first.catch_years, second.catch_years):
        return "their catches cover different years, so their status is for different years"
    if not 0.2 < np.nansum(first.catch) / np.nansum(second.catch) < 5:
        return "their catches seem to be of different stocks, or in different units"
    if not np.array_equal(first.catch, second.catch, equal_nan=True) and not _share_an_index(first, second):
        return "they have neither their catches nor an index in common, and seem to be different stocks"
    return None


def not_comparable(fits: Sequence[Fit]) -> list[str]:
    stocks = [fit.data for fit in fits]
    names = []
    if len({fit.model.priors["shape"] for fit in fits}) > 1:
        names.append("r")  # The same r is a different productivity under each curve.
    if len({(data.index_names, data.index.tobytes()) for data in stocks}) > 1:
        names += ["q", "observation_sd"]
    if len(set(map(_unit_of_effort, stocks))) > 1:
        names.append("effort_msy")
    return names


def notes(fits: Sequence[Fit]) -> list[str]:
    found = []
    if "effort_msy" in not_comparable(fits):
        found.append("The members use different indices, so there is no common effort_msy.")
    if len({fit.data.catch.tobytes() for fit in fits}) > 1:
        found.append(
            "The members of the ensemble were fitted to different catches. Make sure that they are of one stock."
        )
        warn(found[-1])
    return found


def _share_an_index(first: FisheryData, second: FisheryData) -> bool:
    count = len(first.catch)
    pairs = product(first.index[:count].T, second.index[:count].T)
    same_effort = (
        first.effort is not None and second.effort is not None and np.array_equal(first.effort, second.effort, True)
    )
    return same_effort or any(np.array_equal(one, other, equal_nan=True) for one, other in pairs)


def _unit_of_effort(data: FisheryData) -> bytes:
    """The numbers that give effort_msy its unit."""
    return (data.index if data.effort is None or data.effort_index is None else data.effort).tobytes()
