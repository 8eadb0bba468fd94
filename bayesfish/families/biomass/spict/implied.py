"""SPiCT's priors on what the parameters and states imply: ratios of sds, and the status in a year.

Each is lognormal, and multiplies the other priors, as it does in SPiCT.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayesfish.errors import InputError
from bayesfish.families.biomass.spict.diffusion import Diffusion
from bayesfish.families.biomass.spict.equations import Equations, Paths
from bayesfish.families.biomass.statespace.kobe import STATUS
from bayesfish.inference.posterior.parameters import Parameter, Tensor, Values
from bayesfish.priors import LogNormal, Prior
from bayesfish.priors.parsing import split_label

OF_INDICES, OF_CATCHES = RATIOS = "observation_over_process_sd", "catch_over_fishing_sd"
QUANTITIES = (*RATIOS, *STATUS)
_FISHING = "harvest_over_harvest_msy"


@dataclass(frozen=True)
class ImpliedPrior:
    """A prior on a status has the input ``time``: the place of its year's start, or for fishing of its middle."""

    quantity: str
    parameter: Parameter

    @classmethod
    def of(cls, name: str, prior: Prior) -> "ImpliedPrior":
        quantity, year = split_label(name)
        return cls(quantity, replace(Parameter.of(f"prior_{quantity}_{year or 'all'}", prior), derived=True))

    @property
    def state(self) -> int:
        """The place among the paths of the one on which a status rests."""
        return int(self.quantity == _FISHING)

    def log_reference(self, equations: Equations) -> Tensor:
        """Give what is taken from that state to leave the log of the status."""
        xp = equations.xp
        r = equations.r[..., self.parameter.input(equations.inputs, "time")][..., None]
        dynamics = Diffusion(r=r, shape=equations.shape, variance=equations.process_sd**2, xp=xp)
        if self.quantity == _FISHING:
            return xp.log(dynamics.harvest_msy / equations.mean_season[..., None])
        return xp.log(dynamics.depletion_msy) if self.quantity == "b_over_b_msy" else 0 * r

    def log_status(self, equations: Equations, paths: Paths) -> Tensor:
        time = self.parameter.input(equations.inputs, "time")
        return paths[self.state][..., time][..., None] - self.log_reference(equations)

    def normal(self, inputs: Values, xp: Any) -> tuple[Tensor, Tensor]:
        """Give the mean and sd of the quantity's log."""
        return xp.log(self.parameter.input(inputs, "median")), self.parameter.input(inputs, "log_sd")

    def log_density(self, log_value: Tensor, inputs: Values, xp: Any) -> Tensor:
        mean, sd = self.normal(inputs, xp)
        return -(((log_value - mean) / sd) ** 2).sum(axis=-1) / 2


def check(name: str, prior: Prior) -> None:
    quantity, label = split_label(name)
    if quantity in RATIOS and label is not None:
        raise InputError(f"prior on {name}: {quantity} takes no label.")
    if quantity in STATUS and not (label or "").isdecimal():
        raise InputError(f"prior on {name}: say which year it is for, as in {quantity}[2015].")
    if not isinstance(prior, LogNormal) or prior != LogNormal(median=prior.median, log_sd=prior.log_sd):
        raise InputError(
            f"prior on {name}: it must be lognormal, with no bounds. Give a range, or a median and log_sd."
        )


def years_of(priors: Mapping[str, Prior]) -> dict[str, int]:
    """Give the year of each prior on a status."""
    parts = {name: split_label(name) for name in priors}
    return {name: int(year) for name, (quantity, year) in parts.items() if quantity in STATUS and year}
