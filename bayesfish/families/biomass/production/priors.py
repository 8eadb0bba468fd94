"""The default priors of the production models, and the rules for replacing them."""

from collections.abc import Mapping

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, unknown
from bayesfish.families.biomass.production import catchability
from bayesfish.families.biomass.production.observations import starts_with_a_survey
from bayesfish.families.biomass.production.options import Options
from bayesfish.families.biomass.statespace import changes
from bayesfish.families.biomass.statespace.dynamics import Dynamics
from bayesfish.families.biomass.statespace.index_parameters import BY_INDEX, is_flat_q, priors_for_part
from bayesfish.families.biomass.statespace.kobe import STATUS
from bayesfish.families.biomass.statespace.learned import CURVES, SET_SHAPES, defaults, is_default
from bayesfish.inference.posterior.parameters import check_prior
from bayesfish.priors import Fixed, LogFlat, Prior
from bayesfish.priors.parsing import check_rivals, replaced, split_label

OFF: dict[str, Prior] = {
    "process_autocorrelation": Fixed(value=0),
    "observation_autocorrelation": Fixed(value=0),
    "fishing_level": LogFlat(),
    "fishing_sd": LogFlat(),
    "heavy_fishing": LogFlat(),
}
"""The prior that takes each of these parts out of the model."""
_HEAVY_OVER_F_MSY = 1.5
_CORRELATIONS = ("process_autocorrelation", "observation_autocorrelation")


def complete(curve: str, given: Mapping[str, Prior], kind: type[Dynamics]) -> dict[str, Prior]:
    """Check the given priors, and add a default for each one left out."""
    for name, prior in given.items():
        _check(name, prior, kind)
    check_rivals(given)
    usual = defaults(curve)
    if curve in SET_SHAPES and given.get("shape", usual["shape"]) != usual["shape"]:
        raise InputError(f"the {curve} curve has a set shape. Use the pella_tomlinson curve to change it.")
    priors = replaced(usual | dict(kind.priors), given)
    if "harvest_msy" in priors and kind.harvest_msy is not Dynamics.harvest_msy:
        raise InputError(f"under the dynamics {kind.name!r}, harvest_msy is not r / shape. Give a prior on r.")
    return priors


def for_data(priors: Mapping[str, Prior], data: FisheryData, options: Options) -> dict[str, Prior]:
    """Give the priors that are in use for these data.

    A catch rate often falls faster than the stock at first, so it cannot show a start above K.
    """
    used = {name: prior for name, prior in priors.items() if OFF.get(name) != prior}
    if is_default("initial_depletion", used["initial_depletion"]) and not starts_with_a_survey(data, options):
        used["initial_depletion"] = used["initial_depletion"].at_most(1.0)
    if "heavy_fishing" in used and is_default("heavy_fishing", used["heavy_fishing"]):
        usual = used.pop("heavy_fishing")
        if "fishing_level" in used:  # Without that, nothing is assumed of how hard the stock is fished.
            used["heavy_fishing"] = _heavy_for_its_productivity(usual, used)
    return changes.priors_for_data(used, data)


def _heavy_for_its_productivity(usual: Prior, priors: Mapping[str, Prior]) -> Prior:
    """Give the rate that counts as heavy fishing, raised for a stock that is said to be very productive.

    Such a stock may well be fished as hard as that allows.
    """
    if "r" in priors:
        harvest_msy = priors["r"].quantile(0.5) / priors["shape"].quantile(0.5)
    else:
        harvest_msy = priors["harvest_msy"].quantile(0.5)
    return Fixed(value=max(float(usual.quantile(0.5)), float(f"{_HEAVY_OVER_F_MSY * harvest_msy:.2g}")))


def is_later_status(name: str, data: FisheryData, year: int) -> bool:
    quantity, label = split_label(name)
    return quantity in STATUS and int(label or data.catch_years[-1]) > year


def for_part(priors: Mapping[str, Prior], whole: FisheryData, part: FisheryData, options: Options) -> dict[str, Prior]:
    """Give the priors for a part of the data, without any knowledge of a later status."""
    kept = changes.priors_for_part(priors_for_part(priors, whole, part, options), part)
    return {name: prior for name, prior in kept.items() if not is_later_status(name, whole, part.catch_years[-1])}


def _check(name: str, prior: Prior, kind: type[Dynamics]) -> None:
    quantity, label = split_label(name)
    valid = ("r", "K", *defaults(CURVES[0]), *STATUS, *catchability.PARAMETERS, *changes.QUANTITIES, *kind.priors)
    if quantity not in valid:
        raise unknown("prior", name, valid)
    if quantity in changes.QUANTITIES:
        changes.check_prior_on(name, prior)
        return
    if label is not None and quantity not in (*BY_INDEX, *STATUS):
        raise InputError(f"prior on {name}: {quantity} has one value, so it takes no label.")
    if (
        is_flat_q(quantity, prior)
        or prior == OFF.get(name)
        or (quantity == "observation_sd" and prior == Fixed(value=0))
    ):
        return
    if quantity == catchability.CREEP:
        catchability.check_creep(prior)
        return
    if quantity in (*STATUS, "fishing_level"):
        _check_status(name, quantity, label, prior)
    if quantity in _CORRELATIONS and (prior.support()[0] < 0 or prior.support()[1] > 1 or prior == Fixed(value=1)):
        raise InputError(f"prior on {name}: it must lie from 0 to below 1. Use a beta prior, or fix it at 0.")
    check_prior(name, prior, scales=("max_catch",) if quantity in ("K", "msy") else ())


def _check_status(name: str, quantity: str, label: str | None, prior: Prior) -> None:
    if label is not None and not label.isdecimal():
        raise InputError(f"prior on {name}: the label must be a year, as in {quantity}[2015].")
    if isinstance(prior, Fixed):
        raise InputError(f"prior on {name}: status cannot be fixed. Give it a narrow lognormal prior.")
    low, high = prior.support()
    if quantity in ("harvest_over_harvest_msy", "fishing_level") and (low > 0 or high < float("inf")):
        raise InputError(f"prior on {name}: it cannot have bounds. Use an unbounded lognormal prior.")
