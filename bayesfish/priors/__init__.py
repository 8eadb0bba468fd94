"""Priors: printable values that exist outside any model."""

from bayesfish.priors.base import Prior
from bayesfish.priors.distributions import (
    Beta,
    Fixed,
    Flat,
    HalfNormal,
    InverseGammaVariance,
    LogFlat,
    LogNormal,
    Normal,
    Uniform,
)

__all__ = [
    "Beta",
    "Fixed",
    "Flat",
    "HalfNormal",
    "InverseGammaVariance",
    "LogFlat",
    "LogNormal",
    "Normal",
    "Prior",
    "Uniform",
]
