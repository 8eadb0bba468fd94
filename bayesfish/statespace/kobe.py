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


def kobe_probabilities(fit: Fit) -> pd.Series:
    """The posterior probability of each quadrant in the last catch year."""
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
