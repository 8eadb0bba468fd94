"""Bayesian fish stock assessment.

The names in ``__all__`` are the public interface. They are imported on first use, so that the command
line answers at once and bad input is refused before any sampler is loaded.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayesfish import moved
from bayesfish.version import __version__

if TYPE_CHECKING:
    from bayesfish import plots
    from bayesfish.assessment.loading import load, read_model
    from bayesfish.assessment.stock_files import read_stock, read_yield
    from bayesfish.batches.running import Batch, batch
    from bayesfish.data.ages import AgeData
    from bayesfish.data.examples import example
    from bayesfish.data.fishery import FisheryData
    from bayesfish.data.fleets import read_fleets, read_vessels
    from bayesfish.data.lengths import LengthData
    from bayesfish.data.measurements import Measurements, read_measurements
    from bayesfish.data.read_ages import read_ages
    from bayesfish.data.read_fishery import read_fishery
    from bayesfish.data.read_lengths import read_lengths
    from bayesfish.data.recruitment import RecruitmentData, read_recruitment
    from bayesfish.diagnostics.checks.results import Checks
    from bayesfish.diagnostics.checks.running import check
    from bayesfish.diagnostics.comparison.pooling import Ensemble, ensemble
    from bayesfish.diagnostics.comparison.ranking import compare
    from bayesfish.diagnostics.comparison.side_by_side import scenarios
    from bayesfish.errors import BayesfishWarning, ConvergenceWarning, InputError
    from bayesfish.families.ages.model import AgeStructuredModel
    from bayesfish.families.biomass.by_effort.effort_driven.model import EffortDrivenModel
    from bayesfish.families.biomass.by_effort.inaccessible.model import InaccessibleBiomassModel
    from bayesfish.families.biomass.by_effort.inaccessible.tables import equilibrium_curves
    from bayesfish.families.biomass.production.model import ProductionModel
    from bayesfish.families.biomass.spict.model import SpictModel
    from bayesfish.families.biomass.statespace.dynamics import Dynamics, Step
    from bayesfish.families.effort.fleets import fishing_power, total_effort
    from bayesfish.families.effort.lotka import OpenAccess
    from bayesfish.families.effort.power_model import FishingPowerModel
    from bayesfish.families.effort.vessel_model import VesselRegressionModel
    from bayesfish.families.effort.vessels import rank_effort_units, vessel_regression
    from bayesfish.families.equilibrium.choices import rank_curves, rank_lags
    from bayesfish.families.equilibrium.model import EquilibriumModel
    from bayesfish.families.growth import GrowthModel
    from bayesfish.families.lengths.model import LengthModel
    from bayesfish.families.mortality.model import MortalityModel
    from bayesfish.families.pymc_function.model import PyMCModel
    from bayesfish.families.recruitment.life_history import LifeHistory
    from bayesfish.families.recruitment.model import RecruitmentModel
    from bayesfish.inference.fit import Fit
    from bayesfish.management.empirical.advice import Advice
    from bayesfish.management.empirical.advising import advise
    from bayesfish.management.evaluation.performance import Evaluation
    from bayesfish.management.evaluation.running import evaluate
    from bayesfish.management.per_recruit.beverton_holt import YieldPerRecruit
    from bayesfish.management.per_recruit.intervals import YieldByInterval
    from bayesfish.management.projections.policies import HockeyStick
    from bayesfish.management.projections.projecting import project
    from bayesfish.management.projections.projection import Projection
    from bayesfish.management.projections.stochastic_schaefer import StochasticSchaefer, stochastic_msy
    from bayesfish.management.simulation.age_structured import AgeStructuredStock
    from bayesfish.management.simulation.running import Simulation, simulate
    from bayesfish.management.simulation.stock_recruitment import StockRecruitment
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
    from bayesfish.report.assessing import assess
    from bayesfish.report.stock_assessment import StockAssessment
    from bayesfish.report.writing import write_report

_HOMES = {
    "families.pymc_function.model": "PyMCModel",
    "data.fleets": "read_fleets read_vessels",
    "families.effort.vessel_model": "VesselRegressionModel",
    "families.effort.power_model": "FishingPowerModel",
    "families.biomass.by_effort.effort_driven.model": "EffortDrivenModel",
    "batches.running": "Batch batch",
    "report.writing": "write_report",
    "diagnostics.checks.results": "Checks",
    "diagnostics.checks.running": "check",
    "diagnostics.comparison.pooling": "Ensemble ensemble",
    "diagnostics.comparison.ranking": "compare",
    "diagnostics.comparison.side_by_side": "scenarios",
    "data.examples": "example",
    "data.ages": "AgeData",
    "data.fishery": "FisheryData",
    "data.read_ages": "read_ages",
    "data.read_fishery": "read_fishery",
    "data.recruitment": "RecruitmentData read_recruitment",
    "management.evaluation.performance": "Evaluation",
    "management.evaluation.running": "evaluate",
    "families.effort.fleets": "fishing_power total_effort",
    "families.effort.lotka": "OpenAccess",
    "families.effort.vessels": "rank_effort_units vessel_regression",
    "families.equilibrium.choices": "rank_curves rank_lags",
    "families.equilibrium.model": "EquilibriumModel",
    "families.biomass.by_effort.inaccessible.model": "InaccessibleBiomassModel",
    "families.biomass.by_effort.inaccessible.tables": "equilibrium_curves",
    "data.measurements": "Measurements read_measurements",
    "families.growth": "GrowthModel",
    "families.mortality.model": "MortalityModel",
    "management.per_recruit.beverton_holt": "YieldPerRecruit",
    "management.per_recruit.intervals": "YieldByInterval",
    "errors": "BayesfishWarning ConvergenceWarning InputError",
    "inference.fit": "Fit",
    "report.stock_assessment": "StockAssessment",
    "report.assessing": "assess",
    "management.empirical.advising": "advise",
    "management.empirical.advice": "Advice",
    "families.lengths.model": "LengthModel",
    "data.read_lengths": "read_lengths",
    "data.lengths": "LengthData",
    "assessment.loading": "load read_model",
    "assessment.stock_files": "read_stock read_yield",
    "families.ages.model": "AgeStructuredModel",
    "families.biomass.spict.model": "SpictModel",
    "families.biomass.statespace.dynamics": "Dynamics Step",
    "priors": "Beta Fixed Flat HalfNormal InverseGammaVariance LogFlat LogNormal Normal Prior Uniform",
    "families.biomass.production.model": "ProductionModel",
    "families.recruitment.life_history": "LifeHistory",
    "families.recruitment.model": "RecruitmentModel",
    "management.simulation.age_structured": "AgeStructuredStock",
    "management.simulation.stock_recruitment": "StockRecruitment",
    "management.projections.policies": "HockeyStick",
    "management.projections.projecting": "project",
    "management.projections.projection": "Projection",
    "management.simulation.running": "Simulation simulate",
    "management.projections.stochastic_schaefer": "StochasticSchaefer stochastic_msy",
}

__all__ = [
    "Advice",
    "AgeData",
    "AgeStructuredModel",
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
    "LengthData",
    "LengthModel",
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
    "PyMCModel",
    "RecruitmentData",
    "RecruitmentModel",
    "Simulation",
    "SpictModel",
    "Step",
    "StochasticSchaefer",
    "StockAssessment",
    "StockRecruitment",
    "Uniform",
    "VesselRegressionModel",
    "YieldByInterval",
    "YieldPerRecruit",
    "__version__",
    "advise",
    "assess",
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
    "read_ages",
    "read_fishery",
    "read_fleets",
    "read_lengths",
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


moved.install()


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
