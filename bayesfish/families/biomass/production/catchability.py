"""The parameters by which a production model's catchability may change."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.families.biomass.production.observations import Observations
from bayesfish.families.biomass.production.options import Options
from bayesfish.families.biomass.statespace.catchability import Catchability
from bayesfish.inference.posterior.parameters import Floats, Parameter, Values, check_prior
from bayesfish.priors import Prior
from bayesfish.support.text import listed

POWER = "catchability_power"
CREEP = "catchability_creep"
SD = "catchability_sd"
PARAMETERS = (POWER, CREEP, SD)
"""A model has each of these only if it is given a prior on it."""

_FASTEST_CREEP = 0.5


def part_of(scalars: Values) -> Catchability:
    return Catchability(**{name.removeprefix("catchability_"): scalars[name] for name in PARAMETERS if name in scalars})


def held(priors: Mapping[str, Prior]) -> dict[str, float]:
    """Give the prior medians of the catchability's parameters, at which the classical fit holds them."""
    return {name: float(priors[name].quantile(0.5)) for name in PARAMETERS if name in priors}


def check_creep(prior: Prior) -> None:
    check_prior(CREEP, prior, positive=False)
    if np.abs(prior.quantile([0.001, 0.999])).max() > _FASTEST_CREEP:
        raise InputError(f"prior on {CREEP}: it is a share a year, from -0.5 to 0.5. Write 0.02 for 2%.")


def check_use(named: Mapping[str, Parameter], options: Options, seen: Observations) -> None:
    asked = [name for name in PARAMETERS if name in named]
    if options.shrinking_range:
        asked.append("shrinking_range")
    if asked and not seen.changes.any():
        raise InputError(
            f"{listed(asked)} would act on the catch rates, and no index is known to be one. "
            'Name the indices, as in changing_catchability = ["trawl"].'
        )
    if options.changing_catchability and not asked:
        raise InputError(f"changing_catchability needs a prior on one of {', '.join(PARAMETERS)}. Give one.")


def at_constant_catchability(seen: Observations, named: Mapping[str, Parameter]) -> Observations:
    """Give roughly what the indices would have been at constant catchability, which guides the sampler."""
    creep = part_of(held({name: each.prior for name, each in named.items()})).creep
    trend = seen.changes * (seen.year - len(seen.catch) + 1) * np.log1p(creep)
    return replace(seen, log_index=seen.log_index - trend + seen.log_range)


def with_range(part: Catchability, data: FisheryData, b_over_b_msy: Floats) -> Catchability:
    """Let the stock's range go on following the power of biomass that it has followed so far.

    `b_over_b_msy` is by draw and year.
    """
    assert data.area is not None
    area = data.area[: len(data.catch)]
    known = area > 0
    log_status = np.log(b_over_b_msy)
    centred = log_status[:, known] - log_status[:, known].mean(axis=1, keepdims=True)
    power = (centred @ np.log(area[known]) / (centred**2).sum(axis=1)).clip(0, 1)
    return replace(part, power=part.power - power, log_level=power * log_status[:, -1])


def remarks(priors: Mapping[str, Prior], options: Options, indices: Sequence[str]) -> list[str]:
    found = []
    if POWER in priors:
        found.append("follows biomass, and q is that at B_MSY")
    if CREEP in priors:
        found.append("creeps, and q is that of the last year")
    if SD in priors:
        found.append("varies at random, which only standard errors or priors can tell from observation error")
    if options.shrinking_range:
        found.append("rises as the range shrinks, and q is that of the present range")
    return [f"The catchability of {listed(indices)} {'; it '.join(found)}."] if found else []
