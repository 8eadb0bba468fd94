"""Tables made from a fit of Laloë's model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesfish.families.biomass.by_effort.inaccessible.dynamics import AreaDynamics
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import check_figure
from bayesfish.support.arguments import check_grid

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


def equilibrium_curves(
    fit: Fit, *, share: float | Sequence[float] = (0, 0.2, 0.4, 0.6), effort: float | Sequence[float] | None = None
) -> pd.DataFrame:
    """Give the equilibrium catch of Laloë's model, by inaccessible share and effort.

    Parameters
    ----------
    fit : Fit
        That of an `InaccessibleBiomassModel`.
    share : float or list of float, default (0, 0.2, 0.4, 0.6)
        The shares of carrying capacity that are out of reach.
    effort : float or list of float, optional
        In the unit of the data. By default from zero to one and a half times the largest observed.

    Returns
    -------
    pandas.DataFrame
        Indexed by `share` and `effort`, with the yearly catch's `median`, the 95% limits `lower` and `upper`, and
        `classical`.
    """
    check_figure(fit, "area_equilibria", "the inaccessible_biomass model")
    shares = check_grid("share", share, at_least=0, below=1)
    usual = np.linspace(0, 1.5 * np.nanmax(fit.data.effort), 61)
    efforts = usual if effort is None else np.array(check_grid("effort", effort, at_least=0, at_most=1e50))
    names = ["r", "K", "effort_msy"]
    draws = [fit.pooled(name)[:, None] for name in names]
    classical = fit.classical()["estimate"][names].to_numpy()

    def catch(share: float, r: Floats, capacity: Floats, effort_msy: Floats) -> Floats:
        dynamics = AreaDynamics(r=r, shape=2, area=1 - share, total_area=1)
        return capacity * np.maximum(dynamics.equilibrium_removal(efforts / effort_msy * dynamics.harvest_msy), 0)

    tables = {
        each: pd.DataFrame(quantiles(catch(each, *draws)) | {"classical": catch(each, *classical)}, efforts)
        for each in shares
    }
    return pd.concat(tables, names=["share", "effort"])
