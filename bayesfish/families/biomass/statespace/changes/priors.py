"""The names of the changes, and the rules for their priors."""

from collections.abc import Mapping

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.inference.posterior.parameters import check_prior
from bayesfish.priors import Fixed, LogNormal, Normal, Prior
from bayesfish.priors.parsing import split_label

REGIME = "productivity_change"
EFFECT = "productivity_effect"
DRIFT = "productivity_sd"
REVERSION = "productivity_reversion"
STEP = "catchability_change"
WANDERING = "catchability_drift_sd"
QUANTITIES = (REGIME, EFFECT, DRIFT, REVERSION, STEP, WANDERING)
SHOCKS = "productivity_shock"

# For those that take a label: an example, and the dimension of their draws.
LABELS = {REGIME: ("2010", "regime"), STEP: ("trawl 2005", "catchability_step"), WANDERING: ("trawl", "drifting")}
_PER_SD = "per_covariate_sd"
_USUAL_EFFECT = Normal(mean=0, sd=0.3, times=_PER_SD)
_USUAL_REVERSION = LogNormal(median=0.05, log_sd=0.5)
_OFF = Fixed(value=0)


def check_prior_on(name: str, prior: Prior) -> None:
    quantity, label = split_label(name)
    if (label is None) == (quantity in LABELS):
        example = f"{quantity}[{LABELS[quantity][0]}]" if quantity in LABELS else quantity
        raise InputError(f"prior on {name}: write it as {example}.")
    if quantity in (REGIME, STEP):
        date_of(name)
    if quantity == REVERSION and prior.quantile(0.99) >= 1:
        raise InputError(f"prior on {name}: it is a share a year, and must stay under 1.")
    if prior != _OFF or quantity not in (EFFECT, DRIFT):
        check_prior(name, prior, scales=[_PER_SD] if quantity == EFFECT else [], positive=quantity != EFFECT)


def priors_for_data(priors: Mapping[str, Prior], data: FisheryData) -> dict[str, Prior]:
    """Add the default priors that the covariate or a drift needs, and drop those that are turned off."""
    found = ({EFFECT: _USUAL_EFFECT} if data.covariate_names else {}) | dict(priors)
    found = {name: prior for name, prior in found.items() if not (name in (EFFECT, DRIFT) and prior == _OFF)}
    if DRIFT in found:
        return {REVERSION: _USUAL_REVERSION} | found
    if REVERSION in found and DRIFT not in priors:
        raise InputError(f"{REVERSION} is that of a drift in productivity. Give a prior on {DRIFT} too.")
    return {name: prior for name, prior in found.items() if name != REVERSION}


def priors_for_part(priors: Mapping[str, Prior], part: FisheryData) -> dict[str, Prior]:
    """Drop the priors on changes that come after a part of the data, or in an index that it lacks."""
    return {
        name: prior
        for name, prior in priors.items()
        if index_of(name) in (None, *part.index_names) and not comes_after(name, part)
    }


def comes_after(name: str, data: FisheryData) -> bool:
    return split_label(name)[0] in (REGIME, STEP) and date_of(name) >= data.catch_years[-1] + 1


def without_changes(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    return {name: prior for name, prior in priors.items() if split_label(name)[0] not in QUANTITIES} | {EFFECT: _OFF}


def date_of(name: str) -> float:
    quantity, label = split_label(name)
    *index, date = str(label).rsplit(" ", 1)
    if not date.replace(".", "", 1).isdecimal() or bool(index) != (quantity == STEP):
        raise InputError(f"prior on {name}: write it as {quantity}[{LABELS[quantity][0]}].")
    return float(date)


def index_of(name: str) -> str | None:
    quantity, label = split_label(name)
    return {STEP: str(label).rsplit(" ", 1)[0], WANDERING: label}.get(quantity)
