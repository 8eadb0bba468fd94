"""Tables made from a fit of Laloë's model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesfish.errors import check_family
from bayesfish.inaccessible.dynamics import Year
from bayesfish.posterior.draws import quantiles
from bayesfish.posterior.parameters import Floats
from bayesfish.support.arguments import check_grid

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


def equilibrium_curves(
    fit: Fit, *, share: float | Sequence[float] = (0, 0.2, 0.4, 0.6), effort: float | Sequence[float] | None = None
) -> pd.DataFrame:
    """The equilibrium catch of Laloë's model by inaccessible share and effort, with its limits and classical value.

    By default the efforts run from zero to one and a half times the largest observed.
    """
    check_family(fit, "inaccessible_biomass")
    shares = check_grid("share", share, at_least=0, below=1)
    usual = np.linspace(0, 1.5 * np.nanmax(fit.data.effort), 61)
    efforts = usual if effort is None else np.array(check_grid("effort", effort, at_least=0, at_most=1e50))
    names = ["r", "K", "effort_msy"]
    draws, classical = [fit.pooled(name)[:, None] for name in names], fit.classical()["estimate"][names].to_numpy()

    def catch(share: float, r: Floats, capacity: Floats, effort_msy: Floats) -> Floats:
        return capacity * np.maximum(Year(r, share, efforts / effort_msy).equilibrium_catch(), 0)

    tables = {
        each: pd.DataFrame(quantiles(catch(each, *draws)) | {"classical": catch(each, *classical)}, efforts)
        for each in shares
    }
    return pd.concat(tables, names=["share", "effort"])
