"""Schaefer's line and Fox's exponential. `pressure` is effort over the effort at MSY, and may be negative."""

from typing import Any

import numpy as np

from bayesfish.inference.posterior.parameters import Floats, Tensor, smooth_positive_part

_FLOOR = 1e-4


def log_decline(exponential: bool, pressure: Tensor, xp: Any = np) -> Tensor:
    """Give the log of the catch rate over the virgin one. Schaefer's line is kept smoothly above zero."""
    if exponential:
        return -pressure
    return xp.log(smooth_positive_part(1 - pressure / 2, _FLOOR, xp) + _FLOOR**2)


def reference_points(
    exponential: bool, virgin_cpue: Floats, inverse_effort_msy: Floats, to_catch: float
) -> dict[str, Floats]:
    """Give MSY and its effort. If the catch rate does not fall with effort, both are infinite."""
    with np.errstate(divide="ignore"):
        effort_msy = 1 / np.maximum(inverse_effort_msy, 0.0)
    return {"msy": to_catch * virgin_cpue * effort_msy / (np.e if exponential else 2), "effort_msy": effort_msy}


def levels(exponential: bool, virgin_cpue: Floats, pressure: Floats) -> dict[str, Floats]:
    """Give Daget & Le Guen's levels: the catch rate at a period's mean effort, and its tangent's at zero effort."""
    economic = virgin_cpue * np.exp(log_decline(exponential, pressure))
    return {"economic_cpue": economic, "potential_cpue": economic * (1 + pressure) if exponential else virgin_cpue}
