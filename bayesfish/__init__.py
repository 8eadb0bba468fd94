"""Bayesian fish stock assessment.

The names in ``__all__`` are the public interface. They are imported on first use, so that the command
line answers at once and bad input is refused before any sampler is loaded.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayesfish.version import __version__

if TYPE_CHECKING:
    from bayesfish import plots
    from bayesfish.batches.running import Batch, batch
    from bayesfish.checks.results import Checks
    from bayesfish.checks.running import check
    from bayesfish.comparison.pooling import Ensemble, ensemble
    from bayesfish.comparison.ranking import compare
    from bayesfish.comparison.side_by_side import scenarios
    from bayesfish.data.examples import example
    from bayesfish.data.fishery import FisheryData
    from bayesfish.data.fleets import read_fleets, read_vessels
    from bayesfish.data.measurements import Measurements, read_measurements
    from bayesfish.data.read_fishery import read_fishery
    from bayesfish.data.recruitment import RecruitmentData, read_recruitment
    from bayesfish.effort.fleets import fishing_power, total_effort
    from bayesfish.effort.lotka import OpenAccess
    from bayesfish.effort.power_model import FishingPowerModel
    from bayesfish.effort.vessel_model import VesselRegressionModel
    from bayesfish.effort.vessels import rank_effort_units, vessel_regression
    from bayesfish.effort_driven.model import EffortDrivenModel
    from bayesfish.equilibrium.choices import rank_curves, rank_lags
    from bayesfish.equilibrium.model import EquilibriumModel
    from bayesfish.errors import BayesfishWarning, ConvergenceWarning, InputError
    from bayesfish.evaluation.performance import Evaluation
    from bayesfish.evaluation.running import evaluate
    from bayesfish.growth.model import GrowthModel
    from bayesfish.inaccessible.model import InaccessibleBiomassModel
    from bayesfish.inaccessible.tables import equilibrium_curves
    from bayesfish.inference.fit import Fit
    from bayesfish.loading.models import load, read_model
    from bayesfish.loading.stock_files import read_stock, read_yield
    from bayesfish.mortality.model import MortalityModel
    from bayesfish.per_recruit.beverton_holt import YieldPerRecruit
    from bayesfish.per_recruit.intervals import YieldByInterval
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
    from bayesfish.recruitment.life_history import LifeHistory
    from bayesfish.recruitment.model import RecruitmentModel
    from bayesfish.report.writing import write_report
    from bayesfish.risk.policies import HockeyStick
    from bayesfish.risk.projecting import project
    from bayesfish.risk.projection import Projection
    from bayesfish.risk.stochastic_schaefer import StochasticSchaefer, stochastic_msy
    from bayesfish.simulation.age_structured import AgeStructuredStock
    from bayesfish.simulation.running import Simulation, simulate
    from bayesfish.simulation.stock_recruitment import StockRecruitment
    from bayesfish.spict.model import SpictModel
    from bayesfish.statespace.dynamics import Dynamics, Step

_HOMES = {
    "data.fleets": "read_fleets read_vessels",
    "effort.vessel_model": "VesselRegressionModel",
    "effort.power_model": "FishingPowerModel",
    "effort_driven.model": "EffortDrivenModel",
    "batches.running": "Batch batch",
    "report.writing": "write_report",
    "checks.results": "Checks",
    "checks.running": "check",
    "comparison.pooling": "Ensemble ensemble",
    "comparison.ranking": "compare",
    "comparison.side_by_side": "scenarios",
    "data.examples": "example",
    "data.fishery": "FisheryData",
    "data.read_fishery": "read_fishery",
    "data.recruitment": "RecruitmentData read_recruitment",
    "evaluation.performance": "Evaluation",
    "evaluation.running": "evaluate",
    "effort.fleets": "fishing_power total_effort",
    "effort.lotka": "OpenAccess",
    "effort.vessels": "rank_effort_units vessel_regression",
    "equilibrium.choices": "rank_curves rank_lags",
    "equilibrium.model": "EquilibriumModel",
    "inaccessible.model": "InaccessibleBiomassModel",
    "inaccessible.tables": "equilibrium_curves",
    "data.measurements": "Measurements read_measurements",
    "growth.model": "GrowthModel",
    "mortality.model": "MortalityModel",
    "per_recruit.beverton_holt": "YieldPerRecruit",
    "per_recruit.intervals": "YieldByInterval",
    "errors": "BayesfishWarning ConvergenceWarning InputError",
    "inference.fit": "Fit",
    "loading.models": "load read_model",
    "loading.stock_files": "read_stock read_yield",
    "spict.model": "SpictModel",
    "statespace.dynamics": "Dynamics Step",
    "priors": "Beta Fixed Flat HalfNormal InverseGammaVariance LogFlat LogNormal Normal Prior Uniform",
    "production.model": "ProductionModel",
    "recruitment.life_history": "LifeHistory",
    "recruitment.model": "RecruitmentModel",
    "simulation.age_structured": "AgeStructuredStock",
    "simulation.stock_recruitment": "StockRecruitment",
    "risk.policies": "HockeyStick",
    "risk.projecting": "project",
    "risk.projection": "Projection",
    "simulation.running": "Simulation simulate",
    "risk.stochastic_schaefer": "StochasticSchaefer stochastic_msy",
}

__all__ = [
    "AgeStructuredStock",
    "Batch",
    "BayesfishWarning",
    "Beta",
    "Checks",
    "ConvergenceWarning",
    "Dynamics",
    "EffortDrivenModel",
    "Ensemble",
    "EquilibriumModel",
    "Evaluation",
    "FisheryData",
    "FishingPowerModel",
    "Fit",
    "Fixed",
    "Flat",
    "GrowthModel",
    "HalfNormal",
    "HockeyStick",
    "InaccessibleBiomassModel",
    "InputError",
    "InverseGammaVariance",
    "LifeHistory",
    "LogFlat",
    "LogNormal",
    "Measurements",
    "MortalityModel",
    "Normal",
    "OpenAccess",
    "Prior",
    "ProductionModel",
    "Projection",
    "RecruitmentData",
    "RecruitmentModel",
    "Simulation",
    "SpictModel",
    "Step",
    "StochasticSchaefer",
    "StockRecruitment",
    "Uniform",
    "VesselRegressionModel",
    "YieldByInterval",
    "YieldPerRecruit",
    "__version__",
    "batch",
    "check",
    "compare",
    "ensemble",
    "equilibrium_curves",
    "evaluate",
    "example",
    "fishing_power",
    "load",
    "plots",
    "project",
    "rank_curves",
    "rank_effort_units",
    "rank_lags",
    "read_fishery",
    "read_fleets",
    "read_measurements",
    "read_model",
    "read_recruitment",
    "read_stock",
    "read_vessels",
    "read_yield",
    "scenarios",
    "simulate",
    "stochastic_msy",
    "total_effort",
    "vessel_regression",
    "write_report",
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
