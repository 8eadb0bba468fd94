"""The continuous production model that effort drives."""

from collections.abc import Mapping
from typing import Any

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.families.biomass.by_effort.effort_driven.workings import EffortDrivenWorkings
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.parameters import check_priors
from bayesfish.priors import Fixed, LogNormal, Prior
from bayesfish.priors.parsing import as_priors, replaced
from bayesfish.support.arguments import check_choice, check_flag

_SHAPES = {"schaefer": Fixed(value=2), "fox": Fixed(value=1), "pella_tomlinson": LogNormal(median=1.2, log_sd=0.7)}
_DEFAULTS: dict[str, Prior] = {
    "msy": LogNormal(median=1, log_sd=0.7, times="max_catch"),
    "effort_msy": LogNormal(median=0.7, log_sd=0.9, times="max_effort"),
    "harvest_msy": LogNormal(median=0.2, log_sd=0.8, upper=1.5),
    "initial_depletion": LogNormal(median=0.9, log_sd=0.25),
    "observation_sd": LogNormal(median=0.15, log_sd=0.6),
}
_OF_OPEN_ACCESS: dict[str, Prior] = {
    "break_even_depletion": LogNormal(median=0.4, log_sd=0.6),
    "fleet_speed": LogNormal(median=0.5, log_sd=1),
    "fleet_sd": LogNormal(median=0.15, log_sd=0.8),
    "process_sd": LogNormal(median=0.05, log_sd=0.4),
}


class EffortDrivenModel(Model[FisheryData]):
    """A production model whose fishing mortality is in proportion to effort, with lognormal error in the catches.

    It takes data from `read_fishery`. With P the biomass over carrying capacity, m the shape, q the catchability and f
    the effort, and under open access with Lotka's fleet too:

        dP/dt = r P (1 - P^(m-1)) / (m-1) - q f P
        d ln f / dt = fleet_speed (P - break_even_depletion)

    Parameters
    ----------
    curve : {"schaefer", "fox", "pella_tomlinson"}, default "schaefer"
        The production curve.
    open_access : bool, default False
        Whether to fit the fleet's equation. The fit then reports `break_even`, `equilibrium_biomass`,
        `equilibrium_effort` and `equilibrium_catch`. Its classical estimate is least squares on the catches, and then a
        regression of the change of effort on that biomass.
    priors : dict, optional
        On `msy`, `effort_msy`, `harvest_msy` or `msy_over_k`, `shape`, `initial_depletion`, `observation_sd` and
        `process_sd`; and of the fleet, `break_even_depletion`, `fleet_speed` (per year) and `fleet_sd`.
    name : str, optional
        The name in tables and file names.
    """

    family = "effort_driven"
    _workings = EffortDrivenWorkings
    curve: str
    open_access: bool

    def __init__(
        self,
        curve: str = "schaefer",
        *,
        open_access: bool = False,
        priors: Mapping[str, Any] | None = None,
        name: str | None = None,
    ) -> None:
        shape = _SHAPES[check_choice("curve", curve, _SHAPES)]
        defaults = _DEFAULTS | {"shape": shape} | (_OF_OPEN_ACCESS if check_flag("open_access", open_access) else {})
        given = as_priors(priors)
        check_priors(given, defaults, also=["msy_over_k", "process_sd"])
        if isinstance(shape, Fixed) and given.get("shape", shape) != shape:
            raise InputError(f"the {curve} curve has a set shape. Use the pella_tomlinson curve to change it.")
        if {"harvest_msy", "msy_over_k"} <= set(given):
            raise InputError("harvest_msy and msy_over_k both have a prior, but each follows from the other. Keep one.")
        usual_name = "open_access" if open_access else f"effort_{curve}"
        super().__init__(
            usual_name if name is None else name, replaced(defaults, given), curve=curve, open_access=open_access
        )
