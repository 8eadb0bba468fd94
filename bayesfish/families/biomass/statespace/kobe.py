"""A stock's status, and the quadrants of the Kobe plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesfish.inference.workings import check_figure

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

STATUS = ("depletion", "b_over_b_msy", "harvest_over_harvest_msy")


def status_probabilities(posterior: xr.Dataset) -> dict[str, float]:
    return {
        "biomass below B_MSY": float((posterior["b_over_b_msy"] <= 1).mean()),
        "overfishing": float((posterior["harvest_over_harvest_msy"] >= 1).mean()),
    }


def rate_symbol(fit: Fit) -> str:
    """Give the harvest rate's symbol: F, or H for a yearly step's share of the biomass, with F = -ln(1 - H)."""
    posterior = fit.draws["posterior"]
    if "fishing_mortality_msy" not in posterior or "harvest_msy" not in posterior:
        return "F"
    return "F" if np.allclose(posterior["harvest_msy"], posterior["fishing_mortality_msy"], 1e-9, 0) else "H"


def kobe_probabilities(fit: Fit) -> pd.Series:
    """Give the posterior probability of each quadrant of the Kobe plot in the last catch year."""
    check_figure(fit, "kobe", "a production model")
    overfished = fit.pooled("b_over_b_msy") <= 1
    overfishing = fit.pooled("harvest_over_harvest_msy") >= 1
    return pd.Series(
        {
            "healthy": np.mean(~overfished & ~overfishing),
            "overfishing only": np.mean(~overfished & overfishing),
            "overfished only": np.mean(overfished & ~overfishing),
            "overfished and overfishing": np.mean(overfished & overfishing),
        }
    )
