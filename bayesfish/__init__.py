"""Bayesian fish stock assessment.

The names in ``__all__`` are the public interface. They are imported on first use, so that the command
line answers at once and bad input is refused before any sampler is loaded.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayesfish.version import __version__

if TYPE_CHECKING:
    from bayesfish import plots
    from bayesfish.data.examples import example
    from bayesfish.data.fishery import FisheryData
    from bayesfish.data.read_fishery import read_fishery
    from bayesfish.errors import BayesfishWarning, ConvergenceWarning, InputError
    from bayesfish.inference.fit import Fit
    from bayesfish.loading import load, read_model
    from bayesfish.priors import (
        Beta,
        Fixed,
        Flat,
        HalfNormal,
        InverseGammaVariance,
        LogFlat,
        LogNormal,
        Normal,
        Prior,
        Uniform,
    )
    from bayesfish.production.model import ProductionModel

_HOMES = {
    "data.examples": "example",
    "data.fishery": "FisheryData",
    "data.read_fishery": "read_fishery",
    "errors": "BayesfishWarning ConvergenceWarning InputError",
    "inference.fit": "Fit",
    "loading": "load read_model",
    "priors": "Beta Fixed Flat HalfNormal InverseGammaVariance LogFlat LogNormal Normal Prior Uniform",
    "production.model": "ProductionModel",
}

__all__ = [
    "BayesfishWarning",
    "Beta",
    "ConvergenceWarning",
    "FisheryData",
    "Fit",
    "Fixed",
    "Flat",
    "HalfNormal",
    "InputError",
    "InverseGammaVariance",
    "LogFlat",
    "LogNormal",
    "Normal",
    "Prior",
    "ProductionModel",
    "Uniform",
    "__version__",
    "example",
    "load",
    "plots",
    "read_fishery",
    "read_model",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # A type checker should still catch a misspelt name.

    def __getattr__(name: str) -> Any:
        if name == "plots":
            return import_module("bayesfish.plots")
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"bayesfish.{home}"), name)
        raise AttributeError(f"module 'bayesfish' has no attribute {name!r}")
