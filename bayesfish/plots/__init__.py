"""Figures. Each function returns a Matplotlib figure, and touches neither pyplot nor any file."""

from matplotlib.figure import Figure

from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.per_recruit.base import PerRecruit
from bayesfish.plots.common import prior_posterior
from bayesfish.plots.equilibrium import area_equilibria, area_fit, equilibrium_fit, spiral
from bayesfish.plots.estimates import isopleths, measurement_fit, yield_curves
from bayesfish.plots.production import fishery, index_fit, kobe, production_curve, trajectories
from bayesfish.plots.projection import projection_fans, projection_risk
from bayesfish.plots.recruitment import recruitment_curve
from bayesfish.plots.simulation import extinction_risk, sample_paths, spawner_histograms
from bayesfish.risk.projection import Projection
from bayesfish.risk.simulation import Simulation

__all__ = [
    "area_equilibria",
    "area_fit",
    "equilibrium_fit",
    "extinction_risk",
    "figures",
    "fishery",
    "index_fit",
    "isopleths",
    "kobe",
    "measurement_fit",
    "prior_posterior",
    "production_curve",
    "projection_fans",
    "projection_risk",
    "recruitment_curve",
    "sample_paths",
    "spawner_histograms",
    "spiral",
    "trajectories",
    "yield_curves",
]

_BY_FAMILY = {
    "production": (index_fit, trajectories, production_curve, kobe),
    "inaccessible_biomass": (area_fit, area_equilibria),
    "equilibrium": (equilibrium_fit,),
    "mortality": (measurement_fit,),
    "growth": (measurement_fit,),
    "recruitment": (recruitment_curve,),
}


def figures(result: Fit | Projection | Simulation | PerRecruit) -> dict[str, Figure]:
    """Every figure that applies to a fit, a projection, a simulation or a per-recruit model, by name."""
    if isinstance(result, Projection):
        return {draw.__name__: draw(result) for draw in (projection_fans, projection_risk)}
    if isinstance(result, Simulation):
        return {draw.__name__: draw(result) for draw in (extinction_risk, spawner_histograms, sample_paths)}
    if isinstance(result, PerRecruit):
        return {"isopleths": isopleths(result), "yield_curves": yield_curves(result)}
    if not isinstance(result, Fit):
        raise InputError(f"this needs a fit, a projection or a simulation, and got a {type(result).__name__}.")
    catch_only = result.model.family == "production" and not result.data.index_names
    own = [draw for draw in _BY_FAMILY[result.model.family] if not (catch_only and draw is index_fit)]
    return {draw.__name__: draw(result) for draw in (*own, prior_posterior)}
