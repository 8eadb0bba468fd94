"""The first-order autoregression with unit variance, for NumPy and PyTensor alike."""

from typing import Any

import numpy as np

from bayesfish.inference.posterior.parameters import Tensor


def innovation_sd(correlation: Tensor, xp: Any = np) -> Tensor:
    """Give the sd of a value, once the one before it is known."""
    return xp.sqrt(1 - correlation**2)


def following(previous: Tensor, correlation: Tensor, shock: Tensor) -> Tensor:
    """Give the next value, from a standard normal shock."""
    return correlation * previous + innovation_sd(correlation) * shock


def shock_of(value: Tensor, previous: Tensor, correlation: Tensor) -> Tensor:
    """Give the shock that led from the previous value to this one."""
    return (value - correlation * previous) / innovation_sd(correlation)
