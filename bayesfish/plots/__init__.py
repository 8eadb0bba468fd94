"""Figures. Each function returns a Matplotlib figure, and touches neither pyplot nor any file."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from bayesfish.diagnostics.checks.results import Checks
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of
from bayesfish.management.empirical.advice import Advice
from bayesfish.management.evaluation.performance import Evaluation
from bayesfish.management.per_recruit.base import PerRecruit
from bayesfish.management.projections.projection import Projection
from bayesfish.management.simulation.running import Simulation
from bayesfish.plots.advice import assumptions, rule_paths, trade_offs
from bayesfish.plots.ages import mortality_and_yield, stock_recruits, stock_summary, survey_fit
from bayesfish.plots.changes import observation_fit, productivity, seasonal_fishing
from bayesfish.plots.checks import calibration, predictions, prior_predictions, sensitivity
from bayesfish.plots.committee import bridge, overlaid, standard_panels
from bayesfish.plots.common import prior_posterior
from bayesfish.plots.comparison import ranking, scenarios
from bayesfish.plots.diagnostics import hindcasts, residuals, retrospective
from bayesfish.plots.effort import catch_fit, fleet_fit, spiral, standardised_index
from bayesfish.plots.equilibrium import area_equilibria, area_fit, equilibrium_fit
from bayesfish.plots.estimates import isopleths, measurement_fit, yield_curves
from bayesfish.plots.lengths import length_fit, length_indicators, rule_basis, spawning_ratio
from bayesfish.plots.production import fishery, index_fit, kobe, production_curve, trajectories
from bayesfish.plots.projection import projection_fans, projection_risk
from bayesfish.plots.recruitment import recruitment_curve
from bayesfish.plots.simulation import extinction_risk, sample_paths, spawner_histograms

__all__ = [
    "area_equilibria",
    "area_fit",
    "assumptions",
    "bridge",
    "calibration",
    "catch_fit",
    "equilibrium_fit",
    "extinction_risk",
    "figures",
    "fishery",
    "fleet_fit",
    "hindcasts",
    "index_fit",
    "isopleths",
    "kobe",
    "length_fit",
    "length_indicators",
    "measurement_fit",
    "mortality_and_yield",
    "observation_fit",
    "overlaid",
    "predictions",
    "prior_posterior",
    "prior_predictions",
    "production_curve",
    "productivity",
    "projection_fans",
    "projection_risk",
    "ranking",
    "recruitment_curve",
    "residuals",
    "retrospective",
    "rule_basis",
    "rule_paths",
    "sample_paths",
    "scenarios",
    "seasonal_fishing",
    "sensitivity",
    "spawner_histograms",
    "spawning_ratio",
    "spiral",
    "standard_panels",
    "standardised_index",
    "stock_recruits",
    "stock_summary",
    "survey_fit",
    "trade_offs",
    "trajectories",
    "yield_curves",
]

# Each figure, and the tables of which it needs one.
_OF_CHECKS = {
    prior_predictions: ("prior_predictive", "survival"),
    predictions: ("predictions",),
    calibration: ("calibration",),
    residuals: ("residuals",),
    sensitivity: ("sensitivity",),
    retrospective: ("retrospective",),
    hindcasts: ("hindcasts",),
}


def figures(result: Fit | Checks | Projection | Evaluation | Advice | Simulation | PerRecruit) -> dict[str, Figure]:
    """Draw every figure that applies to a result.

    Parameters
    ----------
    result : Fit, Checks, Projection, Evaluation, Advice, Simulation, YieldPerRecruit or YieldByInterval
        The result to draw.

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        Each under the name of the function that draws it. Save one with its `savefig`.
    """
    return {draw.__name__: draw(result) for draw in that_apply(result)}


def that_apply(result: object) -> list[Callable[[Any], Figure]]:
    if isinstance(result, Projection):
        return [projection_fans, projection_risk]
    if isinstance(result, Evaluation):
        return [trade_offs, rule_paths]
    if isinstance(result, Advice):
        return [rule_basis]
    if isinstance(result, Simulation):
        return [extinction_risk, spawner_histograms, sample_paths]
    if isinstance(result, PerRecruit):
        return [isopleths, yield_curves]
    if isinstance(result, Checks):
        return [draw for draw, needs in _OF_CHECKS.items() if set(needs) & set(result.tables())]
    if not isinstance(result, Fit):
        raise InputError(f"this needs a fit, checks, a projection or a simulation, and got a {type(result).__name__}.")
    own = [globals()[name] for name in workings_of(result.model).figures(result)]
    return own if result.is_ensemble() else [*own, prior_posterior]
