"""The default priors of the equilibrium models. Both curves have the same prior on the effort at MSY."""

from collections.abc import Mapping

from bayesfish.families.equilibrium.structure import PRESSURE
from bayesfish.inference.posterior.parameters import check_prior
from bayesfish.priors import LogNormal, Normal, Prior
from bayesfish.support.arguments import check_choice

DEFAULTS: dict[str, Prior] = {
    "virgin_cpue": LogNormal(median=1.5, log_sd=1.2, times="mean_cpue"),
    PRESSURE: Normal(mean=1, sd=1.5),
    "observation_sd": LogNormal(median=0.15, log_sd=0.7),
}


def complete(given: Mapping[str, Prior]) -> dict[str, Prior]:
    for name, prior in given.items():
        scale = DEFAULTS[check_choice("prior", name, DEFAULTS)].times
        check_prior(name, prior, scales=[scale] if scale else [], positive=name != PRESSURE)
    return DEFAULTS | dict(given)
