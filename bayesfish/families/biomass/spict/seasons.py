"""The pattern of F through the year, which is the same in every year."""

from typing import Any

import numpy as np

from bayesfish.errors import InputError
from bayesfish.inference.posterior.arrays import end_to_end
from bayesfish.inference.posterior.parameters import Floats, Tensor, Values

LABELS = {1: [], 2: ["half 2"], 4: ["quarter 1", "quarter 2", "quarter 3"]}
"""The coefficients for each number of seasons. That of the season left out is 1."""
_NEIGHBOURS = ("before", "own", "after")


def count_of(shortest_interval: float, asked: int | None) -> int:
    shown = 4 if shortest_interval < 0.26 else 2 if shortest_interval < 0.51 else 1
    if asked is not None and asked > shown:
        raise InputError(
            f"the shortest interval of the catches or the effort is {shortest_interval:.3g} of a year, "
            f"which cannot show {asked} seasons. Leave out seasons."
        )
    return shown if asked is None else asked


def basis(count: int, times: Floats) -> dict[str, Any]:
    """Give each time three coefficients and their weights: a periodic quadratic B-spline, or a step for halves."""
    season, share = np.divmod(np.round(times * count, 9), 1)
    weights = ((1 - share) ** 2 / 2, 0.5 + share - share**2, share**2 / 2)
    if count == 2:  # SPiCT's line is alike in both halves, so half-yearly catches cannot tell its height.
        weights = (1 + 0 * share, 0 * share, 0 * share)
    places = {f"season_{name}": (season.astype(np.int64) + shift) % count for shift, name in enumerate(_NEIGHBOURS)}
    return places | {f"season_{name}_weight": each for name, each in zip(_NEIGHBOURS, weights, strict=True)}


def log_pattern(coefficients: Tensor, inputs: Values, xp: Any) -> Tensor:
    """Give the seasonal pattern by time, as the log of F over G."""
    logs = end_to_end([xp.zeros(1), xp.log(coefficients)], xp)
    return sum(logs[..., inputs[f"season_{name}"]] * inputs[f"season_{name}_weight"] for name in _NEIGHBOURS)
