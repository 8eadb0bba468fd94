"""Figures. Each function returns a Matplotlib figure, and touches neither pyplot nor any file."""

from matplotlib.figure import Figure

from bayesfish.inference.fit import Fit
from bayesfish.plots.common import prior_posterior
from bayesfish.plots.production import fishery, index_fit, kobe, production_curve, trajectories

__all__ = ["figures", "fishery", "index_fit", "kobe", "prior_posterior", "production_curve", "trajectories"]


def figures(fit: Fit) -> dict[str, Figure]:
    """Every figure that applies to this fit, by name."""
    draws = [
        *([index_fit] if fit.data.index_names else []),
        trajectories,
        production_curve,
        kobe,
        prior_posterior,
    ]
    return {draw.__name__: draw(fit) for draw in draws}
