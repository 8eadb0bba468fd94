"""Laloë's further classical fits: his Pella-Tomlinson comparison, and the inverse problem."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.families.biomass.by_effort.inaccessible.draws import quantities
from bayesfish.families.biomass.by_effort.inaccessible.dynamics import AreaDynamics
from bayesfish.families.biomass.by_effort.least_squares import (
    METHOD,
    Named,
    estimates,
    least_squares_on_catches,
    searched,
)
from bayesfish.families.biomass.by_effort.structure import ContinuousByEffort, EffortTarget, lay_out
from bayesfish.families.biomass.statespace.dynamics import Step
from bayesfish.inference.classical.estimates import classical_table
from bayesfish.inference.posterior.draws import Variables
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.priors import Fixed, LogFlat, Prior


def pella_tomlinson(
    data: FisheryData, priors: Mapping[str, Prior], shape: float | None, initial_depletion: float
) -> pd.DataFrame:
    """Fit a continuous Pella-Tomlinson stock by least squares, with K tied to MSY as in the area model."""
    free = LogFlat(lower=1e-3, upper=1e3)
    own = {
        "msy": free,
        "effort_msy": free,
        "shape": free if shape is None else Fixed(value=shape),
        "msy_over_k": Fixed(value=float(priors["fishing_mortality_msy"].quantile(0.5)) / 2),
        "initial_depletion": Fixed(value=initial_depletion),
    }
    named, numbers, coords = lay_out(data, own)
    target = EffortTarget(ContinuousByEffort(named), numbers, coords)

    def parameters(values: dict[str, Floats]) -> Variables:
        return {name: ((), each) for name, each in target.structure.in_users_units(values, target.inputs).items()}

    table = classical_table(least_squares_on_catches(target, parameters, searched(target)))
    return table.assign(method=table["method"].str.replace(METHOD, f"continuous Pella-Tomlinson, {METHOD}"))


def implied_areas(target: EffortTarget, named: Named) -> Floats:
    """Find the area that gives each year's catch, in inner units. Where none does, the smoothed area carries on."""
    named = target.medians | dict(named)
    inputs = target.inputs
    catches = dict(zip(inputs["fished"], np.exp(inputs["log_catch"]), strict=True))
    depletion = named["initial_depletion"]
    areas = np.full(len(inputs["area"]), np.nan)
    capacity = 2 * named["msy"] / named["fishing_mortality_msy"]

    def year_at(share: float, position: int, depletion: float) -> Step:
        dynamics = AreaDynamics(r=2 * named["fishing_mortality_msy"], shape=2, area=1 - share, total_area=1)
        return dynamics.under_rate(
            np.log(depletion), dynamics.harvest_msy * inputs["effort"][position] / named["effort_msy"]
        )

    def excess(share: float, position: int, depletion: float) -> float:
        return float(year_at(share, position, depletion).removal * capacity - catches[position])

    for position, area in enumerate(inputs["area"]):
        share = 1 - area / named["total_area"]
        if position in catches and excess(0, position, depletion) > 0 > excess(0.999, position, depletion):
            share = optimize.brentq(excess, 0, 0.999, args=(position, depletion), xtol=1e-14)
            areas[position] = named["total_area"] * (1 - share)
        depletion = float(year_at(share, position, depletion).left)
    return areas


def fit_to_areas(target: EffortTarget) -> pd.DataFrame:
    """Estimate the parameters whose implied areas come closest to the smoothed ones."""
    inputs = target.inputs
    start = inner_estimates(target)

    def residuals(named: Named) -> Floats:
        return np.nan_to_num(implied_areas(target, named) - inputs["area"], nan=1.0)[inputs["fished"]]

    def derived(named: Named) -> dict[str, float]:
        return {name: value * float(inputs[f"{name}_unit"]) for name, value in named.items()}

    return classical_table(estimates(residuals, list(start), derived, "least squares on the implied areas", start)[0])


def inner_estimates(target: EffortTarget) -> dict[str, float]:
    table = classical_table(least_squares_on_catches(target, partial(quantities, target), searched(target))).loc[
        searched(target)
    ]
    if table["estimate"].isna().any():
        raise InputError(f"there is no classical fit to start from ({table['method'].iloc[0]}).")
    return {name: table.loc[name, "estimate"] / float(target.inputs[f"{name}_unit"]) for name in table.index}
